//! Estimates of an archive's size, and of the memory that building it takes.

use std::f64::consts::PI;

use crate::store::{Compression, Form, Goal, Recipe};
use crate::symmetry::TransferSet;

/// The order that a goal is likely to need for a kernel like 1/r.
pub(crate) fn likely_order(goal: Goal) -> usize {
    match (goal, goal.order()) {
        (Goal::Tolerance { tolerance, derivatives, .. }, None) => {
            (-1.3 * tolerance.log10()).round().max(2.0) as usize + 2 * derivatives as usize
        }
        (_, order) => order.unwrap_or_default() as usize,
    }
}

/// The likely size of a recipe's archive.
pub(crate) fn archive_bytes(recipe: &Recipe) -> f64 {
    let entries = entries_per_operator(recipe, likely_order(recipe.goal), recipe.form);
    operator_count(recipe.transfers) * entries * recipe.scalar.bytes() as f64
}

/// The likely peak of memory while `operators` are built at this order.
pub(super) fn working_bytes(recipe: &Recipe, operators: usize, order: usize) -> f64 {
    let dense = entries_per_operator(recipe, order, Form::Dense);
    // Factors before truncation, a second copy of them, and the encoded archive.
    let kept = match recipe.form {
        Form::Dense => 3.0 * dense,
        _ => 3.0 * entries_per_operator(recipe, order, Form::Individual),
    };
    let decomposing = match recipe.compression == Compression::Svd && recipe.form != Form::Dense {
        true => 8.0 * dense * operators.min(rayon::current_num_threads()) as f64,
        false => 0.0,
    };
    let bytes_per_entry = if recipe.scalar.is_complex() { 16.0 } else { 8.0 };
    (operators as f64 * kept + decomposing) * bytes_per_entry
}

fn entries_per_operator(recipe: &Recipe, order: usize, form: Form) -> f64 {
    let (components, order) = (f64::from(recipe.components), order as f64);
    // The longer a level's list, the more distant its typical operator.
    let nearness = (3.0 / f64::from(recipe.transfers.parent_near)).sqrt();
    let (n, rank) =
        (components * order.powi(3), components * order * (0.5 * order * nearness).max(2.5));
    let basis = n.min(4.0 * rank);
    match form {
        Form::Dense => n * n,
        Form::Individual => 2.0 * n * rank,
        Form::Shared => basis * basis,
        Form::Recompressed | Form::Folded => 2.0 * basis * rank,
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
