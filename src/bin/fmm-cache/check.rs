//! Measures a result against a direct sum at sampled targets.

use std::fmt;

use fmm_cache::{Error, Evaluation, Plan, Scalar, Strengths};
use serde::Serialize;

use crate::log;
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
        plan: &Plan,
        strengths: Strengths<'_, T>,
        sides: usize,
        targets: &[[f64; 3]],
    ) -> Result<Self, Error> {
        let rows = fastrand::Rng::with_seed(0).choose_multiple(0..targets.len(), SAMPLE_SIZE);
        let sample: Vec<[f64; 3]> = rows.iter().map(|&row| targets[row]).collect();
        let exact = log::with_progress("checking", || plan.direct(strengths, &sample))?;
        let error = |found: &[T], exact: &[T]| worst_error(found, exact, &rows, sides);
        let if_any = |found: &[T], exact: &[T]| (!exact.is_empty()).then(|| error(found, exact));
        Ok(Self {
            targets: rows.len(),
            error: error(&found.values, &exact.values),
            gradient_error: if_any(&found.gradients, &exact.gradients),
            hessian_error: if_any(&found.hessians, &exact.hessians),
            pressure_error: if_any(&found.pressures, &exact.pressures),
        })
    }
}

/// `exact` holds these `rows` of `found`. Norms grow by `hypot`, because squares can overflow.
fn worst_error<T: Scalar>(found: &[T], exact: &[T], rows: &[usize], sides: usize) -> f64 {
    let width = exact.len() / rows.len().max(1);
    let mut norms: Vec<(f64, f64)> = vec![(0.0, 0.0); sides];
    for (index, &exact) in exact.iter().enumerate() {
        let (row, column, exact) = (rows[index / width], index % width, exact.into());
        let (error, size) = &mut norms[column * sides / width];
        *error = error.hypot((found[row * width + column].into() - exact).norm());
        *size = size.hypot(exact.norm());
    }
    let relative = |(error, size): (f64, f64)| if error == 0.0 { 0.0 } else { error / size };
    norms.into_iter().map(relative).fold(0.0, f64::max)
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
