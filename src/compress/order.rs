//! The choice of the interpolation order for a tolerance.

use super::gauge::{Gauge, Level, Measured};
use super::linalg::Field;
use crate::chebyshev::MAX_ORDER;

/// The highest order that a tolerance can lead to, for a kernel that may be rough and for others.
pub(super) fn highest_order(level: &Level<'_>) -> usize {
    if level.may_be_rough() { 24 } else { MAX_ORDER }
}

/// The order by which the error of a smooth kernel falls steadily, unless it oscillates.
const SETTLED: usize = 12;

/// The search takes each order to lower the error at least this much, as it does for 1/r.
const SLOWEST: f64 = 6.0;

/// The least order whose interpolation error is within `allowed` or all rounding, or else the
/// last one tried.
///
/// A test costs the cube of its order, so the search extrapolates from the last two.
pub(super) fn least_order<T: Field>(
    level: &Level<'_>,
    survey: &Gauge<'_, T>,
    allowed: f64,
) -> Result<usize, usize> {
    let mut known = [None; MAX_ORDER + 1];
    let mut measure =
        |order: usize| *known[order].get_or_insert_with(|| survey.interpolation_error(order));
    let mut error = |order: usize| -> f64 {
        let Measured { excess, beyond_rounding, .. } = measure(order);
        // What rounding can explain, and the next order does not lower, is the floor.
        let may_be_floor = beyond_rounding <= allowed && allowed < excess;
        let is_floor = may_be_floor && measure(MAX_ORDER.min(order + 1)).excess > 0.7 * excess;
        if is_floor { 0.0 } else { excess }
    };
    let (mut failed, mut order) = (1, 2);
    loop {
        let found = error(order);
        let before = if failed < 2 { 1.0 } else { error(failed) };
        // The factor by which each order lowers the error.
        let rate = (before / found).powf(((order - failed) as f64).recip());
        if found <= allowed {
            // With little to spare, the order below cannot pass.
            let is_close = found > 0.0 && found * rate.sqrt() > allowed;
            while !is_close && order - 1 > failed && error(order - 1) <= allowed {
                order -= 1;
            }
            return Ok(for_coarser_levels(level, survey, order, allowed));
        }
        // Across a kink the error falls only as a power of the order, and the ranks are nearly full.
        let stalls = level.may_be_rough() && order >= SETTLED && found > 0.1 * error(order - 4);
        if stalls || order == highest_order(level) {
            return Err(order);
        }
        let steps = (found / allowed).log(rate.max(SLOWEST)).ceil() as usize;
        let longest = if level.may_be_rough() { 2 } else { order / 2 };
        (failed, order) = (order, highest_order(level).min(order + steps.clamp(1, longest)));
    }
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
        let mut orders = order..=highest_order(level).min(order + 6);
        let serves = |&order: &usize| gauge.interpolation_error(order).sure_excess <= allowed;
        orders.find(serves).unwrap_or(order)
    };
    (0..7).map(at_distance).fold(order, usize::max)
}
