//! Points that break other FMMs. Each set gives the direct sum's answer, for work in line with its
//! size: with a singular kernel, with its gradient, and with a kernel that is finite at zero.

use std::f64::consts::PI;

use fmm_cache::{Fmm, Gauss, Laplace, Strengths};

use crate::support::points::{Point, cube, lattice, moved, reals};
use crate::support::{Case, Outcome, each, relative_error};

const TOLERANCE: f64 = 1e-4;
const LEAF_SIZE: usize = 24;

fn adaptive(fmm: Fmm) -> Fmm {
    fmm.leaf_size(LEAF_SIZE)
}

/// Cells whose faces lie at multiples of 1/8.
fn aligned(fmm: Fmm) -> Fmm {
    fmm.root_width(1.0).depth(3)
}

/// Checks the errors, and leaves the work to `inspect`.
fn check(
    sources: &[Point],
    targets: Option<&[Point]>,
    tree: impl Fn(Fmm) -> Fmm,
    inspect: impl Fn(&Outcome),
) {
    let bounds = sources
        .as_flattened()
        .iter()
        .fold([f64::MAX, f64::MIN], |[low, high], &x| [low.min(x), high.max(x)]);
    let extent = if bounds[1] > bounds[0] { bounds[1] - bounds[0] } else { 1.0 };
    let finite = format!("imq:c={:e},n=1", 0.05 * extent);
    each([("laplace", &[false, true][..]), (&finite, &[false])], |(kernel, gradients)| {
        let mut case = Case::new(kernel, sources.to_vec());
        if let Some(targets) = targets {
            case = case.targets(targets.to_vec());
        }
        for &gradient in gradients {
            inspect(&case.run_uneven(TOLERANCE, |fmm| tree(fmm.gradient(gradient))));
        }
    });
}

/// As [`check`], for a set that needs M2L, a tree no deeper than `depth` and a near field of no more
/// than a leaf's 27 neighbours.
fn check_fast(sources: &[Point], targets: Option<&[Point]>, tree: fn(Fmm) -> Fmm, depth: usize) {
    let count = targets.unwrap_or(sources).len();
    check(sources, targets, tree, |outcome| {
        outcome.assert_m2l().assert_near_pairs((27 * LEAF_SIZE * count) as f64);
        assert!(outcome.report.depth <= depth, "the depth is {}", outcome.report.depth);
    });
}

#[test]
fn no_points() {
    let (none, some) = (&[][..], &cube(100)[..]);
    for (sources, targets) in
        [(none, None), (none, Some(none)), (none, Some(some)), (some, Some(none))]
    {
        for tree in [adaptive, aligned] {
            check(sources, targets, tree, |outcome| assert_eq!(outcome.report.near_pairs, 0.0));
        }
    }
}

#[test]
fn one_point() {
    for tree in [adaptive, aligned] {
        check(&[[0.3, -2.0, 5.0]], None, tree, |outcome| assert!(outcome.report.near_pairs <= 1.0));
        check(&[[0.0; 3]], Some(&[[0.1, 0.2, 0.9]]), tree, |outcome| {
            assert!(outcome.report.near_pairs <= 1.0);
        });
    }
}

#[test]
fn a_tree_of_one_cell() {
    for tree in [adaptive, |fmm: Fmm| fmm.depth(0)] {
        check(&cube(20), None, tree, |outcome| {
            assert_eq!((outcome.report.depth, outcome.report.near_pairs), (0, 400.0));
        });
    }
}

#[test]
fn a_tree_without_far_cells() {
    check(
        &cube(300),
        None,
        |fmm| fmm.depth(1),
        |outcome| assert!(outcome.report.levels.is_empty()),
    );
}

#[test]
fn a_tree_without_l2l() {
    check(
        &cube(1000),
        None,
        |fmm| fmm.depth(2),
        |outcome| {
            assert_eq!(outcome.assert_m2l().report.levels.len(), 1);
        },
    );
}

