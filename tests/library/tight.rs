//! The tightest tolerances have operators, with derivatives and for kernels that grow.

use crate::support::points::cube;
use crate::support::{Case, each};

fn is_fast_and_within(case: &Case, tolerance: f64, gradient: bool) {
    let outcome = case.run(|fmm| fmm.tolerance(tolerance).gradient(gradient).depth(2));
    // Of the 64 cells, those that touch hold a quarter of all pairs.
    outcome.assert_m2l().assert_near_pairs(0.5 * 1500.0 * 1500.0).assert_within(tolerance);
}

#[test]
fn forces_and_dipoles() {
    each([(false, true), (true, false), (true, true)], |(dipoles, gradient)| {
        is_fast_and_within(&Case::new("laplace", cube(1500)).dipoles(dipoles), 1e-12, gradient);
    });
}

#[test]
fn forces_of_other_kernels() {
    each(["helmholtz:k=6", "gauss:sigma=0.25", "linear"], |kernel| {
        is_fast_and_within(&Case::new(kernel, cube(1500)), 1e-12, true);
    });
}

#[test]
fn the_cubic() {
    let case = Case::new("cubic", cube(1500));
    each([1e-11, 1e-12], |tolerance| is_fast_and_within(&case, tolerance, false));
}
