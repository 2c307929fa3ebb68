//! New targets for the same sources.

use fmm_cache::{Fmm, Laplace, Strengths};

use crate::support::points::{Point, cube, moved, plummer, reals, sphere};
use crate::support::{Case, each, shared_cache};

/// Targets for sources in or around the unit cube.
fn targets(place: &str) -> Vec<Point> {
    match place {
        "inside" => moved(cube(1500), 0.8, [0.1; 3]),
        "in a speck" => moved(cube(1500), 1e-3, [0.3; 3]),
        "around" => moved(cube(1500), 3.0, [-1.0; 3]),
        "beside" => moved(cube(1500), 1.0, [-1.2, 0.0, 0.4]),
        "far" => moved(cube(1500), 1.0, [40.0, -70.0, 0.0]),
        "very far" => moved(sphere(1500), 1e6, [-5e5; 3]),
        "one" => vec![[0.4, 0.5, 0.6]],
        _ => Vec::new(),
    }
}

const PLACES: [&str; 8] =
    ["inside", "in a speck", "around", "beside", "far", "very far", "one", "none"];

fn check(case: impl Fn() -> Case, places: &[&str], options: impl Fn(Fmm) -> Fmm) {
    each(places, |place| {
        let outcome = case().targets(targets(place)).through_field().run_uneven(1e-4, &options);
        // One target may be served by multipoles alone.
        if targets(place).len() > 1 {
            outcome.assert_m2l();
        }
    });
}

#[test]
fn on_an_adaptive_tree() {
    let sources = moved(plummer(3000), 0.05, [0.5; 3]);
    check(|| Case::new("laplace", sources.clone()), &PLACES, |fmm| fmm.leaf_size(30));
}

#[test]
fn on_a_uniform_tree() {
    check(|| Case::new("laplace", cube(3000)), &PLACES, |fmm| fmm.depth(3));
}

#[test]
fn with_derivatives_and_several_right_hand_sides() {
    let case = || Case::new("laplace", sphere(1000)).dipoles(true).right_hand_sides(9);
    check(case, &["inside", "around", "far"], |fmm| fmm.gradient(true).leaf_size(30));
}

#[test]
fn with_other_kernels() {
    each(["stokes", "helmholtz:k=0.05", "multiquadric:c=0.1"], |kernel| {
        let places = ["inside", "beside", "far"];
        check(|| Case::new(kernel, sphere(2000)), &places, |fmm| fmm.leaf_size(30));
    });
}

#[test]
fn a_field_outlives_its_plan_and_does_not_remember_targets() {
    let fmm = Fmm::new(Laplace).tolerance(1e-4).leaf_size(30).cache(shared_cache());
    let field = fmm.plan(&cube(3000)).unwrap().field(Strengths::charges(&reals(3000, 0))).unwrap();
    let [before, _, after] = ["inside", "far", "inside"].map(|p| field.at(&targets(p)).unwrap());
    assert!(before.values == after.values);
}

#[test]
fn the_field_of_few_sources_or_none() {
    each([0, 1, 2, 20], |count| {
        for place in ["inside", "far"] {
            let case = Case::new("laplace", cube(count)).targets(targets(place));
            case.through_field().run_uneven(1e-4, |fmm| fmm.leaf_size(30));
        }
    });
}
