//! The time that each variant takes to precompute its operators, and to apply them.

use std::time::Duration;

use fmm_cache::Compression::{Aca, Svd};
use fmm_cache::Variant::{self, Auto, Ia, IaBlk, IaSym, Na, NaBlk, NaSym, Sa, SaRcmp};

use crate::common::Result;
use crate::common::harness::Scope;
use crate::common::table::{Table, figure};
use crate::common::workload::Geometry;
use crate::experiment::{Experiment, GEOMETRIES, Kernel, Outcome, beside, cell};
use crate::published::{HELMHOLTZ_M2L, LAPLACE_M2L, NONE, PRECOMPUTATION};

/// The paper's order, and then ours.
const VARIANTS: [Variant; 9] = [Na, NaSym, NaBlk, Sa, SaRcmp, Ia, IaSym, IaBlk, Auto];

const PAPERS: &str =
    "The paper's seconds, on one core of an Intel Core i7-2760QM, are in brackets.";

pub fn precomputation(scope: Scope) -> Result<()> {
    let table = Table::new(
        "Precomputation",
        &format!("Seconds for Helmholtz, without a cache. {PAPERS}"),
        "Geometry | Acc | sa, SVD | sa, ACA | ia, SVD | ia, ACA | iasym, SVD | iasym, ACA | auto",
    );
    let columns = [(Sa, Svd), (Sa, Aca), (Ia, Svd), (Ia, Aca), (IaSym, Svd), (IaSym, Aca)];
    for (geometry, published) in GEOMETRIES.into_iter().zip(PRECOMPUTATION) {
        for accuracy in accuracies(scope, Kernel::Helmholtz, geometry) {
            let mut row = vec![geometry.name().to_owned(), accuracy.to_string()];
            let papers = published[accuracy as usize - 3].into_iter().chain([NONE]);
            for ((variant, compression), papers) in
                columns.into_iter().chain([(Auto, Aca)]).zip(papers)
            {
                let usual = Experiment::new(Kernel::Helmholtz, geometry, variant, accuracy);
                let experiment = Experiment { compression, ..usual };
                row.push(beside(
                    time(experiment, scope, |outcome| outcome.report.operators)?,
                    papers,
                ));
            }
            table.row(row);
        }
    }
    Ok(())
}

pub fn m2l(scope: Scope) -> Result<()> {
    for (kernel, published) in Kernel::BOTH.into_iter().zip([LAPLACE_M2L, HELMHOLTZ_M2L]) {
        let table = Table::new(
            &format!("M2L times for {kernel:?}"),
            &format!("Seconds for one application. {PAPERS}"),
            &format!("Geometry | Acc | {}", VARIANTS.map(Variant::name).join(" | ")),
        );
        for (geometry, published) in GEOMETRIES.into_iter().zip(published) {
            for accuracy in accuracies(scope, kernel, geometry) {
                let mut row = vec![geometry.name().to_owned(), accuracy.to_string()];
                let papers = published[accuracy as usize - 3].into_iter().chain([NONE]);
                for (variant, papers) in VARIANTS.into_iter().zip(papers) {
                    let experiment = Experiment::new(kernel, geometry, variant, accuracy);
                    row.push(beside(time(experiment, scope, |outcome| outcome.m2l)?, papers));
                }
                table.row(row);
            }
        }
    }
    Ok(())
}

fn accuracies(scope: Scope, kernel: Kernel, geometry: Geometry) -> Vec<u32> {
    match (scope, kernel, geometry) {
        (Scope::Quick, _, Geometry::Prolate) => vec![3],
        (Scope::Quick, ..) => vec![],
        (Scope::Default, Kernel::Laplace, _) | (Scope::Default, _, Geometry::Prolate) => vec![3, 5],
        (Scope::Default, ..) => vec![3],
        // The paper's tables end here.
        (Scope::All, Kernel::Helmholtz, Geometry::Sphere) => (3..=7).collect(),
        (Scope::All, ..) => (3..=9).collect(),
    }
}

fn time(experiment: Experiment, scope: Scope, part: fn(&Outcome) -> Duration) -> Result<String> {
    Ok(cell(&experiment.measure(scope)?, |outcome| figure(part(outcome).as_secs_f64())))
}
