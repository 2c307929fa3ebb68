//! Every built-in kernel keeps its tolerance, without help from the safeguard.

use std::f64::consts::TAU;

use crate::support::points::{cube, moved, plummer, spaced, sphere};
use crate::support::{Case, each};

/// Checks each tolerance on a cube, a sphere and a Plummer cluster, and returns the errors as
/// shares of their tolerances.
fn sweep(kernel: &str, tolerances: &[f64]) -> Vec<f64> {
    let sets = [cube(5000), sphere(5000), moved(plummer(5000), 0.05, [0.0; 3])];
    let shares = |points| -> Vec<f64> {
        let case = Case::new(kernel, points);
        let share = |&tolerance: &f64| {
            case.run(|fmm| fmm.tolerance(tolerance).leaf_size(64)).assert_m2l().error / tolerance
        };
        tolerances.iter().map(share).collect()
    };
    let shares: Vec<f64> = sets.into_iter().flat_map(shares).collect();
    assert!(shares.iter().all(|&share| share <= 1.0), "errors over tolerances: {shares:.2?}");
    shares
}

macro_rules! sweeps {
    ($($name:ident: $kernel:literal at $tolerances:expr;)*) => {$(
        #[test]
        fn $name() {
            sweep($kernel, &$tolerances);
        }
    )*};
}

sweeps! {
    helmholtz: "helmholtz:k=3" at [1e-3, 1e-6];
    yukawa: "yukawa:kappa=2" at [1e-3, 1e-6];
    power: "power:n=4" at [1e-3, 1e-6];
    fractional_power: "power:n=0.5" at [1e-3, 1e-6];
    gauss: "gauss:sigma=0.5" at [1e-3, 1e-6, 1e-9];
    imq: "imq:c=0.1,n=1" at [1e-3, 1e-6];
    multiquadric: "multiquadric:c=0.1" at [1e-3, 1e-6];
    linear: "linear" at [1e-3, 1e-6, 1e-9];
    cubic: "cubic" at [1e-3, 1e-6, 1e-9];
    stokes: "stokes" at [1e-3, 1e-6];
}

#[test]
fn laplace_keeps_its_tolerance_without_waste() {
    let shares = sweep("laplace", &[1e-3, 1e-6, 1e-9]);
    assert!(
        shares.iter().all(|&share| share >= 1.0 / 30.0),
        "errors over tolerances: {shares:.3?}"
    );
}

#[test]
fn laplace_at_both_ends_of_the_range() {
    let case = Case::new("laplace", cube(5000));
    each([1e-1, 1e-12], |tolerance| {
        case.run(|fmm| fmm.tolerance(tolerance).depth(3)).assert_m2l().assert_within(tolerance);
    });
}

#[test]
fn stokes_with_forces_that_a_pressure_nearly_balances() {
    let points = cube(5000);
    let gradient = points.as_flattened().iter().map(|x| (2.0 * TAU * x).sin()).collect();
    let case = Case::new("stokes", points).charges(gradient);
    case.run(|fmm| fmm.tolerance(1e-6).depth(2)).assert_m2l().assert_within(1e-6);
}

#[test]
fn kernels_that_grow_steeply_on_many_clusters() {
    each(["cubic", "power:n=-5"], |kernel| {
        each(5000..5012, |count| {
            let case = Case::new(kernel, plummer(count));
            case.run(|fmm| fmm.tolerance(1e-6).leaf_size(64)).assert_m2l().assert_within(1e-6);
        });
    });
}

#[test]
fn helmholtz_at_any_low_wavenumber() {
    each(["0", "1e-9", "-3", "2+0.1i", "-2+3i", "4i", "2-0.5i"], |k| {
        let case = Case::new(&format!("helmholtz:k={k}"), cube(3000));
        case.run(|fmm| fmm.tolerance(1e-4).depth(3)).assert_m2l().assert_within(1e-4);
    });
}

#[test]
fn kernels_that_decay_within_a_few_cells() {
    let kernels = ["gauss:sigma=0.1", "gauss:sigma=0.05", "yukawa:kappa=30", "yukawa:kappa=100"];
    each(kernels, |kernel| {
        let case = Case::new(kernel, spaced(16));
        case.run(|fmm| fmm.tolerance(1e-4).depth(3)).assert_m2l().assert_within(1e-4);
    });
}

#[test]
fn operators_that_underflow_are_skipped() {
    each(["gauss:sigma=0.002", "yukawa:kappa=1e4"], |kernel| {
        let outcome = Case::new(kernel, cube(1000)).unsampled().run(|fmm| fmm.depth(3));
        let levels = &outcome.assert_within(1e-6).assert_near_pairs(1e5).report.levels;
        assert!(!levels.is_empty() && levels.iter().all(|level| level.pairs == 0));
    });
}
