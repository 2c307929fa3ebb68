//! The choice of the interpolation order for a tolerance.

use super::gauge::{Gauge, Level};
use super::linalg::Field;

/// The highest order that a tolerance can lead to.
pub(super) const HIGHEST_ORDER: usize = 24;

/// The order by which the error of a smooth kernel falls steadily, unless it oscillates.
const SETTLED: usize = 12;

/// The least order whose interpolation error is within `allowed`, or else the last one tried.
pub(super) fn least_order<T: Field>(
    level: &Level<'_>,
    survey: &Gauge<'_, T>,
    allowed: f64,
) -> Result<usize, usize> {
    let mut errors = [f64::INFINITY; HIGHEST_ORDER + 1];
    for order in 2..=HIGHEST_ORDER {
        errors[order] = survey.interpolation_error(order).excess;
        if errors[order] <= allowed {
            return Ok(for_coarser_levels(level, survey, order, allowed));
        }
        // Across a kink the error falls only as a power of the order, and the ranks are nearly full.
        if level.may_be_rough() && order >= SETTLED && errors[order] > 0.1 * errors[order - 4] {
            return Err(order);
        }
    }
    Err(HIGHEST_ORDER)
}

/// Raises an order until it also serves the coarser levels, whose interactions pass through this
/// level's expansions. A kernel with a length scale can be harder out there than it is nearby.
///
/// Where a few more orders do not help there is a kink, and the level that holds it is summed
/// directly.
fn for_coarser_levels<T: Field>(
    level: &Level<'_>,
    survey: &Gauge<'_, T>,
    order: usize,
    allowed: f64,
) -> usize {
    if level.recipe.width.is_none() || level.recipe.transfers.cone.is_some() {
        return order;
    }
    let at_distance = |doublings: u32| -> usize {
        let gauge = survey.distant([4, 2, 1].map(|t| t << doublings));
        let mut orders = order..=HIGHEST_ORDER.min(order + 6);
        orders.find(|&order| gauge.interpolation_error(order).excess <= allowed).unwrap_or(order)
    };
    (0..7).map(at_distance).fold(order, usize::max)
}
