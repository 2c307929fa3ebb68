//! Estimates of an archive's order and size, and of the time and memory that building it takes.
//!
//! They follow from the recipe alone, with constants that were fitted to builds of Laplace,
//! Helmholtz and Stokes, so that every machine makes the same plans from them.

use std::f64::consts::PI;

use super::bases::batch_size;
use crate::chebyshev::MAX_ORDER;
use crate::store::{Compression, Form, Goal, Recipe};
use crate::symmetry::{CLASSES, TransferSet};

/// The digits of an operator beyond which there is only rounding.
const MOST_DIGITS: f64 = 14.4;

/// A rough order for a kernel like 1/r. The levels that turn directional follow from it, and so do
/// their recipes. [`expected_order`] is closer.
pub(crate) fn likely_order(goal: Goal) -> usize {
    match (goal, goal.order()) {
        (Goal::Tolerance { tolerance, .. }, None) => {
            (-1.3 * tolerance.log10()).round().max(2.0) as usize + 2 * goal.derivatives() as usize
        }
        (_, order) => order.unwrap_or_default() as usize,
    }
}

/// The order that a build is likely to choose, which rises with k·w.
pub(crate) fn expected_order(recipe: &Recipe) -> usize {
    let chosen = || {
        let digits = digits(recipe.goal);
        let more = (0.7 + 0.14 * digits) * f64::from(recipe.goal.derivatives()).powf(0.6);
        let at_rest = 0.8 + 1.33 * digits + more;
        let oscillating = 1.3 + 1.1 * digits + 0.4 * more + 0.75 * oscillation(recipe);
        (at_rest.max(oscillating).round() as usize).clamp(2, MAX_ORDER)
    };
    recipe.goal.order().map_or_else(chosen, |order| order as usize)
}

/// The likely size of a recipe's archive.
pub(crate) fn archive_bytes(recipe: &Recipe) -> f64 {
    let shape = Shape::of(recipe, expected_order(recipe));
    shape.entries(recipe.form, operator_count(recipe.transfers)) * recipe.scalar.bytes() as f64
}

/// The seconds that two cores of a recent x86 server take to build a recipe's archive, to within a
/// factor of about 2.
pub(crate) fn build_seconds(recipe: &Recipe) -> f64 {
    let Shape { size: n, rank, samples } = Shape::of(recipe, expected_order(recipe));
    // Factors are longer before they are truncated. Nanoseconds, for real numbers:
    let crosses = n * (rank + 20.0).powi(2);
    let factoring = match recipe.form {
        Form::Dense => 8.0 * n * n,
        Form::Individual => 0.15 * crosses,
        Form::Shared | Form::Recompressed => 0.5 * crosses,
        Form::Folded => 0.35 * crosses,
    };
    let decomposing =
        if decomposes(recipe) { 0.3 * n.powi(3) } else { 3.0 * (rank + 20.0).powi(3) };
    // The search for the order tests more operators in a cone.
    let searches = match (recipe.goal.order(), recipe.transfers.cone) {
        (Some(_), _) => 1.0,
        (None, None) => 2.0,
        (None, Some(_)) => 8.0,
    };
    let measuring = samples * (40.0 * n * searches + 600.0 * samples);
    let all = operator_count(recipe.transfers) * (factoring + decomposing) + measuring;
    1e-9 * all * if recipe.scalar.is_complex() { 2.5 } else { 1.0 }
}

/// The likely peak of memory while `operators` are built at this order.
pub(super) fn working_bytes(recipe: &Recipe, operators: usize, order: usize) -> f64 {
    let shape = Shape::of(recipe, order);
    let Shape { size: n, rank, samples } = shape;
    let threads = operators.min(rayon::current_num_threads()) as f64;
    // The nearest operators come first, and have twice the mean rank.
    let factoring = match recipe.form {
        Form::Dense => 0.0,
        _ => operators.min(batch_size(n as usize)) as f64 * n * n.min(2.0 * rank),
    };
    let decomposing = if decomposes(recipe) { 8.0 * n * n * threads } else { 0.0 };
    // Factors before truncation, a second copy of them, and the encoded archive.
    let kept = 3.0 * shape.entries(recipe.form, operators as f64);
    let bytes_per_pair = if recipe.scalar.is_complex() { 16.0 } else { 8.0 };
    (kept + decomposing + factoring.max(4.0 * n * samples)) * bytes_per_pair
}

