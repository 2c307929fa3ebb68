//! Tells an evaluation's monitor how far it has come, and `tracing` too, at the level `trace`.
//!
//! One event gives the `work` to expect, and later ones each add what was `worked`. The unit is a
//! pair of points in P2P.

use crate::host::Watch;
use crate::m2l::M2l;
use crate::plan::Layout;
use crate::sum::Part;
use crate::tree::Lists;

/// About so many of the M2L's operations take as long as a pair, with the other far passes.
const FLOPS_PER_PAIR: f64 = 16.0;

/// Announces one near field, and the far fields of so many sums of these parts.
pub(super) fn begin(layout: &Layout, parts: &[Option<Part>], sums: usize) {
    let of_layout = |layout: &Layout| -> f64 {
        let bases = parts.iter().flatten().filter_map(|part| layout.bases.get(part.base));
        let flops: f64 = bases.flat_map(|base| &base.reports).map(|level| level.flops).sum();
        layout.near_pairs + sums as f64 * flops / FLOPS_PER_PAIR
    };
    let work = layout.and_ghosts().map(of_layout).sum::<f64>() as u64;
    tracing::trace!(work);
    Watch::current().begin("evaluating", work);
}

/// Reports the P2P of so many targets.
pub(super) fn near(watch: &Watch, targets: usize, lists: &Lists) {
    advance(watch, (targets * lists.p2p_sources) as u64);
}

/// Reports the M2L of one level.
pub(super) fn far(m2l: &M2l) {
    advance(&Watch::current(), (m2l.flops() / FLOPS_PER_PAIR) as u64);
}

fn advance(watch: &Watch, worked: u64) {
    tracing::trace!(worked);
    watch.advance(worked);
}
