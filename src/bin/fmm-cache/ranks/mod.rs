//! The processes of a job under `mpirun`. Anywhere else there is one.
//!
//! As in the library, a rank that fails takes no further step with the others, and the end of its
//! command fails their next one.

#[cfg_attr(feature = "mpi", path = "mpi.rs")]
#[cfg_attr(not(feature = "mpi"), path = "alone.rs")]
mod world;

use bytemuck::Pod;
use serde::Serialize;

pub use self::world::{Plan, Ranks};
use crate::failure::Failure;

/// One rank in the JSON of `eval --report`. Scripts rely on every name here.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct RankReport {
    points: u64,
    targets: u64,
    peak_bytes: Option<u64>,
    sent_bytes: u64,
    halo_bytes: u64,
    halo_messages: u64,
    seconds: f64,
    waiting_seconds: f64,
    work: f64,
}

impl Ranks {
    pub fn leads(&self) -> bool {
        self.rank() == 0
    }

    /// The items of each rank, unless one has failed.
    pub fn gather<T: Pod>(&self, own: &[T]) -> Result<Vec<Vec<T>>, Failure> {
        self.agree(Ok(()))?;
        Ok(self
            .gather_bytes(bytemuck::cast_slice(own))
            .iter()
            .map(|bytes| bytemuck::pod_collect_to_vec(bytes))
            .collect())
    }

    /// How many there are on the ranks before this one, and on all.
    pub fn count(&self, own: usize) -> Result<[usize; 2], Failure> {
        let counts = self.gather(&[own])?.concat();
        Ok([&counts[..self.rank()], &counts].map(|counts| counts.iter().sum()))
    }

    /// The outcome, or else the failure of the lowest rank that has one.
    pub fn agree(&self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        if self.size() == 1 || outcome.as_ref().is_err_and(|failure| failure.is_known_to_all) {
            return outcome;
        }
        let own = outcome
            .err()
            .map_or_else(Vec::new, |failure| serde_json::to_vec(&failure).unwrap_or_default());
        let all = self.gather_bytes(&own);
        let Some(rank) = all.iter().position(|failure| !failure.is_empty()) else { return Ok(()) };
        let failure: Failure = serde_json::from_slice(&all[rank]).unwrap_or_else(Failure::new);
        Err(failure.heard_by_all(all.iter().any(|other| *other != all[rank]).then_some(rank)))
    }
}
