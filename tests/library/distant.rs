//! Far-field patterns, waves that die out, and sums too small to repay their operators.

use fmm_cache::{Complex64, Fmm, Helmholtz, Strengths};

use crate::support::points::{complexes, cube, moved, spheroid};
use crate::support::warnings::with_warnings;
use crate::support::{Case, assert_says, each, private_cache, relative_error, shared_cache};

const COUNT: usize = 12_000;

/// A tenth of all pairs.
const FEW_PAIRS: f64 = 0.1 * (COUNT * COUNT) as f64;

fn sphere(radius: f64) -> Vec<[f64; 3]> {
    spheroid(COUNT, [radius; 3])
}

#[test]
fn a_far_field_pattern_at_any_distance() {
    let cases = [("1", 1e3, 1e-4), ("1", 1e5, 1e-9), ("12", 200.0, 1e-4), ("6+0.01i", 300.0, 1e-7)];
    each(cases, |(k, radius, tolerance)| {
        let case = Case::new(&format!("helmholtz:k={k}"), sphere(1.0)).targets(sphere(radius));
        case.run(|fmm| fmm.tolerance(tolerance))
            .assert_near_pairs(FEW_PAIRS)
            .assert_within(tolerance);
    });
}

#[test]
fn the_field_of_distant_sources_around_a_body() {
    let case = Case::new("helmholtz:k=5", sphere(500.0)).targets(sphere(1.0));
    case.run(|fmm| fmm.tolerance(1e-6)).assert_near_pairs(FEW_PAIRS).assert_within(1e-6);
}

#[test]
fn either_way_with_dipoles_gradients_and_several_sides() {
    each([(1.0, 400.0), (400.0, 1.0)], |(sources, targets)| {
        let case = Case::new("helmholtz:k=4", sphere(sources)).targets(sphere(targets));
        let outcome =
            case.dipoles(true).right_hand_sides(2).run(|fmm| fmm.tolerance(1e-6).gradient(true));
        outcome.assert_near_pairs(FEW_PAIRS).assert_within(1e-6);
    });
}

#[test]
fn a_far_field_pattern_of_a_field() {
    let case = Case::new("helmholtz:k=3", sphere(1.0)).targets(sphere(1e3)).through_field();
    case.run(|fmm| fmm.tolerance(1e-6)).assert_within(1e-6);
}

/// By the Helmholtz equation, the trace of the Hessian is −k² times the value.
#[test]
fn distant_hessians_satisfy_the_wave_equation() {
    each([(1.0, 400.0), (400.0, 1.0)], |(sources, targets)| {
        let fmm = Fmm::new(Helmholtz::new(4.0)).tolerance(1e-7).hessian(true).safeguard(false);
        let plan = fmm
            .cache(shared_cache())
            .plan_with_targets(&sphere(sources), &sphere(targets))
            .unwrap();
        assert!(plan.report().near_pairs < FEW_PAIRS);
        let charges = complexes(COUNT, 0);
        let sum = plan.evaluate_with(Strengths::charges(&charges)).unwrap();
        let traces: Vec<Complex64> =
            sum.hessians.chunks(6).map(|h| -(h[0] + h[1] + h[2]) / 16.0).collect();
        assert!(relative_error(&traces, &sum.values) < 2e-7);
        let exact = plan.direct(Strengths::charges(&charges), &sphere(targets)[..50]).unwrap();
        assert!(relative_error(&sum.hessians[..300], &exact.hessians) < 1e-7);
    });
}

#[test]
fn a_wave_that_dies_out_is_summed_only_as_far_as_it_reaches() {
    each(["helmholtz:k=300+300i", "helmholtz:k=2000+400i"], |kernel| {
        let (outcome, warnings) =
            with_warnings(|| Case::new(kernel, sphere(1.0)).run(|fmm| fmm.safeguard(true)));
        outcome.assert_near_pairs(FEW_PAIRS).assert_within(1e-6);
        assert!(warnings.is_empty(), "{warnings:?}");
    });
}

#[test]
fn targets_beyond_that_reach_still_get_their_tiny_result() {
    let case = Case::new("helmholtz:k=100+100i", cube(2000)).targets(moved(
        cube(2000),
        1.0,
        [1.6, 0.0, 0.0],
    ));
    case.unsampled().run(|fmm| fmm.safeguard(true)).assert_within(1e-6);
}

#[test]
fn a_large_direct_sum_is_announced_with_its_cause_and_time() {
    let fmm = Fmm::new(Helmholtz::new(1e5)).tolerance(1e-3);
    let (_, warnings) = with_warnings(|| fmm.plan(&cube(100_000)).unwrap());
    let [warning] = &warnings[..] else { panic!("{warnings:?}") };
    assert_says(warning, &["1.0e10 pairs", "which takes", "wavenumber"]);
}

#[test]
fn a_first_run_builds_nothing_that_a_solve_would_not_repay() {
    let cap = |radius: f64| {
        spheroid(60_000, [radius; 3]).into_iter().filter(move |x| x[2] > 0.889 * radius)
    };
    let coarse_mesh = Case::new("helmholtz:k=2094.4", cap(0.075).chain(cap(0.0685)).collect());
    let hypersingular = Case::new("helmholtz:k=10", spheroid(6000, [1.0; 3])).dipoles(true);
    for (case, tolerance, gradient) in [(coarse_mesh, 1e-6, false), (hypersingular, 1e-9, true)] {
        let (_directory, cache) = private_cache();
        case.run(|fmm| fmm.tolerance(tolerance).gradient(gradient).cache(&cache))
            .assert_within(tolerance);
        assert!(cache.archives().unwrap().is_empty());
    }
}

#[test]
fn a_density_estimate_far_out_in_its_tail() {
    let line = |length: f64, y: f64| {
        cube(4000).into_iter().map(|x| [length * (x[0] - 0.5), y + 0.01 * x[1], 0.0]).collect()
    };
    let case = Case::new("gauss:sigma=20", line(200.0, 0.0))
        .charges(vec![1.0; 4000])
        .targets(line(400.0, 150.0));
    let (outcome, warnings) = with_warnings(|| case.run(|fmm| fmm.safeguard(true)));
    outcome.assert_within(1e-6);
    assert!(warnings.is_empty(), "{warnings:?}");
}
