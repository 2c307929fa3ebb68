//! Tells how far an evaluation has come, as `tracing` events at the level `trace`.
//!
//! One event gives the `work` to expect, and later ones each add what was `worked`. The unit is a
//! pair of points in P2P.

use crate::plan::Layout;
use crate::tree::Lists;

/// About so many of the M2L's operations take as long as a pair, with the other far passes.
const FLOPS_PER_PAIR: f64 = 16.0;

/// Announces one near field, and the far fields of so many sums.
pub(super) fn begin(layout: &Layout, sums: usize) {
    let flops = || layout.reports.iter().map(|level| level.flops).sum::<f64>();
    tracing::trace!(work = (layout.near_pairs + sums as f64 * flops() / FLOPS_PER_PAIR) as u64);
}

/// Reports the P2P of so many targets.
pub(super) fn near(targets: usize, lists: &Lists) {
    tracing::trace!(worked = targets * lists.p2p.iter().map(|range| range.len()).sum::<usize>());
}

/// Reports the M2L of one level.
pub(super) fn far(layout: &Layout, level: usize) {
    let flops = || layout.levels[level].m2l.as_ref().map_or(0.0, |m2l| m2l.flops());
    tracing::trace!(worked = (flops() / FLOPS_PER_PAIR) as u64);
}
