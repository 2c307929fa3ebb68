//! The cost model, which balances the near field against the far.
//!
//! With n points in a cell, a point costs 27·n·p in P2P and C/n in the far field, which is least
//! at n = √(C / 27p). The constants were measured with AVX2. The minimum is flat, and they must not
//! depend on the machine: `build --for` has to find the tree that `eval` will find elsewhere.

use super::levels::LevelSpec;
use crate::compress::likely_order;
use crate::settings::Settings;
use crate::sum::BATCH;
use crate::tree::{Refinement, Rule};

/// The nanoseconds of one pair of 1/r in double precision, of one in single precision, and of one
/// more product of a pair with a charge, in double precision.
const DOUBLE_PAIR: f64 = 0.7;
const SINGLE_PAIR: f64 = 0.25;
const PRODUCT: f64 = 0.08;

/// The nanoseconds of the far field of one cell at order 7: folded, and by the paper's variants.
const FOLDED_CELL: f64 = 40e3;
const NAMED_CELL: f64 = 300e3;

pub(super) fn refinement(settings: &Settings) -> Refinement {
    let modelled = || (Refinement::LEAF_SIZE_PER_OCCUPANCY * best_occupancy(settings)) as usize;
    match settings.depth {
        Some(depth) => Refinement::Depth(depth),
        None => Refinement::LeafSize(settings.leaf_size.unwrap_or_else(modelled)),
    }
}

pub(crate) fn rule(settings: &Settings, spec: &LevelSpec) -> Rule {
    let occupancy = match refinement(settings) {
        Refinement::Depth(_) => 0.0,
        Refinement::LeafSize(size) => {
            size.min(1 << 20) as f64 / Refinement::LEAF_SIZE_PER_OCCUPANCY
        }
    };
    // One more pair adds to a plain cell about half of C/189. A directional pair shares less.
    let cheap_pairs = occupancy * occupancy / if spec.cones.is_some() { 2.0 } else { 14.0 };
    // The order of a plain level grows with its k·w.
    let order =
        likely_order(settings.goal()) as f64 + settings.kernel.phase(spec.scaled_width).abs();
    let nodes = order.powi(3) * DOUBLE_PAIR / pair_time(settings, 1.0);
    Rule {
        near: spec.near,
        m2l: spec.transfers.is_some(),
        serves_points: spec.transfers.is_some() && spec.cones.is_none() && settings.depth.is_none(),
        cheap_pairs: cheap_pairs as usize,
        cheap_points: nodes.min(0.5 * occupancy * occupancy) as usize,
    }
}

fn best_occupancy(settings: &Settings) -> f64 {
    let formula = settings.kernel.formula();
    let at_order_7 = if settings.variant.is_named() || !settings.kernel.symmetric {
        NAMED_CELL
    } else {
        FOLDED_CELL
    };
    // A third of the cost is in the lists, whatever the order.
    let growth = (1.0 + 2.0 * (likely_order(settings.goal()) as f64 / 7.0).powf(3.5)) / 3.0;
    let blocks = (formula.parts() * formula.components()).pow(2) as f64;
    let sides = settings.right_hand_sides.clamp(1, BATCH) as f64;
    let values = |derivative: bool| if derivative { 4.0 } else { 1.0 };
    let products = sides * blocks * values(settings.gradient) * values(settings.dipoles);
    let pair = pair_time(settings, formula.cost() + (products - 1.0) * PRODUCT / DOUBLE_PAIR);
    (at_order_7 * growth * blocks * sides / (27.0 * pair)).sqrt()
}

/// The time of a pair that costs `relative` times one of 1/r.
fn pair_time(settings: &Settings, relative: f64) -> f64 {
    let single = settings.kernel.formula().conditioning(0.0) <= settings.single_precision_limit();
    relative * if single { SINGLE_PAIR } else { DOUBLE_PAIR }
}
