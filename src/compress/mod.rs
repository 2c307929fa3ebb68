//! The offline stage: from a recipe and its kernel to compressed M2L operators.
//!
//! Operators are built on a unit cell, (K_t)_mn = K(t + x_m − y_n). The order comes from a cheap
//! test of the interpolation. Each operator is then factored more precisely than needed, into a
//! [`Draft`], and the draft is truncated as far as the measured error allows.

mod aca;
mod bases;
mod classes;
mod draft;
mod entries;
mod folded;
mod gauge;
mod individual;
mod linalg;
mod order;
mod shared;
mod size;
mod span;
mod symmetric;
#[cfg(test)]
mod tests;
mod threshold;

use num_complex::Complex64;
use rayon::prelude::*;

use self::draft::{Draft, Precision, Truncation};
use self::entries::Nodal;
use self::folded::Folded;
use self::gauge::{Gauge, Level, Measured};
use self::individual::{Dense, Individual};
use self::linalg::{Fault, Field};
use self::order::{highest_order, least_order};
use self::shared::Shared;
pub(crate) use self::size::{archive_bytes, build_seconds, expected_order, likely_order};
use self::threshold::largest_epsilon;
use crate::error::Error;
use crate::kernel::{Formula, Table};
use crate::memory::ensure_fits;
use crate::store::{Contents, Form, Goal, Operator, Recipe};

/// Goes up only when released archives turn out to be wrong, since plans then stop finding them.
pub(crate) const REVISION: u32 = 1;

/// The name in the recipes of SArcmp with symmetry and blocking, which `auto` uses.
pub(crate) const SARCMP_BLOCKED: &str = "sarcmpblk";

/// The measured error is held this far below the tolerance, because real points fill their cells
/// less evenly than the samples do.
const SAFETY: f64 = 4.0;

/// What an M2L in single precision adds to the error, unseen by the measurement.
const SINGLE_ROUNDING: f64 = 1.5e-7;

/// How far an archive may pass the allowed error when its order can rise no more, and how far that
/// of one cone may. The cones of a level share an order that suits their mean.
const LEEWAY: [f64; 2] = [2.0, 8.0];

/// The share of the allowed error that interpolation may take. Truncation gets the rest.
const INTERPOLATION_SHARE: f64 = 0.8;

/// How much truncation may add to the error, where the order is given.
const TRUNCATION_ALLOWANCE: f64 = 1.15;

/// An error this many times that of interpolation and of the factorisation's precision is a fault.
const ABSURD: f64 = 30.0;

/// Builds the operators of a recipe. `formula` is its kernel on a unit cell.
///
/// Where rounding keeps the error above the goal, they are the best that double precision gives.
/// The goal is not reached only where interpolation fails.
pub(crate) fn compress(recipe: &Recipe, formula: &Formula) -> Result<Contents, Error> {
    let (order, seconds) = (expected_order(recipe), build_seconds(recipe));
    tracing::debug!("{recipe} should take order {order} and about {seconds:.2} s");
    match formula.parts() {
        1 => build::<f64>(recipe, formula),
        _ => build::<Complex64>(recipe, formula),
    }
}

/// The kernel's values at fixed offsets that cover the range of the operators.
pub(crate) fn probes(recipe: &Recipe, formula: &Formula) -> Vec<f64> {
    let span = 2.0 * f64::from(recipe.transfers.reach + 1);
    let offsets = gauge::scattered(0..64).into_iter().enumerate().map(|(i, point)| {
        // Every other one is drawn in, to where the operators are largest.
        point.map(|x| x * if i % 2 == 0 { span } else { 4.0 })
    });
    let mut table = Table::new(formula, 0, &offsets.collect::<Vec<_>>()).portable();
    table.move_to([0.0; 3]);
    (0..table.planes().count()).flat_map(|plane| table.plane(plane).to_vec()).collect()
}

