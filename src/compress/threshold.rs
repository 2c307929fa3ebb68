//! The search for the coarsest truncation that keeps the measured error within its limits.

use super::gauge::{ByDegree, Measured};

/// At this ε nothing is truncated that the factorisation has kept.
const FINEST: f64 = 1e-18;

/// The search ends when ε, or the error that truncation adds, is within this factor of the best.
const CLOSE: f64 = 1.04;

/// The steps after which the search no longer trusts its model, and bisects.
const MODELLED: usize = 6;

/// About the largest ε whose error is within `limits`, and that error. At ε = 1 the operators are
/// zero, and at ε = 0 their error is `least`, which must be within the limits.
///
/// Truncation adds to that error in quadrature, and about in proportion to ε.
pub(super) fn largest_epsilon(
    least: &Measured,
    limits: ByDegree,
    error: impl Fn(f64) -> Measured,
) -> (f64, Measured) {
    // The share of the room below the limits that truncation takes.
    let share = |found: &Measured| -> f64 {
        let of_degree = |degree: usize| -> f64 {
            let above = |x: f64| (x * x - least.by_degree[degree].powi(2)).max(0.0);
            (above(found.by_degree[degree]) / above(limits[degree])).sqrt()
        };
        // No error in no room is NaN, which `max` passes over.
        (0..limits.len()).map(of_degree).fold(0.0, f64::max)
    };
    let zero = error(1.0);
    if share(&zero) <= 1.0 {
        return (1.0, zero);
    }
    let (mut good, mut bad, mut best) = (FINEST, 1.0, None);
    let mut epsilon = (0.3 * limits[0]).clamp(1e-16, 0.5);
    for step in 0.. {
        let found = error(epsilon);
        let share = share(&found);
        if share <= 1.0 {
            (good, best) = (epsilon, Some(found));
        } else {
            bad = epsilon;
        }
        if bad <= CLOSE * good || (1.0..=CLOSE).contains(&share.recip()) {
            break;
        }
        let modelled = epsilon / (CLOSE.sqrt() * share).clamp(1e-2, 1e4);
        let trusted = step < MODELLED && good < modelled && modelled < bad;
        epsilon = if trusted { modelled } else { (good * bad).sqrt() };
    }
    (good, best.unwrap_or_else(|| error(good)))
}
