//! Whole sums, and the fast paths that a formula finds for itself.

use std::f64::consts::FRAC_2_SQRT_PI;

use fmm_cache::{Complex64, Fmm, Report, Variant};

use super::formula;
use super::pairs::TWINS;
use super::random::erf;
use crate::support::points::{Point, cube, moved, reals, spheroid};
use crate::support::{
    Case, Formula, Law, Outcome, Sum, distance, each, private_cache, relative_error,
};

const TOLERANCE: f64 = 1e-4;

fn general<T: Into<Complex64>>(value: impl Fn(Point) -> T + Sync + 'static) -> Formula {
    Formula::General(Box::new(move |d| value(d).into()))
}

fn radial<T: Into<Complex64>>(value: impl Fn(f64) -> T + Sync + 'static) -> Formula {
    general(move |d| value(distance(d)))
}

#[track_caller]
fn run(text: &str, exact: Formula, points: Vec<Point>) -> Outcome {
    let case = Case::with_formula(formula(text), exact, points);
    let outcome = case.run(|fmm| fmm.tolerance(TOLERANCE).leaf_size(40));
    outcome.assert_within(TOLERANCE);
    outcome
}

fn is_folded(report: &Report) -> bool {
    report.levels.iter().filter(|level| level.pairs > 0).all(|level| level.variant == "folded")
}

/// Each point is there twice.
fn doubled() -> Vec<Point> {
    cube(1500).repeat(2)
}

#[test]
fn each_built_in_kernel_and_its_formula_give_the_same_sums() {
    let (points, charges) = (cube(800), reals(800, 1));
    let charges: Vec<Complex64> = charges.into_iter().map(Into::into).collect();
    each(TWINS, |(name, text)| {
        let sums = [name.parse().unwrap(), formula(text)].map(|kernel| {
            let fmm = Fmm::new(kernel).tolerance(1e-3).safeguard(false).gradient(true);
            let plan = fmm.depth(2).plan(&points).unwrap();
            assert!(plan.report().levels.iter().any(|level| level.pairs > 0));
            assert!(is_folded(plan.report()));
            let strengths = fmm_cache::Strengths::charges(&charges);
            [plan.evaluate_with(strengths).unwrap(), plan.direct(strengths, &points).unwrap()]
        });
        for (fast, direct) in [(&sums[0][0], &sums[1][1]), (&sums[1][0], &sums[0][1])] {
            assert!(relative_error(&fast.values, &direct.values) <= 1e-3);
            assert!(relative_error(&fast.gradients, &direct.gradients) <= 1e-3);
        }
    });
}

#[test]
fn coincident_points() {
    let smoothed = radial(|r| if r > 0.0 { erf(r) / r } else { FRAC_2_SQRT_PI });
    run("erf(r)/r", smoothed, doubled()).assert_m2l();
    run("r^2*log(r)", radial(|r| r * r * r.ln()), doubled()).assert_m2l();
}

#[test]
fn anisotropic_and_odd_formulas_have_all_derivatives() {
    type Value = fn(Point) -> f64;
    let cases: [(&str, Value); 2] = [
        ("1/sqrt(x^2+2*y^2+z^2+x*z)", |[x, y, z]| (x * x + 2.0 * y * y + z * z + x * z).powf(-0.5)),
        ("(x+2*z)/r^2", |d| (d[0] + 2.0 * d[2]) / distance(d).powi(2)),
    ];
    each(cases, |(text, value)| {
        // One archive serves both levels.
        let outcome =
            run(text, general(value), [cube(1000), moved(cube(1500), 0.3, [0.1; 3])].concat());
        assert!(!is_folded(&outcome.assert_m2l().report));
        assert!(outcome.report.levels.iter().filter(|level| level.pairs > 0).count() > 1);
        assert_eq!(outcome.report.hits + outcome.report.misses, 1);
        let law = Law::Scalar(general(value), [0.0, f64::INFINITY]);
        let sum =
            Sum::with_law(formula(text), law, "charges dipoles gradients", [cube(700), cube(700)]);
        Sum { tolerance: 1e-2, ..sum }.check(|fmm| fmm.depth(2));
    });
}

