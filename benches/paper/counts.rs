//! What does not depend on the machine: the sizes of lists, the ranks and the operations.

use fmm_cache::{LevelReport, Variant};

use crate::common::Result;
use crate::common::harness::Scope;
use crate::common::table::{Csv, Table, figure};
use crate::common::workload::Geometry;
use crate::experiment::{Experiment, GEOMETRIES, Kernel, Measured, beside, cell, or_empty};
use crate::published::{LISTS, NONE, OPERATIONS_AT_9, RANKS, SA_OPERATIONS};

pub fn lists(scope: Scope) -> Result<()> {
    let table = Table::new(
        "Interaction lists",
        "Helmholtz with k = 1. The paper's figures are in brackets.",
        "Geometry | Level | Directional | Size of T | Size of T_sym",
    );
    for (geometry, levels) in GEOMETRIES.into_iter().zip(LISTS) {
        let experiment = Experiment::new(Kernel::Helmholtz, geometry, Variant::IaBlk, 3);
        let outcome = experiment.measure(scope)??;
        for [level, transfers, transfers_sym] in levels {
            let ours = outcome.level(level).ok_or(format!("level {level} has no far pairs"))?;
            table.row([
                geometry.name().to_owned(),
                level.to_string(),
                if ours.directional { "yes" } else { "no" }.to_owned(),
                format!("{} ({transfers})", ours.transfers),
                format!("{} ({transfers_sym})", ours.transfers_sym),
            ]);
        }
    }
    Ok(())
}

pub fn ranks(scope: Scope) -> Result<()> {
    let csv = Csv::create(scope, "paper-ranks.csv", "variant,accuracy,level,ours,paper")?;
    let table = Table::new(
        "Mean ranks",
        "Helmholtz on the prolate. Our means are over T_sym. The paper's are in brackets, and for \
         SA they are over all interactions.",
        "Variant | Acc | Level 4 | Level 5 | Level 6 | Level 7",
    );
    for (variant, published) in [Variant::Sa, Variant::IaBlk].into_iter().zip(RANKS) {
        for experiment in experiments(scope, Kernel::Helmholtz, variant) {
            let (measured, accuracy) = (experiment.measure(scope)?, experiment.accuracy);
            let mut row = vec![family(variant).to_owned(), accuracy.to_string()];
            let label = row.join(",");
            for (level, papers) in (4..=7).zip(published[place(accuracy)]) {
                let rank = at_level(&measured, level).map(|report| report.mean_rank);
                if let Some(rank) = rank {
                    csv.line(&format!("{label},{level},{rank},{papers}"))?;
                }
                let ours = |_: &_| rank.map_or_else(String::new, |rank| format!("{rank:.1}"));
                row.push(beside(cell(&measured, ours), papers));
            }
            table.row(row);
        }
    }
    Ok(())
}

pub fn operations(scope: Scope) -> Result<()> {
    let header = "kernel,variant,accuracy,level,ours,paper";
    let csv = Csv::create(scope, "paper-operations.csv", header)?;
    let table = Table::new(
        "Operations of the M2L",
        "Millions of operations on the prolate. A complex product and sum count as two, like a \
         real one. The paper's figures are in brackets.",
        "Kernel | Variant | Acc | Level 2 | Level 3 | Level 4 | Level 5 | Level 6 | Level 7",
    );
    for kernel in Kernel::BOTH {
        let million = if kernel == Kernel::Helmholtz { 4e6 } else { 1e6 };
        for variant in [Variant::Sa, Variant::SaRcmp, Variant::IaBlk, Variant::Auto] {
            for experiment in experiments(scope, kernel, variant) {
                let (measured, accuracy) = (experiment.measure(scope)?, experiment.accuracy);
                let mut row =
                    vec![format!("{kernel:?}"), family(variant).to_owned(), accuracy.to_string()];
                let label = row.join(",");
                for level in 2..=7 {
                    let papers = published_operations(experiment, level);
                    let millions = at_level(&measured, level).map(|report| report.flops / million);
                    if let Some(millions) = millions {
                        csv.line(&format!("{label},{level},{millions},{}", or_empty(papers)))?;
                    }
                    let ours = cell(&measured, |_| millions.map_or_else(String::new, figure));
                    row.push(beside(ours, papers));
                }
                table.row(row);
            }
        }
    }
    Ok(())
}

/// On the prolate, at those of the paper's accuracies that are within the scope.
fn experiments(scope: Scope, kernel: Kernel, variant: Variant) -> impl Iterator<Item = Experiment> {
    let all =
        [3, 5, 7, 9].map(|accuracy| Experiment::new(kernel, Geometry::Prolate, variant, accuracy));
    all.into_iter().filter(move |experiment| experiment.is_within(scope))
}

/// The row of an accuracy in the paper's tables of ranks and operations.
fn place(accuracy: u32) -> usize {
    (accuracy as usize - 3) / 2
}

fn at_level(measured: &Measured, level: usize) -> Option<&LevelReport> {
    measured.as_ref().ok()?.level(level)
}

/// IAblk has the ranks and operations of IA, and is the quickest way to them.
fn family(variant: Variant) -> &'static str {
    if variant == Variant::IaBlk { "ia" } else { variant.name() }
}

fn published_operations(experiment: Experiment, level: usize) -> f64 {
    let Experiment { kernel, variant, accuracy, .. } = experiment;
    let column = [Variant::Sa, Variant::SaRcmp, Variant::IaBlk].iter().position(|&v| v == variant);
    let [sa, ratios] = SA_OPERATIONS.map(|table| table[place(accuracy)]);
    match (kernel, column, level) {
        (_, Some(column), _) if accuracy == 9 => {
            OPERATIONS_AT_9[kernel as usize][column][level - 2]
        }
        (Kernel::Helmholtz, Some(0), 4..) => sa[level - 4],
        (Kernel::Helmholtz, Some(1), 4..) => {
            (10.0 * sa[level - 4] * ratios[level - 4]).round() / 10.0
        }
        _ => NONE,
    }
}
