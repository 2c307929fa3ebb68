//! Neutral molecules, crystals, layers and fits: the tolerance holds, at a bounded cost.

#[path = "../../benches/structured/problems.rs"]
mod problems;

use std::f64::consts::{PI, TAU};

use fmm_cache::{Fmm, Laplace, Plan, Strengths};

use crate::support::points::{Point, cube, lattice, moved, reals, spheroid};
use crate::support::warnings::with_warnings;
use crate::support::{Case, assert_says, each, private_cache, relative_error, shared_cache};

/// Three rounds of the benchmark `structured`: each family of sources with each place of targets.
#[test]
fn no_structured_sum_misses_in_silence() {
    let seeds = 0..3 * problems::FAMILIES.len() * problems::PLACES.len();
    let outcomes: Vec<_> = seeds.map(|seed| problems::run(seed, shared_cache()).unwrap()).collect();
    for outcome in &outcomes {
        let (family, place) =
            (problems::FAMILIES[outcome.family].0, problems::PLACES[outcome.place]);
        assert!(outcome.share <= 1.0 || outcome.was_told, "{family}, {place}: {}", outcome.share);
    }
    assert!(outcomes.iter().any(|outcome| outcome.has_m2l && outcome.unguarded > 1.0));
}

/// The cells cut through molecules, so the few targets that see those cells hold all of the error.
#[test]
fn the_field_of_neutral_molecules_on_a_sphere_around_them() {
    let sites = lattice((0..9).map(|i| 3.1 * f64::from(i)));
    let arms = spheroid(2 * sites.len(), [0.96; 3]);
    let molecule =
        |(site, arms): (&Point, &[Point])| [vec![*site], moved(arms.to_vec(), 1.0, *site)];
    let atoms: Vec<Point> = sites.iter().zip(arms.chunks(2)).flat_map(molecule).flatten().collect();
    each([45.0, 80.0, 130.0, 210.0, 340.0], |radius| {
        let case = Case::new("laplace", atoms.clone())
            .charges([-0.834, 0.417, 0.417].repeat(sites.len()))
            .targets(moved(spheroid(5000, [radius; 3]), 1.0, [14.0; 3]))
            .unsampled();
        for tolerance in [1e-3, 1e-4, 1e-6] {
            case.run(|fmm| fmm.tolerance(tolerance).gradient(true).leaf_size(60).safeguard(true))
                .assert_within(tolerance);
        }
    });
}

/// At its centre, a cube of rock salt with an even side has nearly the infinite crystal's potential.
#[test]
fn rock_salt_has_its_madelung_constant() {
    let ions = lattice((0..24).map(f64::from));
    let signs: Vec<f64> =
        ions.iter().map(|ion| 1.0 - 2.0 * (ion.iter().sum::<f64>() % 2.0)).collect();
    let centre = ions.iter().position(|&ion| ion == [12.0; 3]).unwrap();
    let case = Case::new("laplace", ions).charges(signs);
    each([1e-6, 1e-12], |tolerance| {
        let outcome = case.run(|fmm| fmm.tolerance(tolerance).depth(3).safeguard(true));
        let potential = outcome.assert_m2l().assert_within(tolerance).values[centre].re;
        assert!((4.0 * PI * potential + 1.747_564_6).abs() < 2e-5, "{potential}");
    });
}

/// The forces in a shaken crystal have no close pairs to hide the far field's error.
#[test]
fn forces_at_the_sources_keep_the_tolerance_without_close_pairs() {
    let sites = lattice((0..28).map(f64::from));
    let shaken =
        sites.iter().zip(cube(sites.len())).map(|(&site, shake)| moved(vec![shake], 0.1, site)[0]);
    let points: Vec<Point> = shaken.collect();
    let salt = sites.iter().map(|site| 1.0 - 2.0 * (site.iter().sum::<f64>() % 2.0)).collect();
    let charges = [reals(sites.len(), 0), vec![1.0; sites.len()], salt];
    each(0..charges.len(), |kind| {
        let case = Case::new("laplace", points.clone()).charges(charges[kind].clone());
        for tolerance in [1e-3, 1e-6] {
            let options = |fmm: Fmm| fmm.tolerance(tolerance).gradient(true).leaf_size(100);
            case.run(|fmm| options(fmm).safeguard(true)).assert_m2l().assert_within(tolerance);
        }
    });
}

/// A constant double layer on the unit sphere, by a rule that is exact to rounding at the targets,
/// which lie at this radius. By Gauss's identity the sum is −1 inside, and 0 outside.
fn constant_layer(fmm: Fmm, radius: f64) -> (Plan, Vec<f64>) {
    const RINGS: usize = 100;
    let node = |i: usize| {
        let theta = ((i % RINGS) as f64 + 0.5) * PI / RINGS as f64;
        let (sin, cos) = (TAU * (i / RINGS) as f64 / (2 * RINGS) as f64).sin_cos();
        // Fejér's first rule.
        let terms =
            (1..=RINGS / 2).map(|j| (2.0 * j as f64 * theta).cos() / (4.0 * (j * j) as f64 - 1.0));
        let weight = (1.0 - 2.0 * terms.sum::<f64>()) * TAU / (RINGS * RINGS) as f64;
        let point = [theta.sin() * cos, theta.sin() * sin, theta.cos()];
        (point, point.map(|x| weight * x))
    };
    let (points, dipoles): (Vec<Point>, Vec<Point>) = (0..2 * RINGS * RINGS).map(node).unzip();
    let fmm = fmm.dipoles(true).cache(shared_cache());
    let plan = fmm.plan_with_targets(&points, &moved(points.clone(), radius, [0.0; 3])).unwrap();
    (plan, dipoles.concat())
}

