//! All variants give the same sum.

use fmm_cache::Variant::{Ia, IaBlk, IaSym, Na, NaBlk, NaSym};
use fmm_cache::{Compression, Error, Fmm, Helmholtz, Variant};

use crate::support::points::{sphere, spheroid};
use crate::support::{Case, Outcome, assert_says, each, private_cache, relative_error};

/// Runs every variant at the accuracy 3, whose ε is 1e-3, on a tree of this depth.
fn check(case: &Case, depth: usize, bound: f64, inspect: impl Fn(Variant, &Outcome)) {
    each([Compression::Svd, Compression::Aca], |compression| {
        let run = |variant: Variant| {
            case.run(|fmm| fmm.accuracy(3).variant(variant).compression(compression).depth(depth))
        };
        let outcomes: Vec<_> = Variant::ALL.iter().map(|&v| (v, run(v))).collect();
        let of = |variant| &outcomes.iter().find(|outcome| outcome.0 == variant).unwrap().1;
        each(Variant::ALL, |&variant| {
            inspect(variant, of(variant).assert_m2l().assert_within(bound))
        });
        let alike =
            [(Na, NaSym, 1e-13), (NaSym, NaBlk, 1e-13), (Ia, IaSym, 1e-3), (IaSym, IaBlk, 1e-13)];
        for (a, b, bound) in alike {
            let difference = relative_error(&of(a).values, &of(b).values);
            assert!(difference <= bound, "{a} and {b} differ by {difference:e}");
        }
    });
}

fn assert_named(variant: Variant, outcome: &Outcome) {
    let name = if variant == Variant::Auto { "folded" } else { variant.name() };
    assert!(outcome.report.levels.iter().all(|level| level.variant == name));
}

#[test]
fn for_a_smooth_kernel() {
    check(&Case::new("laplace", sphere(2000)), 3, 3e-3, assert_named);
}

#[test]
fn for_stokes() {
    check(&Case::new("stokes", sphere(1000)), 3, 1e-2, assert_named);
}

#[test]
fn for_an_oscillatory_kernel() {
    let case = Case::new("helmholtz:k=10", spheroid(2000, [0.1, 0.2, 0.5]));
    check(&case, 4, 1e-2, |variant, outcome| {
        if !matches!(variant, Variant::Auto | Variant::Folded) {
            let levels = &outcome.assert_directional().report.levels;
            assert!(!levels.last().unwrap().directional);
        }
    });
}

#[test]
fn every_variant_keeps_a_tolerance() {
    let case = Case::new("laplace", sphere(2000));
    each(Variant::ALL, |&variant| {
        case.run(|fmm| fmm.tolerance(1e-3).variant(variant).leaf_size(30))
            .assert_m2l()
            .assert_within(1e-3);
    });
}

#[test]
fn a_variant_that_cannot_fit_is_refused_beforehand() {
    let (_directory, cache) = private_cache();
    // Tens of thousands of dense operators, of 268 MB each.
    let fmm = Fmm::new(Helmholtz::new(1.0)).accuracy(16).variant(Na).root_width(64.0).depth(4);
    let fmm = fmm.cache(&cache);
    for error in [fmm.build().unwrap_err(), fmm.plan(&spheroid(3000, [32.0; 3])).unwrap_err()] {
        assert!(matches!(error, Error::OutOfMemory { needed, .. } if needed > 1 << 40), "{error}");
        assert_says(&error, &["variant na", "GB"]);
    }
    assert!(cache.archives().unwrap().is_empty());
}
