//! The cache in tests/frozen, which the first release wrote. Every later one must open it whole.
//!
//! Never rebuild its files. A new format version adds a directory beside `v1`.

use fmm_cache::{Cache, CacheMode, Fmm, Variant};

use crate::support::points::{cube, spheroid};
use crate::support::{Case, each};

fn frozen() -> Cache {
    let directory = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen");
    Cache::open(directory).unwrap().with_mode(CacheMode::Require)
}

#[test]
fn every_archive_is_sound() {
    assert!(frozen().verify().unwrap().is_sound());
    assert_eq!(frozen().archives().unwrap().len(), ARCHIVES);
}

const ARCHIVES: usize = 0;

#[test]
fn the_same_options_find_its_archives_and_get_right_sums() {
    type Options = fn(Fmm) -> Fmm;
    let cases: [(&str, Options, f64); 6] = [
        ("laplace", |fmm| fmm.tolerance(1e-3), 1e-3),
        ("laplace", |fmm| fmm.tolerance(1e-1).gradient(true), 1e-1),
        ("laplace", |fmm| fmm.accuracy(3).variant(Variant::IaBlk), 1e-2),
        ("laplace", |fmm| fmm.accuracy(2).variant(Variant::NaSym), 1e-1),
        ("stokes", |fmm| fmm.accuracy(2), 1e-1),
        ("yukawa:kappa=2", |fmm| fmm.tolerance(1e-2), 1e-2),
    ];
    each(cases, |(kernel, options, bound)| {
        let case = Case::new(kernel, cube(1000));
        let outcome = case.run(|fmm| options(fmm).root_width(1.0).depth(2).cache(&frozen()));
        assert_eq!(outcome.assert_m2l().assert_within(bound).report.hits, 1);
    });
}

#[test]
fn so_does_a_directional_level() {
    let options = |fmm: Fmm| fmm.accuracy(2).variant(Variant::SaRcmp).root_width(1.0).depth(2);
    let case = Case::new("helmholtz:k=4", spheroid(1000, [0.01, 0.01, 0.5]));
    case.run(|fmm| options(fmm).cache(&frozen())).assert_directional().assert_within(1e-1);
}
