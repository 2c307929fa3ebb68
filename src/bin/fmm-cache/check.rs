//! Measures a result against a direct sum at sampled targets.

use std::fmt;

use fmm_cache::{Evaluation, Outputs, Scalar, Strengths};
use serde::Serialize;

use crate::failure::Failure;
use crate::log;
use crate::ranks::{Plan, Ranks};
use crate::text::counted;

const SAMPLE_SIZE: usize = 400;

/// The relative L2 errors over the sample, each of the worst right-hand side.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Check {
    pub targets: usize,
    pub error: f64,
    pub gradient_error: Option<f64>,
    pub hessian_error: Option<f64>,
    pub pressure_error: Option<f64>,
}

impl Check {
    /// Checks `found`, which `plan` made of `strengths` with `sides` right-hand sides at `targets`.
    pub fn of<T: Scalar>(
        found: &Evaluation<T>,
        (plan, ranks): (&Plan, &Ranks),
        strengths: Strengths<'_, T>,
        sides: usize,
        targets: &[[f64; 3]],
    ) -> Result<Self, Failure> {
        let [before, all] = ranks.count(targets.len())?;
        let drawn = |rows: usize| rows * SAMPLE_SIZE.min(all) / all.max(1);
        let count = drawn(before + targets.len()) - drawn(before);
        let rows = fastrand::Rng::with_seed(0).choose_multiple(0..targets.len(), count);
        let sample: Vec<[f64; 3]> = rows.iter().map(|&row| targets[row]).collect();
        let exact = log::with_progress("checking", || {
            plan.direct_only(strengths, &sample, plan.outputs())
        })?;
        let error = |found: &[T], exact: &[T]| -> Result<f64, Failure> {
            let ranks = ranks.gather(&norms(found, exact, &rows, sides))?;
            let relative = |side: usize| {
                let [error, size] =
                    [0, 1].map(|i| ranks.iter().map(|norms| norms[side][i]).fold(0.0, f64::hypot));
                if error == 0.0 { 0.0 } else { error / size }
            };
            Ok((0..sides).map(relative).fold(0.0, f64::max))
        };
        let if_any = |kind: Outputs, found: &[T], exact: &[T]| {
            (all > 0 && plan.outputs().contains(kind)).then(|| error(found, exact)).transpose()
        };
        Ok(Self {
            targets: drawn(all),
            error: error(&found.values, &exact.values)?,
            gradient_error: if_any(Outputs::GRADIENTS, &found.gradients, &exact.gradients)?,
            hessian_error: if_any(Outputs::HESSIANS, &found.hessians, &exact.hessians)?,
            pressure_error: if_any(Outputs::PRESSURES, &found.pressures, &exact.pressures)?,
        })
    }
}

/// The norms of the errors and of `exact`, which holds these `rows` of `found`, for each right-hand
/// side. They grow by `hypot`, because squares can overflow.
fn norms<T: Scalar>(found: &[T], exact: &[T], rows: &[usize], sides: usize) -> Vec<[f64; 2]> {
    let width = exact.len() / rows.len().max(1);
    let mut norms: Vec<[f64; 2]> = vec![[0.0; 2]; sides];
    for (index, &exact) in exact.iter().enumerate() {
        let (row, column, exact) = (rows[index / width], index % width, exact.into());
        let [error, size] = &mut norms[column * sides / width];
        *error = error.hypot((found[row * width + column].into() - exact).norm());
        *size = size.hypot(exact.norm());
    }
    norms
}

impl fmt::Display for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "relative L2 error {:.2e}", self.error)?;
        let others = [
            (self.gradient_error, "gradients"),
            (self.hessian_error, "Hessians"),
            (self.pressure_error, "pressures"),
        ];
        let others: Vec<String> = (others.into_iter())
            .filter_map(|(error, kind)| Some(format!("{:.2e} in the {kind}", error?)))
            .collect();
        if let Some((last, between)) = others.split_last() {
            f.write_str(" in the values")?;
            between.iter().try_for_each(|other| write!(f, ", {other}"))?;
            write!(f, " and {last}")?;
        }
        write!(f, ", against a direct sum at {}", counted(self.targets, "target"))
    }
}
