//! Where the time of an evaluation goes.

use std::time::{Duration, Instant};

/// The wall-clock time of an evaluation and of its passes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Timings {
    /// The whole evaluation.
    pub total: Duration,
    /// From the sources to the multipoles of their leaves.
    pub p2m: Duration,
    /// From multipoles to their parents'.
    pub m2m: Duration,
    /// From multipoles to the locals of far cells.
    pub m2l: Duration,
    /// From locals to their children's.
    pub l2l: Duration,
    /// From the locals of leaves to their targets.
    pub l2p: Duration,
    /// From multipoles to the targets of larger leaves.
    pub m2p: Duration,
    /// From the sources of larger leaves to locals.
    pub p2l: Duration,
    /// The near field.
    pub p2p: Duration,
    /// In a periodic sum: the lattice operator, and the nodes that stand for the near images.
    pub images: Duration,
    /// The safeguard's direct sums and plans.
    pub safeguard: Duration,
}

/// Runs `work` and adds its time to `clock`.
pub(crate) fn timed<T>(clock: &mut Duration, work: impl FnOnce() -> T) -> T {
    let start = Instant::now();
    let result = work();
    *clock += start.elapsed();
    result
}
