//! The cost model, which balances the near field against the far.
//!
//! With n points in a cell, a point costs 27·n·p in P2P and C/n in the far field, which is least
//! at n = √(C / 27p). Times are nanoseconds on one core. The minimum is flat, and the constants
//! must not depend on the machine: `build --for` has to find the tree that `eval` finds elsewhere.

use super::levels::LevelSpec;
use super::released;
use crate::lattice::Lattice;
use crate::settings::{Rules, Settings};
use crate::sum::{BATCH, Shape};
use crate::tree::{Refinement, Rule};

/// One operation on one pair in double precision, and in single.
const OPERATION: [f64; 2] = [0.055, 0.027];

/// The far field of one cell at order 7: folded, and by the paper's variants.
const FOLDED_CELL: f64 = 34e3;
const NAMED_CELL: f64 = 300e3;

/// The cores that times in seconds are for, like those of the builds.
pub(crate) const CORES: f64 = 2.0;

/// What a point costs whatever its lists: to sort and gather it as a source, and as a target.
pub(super) const SOURCE_SECONDS: f64 = 60e-9;
pub(super) const TARGET_SECONDS: f64 = 40e-9;

pub(super) fn refinement(settings: &Settings) -> Refinement {
    let occupancy = || match settings.rules {
        Rules::Current => (cell_time(settings) / (27.0 * pair_time(settings))).sqrt(),
        Rules::FirstRelease => released::best_occupancy(settings),
    };
    let modelled = || (Refinement::LEAF_SIZE_PER_OCCUPANCY * occupancy()) as usize;
    match settings.depth {
        Some(depth) => Refinement::Depth(depth),
        None => Refinement::LeafSize(settings.leaf_size.unwrap_or_else(modelled)),
    }
}

/// The points that a leaf is meant to hold. A uniform tree has no such aim.
pub(super) fn occupancy(settings: &Settings) -> f64 {
    match refinement(settings) {
        Refinement::Depth(_) | Refinement::Shared => 0.0,
        Refinement::LeafSize(size) => {
            size.min(1 << 20) as f64 / Refinement::LEAF_SIZE_PER_OCCUPANCY
        }
    }
}

pub(crate) fn rule(settings: &Settings, spec: &LevelSpec) -> Rule {
    let occupancy = occupancy(settings);
    // Cells that are this sparse would fill few lanes of the M2L. A directional pair shares less.
    let cheap_pairs = occupancy * occupancy / if spec.cones.is_some() { 2.0 } else { 14.0 };
    let nodes = match settings.rules {
        Rules::Current => {
            // P2P computes a pair once for both ends, and more often in single precision.
            let is_slower = is_single(settings) && !settings.far_field_is_single(false);
            order(settings, spec).powi(3) * if is_slower { 4.0 } else { 2.0 }
        }
        Rules::FirstRelease => {
            released::nodes(settings, settings.kernel.phase(spec.scaled_width).abs())
        }
    };
    Rule {
        near: spec.near,
        m2l: spec.transfers.is_some(),
        serves_points: spec.transfers.is_some() && spec.cones.is_none() && settings.depth.is_none(),
        cheap_pairs: cheap_pairs as usize,
        cheap_points: nodes.min(0.5 * occupancy * occupancy) as usize,
    }
}

/// The likely order without waves.
fn base_order(settings: &Settings) -> f64 {
    let spared = if settings.near_field_dominates() { 1.3 } else { 0.5 };
    released::order(settings.goal()) as f64 - spared * f64::from(settings.goal().derivatives())
}

/// The likely order of a level, which grows with its k·w until it is directional.
fn order(settings: &Settings, spec: &LevelSpec) -> f64 {
    let phase = settings.kernel.phase(spec.scaled_width).abs();
    base_order(settings) + if spec.cones.is_some() { 6.0 } else { 0.6 * phase }
}

fn sides(settings: &Settings) -> f64 {
    settings.right_hand_sides.clamp(1, BATCH) as f64
}

/// The far field of one cell with a whole list.
fn cell_time(settings: &Settings) -> f64 {
    settings.bases().iter().map(|base| cell_time_at(base, base_order(base))).sum()
}