fn build<T: Field>(recipe: &Recipe, formula: &Formula) -> Result<Contents, Error> {
    let level = Level::new(recipe, formula);
    let survey = Gauge::<T>::survey(&level);
    let (first, last) = match (recipe.goal, recipe.goal.order()) {
        (Goal::Tolerance { tolerance, .. }, None) => {
            match least_order(
                &level,
                &survey,
                INTERPOLATION_SHARE * allowed(recipe, tolerance, &survey),
            ) {
                Ok(order) => (order, highest_order(&level).min(order + 2)),
                Err(order) => return Ok(unreached(order, &survey)),
            }
        }
        (_, order) => (order.unwrap_or_default() as usize, order.unwrap_or_default() as usize),
    };
    let gauge = Gauge::<T>::complete(&level);
    for order in first..=last {
        let bytes = size::working_bytes(recipe, level.members.len(), order);
        ensure_fits(bytes, || format!("building the operators for {recipe}"))?;
        match at_order(&level, &survey, &gauge, order, order == last) {
            Ok(contents) => return Ok(contents),
            Err(Fault::Rough) => {}
            Err(Fault::Failed) => return Err(Error::BuildFailed { what: recipe.to_string() }),
        }
    }
    Ok(unreached(last, &survey))
}

/// The measured error that keeps a tolerance.
fn allowed<T: Field>(recipe: &Recipe, tolerance: f64, survey: &Gauge<'_, T>) -> f64 {
    let rounding = if recipe.scalar.is_single() { SINGLE_ROUNDING } else { 0.0 };
    // The sum of a kernel that does not decay comes from a few moments of all the charges, which
    // are often small by chance.
    let chance = (8.0 * survey.persistence).clamp(1.0, 4.0);
    // One that grows faster than r has its size from the farthest pairs, of which a cluster has
    // few, and its error from the nearest.
    let growth = (survey.persistence / 16.0).clamp(1.0, 4.0);
    (tolerance - rounding) / SAFETY / chance / growth
}

/// The operators at one order. To miss the goal there is to be too rough for it.
fn at_order<T: Field>(
    level: &Level<'_>,
    survey: &Gauge<'_, T>,
    gauge: &Gauge<'_, T>,
    order: usize,
    last_try: bool,
) -> Result<Contents, Fault> {
    let recipe = level.recipe;
    let truncation = Truncation::of(recipe);
    let papers_epsilon = match recipe.goal {
        Goal::Explicit { epsilon, .. } => epsilon,
        _ => 10f64.powi(order as i32).recip(),
    };
    let (aim, precision) = match (recipe.goal, truncation) {
        (Goal::Tolerance { tolerance, .. }, _) => {
            let allowed = allowed(recipe, tolerance, survey);
            (allowed, gauge.precision(order, allowed))
        }
        (_, Truncation::Level) => {
            let interpolation = survey.interpolation_error(order).raw;
            (interpolation, gauge.precision(order, interpolation))
        }
        (_, Truncation::Paper) => (papers_epsilon, Precision::relative(0.05 * papers_epsilon)),
    };
    let nodal = Nodal::new(level, order, truncation, precision);
    let draft: Box<dyn Draft<T> + '_> = match recipe.form {
        Form::Dense => Box::new(Dense::new(&nodal)?),
        Form::Individual => Box::new(Individual::new(&nodal)?),
        Form::Shared | Form::Recompressed => Box::new(Shared::new(&nodal)?),
        Form::Folded => Box::new(Folded::new(&nodal)?),
    };
    let project = |side: usize| draft.project(side, gauge.functionals(side, order));
    let (left, right) = rayon::join(|| project(0), || project(1));
    let error = |epsilon: f64| {
        gauge.error(order, |op| draft.sampled(op, epsilon, left.as_ref(), right.as_ref()))
    };
    // The error before any truncation that the goal leaves to the build.
    let least = error(if is_searched(recipe) { 0.0 } else { papers_epsilon });
    if is_absurd(level, gauge, order, aim, &least) {
        return Err(Fault::Failed);
    }
    let (epsilon, measured) = if is_searched(recipe) {
        let leeway = last_try.then_some(LEEWAY[usize::from(recipe.transfers.cone.is_some())]);
        let limit = match recipe.goal {
            Goal::Tolerance { .. } => {
                limit(gauge, order, &least, aim, leeway).ok_or(Fault::Rough)?
            }
            _ => 0.0,
        };
        // Where the order or rounding keeps a degree above the limit, truncation adds little.
        let limits = least.by_degree.map(|error| limit.max(TRUNCATION_ALLOWANCE * error));
        largest_epsilon(&least, limits, error)
    } else {
        (papers_epsilon, least)
    };
    let operator = |(op, &(t, multiplicity)): (usize, &_)| -> Operator {
        let kept = draft.operator(op, epsilon);
        Operator {
            t,
            multiplicity,
            rank: kept.rank as u32,
            singular_values: kept.values.iter().map(|value| value * level.scale).collect(),
            factors: kept
                .factors
                .iter()
                .map(|factor| linalg::encode(factor, recipe.scalar))
                .collect(),
        }
    };
    Ok(Contents {
        order: order as u32,
        epsilon,
        measured_error: measured.raw,
        scale: level.scale,
        reached: true,
        bases: draft.bases(epsilon).iter().map(|b| linalg::encode(b, recipe.scalar)).collect(),
        operators: level.members.par_iter().enumerate().map(operator).collect(),
    })
}

