//! The error against the order ℓ and the truncation ε.
//!
//! The options do not set ℓ and ε independently. They reach three kinds of point on the paper's
//! curves: the knee at ε = 10^−ℓ, the plateau of no truncation, and what a tolerance chooses.

use fmm_cache::Variant;

use crate::common::harness::Scope;
use crate::common::table::{Csv, Table, small};
use crate::common::workload::Geometry;
use crate::common::{Result, fresh_cache};
use crate::experiment::{Experiment, Kernel, cell};
use crate::published::ERRORS;

pub fn section(scope: Scope) -> Result<()> {
    let csv = Csv::create(scope, "paper-errors.csv", "kernel,source,order,epsilon,error")?;
    for kernel in Kernel::BOTH {
        for (order, curve) in (3..).zip(ERRORS[kernel as usize]) {
            for (digits, error) in (order - 2..).zip(curve) {
                csv.line(&format!("{kernel:?},paper,{order},1e-{digits},{error:e}"))?;
            }
        }
    }
    by_order(scope, &csv)?;
    by_tolerance(scope, &csv)
}

fn by_order(scope: Scope, csv: &Csv) -> Result<()> {
    let table = Table::new(
        "Error against the order",
        "On the prolate. The paper's figures are in brackets: it measures one leaf where we sample \
         all targets, and its figure for no truncation is that of ε = 10^−(ℓ+2).",
        "Kernel | ℓ | IAblk at ε = 10^−ℓ | NAblk, not truncated | auto",
    );
    for kernel in Kernel::BOTH {
        for (order, curve) in (3..=scope.pick(3, 9)).zip(ERRORS[kernel as usize]) {
            let mut row = vec![format!("{kernel:?}"), order.to_string()];
            let columns = [
                (Variant::IaBlk, Some((format!("1e-{order}"), curve[2]))),
                (Variant::NaBlk, Some(("0".to_owned(), curve[4]))),
                (Variant::Auto, None),
            ];
            for (variant, point) in columns {
                let measured =
                    Experiment::new(kernel, Geometry::Prolate, variant, order).measure(scope)?;
                if let (Ok(outcome), Some((epsilon, _))) = (&measured, &point) {
                    csv.line(&format!("{kernel:?},ours,{order},{epsilon},{:e}", outcome.error))?;
                }
                let papers = point.map(|(_, papers)| format!(" ({})", small(papers)));
                row.push(
                    cell(&measured, |outcome| small(outcome.error)) + &papers.unwrap_or_default(),
                );
            }
            table.row(row);
        }
    }
    Ok(())
}

/// Laplace alone, since it has one ℓ and one ε for all levels.
fn by_tolerance(scope: Scope, csv: &Csv) -> Result<()> {
    let table = Table::new(
        "The order and truncation that a tolerance chooses",
        "IAblk for Laplace on the prolate.",
        "Tolerance | ℓ | ε | Error",
    );
    let (cache, _directory) = fresh_cache()?;
    let (problem, fmm) = Kernel::Laplace.on(Geometry::Prolate, scope)?;
    for digits in 2..=scope.pick(3, 7) {
        let tolerance = 10f64.powi(digits).recip();
        let fmm = fmm.clone().variant(Variant::IaBlk).tolerance(tolerance).cache(&cache);
        let (info, error) = (fmm.operators(1.0)?.info(), problem.run(&fmm)?.error);
        csv.line(&format!("Laplace,ours,{},{:e},{error:e}", info.order, info.epsilon))?;
        let tolerance = format!("{tolerance:e}");
        table.row([tolerance, info.order.to_string(), small(info.epsilon), small(error)]);
    }
    Ok(())
}