fn cell_time_at(settings: &Settings, order: f64) -> f64 {
    let (formula, is_folded) =
        (settings.kernel.formula(), !settings.variant.is_named() && settings.kernel.symmetric);
    let precision = if settings.far_field_is_single(formula.is_like_inverse()) { 1.0 } else { 1.7 };
    let blocks = ((formula.parts() * formula.components()) as f64).powf(1.7);
    // The lists take the same time whatever the order, and so does a message below one line.
    let growth = 0.375 + 0.625 * (precision * blocks * (order / 7.0).powf(3.5)).max(0.5);
    growth * sides(settings) * if is_folded { FOLDED_CELL } else { NAMED_CELL }
}

/// The seconds of a level's M2L, for these numbers of pairs of cells and of cells that hold targets.
pub(super) fn level_seconds(settings: &Settings, spec: &LevelSpec, pairs: f64, cells: f64) -> f64 {
    let order = order(settings, spec);
    let time = match spec.cones {
        // A part of a list costs more than its share.
        None => cell_time_at(settings, order) * (0.15 * cells + pairs / 189.0),
        Some(per_edge) => {
            let expansions = pairs.min(cells * 6.0 * f64::from(per_edge).powi(2));
            let precision = if settings.far_field_is_single(true) { 1.0 } else { 2.0 };
            precision * sides(settings) * order.powi(4) * (0.06 * pairs + 6.0 * expansions)
        }
    };
    1e-9 * time / CORES
}

/// The seconds of one cell of a level, from its pairs of points and of cells.
pub(super) fn cell_seconds(
    settings: &Settings,
    spec: &LevelSpec,
) -> impl Fn(f64, f64) -> f64 + use<> {
    let bases = settings.bases();
    let far =
        |pairs: f64| bases.iter().map(|base| level_seconds(base, spec, pairs, 1.0)).sum::<f64>();
    let (pair, first, further) =
        (near_seconds(settings, 1.0), far(1.0), (far(189.0) - far(1.0)) / 188.0);
    move |points, cells| {
        pair * points + if cells > 0.0 { first + further * (cells - 1.0) } else { 0.0 }
    }
}

fn is_single(settings: &Settings) -> bool {
    settings.kernel.formula().conditioning(0.0) <= settings.single_precision_limit()
}

/// One end of a pair in the near field of the fullest sum that a plan offers.
fn pair_time(settings: &Settings) -> f64 {
    let shape = Shape { sums: sides(settings) as usize, ..settings.shape() };
    operations(settings, shape, true) * OPERATION[usize::from(is_single(settings))]
}

/// The seconds of this many pairs in the near field.
pub(super) fn near_seconds(settings: &Settings, pairs: f64) -> f64 {
    1e-9 * pairs * pair_time(settings) / CORES
}

/// About the pairs that a direct sum takes at one target. Most images in it are a few nodes.
pub(crate) fn pairs_per_target(settings: &Settings, sources: f64) -> f64 {
    let near =
        |Lattice { basis, .. }: Lattice| 3.2f64.powi(basis.rank as i32) * basis.cells_in_cube();
    let images = settings.periodic.map_or(1.0, near);
    sources * images.min(3.0 + 8e5 / sources)
}

/// The seconds of a direct sum over this many pairs in double precision.
pub(crate) fn direct_seconds(
    settings: &Settings,
    shape: Shape,
    pairs: f64,
    is_mutual: bool,
) -> f64 {
    1e-9 * pairs * operations(settings, shape, is_mutual) * OPERATION[0] / CORES
}

/// The arithmetic at one end of a pair: the kernel's, which both ends may share, and each sum's.
fn operations(settings: &Settings, shape: Shape, is_mutual: bool) -> f64 {
    let (formula, action) = (settings.kernel.formula(), shape.action);
    let of_sum = match (shape.components, action.derivatives) {
        (1, order) => {
            [[1.0, 6.0, 20.0], [5.0, 15.0, 40.0]][usize::from(action.dipoles)][order]
                * [1.0, 3.0][shape.parts - 1]
        }
        (_, order) => {
            let sources =
                10.0 + 35.0 * f64::from(action.dipoles) + 14.0 * f64::from(action.stresslets);
            sources + order as f64 * (25.0 + sources)
        }
    };
    let shared = if is_mutual && formula.is_radial() { 0.5 } else { 1.0 };
    shared * formula.cost() * (9.0 + 2.0 * action.order() as f64) + shape.sums as f64 * of_sum
}
