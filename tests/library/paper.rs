//! The paper's tables: the sizes of its interaction lists, and the prolate spheroid's ranks.

use fmm_cache::{Fmm, Helmholtz, Variant};

use crate::support::points::workload;
use crate::support::{Case, each, shared_cache};

fn papers(fmm: Fmm, accuracy: u32, depth: usize) -> Fmm {
    fmm.accuracy(accuracy).variant(Variant::IaBlk).root_width(64.0).depth(depth)
}

#[test]
fn the_numbers_of_transfer_vectors() {
    let tables = [
        ("sphere", 168_931, 6, [668, 18710, 2666, 418], [20, 518, 93, 21]),
        ("oblate", 125_931, 6, [60, 2336, 1502, 400], [6, 203, 89, 21]),
        ("prolate", 119_698, 7, [214, 738, 382, 424], [35, 61, 21, 22]),
    ];
    each(tables, |(name, count, depth, transfers, transfers_sym)| {
        let fmm = papers(Fmm::new(Helmholtz::new(1.0)), 2, depth).cache(shared_cache());
        let plan = fmm.plan(&workload(name, count)).unwrap();
        let levels = plan.report().levels.iter();
        let found: Vec<_> = levels.map(|l| (l.level, l.transfers, l.transfers_sym)).collect();
        assert_eq!(found, [0, 1, 2, 3].map(|i| (depth - 3 + i, transfers[i], transfers_sym[i])));
    });
}

#[test]
fn the_prolates_ranks_and_error() {
    let case = Case::new("helmholtz:k=1", workload("prolate", 119_698));
    let outcome = case.run(|fmm| papers(fmm, 5, 7));
    let levels = &outcome.assert_directional().assert_within(1e-4).report.levels;
    let ranks: Vec<f64> = levels.iter().map(|level| level.mean_rank).collect();
    assert_eq!(ranks.len(), 4);
    let close = |(found, table): (&f64, f64)| (found - table).abs() <= 0.5;
    assert!(ranks.iter().zip([11.3, 12.3, 13.5, 12.6]).all(close), "{ranks:.1?}");
}
