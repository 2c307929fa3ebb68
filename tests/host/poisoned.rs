//! The cache in tests/poisoned, which release 0.1.0 wrote with flush-to-zero on. Never rebuild it.
//!
//! Its archives for two accuracies are wrong, and that for a tolerance says "not reached".

use std::fs;
use std::path::Path;

use fmm_cache::{Cache, CacheError, CacheMode, Error, Fmm, Helmholtz, Strengths, Variant};
use tempfile::TempDir;

use crate::points::{complexes, cube, moved};

fn poisoned() -> (TempDir, Cache) {
    let copy = tempfile::tempdir().unwrap();
    for area in ["v1/objects", "v1/recipes"] {
        let from = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/poisoned").join(area);
        fs::create_dir_all(copy.path().join(area)).unwrap();
        for file in fs::read_dir(from).unwrap().map(Result::unwrap) {
            fs::copy(file.path(), copy.path().join(area).join(file.file_name())).unwrap();
        }
    }
    let cache = Cache::open(copy.path()).unwrap();
    (copy, cache)
}

fn options(cache: &Cache, mode: CacheMode) -> Fmm {
    let cache = cache.clone().with_mode(mode);
    Fmm::new(Helmholtz::new(0.5)).root_width(4.0).depth(2).safeguard(false).cache(&cache)
}

/// Asserts that the sum is right, and gives the numbers of archives built and of levels with M2L.
#[track_caller]
fn sum_within(fmm: &Fmm, bound: f64) -> (usize, usize) {
    let (points, charges) = (moved(cube(1500), 3.9, [0.0; 3]), complexes(1500, 1));
    let plan = fmm.plan(&points).unwrap();
    let exact = plan.direct(Strengths::charges(&charges), &points).unwrap().values;
    let found = plan.evaluate(&charges).unwrap();
    let miss: f64 = found.iter().zip(&exact).map(|(a, b)| (a - b).norm_sqr()).sum();
    let error = (miss / exact.iter().map(|x| x.norm_sqr()).sum::<f64>()).sqrt();
    assert!(error <= bound, "{error:e}");
    (plan.report().misses, plan.report().levels.len())
}

#[test]
fn wrong_operators_are_damage_and_are_rebuilt() {
    let (_directory, cache) = poisoned();
    for (accuracy, variant, bound) in [(3, Variant::Auto, 5e-3), (2, Variant::IaBlk, 5e-2)] {
        let fmm = |mode| options(&cache, mode).accuracy(accuracy).variant(variant);
        let error = fmm(CacheMode::Require).operators(1.0).unwrap_err();
        assert!(matches!(error, Error::Cache(CacheError::Damaged { .. })), "{error}");
        assert!(error.to_string().contains("absurd for its goal"), "{error}");
        assert_eq!(sum_within(&fmm(CacheMode::ReadOnly), bound), (1, 1));
        assert_eq!(sum_within(&fmm(CacheMode::ReadWrite), bound), (1, 1));
        assert_eq!(sum_within(&fmm(CacheMode::Require), bound), (0, 1));
    }
    assert!(cache.verify().unwrap().is_sound());
}

#[test]
fn verify_finds_them_and_repair_removes_them() {
    let (_directory, cache) = poisoned();
    let report = cache.verify().unwrap();
    assert_eq!((report.damaged.len(), report.archives), (2, 1));
    assert!(cache.repair().unwrap().is_sound());
    assert_eq!(cache.archives().unwrap().len(), 1);
}

#[test]
fn a_goal_that_was_not_reached_is_tried_again_where_building_is_allowed() {
    let (_directory, cache) = poisoned();
    let sum = |mode| sum_within(&options(&cache, mode).tolerance(1e-3), 1e-3);
    assert_eq!(sum(CacheMode::Require), (0, 0));
    assert_eq!(sum(CacheMode::ReadOnly), (1, 1));
    assert_eq!(sum(CacheMode::ReadWrite), (1, 1));
    assert_eq!(sum(CacheMode::ReadWrite), (0, 1));
    assert!(cache.archives().unwrap().iter().all(|archive| archive.reached));
}
