//! Sums whose intermediate numbers could leave the range of `f32` or `f64`.

use std::f64::consts::PI;

use fmm_cache::{Fmm, Helmholtz, Imq, Laplace, Power};

use crate::support::points::{cube, moved};
use crate::support::{Case, assert_says, each};

#[test]
fn dipoles_at_any_scale() {
    each([1e-50, 1e-42, 1e40], |extent| {
        let case = Case::new("laplace", moved(cube(2000), extent, [0.0; 3])).dipoles(true);
        case.run(|fmm| fmm.tolerance(1e-3).leaf_size(30)).assert_m2l().assert_within(1e-3);
    });
}

#[test]
fn forces_in_single_precision_at_any_scale() {
    each([1e-50, 1e-42, 1e40], |extent| {
        let case = Case::new("laplace", moved(cube(4000), extent, [0.0; 3]));
        let outcome = case.run(|fmm| fmm.gradient(true).tolerance(1e-3).leaf_size(100));
        outcome.assert_m2l().assert_within(1e-3);
    });
}

#[test]
fn a_steep_multiquadric_with_a_tiny_shape_parameter() {
    each(
        [(1e-19, 16.0, 100.0), (1e-21, -16.0, 1e-3), (1e-30, 12.0, 1.0)],
        |(c, n, r): (f64, f64, f64)| {
            let plan = Fmm::new(Imq { c, n })
                .tolerance(1e-9)
                .plan_with_targets(&[[0.0; 3]], &[[r, 0.0, 0.0]]);
            let value = plan.unwrap().evaluate(&[1.0]).unwrap()[0];
            assert!((value * r.powf(n) - 1.0).abs() < 1e-9, "{value}");
        },
    );
}

#[test]
fn a_kernel_that_underflows_everywhere_is_refused() {
    let error = Fmm::new(Power { n: 16.0 }).plan(&[[0.0; 3], [1e21; 3]]).unwrap_err();
    assert_says(&error, &["range", "units"]);
}

#[test]
fn phases_that_rounding_would_spoil_are_refused() {
    let fmm = Fmm::new(Helmholtz::new(1e9));
    assert!(fmm.clone().tolerance(1e-3).plan(&cube(10)).is_ok());
    assert_says(&fmm.tolerance(1e-9).plan(&cube(10)).unwrap_err(), &["phases", "tolerance"]);
}

#[test]
fn a_distance_whose_square_is_subnormal() {
    let points = [[0.0; 3], [3e-162, 0.0, 0.0], [1.0, 0.0, 0.0]];
    let sums =
        Fmm::new(Laplace).tolerance(1e-9).plan(&points).unwrap().evaluate(&[1.0; 3]).unwrap();
    assert!((sums[0] * 4.0 * PI * 3e-162 - 1.0).abs() < 1e-12);
}

/// The second is the value that netCDF files hold where data is missing.
#[test]
fn one_distant_outlier_does_not_make_the_sum_direct() {
    each([-1e30, 9.97e36], |x| {
        let case = Case::new("laplace", [cube(6000), vec![[x, 0.5, 0.5]]].concat());
        let outcome = case.run(|fmm| fmm.tolerance(1e-3).leaf_size(30).safeguard(true));
        assert!(outcome.assert_within(1e-3).report.near_pairs < 0.2 * 6000.0 * 6000.0);
    });
}
