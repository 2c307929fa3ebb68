//! What a plan says about the M2L of each level.

use std::collections::BTreeMap;

use super::levels::{LevelSpec, level_specs};
use crate::error::Error;
use crate::m2l::{Operators, Route};
use crate::settings::Settings;
use crate::symmetry::{Isometry, Transfer};

/// The M2L of one level.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LevelReport {
    /// The level. The root is level 0.
    pub level: usize,
    /// The width of its cells.
    pub width: f64,
    /// Whether it has an expansion for each cone.
    pub directional: bool,
    /// The method of its archives: a variant's name, or `sarcmpblk` for SArcmp with blocking.
    pub variant: &'static str,
    /// The interpolation order ℓ.
    pub order: usize,
    /// The number of cells that hold sources.
    pub cells: usize,
    /// The number of multipole expansions.
    pub expansions: usize,
    /// The paper's |T|: the number of transfer vectors that occur.
    pub transfers: usize,
    /// The paper's |T_sym|: the number of those that differ by more than a symmetry of the cube.
    pub transfers_sym: usize,
    /// The mean rank of the operators of T_sym.
    pub mean_rank: f64,
    /// The number of pairs of cells whose operator is not zero.
    pub pairs: usize,
    /// The floating-point operations in the M2L's matrix products, for one right-hand side.
    pub flops: f64,
}

impl LevelReport {
    /// With the counts of cells, expansions, pairs and operations still at zero.
    pub(super) fn new(
        level: usize,
        spec: &LevelSpec,
        operators: &Operators,
        transfers: &[Transfer],
        routes: &[Route],
    ) -> Self {
        let rank =
            |(&t, &route): (&Transfer, &Route)| (Isometry::reduce(t).0, operators.rank(route));
        let ranks: BTreeMap<Transfer, usize> = transfers.iter().zip(routes).map(rank).collect();
        Self {
            level,
            width: spec.width,
            directional: spec.cones.is_some(),
            variant: spec.method.name,
            order: operators.order(),
            cells: 0,
            expansions: 0,
            transfers: transfers.len(),
            transfers_sym: ranks.len(),
            mean_rank: ranks.values().sum::<usize>() as f64 / ranks.len() as f64,
            pairs: 0,
            flops: 0.0,
        }
    }
}

impl LevelReport {
    /// The reports of all ranks as one for each level. The counts add up, and the rest is that of the
    /// rank that has the most transfer vectors.
    pub(crate) fn of_all_ranks(
        settings: &Settings,
        root_width: f64,
        own: &[Self],
    ) -> Result<Vec<Self>, Error> {
        let row = |r: &Self| {
            let [a, b, c, d, e, f, g] =
                [r.level, r.transfers, r.transfers_sym, r.order, r.cells, r.expansions, r.pairs]
                    .map(|n| n as f64);
            [a, b, c, d, e, f, g, r.flops, r.mean_rank]
        };
        let mut rows = settings.team.concat(own.iter().map(row).collect())?;
        rows.sort_by_key(|row| (row[0] as usize, std::cmp::Reverse(row[1] as usize)));
        let specs =
            level_specs(settings, root_width, rows.last().map_or(0, |row| row[0] as usize + 1));
        let merged = |rows: &[[f64; 9]]| {
            let sum = |column: usize| rows.iter().map(|row| row[column]).sum::<f64>();
            let [level, transfers, transfers_sym, order, ..] = rows[0].map(|x| x as usize);
            let [cells, expansions, pairs] = [4, 5, 6].map(|column| sum(column) as usize);
            let LevelSpec { width, cones, method, .. } = specs[level];
            let (directional, variant, flops, mean_rank) =
                (cones.is_some(), method.name, sum(7), rows[0][8]);
            Self {
                level,
                width,
                directional,
                variant,
                order,
                cells,
                expansions,
                transfers,
                transfers_sym,
                mean_rank,
                pairs,
                flops,
            }
        };
        Ok(rows.chunk_by(|a, b| a[0] == b[0]).map(merged).collect())
    }
}
