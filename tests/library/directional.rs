//! High frequencies: directional levels, by our rules and by the paper's.

use fmm_cache::{Complex64, Error, Fmm, Helmholtz, Kernel, Variant};

use crate::support::points::{Point, cube, moved, spheroid};
use crate::support::{Case, Outcome, assert_says, distance, each};

const TOLERANCE: f64 = 1e-3;

/// Each variant, and a wavenumber at which cells of width 1/4 are directional for it.
const VARIANTS: [(Variant, f64); 2] = [(Variant::Auto, 66.0), (Variant::IaBlk, 12.0)];

/// A needle of length 2 with a dense knot, so that its tree is adaptive. It uses few cones.
fn needle() -> Vec<Point> {
    [spheroid(2500, [0.05, 0.1, 1.0]), moved(cube(500), 0.05, [0.02, 0.03, 0.4])].concat()
}

/// A shorter needle beside it.
fn neighbour() -> Vec<Point> {
    moved(spheroid(2000, [0.1, 0.05, 0.7]), 1.0, [0.3, 0.0, -0.2])
}

fn helmholtz(k: impl Into<Complex64>) -> Case {
    Case::new(&format!("helmholtz:k={}", k.into()), needle())
}

fn options(variant: Variant) -> impl Fn(Fmm) -> Fmm {
    move |fmm| fmm.tolerance(TOLERANCE).variant(variant).root_width(2.0).leaf_size(40)
}

/// `run` gets a wavenumber and the options that go with it.
fn check(run: impl Fn(f64, &dyn Fn(Fmm) -> Fmm) -> Outcome) {
    each(VARIANTS, |(variant, k)| {
        run(k, &options(variant)).assert_directional().assert_within(TOLERANCE);
    });
}

#[test]
fn an_adaptive_tree_has_levels_of_both_kinds() {
    check(|k, options| {
        let outcome = helmholtz(k).run(options);
        assert!(outcome.report.levels.iter().any(|level| !level.directional && level.pairs > 0));
        outcome
    });
}

#[test]
fn leaves_on_a_directional_level() {
    each(VARIANTS, |(variant, k)| {
        helmholtz(k)
            .run(|fmm| fmm.tolerance(TOLERANCE).variant(variant).root_width(2.0).depth(3))
            .assert_directional()
            .assert_within(TOLERANCE);
    });
}

#[test]
fn nested_cones_in_all_directions() {
    each([(Variant::Auto, 130.0), (Variant::IaBlk, 24.0)], |(variant, k)| {
        let outcome = Case::new(&format!("helmholtz:k={k}"), moved(cube(1200), 2.0, [-1.0; 3]))
            .run(|fmm| fmm.tolerance(1e-1).variant(variant).root_width(2.0).depth(4));
        let levels = outcome.assert_within(1e-1).report.levels.iter();
        assert_eq!(levels.filter(|level| level.directional && level.pairs > 0).count(), 2);
    });
}

#[test]
fn separate_targets_and_several_right_hand_sides() {
    check(|k, options| helmholtz(k).targets(neighbour()).right_hand_sides(3).run(options));
}

#[test]
fn gradients() {
    check(|k, options| helmholtz(k).targets(neighbour()).run(|fmm| options(fmm).gradient(true)));
}

#[test]
fn dipoles() {
    check(|k, options| helmholtz(k).targets(neighbour()).dipoles(true).run(options));
}

#[test]
fn a_negative_and_damped_wavenumber() {
    check(|k, options| helmholtz(Complex64::new(-k, 0.5)).run(options));
}

#[test]
fn a_field() {
    check(|k, options| helmholtz(k).targets(neighbour()).through_field().run(options));
}

#[test]
fn a_field_outside_the_root() {
    let targets = moved(neighbour(), 1.0, [0.0, 0.0, 1.5]);
    check(|k, options| helmholtz(k).targets(targets.clone()).through_field().run(options));
}

/// e^{ikr}/√(r² + 0.01)
#[derive(Clone)]
struct SoftWave {
    k: f64,
}

impl Kernel for SoftWave {
    type Scalar = Complex64;
    fn name(&self) -> &str {
        "soft wave"
    }
    fn parameters(&self) -> Vec<(&str, f64)> {
        vec![("k", self.k)]
    }
    fn value(&self, d: Point) -> Complex64 {
        Complex64::cis(self.k * distance(d)) / distance(d).hypot(0.1)
    }
    fn is_symmetric(&self) -> bool {
        true
    }
    fn wavenumber(&self) -> Option<f64> {
        Some(self.k)
    }
}

#[test]
fn a_users_oscillatory_kernel() {
    check(|k, options| Case::custom(SoftWave { k }, needle()).run(options));
}

#[test]
fn a_wavenumber_too_high_for_a_few_points_is_summed_directly() {
    each([Variant::Auto, Variant::IaBlk], |variant| {
        for k in ["300", "1e4", "1e9"] {
            let case = Case::new(&format!("helmholtz:k={k}"), cube(3000));
            let outcome = case.run(|fmm| fmm.tolerance(1e-4).variant(variant));
            assert_eq!(outcome.assert_within(1e-4).report.misses, 0);
        }
    });
}

#[test]
fn a_wavenumber_too_high_for_many_points_is_refused() {
    let points = cube(600_000);
    each([1e4, 1e9], |k| {
        let error = Fmm::new(Helmholtz::new(k)).plan(&points).unwrap_err();
        assert!(matches!(error, Error::TooSlow { .. }), "{error}");
        assert_says(&error, &["wavenumber"]);
    });
}
