//! What a plan says about the M2L of each level.

use std::collections::BTreeMap;

use super::levels::LevelSpec;
use crate::m2l::{Operators, Route};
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