/// Whether whole operators go through an SVD.
fn decomposes(recipe: &Recipe) -> bool {
    recipe.compression == Compression::Svd && recipe.form != Form::Dense
}

fn digits(goal: Goal) -> f64 {
    match goal {
        Goal::Tolerance { tolerance: x, .. } | Goal::Explicit { epsilon: x, .. } => -x.log10(),
        Goal::Accuracy { order } => f64::from(order),
    }
}

/// The phase across a cell that interpolation has to follow. A cone's plane wave leaves what is due
/// to its aperture and to the curvature of the nearest waves.
fn oscillation(recipe: &Recipe) -> f64 {
    let TransferSet { cone, near, .. } = recipe.transfers;
    if let Some(cone) = cone {
        return recipe.phase.abs()
            * (0.65 / f64::from(cone.per_edge) + 0.7 / f64::from(near).sqrt());
    }
    let wave = recipe.parameters.iter().find(|(name, _)| name == "k_re");
    wave.zip(recipe.width).map_or(0.0, |((_, k), width)| (k * width).abs())
}

/// The dimensions of a typical operator.
#[derive(Clone, Copy)]
struct Shape {
    size: f64,
    rank: f64,
    /// The functionals on each side that its error is measured with.
    samples: f64,
}

impl Shape {
    fn of(recipe: &Recipe, order: usize) -> Self {
        let (components, order) = (f64::from(recipe.components), order as f64);
        let derivatives = f64::from(recipe.goal.derivatives());
        let digits = (digits(recipe.goal) + 0.3 + 1.6 * derivatives.sqrt()).min(MOST_DIGITS);
        // The longer a plain level's list, the more distant its typical operator.
        let nearness = match recipe.transfers.cone {
            Some(_) => 0.8,
            None => (3.0 / f64::from(recipe.transfers.parent_near.max(3))).powf(0.35),
        };
        let size = components * order.powi(3);
        let rank = components * nearness * digits * (0.5 * digits + 0.4 * oscillation(recipe));
        let samples = 64.0 * components * if derivatives > 0.0 { 4.0 } else { 1.0 };
        Self { size, rank: rank.min(size), samples }
    }

    /// The numbers in an archive.
    fn entries(self, form: Form, operators: f64) -> f64 {
        let Self { size: n, rank, .. } = self;
        let basis = n.min(4.0 * rank);
        let (each, bases) = match form {
            Form::Dense => (n * n, 0.0),
            Form::Individual => (2.0 * n * rank, 0.0),
            Form::Shared => (basis * basis, 2.0 * n * basis),
            Form::Recompressed => (2.0 * basis * rank, 2.0 * n * basis),
            Form::Folded => (2.0 * basis * rank, 1.5 * n * basis / CLASSES as f64),
        };
        operators * each + bases
    }
}

/// About the length of [`TransferSet::members`], which would take too long to list for each cone.
fn operator_count(set: TransferSet) -> f64 {
    let ball = |radius: f64| 4.0 / 3.0 * PI * radius.powi(3);
    let outer = ball(2.0 * f64::from(set.parent_near).sqrt() + 1.0);
    let cube = f64::from(2 * set.reach + 1).powi(3);
    let all = (outer.min(cube) - ball(f64::from(set.near).sqrt())).max(8.0);
    let in_cone = all / set.cone.map_or(1.0, |cone| 6.0 * f64::from(cone.per_edge).powi(2));
    if set.reduced { in_cone.min(all / 20.0) } else { in_cone }
}
