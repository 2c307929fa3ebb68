//! Tells operators that were computed wrongly by the error that their own build measured.
//!
//! A factorisation that runs with flush-to-zero on gives well-formed matrices with an error of 0.2
//! to 1. Each limit lies above what a sound build measures for the goal.

use crate::store::{Goal, Recipe};

/// Built-in kernels that behave as 1/r at short range, so that no derivative is lost in rounding.
const SINGULAR: [&str; 4] = ["laplace", "helmholtz", "yukawa", "stokes"];

/// The other built-in kernels that an order interpolates about equally well at every scale. The
/// exponent of `power` and `imq`, a wave that grows, and a user's kernel can make any order poor.
const TAME: [&str; 4] = ["gauss", "multiquadric", "linear", "cubic"];

/// Whether no sound build of the recipe's operators at this order measures this error.
pub(super) fn is_absurd(recipe: &Recipe, order: u32, error: f64) -> bool {
    let grows = recipe.parameters.iter().any(|(name, value)| name == "k_im" && *value < 0.0);
    let among = |names: [&str; 4]| names.contains(&recipe.kernel.as_str()) && !grows;
    let of_order = match (among(SINGULAR) || among(TAME), recipe.scalar.is_complex(), order) {
        (true, _, ..=2) => 0.17,
        (true, _, 3..=4) => 0.1,
        (true, _, _) => 0.02,
        (false, true, ..=2) => 0.5,
        (false, true, _) => 0.3,
        (false, false, _) => f64::MAX,
    };
    let limit = match recipe.goal {
        Goal::Accuracy { .. } => of_order,
        Goal::Explicit { epsilon, .. } => of_order + 3.0 * epsilon,
        // A build allows up to twice the tolerance, and on top of that what rounding explains.
        Goal::Tolerance { tolerance, derivatives: 0, .. } => 4.0 * tolerance + 1e-11,
        Goal::Tolerance { tolerance, .. } if among(SINGULAR) => 4.0 * tolerance + 1e-6,
        Goal::Tolerance { .. } => f64::INFINITY,
    };
    !(0.0..=limit).contains(&error)
}
