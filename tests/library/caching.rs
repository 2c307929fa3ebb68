//! What is built once is found again.

use fmm_cache::{CacheError, CacheMode, Error, Fmm, Helmholtz, Laplace, Yukawa};

use crate::support::points::{cube, moved, plummer, sphere, workload};
use crate::support::{Case, assert_says, each, private_cache};

#[test]
fn a_second_build_is_all_hits() {
    let (_directory, cache) = private_cache();
    let yukawa = Fmm::new(Yukawa { kappa: 2.0 }).root_width(1.0).depth(4);
    for (fmm, archives) in [(Fmm::new(Laplace), 1), (yukawa, 3)] {
        let fmm = fmm.tolerance(1e-3).cache(&cache);
        let (first, second) = (fmm.build().unwrap(), fmm.build().unwrap());
        assert_eq!((first.hits, first.misses), (0, archives));
        assert_eq!((second.hits, second.misses), (archives, 0));
        assert_eq!(first.archives, second.archives);
    }
    assert_eq!(cache.archives().unwrap().len(), 4);
}

#[test]
fn one_laplace_archive_serves_every_geometry_and_scale() {
    let (_directory, cache) = private_cache();
    Fmm::new(Laplace).tolerance(1e-4).cache(&cache).build().unwrap();
    let cache = cache.with_mode(CacheMode::Require);
    for points in [moved(cube(4000), 3e-7, [1.0; 3]), workload("oblate", 4000), plummer(4000)] {
        let outcome =
            Case::new("laplace", points).run(|fmm| fmm.tolerance(1e-4).leaf_size(40).cache(&cache));
        outcome.assert_m2l().assert_within(1e-4);
        assert_eq!((outcome.report.hits, outcome.report.misses), (1, 0));
    }
}

#[test]
fn a_miss_is_an_error_where_archives_are_required() {
    let (_directory, cache) = private_cache();
    let fmm = Fmm::new(Laplace).depth(2).cache(&cache.with_mode(CacheMode::Require));
    let error = fmm.plan(&cube(500)).unwrap_err();
    assert!(matches!(error, Error::Cache(CacheError::Missing { .. })), "{error}");
    assert_says(&error, &["laplace"]);
}

#[test]
fn every_mode_gives_the_same_bits_and_only_one_writes() {
    let (_directory, cache) = private_cache();
    let case = Case::new("yukawa:kappa=3", cube(2000));
    let run = |mode| {
        let cache = cache.clone().with_mode(mode);
        case.run(|fmm| fmm.tolerance(1e-3).depth(3).cache(&cache))
    };
    let (off, read_only) = (run(CacheMode::Off), run(CacheMode::ReadOnly));
    assert!(cache.archives().unwrap().is_empty());
    for outcome in [read_only, run(CacheMode::ReadWrite), run(CacheMode::Require)] {
        assert!(outcome.assert_m2l().values == off.values);
    }
}

#[test]
fn a_build_for_points_serves_their_plan() {
    let (_directory, cache) = private_cache();
    let (sources, targets) = (plummer(3000), cube(2000));
    let fmm = Fmm::new(Helmholtz::new(0.1)).tolerance(1e-2).leaf_size(40).cache(&cache);
    let built = fmm.build_for(&sources, Some(&targets)).unwrap();
    let fmm = fmm.cache(&cache.with_mode(CacheMode::Require));
    let plan = fmm.plan_with_targets(&sources, &targets).unwrap();
    assert!(built.misses > 1);
    assert_eq!((plan.report().hits, plan.report().misses), (built.misses, 0));
}

#[test]
fn a_sweep_over_an_octave_of_wavenumbers_serves_others_from_it() {
    let (_directory, cache) = private_cache();
    let points = sphere(4000);
    let misses = |offset: f64| -> usize {
        let of_step = |step: u32| {
            let k = 2.0 * ((f64::from(step) + offset) / 20.0).exp2();
            let fmm = Fmm::new(Helmholtz::new(k)).tolerance(1e-2).leaf_size(50).cache(&cache);
            let report = fmm.plan(&points).unwrap().report().clone();
            assert!(!report.levels.is_empty());
            report.misses
        };
        (0..20).map(of_step).sum()
    };
    let (first, second) = (misses(0.0), misses(0.618));
    assert!(first > 0 && second <= 2, "{first} archives, and then {second}");
}

#[test]
fn a_build_for_a_box_serves_any_points_in_it() {
    let (_directory, cache) = private_cache();
    let options = |fmm: Fmm| fmm.tolerance(1e-2).root_width(10.0);
    options(Fmm::new(Yukawa { kappa: 0.7 })).cache(&cache).build().unwrap();
    let cache = cache.with_mode(CacheMode::Require);
    let speck = |width: f64| [cube(1500), moved(cube(1501), width, [0.0; 3])].concat();
    let sets = [
        moved(cube(3000), 10.0, [-5.0; 3]),
        moved(sphere(3000), 7.0, [100.0, -3.0, 8.0]),
        moved(plummer(3000), 0.1, [0.0; 3]),
        speck(1e-4),
        // Its cells lie below the deepest level that was built.
        speck(1e-9),
    ];
    each(0..sets.len(), |set| {
        let case = Case::new("yukawa:kappa=0.7", sets[set].clone());
        let outcome = case.run(|fmm| options(fmm).leaf_size(30).cache(&cache));
        assert_eq!(outcome.assert_m2l().assert_within(1e-2).report.misses, 0);
    });
}
