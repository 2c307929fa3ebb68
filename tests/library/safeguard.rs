//! The tolerance holds even where the sum cancels or lies far out in the kernel's tail.

use std::f64::consts::PI;
use std::time::Duration;

use fmm_cache::{AnyKernel, CacheMode, Fmm, Laplace, Strengths};

use crate::support::points::{cube, moved, reals, sphere};
use crate::support::{Case, distance, each, private_cache, relative_error, shared_cache};

/// Copies of a cloud of charges, `gap` apart and with these weights, seen from outside.
fn differences(weights: &[f64], gap: f64, count: usize) -> Case {
    let copy = |i: usize| moved(cube(count), 1.0, [gap * i as f64, 0.0, 0.0]);
    let charges = weights.iter().flat_map(|a| reals(count, 0).into_iter().map(move |w| a * w));
    Case::new("laplace", (0..weights.len()).flat_map(copy).collect())
        .charges(charges.collect())
        .targets(moved(cube(weights.len() * count), 1.0, [1.5, 0.0, 0.0]))
}

/// Their field is ten thousand times below that of their charges.
fn quadrupoles(count: usize) -> Case {
    differences(&[1.0, -2.0, 1.0], 0.01, count)
}

/// Asserts that the case misses the tolerance without the safeguard, and keeps it with it.
fn assert_rescued(case: &Case, options: impl Fn(Fmm) -> Fmm) -> f64 {
    let options = |fmm: Fmm| options(fmm.tolerance(1e-3).depth(4));
    let unguarded = case.run(options);
    assert!(unguarded.error > 1e-3 && unguarded.estimated_error.is_none());
    let guarded = case.run(|fmm| options(fmm).safeguard(true));
    let estimate = guarded.assert_within(1e-3).estimated_error.unwrap();
    assert!(estimate <= 1e-3);
    estimate
}

#[test]
fn a_small_sum_that_cancels() {
    assert_rescued(&differences(&[1.0, -1.0], 1e-6, 1000), |fmm| fmm);
}

#[test]
fn a_large_sum_that_cancels_is_repeated_with_tighter_operators() {
    let estimate = assert_rescued(&quadrupoles(5000), |fmm| fmm);
    assert!(estimate > 0.0, "it was summed directly");
}

#[test]
fn tighter_operators_need_not_be_in_a_required_cache() {
    let (_directory, cache) = private_cache();
    Fmm::new(Laplace).tolerance(1e-3).cache(&cache).build().unwrap();
    let cache = cache.with_mode(CacheMode::Require);
    assert_rescued(&quadrupoles(5000), |fmm| fmm.cache(&cache));
    assert_eq!(cache.archives().unwrap().len(), 1);
}

#[test]
fn targets_in_the_tail_of_a_kernel() {
    each(["gauss:sigma=0.05", "yukawa:kappa=60"], |kernel| {
        let targets = moved(cube(1000), 1.0, [1.6, 0.0, 0.0]);
        assert_rescued(&Case::new(kernel, cube(1000)).targets(targets).unsampled(), |fmm| fmm);
    });
}

#[test]
fn a_field_is_guarded_too() {
    let case = quadrupoles(1000).through_field();
    let run = |guard| case.run(|fmm| fmm.tolerance(1e-3).leaf_size(30).safeguard(guard));
    assert!(run(false).error > 1e-3);
    run(true).assert_within(1e-3);
}

/// The error then sits in a few targets, which a sample is likely to miss.
#[test]
fn a_few_targets_that_carry_the_whole_result() {
    each([1.3, 1.4, 1.5, 1.6], |x| {
        let (near, far) = (moved(cube(8), 0.05, [x, 0.5, 0.5]), moved(cube(3000), 0.5, [3.0; 3]));
        let case = Case::new("gauss:sigma=0.04", cube(500)).targets([near, far].concat());
        case.unsampled()
            .run(|fmm| fmm.tolerance(1e-3).depth(4).safeguard(true))
            .assert_within(1e-3);
    });
}

/// Here too the result and its error sit in a few targets.
#[test]
fn a_few_outliers_under_a_growing_kernel() {
    each(["linear", "cubic"], |kernel| {
        for distance in [30.0, 1e3, 1e5] {
            let outliers = moved(sphere(12), distance, [-0.3 * distance; 3]);
            let case = Case::new(kernel, cube(500)).targets([cube(3000), outliers].concat());
            let options = |fmm: Fmm| fmm.tolerance(1e-4).leaf_size(8).safeguard(true);
            case.unsampled().run(options).assert_m2l().assert_within(1e-4);
        }
    });
}

#[test]
fn an_ordinary_sum_is_left_alone_and_its_error_estimated() {
    let case = Case::new("laplace", cube(5000));
    let [off, on] =
        [false, true].map(|on| case.run(|fmm| fmm.tolerance(1e-3).leaf_size(64).safeguard(on)));
    assert!(on.assert_m2l().values == off.values);
    assert_eq!(off.timings.safeguard, Duration::ZERO);
    let ratio = on.estimated_error.unwrap() / on.error;
    assert!((0.3..3.0).contains(&ratio), "the estimate is {ratio} times the error");
}

#[test]
fn zero_charges_give_zero() {
    let case = Case::new("laplace", cube(2000)).charges(vec![0.0; 2000]);
    case.run(|fmm| fmm.tolerance(1e-3).depth(2).safeguard(true)).assert_m2l().assert_within(0.0);
}

/// Most sources have no charge, so the targets nearest to them say nothing about the result.
#[test]
fn a_localised_source_on_a_mesh() {
    let gauss: (&str, fn(f64) -> f64) = ("gauss:sigma=0.02", |r| (-r * r / 8e-4).exp());
    let yukawa: (&str, fn(f64) -> f64) =
        ("yukawa:kappa=100", |r| (-100.0 * r).exp() / (4.0 * PI * r));
    each([(gauss, 0.3), (yukawa, 0.13), (yukawa, 0.2)], |((kernel, formula), clearance)| {
        let fmm = Fmm::new(kernel.parse::<AnyKernel>().unwrap()).tolerance(1e-3).leaf_size(20);
        for charged in 0..4 {
            let (sources, mut charges) = (cube(8000), vec![0.0; 8000]);
            charges[charged] = 1.0;
            let apart = |x: &[f64; 3]| distance([0, 1, 2].map(|a| x[a] - sources[charged][a]));
            let targets: Vec<_> =
                sources.iter().filter(|x| apart(x) > clearance).copied().collect();
            let exact: Vec<f64> = targets.iter().map(|x| formula(apart(x))).collect();
            let plan = fmm.clone().cache(shared_cache()).plan_with_targets(&sources, &targets);
            assert!(relative_error(&plan.unwrap().evaluate(&charges).unwrap(), &exact) <= 1e-3);
        }
    });
}

#[test]
fn an_evaluation_counts_the_archives_that_it_builds() {
    let sources = [0.0, 0.01, 0.02].map(|x| moved(cube(5000), 1.0, [x, 0.0, 0.0])).concat();
    let copy = |weight: f64| reals(5000, 0).into_iter().map(move |w| weight * w);
    let charges: Vec<f64> = [1.0, -2.0, 1.0].into_iter().flat_map(copy).collect();
    let targets = moved(cube(15_000), 1.0, [1.5, 0.0, 0.0]);
    let plan =
        Fmm::new(Laplace).tolerance(1e-3).depth(4).plan_with_targets(&sources, &targets).unwrap();
    let misses = || plan.evaluate_with(Strengths::charges(&charges)).unwrap().misses;
    assert!(misses() > 0);
    assert_eq!(misses(), 0);
}
