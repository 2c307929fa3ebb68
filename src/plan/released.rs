//! Plans as the first release did, where the cache may not be added to and holds only what that
//! release built. Nothing here may change: its constants choose the trees that those archives fit.

use super::archives::Catalogue;
use crate::error::Error;
use crate::kernel::Formula;
use crate::settings::{Rules, Settings};
use crate::store::{CacheError, CacheMode, Goal};
use crate::sum::BATCH;

/// Runs `plan` by the current rules, or by the release's if only those find all their archives in a
/// cache that may not be written.
pub(crate) fn with_held_archives<T>(
    settings: &Settings,
    plan: impl Fn(&Settings, &mut Catalogue) -> Result<T, Error>,
) -> Result<T, Error> {
    let attempt = |settings: &Settings, mode: CacheMode| {
        let mut catalogue =
            Catalogue::new(&settings.cache.clone().with_mode(mode), &settings.team, false);
        catalogue.is_wary = mode != settings.cache.mode();
        plan(settings, &mut catalogue)
    };
    let mode = settings.cache.mode();
    let has_files = settings.cache.directory().is_some();
    if !matches!(mode, CacheMode::Require | CacheMode::ReadOnly)
        || !has_files
        || !was_released(settings)
    {
        return attempt(settings, mode);
    }
    let miss = match attempt(settings, CacheMode::Require) {
        Err(miss) if mode == CacheMode::ReadOnly || matches!(miss, Error::Cache(_)) => miss,
        outcome => return outcome,
    };
    let other = if settings.rules == Rules::Current { Rules::FirstRelease } else { Rules::Current };
    let is_absent = matches!(miss, Error::Cache(CacheError::Missing { .. }));
    match is_absent
        .then(|| attempt(&Settings { rules: other, ..settings.clone() }, CacheMode::Require))
    {
        Some(Ok(planned)) => Ok(planned),
        _ if mode == CacheMode::ReadOnly => attempt(settings, mode),
        _ => Err(miss),
    }
}

fn was_released(settings: &Settings) -> bool {
    let is_scalar = settings.kernel.components() == 1 && settings.kernel.was_released();
    let is_plain_stokes = settings.kernel.is_stokeslet() && settings.derivatives() == 0;
    !settings.hessian
        && !settings.pressure
        && settings.periodic.is_none()
        && settings.team.is_alone()
        && (is_scalar || is_plain_stokes)
}

/// The order that the release expected of a goal.
pub(super) fn order(goal: Goal) -> usize {
    match goal {
        Goal::Tolerance { tolerance, order: None, .. } => {
            (-1.3 * tolerance.log10()).round().max(2.0) as usize + 2 * goal.derivatives() as usize
        }
        _ => goal.order().unwrap_or_default() as usize,
    }
}

pub(super) fn best_occupancy(settings: &Settings) -> f64 {
    let formula = settings.kernel.formula();
    let is_folded = !settings.variant.is_named() && settings.kernel.symmetric;
    let at_order_7 = if is_folded { 40e3 } else { 300e3 };
    let growth = (1.0 + 2.0 * (order(settings.goal()) as f64 / 7.0).powf(3.5)) / 3.0;
    let blocks = (formula.parts() * formula.components()).pow(2) as f64;
    let sides = settings.right_hand_sides.clamp(1, BATCH) as f64;
    let values = |derivative: bool| if derivative { 4.0 } else { 1.0 };
    let products = sides * blocks * values(settings.gradient) * values(settings.dipoles);
    let cost = match formula {
        Formula::Inverse => 1.0,
        Formula::PowerLaw(law) if law.n.fract() == 0.0 => 1.5,
        Formula::Bell(_) => 1.7,
        Formula::Screened(_) | Formula::Elastic(_) => 2.7,
        Formula::PowerLaw(_) | Formula::Wave(_) => 4.0,
        _ => 8.0,
    };
    let pair = (cost + (products - 1.0) * 0.08 / 0.7) * pair_time(settings);
    (at_order_7 * growth * blocks * sides / (27.0 * pair)).sqrt()
}

/// The number of pairs that cost as much as an expansion does in M2P, where k·w is `phase`.
pub(super) fn nodes(settings: &Settings, phase: f64) -> f64 {
    (order(settings.goal()) as f64 + phase).powi(3) * 0.7 / pair_time(settings)
}

fn pair_time(settings: &Settings) -> f64 {
    let single = settings.kernel.formula().conditioning(0.0) <= settings.aim() / 6e-7;
    if single { 0.25 } else { 0.7 }
}
