//! The cost model, which balances the near field against the far.
//!
//! With n points in a cell, a point costs 27·n·p in P2P and C/n in the far field, which is least
//! at n = √(C / 27p). The constants were measured with AVX2. The minimum is flat, and they must not
//! depend on the machine: `build --for` has to find the tree that `eval` will find elsewhere.

use super::Fmm;
use super::levels::LevelSpec;
use super::shape::BATCH;
use crate::compress::likely_order;
use crate::tree::{Refinement, Rule};

/// The nanoseconds of one pair of 1/r in double precision, of one in single precision, and of one
/// more product of a pair with a charge, in double precision.
const DOUBLE_PAIR: f64 = 0.7;
const SINGLE_PAIR: f64 = 0.25;
const PRODUCT: f64 = 0.08;

/// The nanoseconds of the far field of one cell at order 7: folded, and by the paper's variants.
const FOLDED_CELL: f64 = 40e3;
const NAMED_CELL: f64 = 300e3;

impl Fmm {
    /// The largest conditioning of the kernel at which P2P may use single precision.
    pub(super) fn single_precision_limit(&self) -> f64 {
        self.aim() / 6e-7
    }

    /// Whether a step of the far field may use single precision. With a `narrow_margin`, its
    /// rounding may take a good share of the tolerance, as only the M2L of a kernel like 1/r can.
    pub(super) fn far_field_is_single(&self, narrow_margin: bool) -> bool {
        let least = if narrow_margin { 1e-6 } else { 1e-5 };
        !self.variant.is_named() && self.aim() >= least && self.derivatives() == 0
    }

    pub(super) fn refinement(&self) -> Refinement {
        let modelled = || (Refinement::LEAF_SIZE_PER_OCCUPANCY * self.best_occupancy()) as usize;
        match self.depth {
            Some(depth) => Refinement::Depth(depth),
            None => Refinement::LeafSize(self.leaf_size.unwrap_or_else(modelled)),
        }
    }

    pub(super) fn rule(&self, spec: &LevelSpec) -> Rule {
        let occupancy = match self.refinement() {
            Refinement::Depth(_) => 0.0,
            Refinement::LeafSize(size) => {
                size.min(1 << 20) as f64 / Refinement::LEAF_SIZE_PER_OCCUPANCY
            }
        };
        // One more pair adds to a plain cell about half of C/189. A directional pair shares less.
        let cheap_pairs = occupancy * occupancy / if spec.cones.is_some() { 2.0 } else { 14.0 };
        // The order of a plain level grows with its k·w.
        let order = likely_order(self.goal()) as f64 + self.kernel.phase(spec.scaled_width).abs();
        let nodes = order.powi(3) * DOUBLE_PAIR / self.pair_time(1.0);
        Rule {
            near: spec.near,
            m2l: spec.transfers.is_some(),
            serves_points: spec.transfers.is_some() && spec.cones.is_none() && self.depth.is_none(),
            cheap_pairs: cheap_pairs as usize,
            cheap_points: nodes.min(0.5 * occupancy * occupancy) as usize,
        }
    }

    fn best_occupancy(&self) -> f64 {
        let formula = self.kernel.formula();
        let at_order_7 = if self.variant.is_named() || !self.kernel.symmetric {
            NAMED_CELL
        } else {
            FOLDED_CELL
        };
        // A third of the cost is in the lists, whatever the order.
        let growth = (1.0 + 2.0 * (likely_order(self.goal()) as f64 / 7.0).powf(3.5)) / 3.0;
        let blocks = (formula.parts() * formula.components()).pow(2) as f64;
        let sides = self.right_hand_sides.clamp(1, BATCH) as f64;
        let values = |derivative: bool| if derivative { 4.0 } else { 1.0 };
        let products = sides * blocks * values(self.gradient) * values(self.dipoles);
        let pair = self.pair_time(formula.cost() + (products - 1.0) * PRODUCT / DOUBLE_PAIR);
        (at_order_7 * growth * blocks * sides / (27.0 * pair)).sqrt()
    }

    /// The time of a pair that costs `relative` times one of 1/r.
    fn pair_time(&self, relative: f64) -> f64 {
        let single = self.kernel.formula().conditioning(0.0) <= self.single_precision_limit();
        relative * if single { SINGLE_PAIR } else { DOUBLE_PAIR }
    }
}