#[test]
fn only_the_cubes_symmetry_is_folded() {
    let quartic = general(|d| 1.0 / (1.0 + d.iter().map(|x| x.powi(4)).sum::<f64>()));
    assert!(is_folded(&run("1/(1+x^4+y^4+z^4)", quartic, cube(1500)).assert_m2l().report));
    let twisted = general(|[x, y, z]| (x * y * z).exp());
    assert!(!is_folded(&run("exp(x*y*z)", twisted, cube(1500)).assert_m2l().report));
}

#[test]
fn pairs_beyond_the_support_are_left_out() {
    let wendland = |s: f64| (1.0 - s).max(0.0).powi(4) * (4.0 * s + 1.0);
    let cases = [
        ("max(1-r/0.1,0)^4*(4*r/0.1+1)", radial(move |r| wendland(r / 0.1))),
        ("max(0,1e-4-(r-0.1)^2)", radial(|r| (1e-4 - (r - 0.1).powi(2)).max(0.0))),
        (
            "sqrt(max(0,1-200*x^2-400*(y^2+z^2)))",
            general(|[x, y, z]| (1.0 - 200.0 * x * x - 400.0 * (y * y + z * z)).max(0.0).sqrt()),
        ),
    ];
    for (text, exact) in cases {
        let outcome = run(text, exact, cube(4000));
        outcome.assert_near_pairs(0.15 * 4000.0 * 4000.0);
        assert_eq!(outcome.report.hits + outcome.report.misses, 0, "{text}");
    }
    // A support that holds all points is no obstacle.
    run("max(1-r/3,0)^4*(4*r/3+1)", radial(move |r| wendland(r / 3.0)), cube(2000)).assert_m2l();
}

#[test]
fn no_expansion_crosses_a_kink() {
    let clustered = || [cube(1000), moved(cube(1500), 0.05, [0.4; 3])].concat();
    run("min(1/r,10)", radial(|r| r.recip().min(10.0)), clustered()).assert_m2l();
    run("abs(r-0.7)", radial(|r| (r - 0.7).abs()), clustered());
    run("sqrt((r-0.7)^2)", radial(|r| (r - 0.7).abs()), clustered());
    run("exp(-abs(x)-r)", general(|d| (-d[0].abs() - distance(d)).exp()), clustered());
}

#[test]
fn a_wave_gets_directional_levels() {
    let needle =
        || [spheroid(2500, [0.05, 0.1, 1.0]), moved(cube(500), 0.05, [0.02, 0.03, 0.4])].concat();
    let wave = |k: f64, r: f64| Complex64::cis(k * r);
    let cases = [
        ("exp(66i*r)/(1+r)", Variant::Auto, radial(move |r| wave(66.0, r) / (1.0 + r))),
        ("3*exp(66*i*r)/r", Variant::Auto, radial(move |r| 3.0 * wave(66.0, r) / r)),
        (
            "(cos(12*r)-i*sin(12*r))/sqrt(r)",
            Variant::IaBlk,
            radial(move |r| wave(-12.0, r) / r.sqrt()),
        ),
    ];
    for (text, variant, exact) in cases {
        Case::with_formula(formula(text), exact, needle())
            .run(|fmm| fmm.tolerance(1e-3).variant(variant).root_width(2.0).leaf_size(40))
            .assert_directional()
            .assert_within(1e-3);
    }
}

/// Terms that cancel must not be summed in single precision.
#[test]
fn cancellation_does_not_cost_the_tolerance() {
    let exact = radial(|r| 1e-6 / ((r * r + 1e-6).sqrt() + r));
    let far = moved(cube(300), 1.0, [2.0, 0.0, 0.0]);
    let case = Case::with_formula(formula("sqrt(r^2+1e-6)-r"), exact, cube(301)).targets(far);
    case.run(|fmm| fmm.tolerance(1e-3).depth(0)).assert_within(1e-3);
}

#[test]
fn the_cache_knows_a_formula_by_its_meaning() {
    let (_directory, cache) = private_cache();
    let misses =
        |text: &str| Fmm::new(formula(text)).accuracy(3).cache(&cache).build().unwrap().misses;
    assert_eq!(misses("1/r^1.5"), 1);
    assert_eq!(misses(" 1.0 / ((R) ** 15e-1)"), 0);
    assert_eq!(misses("1/r^1.5000000000000002"), 1);
    assert_eq!(misses("2/r^1.5"), 1);
    let long = ["0.12345678901234567/r"; 100].join("+");
    assert_eq!([misses(&long), misses(&long)], [1, 0]);
}
