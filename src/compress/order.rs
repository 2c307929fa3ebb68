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
        // A kernel that is smooth at the origin has small odd derivatives near it, which flatters
        // the odd orders. Coarser levels use this level's expansions farther out, where that is
        // not so, and the error is the mean of those of the even orders on either side.
        let flattered = || {
            let next = survey.interpolation_error(order + 1).excess;
            errors[order - 1] * next > allowed * allowed
        };
        if errors[order] <= allowed
            && !(order % 2 == 1 && level.recipe.width.is_some() && flattered())
        {
            return Ok(order);
        }
        // Across a kink the error falls only as a power of the order, and the ranks are nearly full.
        if level.may_be_rough() && order >= SETTLED && errors[order] > 0.1 * errors[order - 4] {
            return Err(order);
        }
    }
    Err(HIGHEST_ORDER)
}
