//! Users' own kernels, and the checks on what they declare.

use fmm_cache::{CacheError, CacheMode, Complex64, Error, Fmm, Kernel, Variant};

use crate::support::points::{Point, cube, plummer, spaced};
use crate::support::{Case, Formula, assert_says, distance, each, private_cache, shared_cache};

/// A name and a formula, and nothing more.
#[derive(Clone)]
struct Minimal<T>(&'static str, fn(Point) -> T);

impl<T: fmm_cache::Scalar> Kernel for Minimal<T> {
    type Scalar = T;
    fn name(&self) -> &str {
        self.0
    }
    fn value(&self, d: Point) -> T {
        self.1(d)
    }
}

/// A function of the distance.
#[derive(Clone, Debug)]
struct Radial(&'static str, fn(f64) -> f64);

impl Kernel for Radial {
    type Scalar = f64;
    fn name(&self) -> &str {
        self.0
    }
    fn value(&self, d: Point) -> f64 {
        self.1(distance(d))
    }
    fn is_symmetric(&self) -> bool {
        true
    }
}

/// 1/r² with every option, of which the one named `false_about` is wrong.
#[derive(Clone)]
struct InverseSquare {
    false_about: &'static str,
}

impl InverseSquare {
    fn skew(&self, option: &str) -> f64 {
        if self.false_about == option { 1.01 } else { 1.0 }
    }
}

impl Kernel for InverseSquare {
    type Scalar = f64;
    fn name(&self) -> &str {
        "inverse square"
    }
    fn value(&self, [x, y, z]: Point) -> f64 {
        1.0 / (self.skew("symmetric") * x * x + y * y + z * z)
    }
    fn values(&self, x: &[f64], y: &[f64], z: &[f64], out: &mut [f64]) {
        for (i, out) in out.iter_mut().enumerate() {
            *out = self.skew("`values`") * self.value([x[i], y[i], z[i]]);
        }
    }
    fn gradient(&self, d: Point) -> Option<Point> {
        Some(d.map(|x| -2.0 * self.skew("`gradient`") * x * self.value(d).powi(2)))
    }
    fn hessian(&self, d: Point) -> Option<[Point; 3]> {
        let (k, skew) = (self.value(d), self.skew("`hessian`"));
        let entry = |i: usize, j: usize| k * k * (8.0 * k * d[i] * d[j] - 2.0 * f64::from(i == j));
        Some([0, 1, 2].map(|i| [0, 1, 2].map(|j| skew * entry(i, j))))
    }
    fn homogeneity(&self) -> Option<f64> {
        Some(-2.0 * self.skew("homogeneity"))
    }
    fn is_symmetric(&self) -> bool {
        true
    }
    fn wavenumber(&self) -> Option<f64> {
        (self.false_about == "wavenumber").then_some(1.0)
    }
}

const KINK: Radial = Radial("kink", |r| (r - 0.4).abs());

fn options(fmm: Fmm) -> Fmm {
    fmm.tolerance(1e-3).depth(3)
}

#[test]
fn a_name_and_a_formula_are_enough() {
    let singular = Minimal("logarithm", |d| distance(d).ln());
    Case::custom(singular, cube(2000)).run(options).assert_m2l().assert_within(1e-3);
    let complex = Minimal("plane wave", |d| Complex64::cis(2.0 * d[0] - d[1]) / distance(d));
    Case::custom(complex, cube(2000)).run(options).assert_m2l().assert_within(1e-3);
}

#[test]
fn a_kernel_without_symmetry_has_all_316_operators() {
    let stretched = |[x, y, z]: Point| (-(x * x + 3.0 * y * y + 9.0 * z * z + 2.0 * x * y)).exp();
    each([Variant::Auto, Variant::IaBlk, Variant::NaSym], |variant| {
        let (_directory, cache) = private_cache();
        Case::custom(Minimal("anisotropic", stretched), cube(2000))
            .run(|fmm| options(fmm).variant(variant).cache(&cache))
            .assert_m2l()
            .assert_within(1e-3);
        let counts: Vec<_> = cache.archives().unwrap().iter().map(|a| a.operators.len()).collect();
        assert_eq!(counts, [316, 316]);
    });
}

#[test]
fn an_odd_kernel_takes_the_offset_from_source_to_target() {
    let odd = Minimal("odd", |d| (d[0] + 0.5 * d[2]) / (distance(d) + 0.1));
    let case = Case::custom(odd, plummer(2000)).targets(cube(1500));
    case.run(|fmm| fmm.tolerance(1e-3).leaf_size(60)).assert_m2l().assert_within(1e-3);
}

#[test]
fn a_kernel_with_every_option() {
    let kernel = InverseSquare { false_about: "nothing" };
    let case = Case::with_formula(kernel, Formula::named("power:n=2"), spaced(13));
    let outcome = case.dipoles(true).run(|fmm| options(fmm).gradient(true));
    let report = &outcome.assert_m2l().assert_within(1e-3).report;
    assert_eq!((report.levels.len(), report.hits + report.misses), (2, 1));
    assert_eq!(report.levels[0].variant, "folded");
}

#[test]
fn false_declarations_are_refused() {
    let lies = ["symmetric", "`values`", "`gradient`", "`hessian`", "homogeneity", "wavenumber"];
    each(lies, |false_about| {
        let fmm = Fmm::new(InverseSquare { false_about }).gradient(true).dipoles(true);
        for error in [fmm.plan(&cube(100)).unwrap_err(), fmm.build().unwrap_err()] {
            assert!(matches!(error, Error::Kernel { .. }));
            assert_says(&error, &["inverse square", false_about]);
        }
    });
}

#[test]
fn what_a_kernel_lacks_is_named() {
    let without_gradient = Fmm::new(Minimal("distance", distance)).gradient(true);
    assert_says(&without_gradient.plan(&cube(10)).unwrap_err(), &["need a `gradient`"]);
    assert_says(&Fmm::new(Minimal("", distance)).plan(&cube(10)).unwrap_err(), &["name"]);
    let undefined = Fmm::new(Radial("undefined", |r| (r - 0.1).sqrt()));
    assert_says(&undefined.plan(&cube(10)).unwrap_err(), &["not finite"]);
}

#[test]
fn an_edited_kernel_never_gets_the_old_operators() {
    let (_directory, cache) = private_cache();
    let required = cache.clone().with_mode(CacheMode::Require);
    let edits: [fn(f64) -> f64; 4] = [
        |r| 1.0 / (1.0 + r),
        |r| 2.0 / (1.0 + r),
        |r| 1.0 / (1.000_001 + r),
        |r| 1.0 / (1.0 + r) + 0.1 * (-100.0 * (r - 0.6).powi(2)).exp(),
    ];
    for (version, edit) in edits.into_iter().enumerate() {
        let case = Case::custom(Radial("edited", edit), cube(1000));
        let run = |cache| case.try_run(|fmm| fmm.tolerance(1e-3).depth(2).cache(cache));
        let Err(Error::Cache(CacheError::Missing { outdated, .. })) = run(&required) else {
            panic!("version {version} found operators");
        };
        assert_eq!(outdated, version > 0);
        assert_eq!(run(&cache).unwrap().assert_m2l().assert_within(1e-3).report.hits, 0);
        assert_eq!(run(&required).unwrap().report.hits, 1);
    }
}

#[test]
fn kernels_that_are_not_smooth_keep_the_tolerance() {
    // Its support ends just inside the nearest far cells.
    let hat = Radial("hat", |r| (1.0 - r / 0.31).max(0.0));
    for kernel in [KINK, hat] {
        let case = Case::custom(kernel, cube(1000)).unsampled();
        case.run(|fmm| fmm.root_width(1.0).depth(2)).assert_within(1e-6);
    }
}

/// It is smooth enough for interpolation to converge, but only algebraically.
const WENDLAND: Radial = Radial("wendland", |r| (1.0 - 2.0 * r).max(0.0).powi(4) * (1.0 + 8.0 * r));

#[test]
fn compact_support_at_a_loose_tolerance() {
    Case::custom(WENDLAND, cube(2000)).run(options).assert_m2l().assert_within(1e-3);
}

#[test]
fn compact_support_at_a_tight_tolerance() {
    Case::custom(WENDLAND, cube(2000)).run(|fmm| fmm.depth(3)).assert_within(1e-6);
}

/// Fine levels see only the smooth part, yet their expansions carry the rest for the coarse ones.
#[test]
fn a_kernel_that_is_hardest_far_from_the_origin() {
    let shell = Radial("shell", |r| (-30.0 * (r - 0.8).powi(2)).exp());
    let flat = Radial("flat", |r| 1.0 / (1.0 + (r / 0.6).powi(8)));
    each([shell, flat], |kernel| {
        let case = Case::custom(kernel, cube(2000));
        case.run(|fmm| fmm.tolerance(1e-4).depth(5)).assert_m2l().assert_within(1e-4);
    });
}

#[test]
fn a_kink_is_refused_where_a_direct_sum_is_no_way_out() {
    let kink = Fmm::new(KINK).cache(shared_cache());
    assert_says(&kink.operators(0.25).unwrap_err(), &["cannot reach the tolerance", "kink"]);
    let error = kink.root_width(1.0).depth(2).plan(&cube(700_000)).unwrap_err();
    assert!(matches!(error, Error::TooSlow { .. }), "{error}");
    assert_says(&error, &["not smooth"]);
}