fn root_mean_square(values: &[f64]) -> f64 {
    (values.iter().map(|x| x * x).sum::<f64>() / values.len() as f64).sqrt()
}

#[test]
fn a_constant_double_layer_is_minus_one_inside() {
    let (plan, dipoles) = constant_layer(Fmm::new(Laplace), 0.6);
    let (sum, warnings) =
        with_warnings(|| plan.evaluate_with(Strengths::dipoles(&dipoles)).unwrap());
    assert!(
        relative_error(&sum.values, &vec![-1.0; sum.values.len()]) <= 1e-6 && warnings.is_empty()
    );
}

#[test]
fn a_sum_that_is_zero_to_rounding_gets_one_warning_and_no_second_attempt() {
    let (plan, dipoles) = constant_layer(Fmm::new(Laplace), 1.5);
    let (sum, warnings) =
        with_warnings(|| plan.evaluate_with(Strengths::dipoles(&dipoles)).unwrap());
    let [warning] = &warnings[..] else { panic!("{warnings:?}") };
    assert_says(warning, &["cancel to rounding", "--atol"]);
    let said: f64 =
        warning.split("about ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
    let error = root_mean_square(&sum.values);
    assert!(error < 1e-6 && (0.3..3.0).contains(&(said / error)), "{said:e} for {error:e}");
    assert!(sum.estimated_error.unwrap() > 0.0 && sum.misses == 0);
}

#[test]
fn an_absolute_tolerance_is_kept_without_a_warning() {
    each([1e-5, 1e-11], |atol| {
        let (plan, dipoles) = constant_layer(Fmm::new(Laplace).absolute_tolerance(atol), 1.5);
        let (sum, warnings) =
            with_warnings(|| plan.evaluate_with(Strengths::dipoles(&dipoles)).unwrap());
        assert!(root_mean_square(&sum.values) <= atol && warnings.is_empty(), "{warnings:?}");
    });
}

/// Second differences of a cloud, seen from outside, and charges on the same points that do not cancel.
fn quadrupoles(fmm: Fmm) -> (Plan, [Vec<f64>; 2]) {
    let sources = [0.0, 0.01, 0.02].map(|x| moved(cube(8000), 1.0, [x, 0.0, 0.0])).concat();
    let copy = |weight: f64| reals(8000, 0).into_iter().map(move |w| weight * w);
    let targets = moved(cube(24_000), 1.0, [1.5, 0.0, 0.0]);
    let plan = fmm.tolerance(1e-3).cache(shared_cache()).plan_with_targets(&sources, &targets);
    (plan.unwrap(), [[1.0, -2.0, 1.0].into_iter().flat_map(copy).collect(), reals(24_000, 1)])
}

#[test]
fn a_result_depends_on_earlier_calls_only_with_a_warm_start() {
    each([false, true], |warm_start| {
        let (plan, [cancelling, plain]) = quadrupoles(Fmm::new(Laplace).warm_start(warm_start));
        let sum = |charges: &[f64]| plan.evaluate_with(Strengths::charges(charges)).unwrap();
        let (before, _, after) = (sum(&plain), sum(&cancelling), sum(&plain));
        assert_eq!(after.values == before.values, !warm_start);
        // It began with the operators that the sum before it had needed.
        assert_eq!(
            after.estimated_error.unwrap() < 0.02 * before.estimated_error.unwrap(),
            warm_start
        );
    });
}

/// Fourth differences along drill holes, as the weights of a cubic fit are.
#[test]
fn a_small_fit_is_summed_directly_and_not_with_a_long_build() {
    let hole = |top: Point| {
        (0..60).map(move |i| {
            [600.0 * top[0], 700.0 * top[1] + top[2] * f64::from(i), -2.0 * f64::from(i)]
        })
    };
    let points: Vec<Point> = cube(100).into_iter().flat_map(hole).collect();
    let mut weights = vec![0.0; points.len()];
    for (start, size) in reals(points.len(), 0).into_iter().enumerate().filter(|(i, _)| i % 60 < 56)
    {
        (0..5).for_each(|i| weights[start + i] += size * [1.0, -4.0, 6.0, -4.0, 1.0][i]);
    }
    let (_directory, cache) = private_cache();
    let case = Case::new("cubic", points).charges(weights);
    let (outcome, warnings) =
        with_warnings(|| case.run(|fmm| fmm.tolerance(1e-4).cache(&cache).safeguard(true)));
    outcome.assert_within(1e-4);
    assert!(cache.archives().unwrap().len() <= 1 && warnings.is_empty(), "{warnings:?}");
}
