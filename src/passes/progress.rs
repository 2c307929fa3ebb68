//! Tells how far an evaluation has come, as `tracing` events at the level `trace`.
//!
//! One event gives the `work` to expect, and later ones each add what was `worked`. The unit is a
//! pair of points in P2P.

use crate::m2l::M2l;
use crate::plan::Layout;
use crate::sum::Part;
use crate::tree::Lists;

/// About so many of the M2L's operations take as long as a pair, with the other far passes.
const FLOPS_PER_PAIR: f64 = 16.0;

/// Announces one near field, and the far fields of so many sums of these parts.
pub(super) fn begin<'a>(layout: &Layout, parts: impl Iterator<Item = &'a Part>, sums: usize) {
    let levels =
        parts.filter_map(|part| layout.bases.get(part.base)).flat_map(|base| &base.reports);
    let flops: f64 = levels.map(|level| level.flops).sum();
    tracing::trace!(work = (layout.near_pairs + sums as f64 * flops / FLOPS_PER_PAIR) as u64);
}

/// Reports the P2P of so many targets.
pub(super) fn near(targets: usize, lists: &Lists) {
    tracing::trace!(worked = targets * lists.near_sources());
}

/// Reports the M2L of one level.
pub(super) fn far(m2l: &M2l) {
    tracing::trace!(worked = (m2l.flops() / FLOPS_PER_PAIR) as u64);
}
