//! The only process, in a build without MPI.

use fmm_cache::{Error, Fmm};

pub use fmm_cache::Plan;

use super::RankReport;
use crate::failure::Failure;

pub struct Ranks;

impl Ranks {
    pub fn join() -> Self {
        Self
    }

    pub fn alone() -> Self {
        Self
    }

    pub fn rank(&self) -> usize {
        0
    }

    pub fn size(&self) -> usize {
        1
    }

    pub fn threads(&self) -> Result<Option<usize>, Failure> {
        Ok(None)
    }

    pub fn gather_bytes(&self, own: &[u8]) -> Vec<Vec<u8>> {
        vec![own.to_vec()]
    }

    pub fn relay(&self, own: &[f64], _: usize, mut take: impl FnMut(&[f64])) {
        take(own);
    }

    pub fn plan(
        &self,
        fmm: &Fmm,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
    ) -> Result<Plan, Error> {
        targets.map_or_else(|| fmm.plan(sources), |targets| fmm.plan_with_targets(sources, targets))
    }

    pub fn reports(&self, _: &Plan) -> Result<Option<Vec<RankReport>>, Failure> {
        Ok(None)
    }
}