#[test]
fn a_hundred_thousand_copies_of_one_point() {
    let (points, charges) = (vec![[0.1, 0.2, 0.3]; 100_000], reals(100_000, 0));
    for (fmm, each) in
        [(Fmm::new(Laplace), 0.0), (Fmm::new(Gauss { sigma: 1.0 }), charges.iter().sum())]
    {
        let plan = fmm.gradient(true).plan(&points).unwrap();
        assert!(plan.report().near_pairs <= 1e5 && plan.report().depth == 0);
        let result = plan.evaluate_with(Strengths::charges(&charges)).unwrap();
        assert!(relative_error(&result.values, &vec![each; 100_000]) <= 1e-6);
        assert!(result.gradients == vec![0.0; 300_000]);
    }
}

#[test]
fn copies_of_one_point_among_others() {
    let points = [vec![[0.1, 0.2, 0.3]; 5000], cube(3000)].concat();
    check_fast(&points, None, adaptive, 8);
}

#[test]
fn points_on_a_line() {
    for direction in [[1.0, 0.0, 0.0], [1.0, 1.0, 1.0]] {
        let along = (0..3000).map(|i| direction.map(|x| x * f64::from(i) / 3000.0));
        check_fast(&along.collect::<Vec<_>>(), None, adaptive, 9);
    }
}

#[test]
fn points_in_a_plane() {
    let plane: Vec<Point> = cube(3000).into_iter().map(|[x, y, _]| [x, y, 0.0]).collect();
    check_fast(&plane, None, adaptive, 6);
    // Here the plane is a face of the cells of every level.
    check_fast(&moved(plane, 1.0, [-0.5, -0.5, 0.0]), None, aligned, 3);
}

#[test]
fn points_on_the_faces_and_corners_of_cells() {
    for per_edge in [8, 16] {
        let points = lattice((0..=per_edge).map(|i| f64::from(i) / f64::from(per_edge) - 0.5));
        check_fast(&points, None, aligned, 3);
        check_fast(&points, None, adaptive, 4);
    }
}

#[test]
fn points_at_the_centres_of_cells() {
    check_fast(&lattice((0..8).map(|i| (f64::from(i) - 3.5) / 8.0)), None, aligned, 3);
}

#[test]
fn points_on_interpolation_nodes() {
    each([4, 5], |order: u32| {
        let node = |m: u32| (PI * (f64::from(m) + 0.5) / f64::from(order)).cos() / 8.0;
        let centres = [-0.375, -0.125, 0.125, 0.375];
        let points = lattice(centres.iter().flat_map(|c| (0..order).map(move |m| c + node(m))));
        for kernel in ["laplace", "imq:c=0.05,n=1"] {
            let outcome = Case::new(kernel, points.clone())
                .dipoles(true)
                .run(|fmm| fmm.accuracy(order).gradient(true).root_width(1.0).depth(2));
            assert_eq!(outcome.assert_m2l().report.levels[0].order, order as usize);
            outcome.assert_within(10f64.powi(2 - order as i32));
        }
    });
}

#[test]
fn two_tight_clusters_far_apart() {
    let points = [cube(3000), moved(cube(3001), 1.0, [1e9, 0.0, 0.0])].concat();
    check_fast(&points, None, adaptive, 35);
    // Only here does the one cluster's field at the other show.
    check(&points[..3000], Some(&points[3000..]), adaptive, |outcome| {
        outcome.assert_near_pairs(1e5);
    });
}

#[test]
fn targets_far_outside_the_sources() {
    each([3.0, 1e3, 1e8], |distance| {
        let targets = moved(cube(2000), 1.0, [distance, -0.3 * distance, 0.0]);
        check(&cube(3000), Some(&targets), adaptive, |outcome| {
            outcome.assert_near_pairs(1e5);
        });
    });
}

#[test]
fn targets_equal_to_some_of_the_sources() {
    let sources = cube(3000);
    check_fast(&sources, Some(&[&sources[..1000], &cube(1000)].concat()), adaptive, 4);
}

#[test]
fn coordinates_far_from_the_origin() {
    check_fast(&moved(cube(3000), 100.0, [1e7; 3]), None, adaptive, 4);
}

#[test]
fn tiny_and_huge_extents() {
    each([1e-90, 1e-20, 1e20, 1e90], |extent| {
        check_fast(&moved(cube(3000), extent, [0.0; 3]), None, adaptive, 4);
    });
}

#[test]
fn neighbouring_floating_point_numbers() {
    let points = lattice((0..14).map(|i| 1.0 + f64::from(i) * f64::EPSILON));
    check_fast(&points, None, adaptive, 4);
}