/// Whether ε follows from the measured error, and is not the paper's.
fn is_searched(recipe: &Recipe) -> bool {
    matches!(recipe.goal, Goal::Tolerance { .. }) || Truncation::of(recipe) == Truncation::Level
}

/// The error that truncation may go up to for a tolerance, given the `least` that the order has.
fn limit<T: Field>(
    gauge: &Gauge<'_, T>,
    order: usize,
    least: &Measured,
    allowed: f64,
    leeway: Option<f64>,
) -> Option<f64> {
    let fits = |error: f64| TRUNCATION_ALLOWANCE * error <= allowed;
    // High ranks gather more rounding, which no higher order would remove.
    let is_rounding =
        || fits(least.beyond_rounding) && fits(gauge.interpolation_error(order).sure_excess);
    if fits(least.sure_excess) || is_rounding() {
        return Some(allowed);
    }
    let needed = TRUNCATION_ALLOWANCE * least.beyond_rounding;
    (needed <= leeway? * allowed).then_some(needed.max(allowed))
}

/// Whether operators that were factored for the error `aim` are far worse than that, rounding and
/// interpolation can explain. Cross approximation can overlook a spot in a user's kernel, so there
/// the decompositions' own checks have to do.
fn is_absurd<T: Field>(
    level: &Level<'_>,
    gauge: &Gauge<'_, T>,
    order: usize,
    aim: f64,
    found: &Measured,
) -> bool {
    let is_far_above = |error: f64| found.beyond_rounding > ABSURD * error;
    // The paper's errors fall by about 6 with each order, and need no explaining.
    let usual = if is_searched(level.recipe) { 0.0 } else { 0.1 * 6f64.powi(-(order as i32)) };
    level.formula.is_smooth()
        && is_far_above(aim.max(usual))
        && is_far_above(gauge.interpolation_error(order).raw)
}

/// Shares the items out among the threads one by one, since their costs differ widely.
fn each<I: Sync, O: Send>(
    items: &[I],
    work: impl Fn(&I) -> Result<O, Fault> + Sync + Send,
) -> Result<Vec<O>, Fault> {
    items.par_iter().with_max_len(1).map(work).collect()
}

fn unreached<T: Field>(order: usize, survey: &Gauge<'_, T>) -> Contents {
    Contents {
        order: order as u32,
        epsilon: 0.0,
        measured_error: survey.interpolation_error(order).raw.min(1.0),
        scale: 1.0,
        reached: false,
        bases: Vec::new(),
        operators: Vec::new(),
    }
}
