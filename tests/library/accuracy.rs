//! The paper's accuracies for Laplace: ranks, and errors on the five workloads.

use fmm_cache::{ArchiveInfo, Compression, Fmm, Laplace, Variant};

use crate::support::points::workload;
use crate::support::{Case, each, shared_cache};

fn iablk(accuracy: u32, compression: Compression) -> ArchiveInfo {
    let fmm = Fmm::new(Laplace).accuracy(accuracy).variant(Variant::IaBlk).compression(compression);
    let mut archives = fmm.cache(shared_cache()).build().unwrap().archives;
    assert_eq!(archives.len(), 1);
    archives.remove(0)
}

#[test]
fn svd_gives_the_least_ranks_for_the_accuracy() {
    let archive = iablk(5, Compression::Svd);
    let ranks: Vec<usize> = archive.operators.iter().map(|operator| operator.rank).collect();
    assert_eq!(ranks, [26, 22, 17, 15, 15, 11, 15, 14, 13, 10, 9, 9, 9, 9, 9, 9]);
    assert_eq!(archive.operators.iter().map(|operator| operator.multiplicity).sum::<u32>(), 316);
    assert_eq!((archive.order, archive.accuracy), (5, Some(5)));
}

#[test]
fn ranks_by_aca_are_within_one_of_those_by_svd() {
    each(3..=6, |accuracy| {
        let [aca, svd] = [Compression::Aca, Compression::Svd].map(|way| iablk(accuracy, way));
        assert_eq!((aca.operators.len(), svd.operators.len()), (16, 16));
        for (aca, svd) in aca.operators.iter().zip(&svd.operators) {
            assert_eq!(aca.t, svd.t);
            assert!(aca.rank.abs_diff(svd.rank) <= 1, "{:?}: {} and {}", aca.t, aca.rank, svd.rank);
        }
    });
}

#[test]
fn each_accuracy_meets_its_bound_on_the_five_workloads() {
    each(["cube", "sphere", "oblate", "prolate", "plummer"], |name| {
        let case = Case::new("laplace", workload(name, 8000));
        for variant in [Variant::Auto, Variant::IaBlk] {
            for (accuracy, bound) in [(5, 1e-4), (7, 3e-6), (9, 1e-7)] {
                case.run(|fmm| fmm.accuracy(accuracy).variant(variant).leaf_size(100))
                    .assert_m2l()
                    .assert_within(bound);
            }
        }
    });
}
