//! The error against the order ℓ and the truncation ε.

use fmm_cache::Variant;

use crate::common::Result;
use crate::common::harness::Scope;
use crate::common::table::{Csv, Table, small};
use crate::common::workload::Geometry;
use crate::experiment::{Experiment, Kernel, cell};
use crate::published::ERRORS;

pub fn section(scope: Scope) -> Result<()> {
    let csv = Csv::create(scope, "paper-errors.csv", "kernel,source,order,epsilon,error")?;
    let table = Table::new(
        "Error against the order and the truncation",
        "IAblk on the prolate. The paper's figures are in brackets: it measures one leaf, where we \
         sample all targets.",
        "Kernel | ℓ | ε = 10^(2−ℓ) | ε = 10^−ℓ | ε = 10^(−2−ℓ) | auto",
    );
    for kernel in Kernel::BOTH {
        let (problem, fmm) = kernel.on(Geometry::Prolate, scope)?;
        for (order, curve) in (3..=scope.pick(3, 9)).zip(ERRORS[kernel as usize]) {
            let mut row = vec![format!("{kernel:?}"), order.to_string()];
            for (digits, papers) in (order - 2..).zip(curve) {
                csv.line(&format!("{kernel:?},paper,{order},1e-{digits},{papers:e}"))?;
                if (digits + order) % 2 == 0 {
                    let epsilon = 10f64.powi(digits as i32).recip();
                    let fmm = fmm.clone().variant(Variant::IaBlk).accuracy(order).epsilon(epsilon);
                    let error = problem.run(&fmm)?.error;
                    csv.line(&format!("{kernel:?},ours,{order},1e-{digits},{error:e}"))?;
                    row.push(format!("{} ({})", small(error), small(papers)));
                }
            }
            let auto = Experiment::new(kernel, Geometry::Prolate, Variant::Auto, order);
            row.push(cell(&auto.measure(scope)?, |outcome| small(outcome.error)));
            table.row(row);
        }
    }
    Ok(())
}
