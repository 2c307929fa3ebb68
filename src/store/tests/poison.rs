//! Archives that are well formed, but whose build went wrong.

use super::fixture::*;
use super::samples::{PROBES, contents, recipe, request};
use crate::store::*;

#[test]
fn an_error_that_is_absurd_for_its_goal_is_never_stored() {
    let tolerance = |derivatives| Goal::Tolerance { tolerance: 1e-6, derivatives, order: None };
    let (accuracy, real, complex) = (recipe().goal, ScalarType::F64, ScalarType::C64);
    for (kernel, scalar, goal, sound, absurd) in [
        ("helmholtz", complex, accuracy, 0.02, 0.2),
        ("helmholtz", complex, Goal::Explicit { order: 3, epsilon: 0.1 }, 0.2, 0.6),
        ("helmholtz", complex, tolerance(2), 2e-6, 1e-3),
        ("laplace", real, accuracy, 0.0, f64::NAN),
        ("own", real, tolerance(0), 2e-6, 1e-4),
        ("own", complex, accuracy, 0.2, 0.6),
        // A rough kernel at a fixed order, and the gradient of a flat one.
        ("own", real, accuracy, 0.9, f64::INFINITY),
        ("gauss", real, tolerance(1), 5.0, f64::NAN),
    ] {
        let (fixture, recipe) =
            (Fixture::new(), Recipe { kernel: kernel.into(), scalar, goal, ..recipe() });
        let build = |measured_error| {
            let built = Contents { measured_error, ..contents(&recipe) };
            fixture.cache.fetch::<CacheError>(&request(&recipe), || Ok(built))
        };
        assert!(build(absurd).unwrap_err().to_string().contains("absurd"), "{recipe}");
        assert_eq!(fixture.count("objects"), 0);
        build(sound).unwrap();
        assert_eq!(fixture.assert_sound(), 1);
    }
}

#[test]
fn a_failed_search_of_the_first_release_is_repeated_once() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let failed = Contents { reached: false, scale: 1.0, operators: vec![], ..contents(&recipe) };
    let old = format::index::encode(&recipe, &PROBES, failed.clone()).unwrap();
    let path = fixture.plant(&recipe, &old);
    for (mode, expected) in [
        (CacheMode::Require, Origin::Hit),
        (CacheMode::ReadOnly, Origin::Built),
        (CacheMode::ReadWrite, Origin::Built),
        (CacheMode::ReadWrite, Origin::Hit),
        (CacheMode::ReadOnly, Origin::Hit),
    ] {
        let cache = fixture.in_mode(mode);
        let (archive, origin) =
            cache.fetch::<CacheError>(&request(&recipe), || Ok(failed.clone())).unwrap();
        assert_eq!((archive.reached(), origin), (false, expected), "{mode}");
    }
    assert_eq!((fixture.assert_sound(), path.exists()), (1, false));
}
