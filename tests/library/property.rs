//! Random geometries, kernels and options, checked at every target.

use fastrand::Rng;
use fmm_cache::{Fmm, Variant};

use crate::support::points::{Point, cube, lattice, moved, plummer, sphere};
use crate::support::{Case, each};

/// One to three clumps of different shapes, sizes and places.
fn clumps(rng: &mut Rng) -> Vec<Point> {
    let clump = |rng: &mut Rng| {
        let count = rng.usize(1..400);
        let points = match rng.u32(..7) {
            0 => sphere(count),
            1 => moved(plummer(count), 0.1, [0.0; 3]),
            2 => cube(count).into_iter().map(|[x, y, _]| [x, 0.0, y]).collect(),
            3 => cube(count).into_iter().map(|[x, ..]| [x, x * x, 0.5]).collect(),
            4 => lattice((0..=count / 64).map(|i| i as f64 / 8.0)),
            5 => cube(5).into_iter().cycle().take(count).collect(),
            _ => cube(count),
        };
        let scale = rng.choice([1.0, 1.0, 0.25, 1e-2, 1e-5]).unwrap();
        moved(points, scale, [(); 3].map(|()| f64::from(rng.i32(-2..=2)) / 4.0))
    };
    (0..rng.usize(1..=3)).flat_map(|_| clump(rng)).collect()
}

/// Returns whether M2L ran.
fn check(seed: u64) -> bool {
    let rng = &mut Rng::with_seed(seed);
    let kernels = ["laplace", "linear", "cubic", "stokes", "helmholtz:k=0", "power:n=0.5"];
    let kernel = rng.choice(kernels).unwrap();
    let [gradient, dipoles] = [(); 2].map(|()| kernel == "laplace" && rng.bool());
    let mut case = Case::new(kernel, clumps(rng)).dipoles(dipoles).unsampled();
    if rng.bool() {
        case = case.targets(clumps(rng));
    }
    match rng.u32(..6) {
        0 => case = case.complex(),
        1 => case = case.right_hand_sides(2),
        _ => {}
    }
    let variant = rng.choice([Variant::Auto, Variant::Auto, Variant::IaBlk]).unwrap();
    let (depth, leaf_size, root_width) = (rng.usize(2..7), rng.usize(1..20), 12.0 + rng.f64());
    let (uniform, boxed, as_field) = (rng.u32(..4) == 0, rng.u32(..4) == 0, rng.u32(..4) == 0);
    println!("  {kernel}, {variant}, uniform: {uniform}, boxed: {boxed}, field: {as_field}");
    let options = |fmm: Fmm| {
        let fmm = fmm.variant(variant).gradient(gradient);
        let fmm = if uniform { fmm.depth(depth) } else { fmm.leaf_size(leaf_size) };
        if boxed { fmm.root_width(root_width) } else { fmm }
    };
    let case = if as_field { case.through_field() } else { case };
    !case.run_uneven(1e-4, options).timings.m2l.is_zero()
}

#[test]
fn random_sums_match_the_direct_sum() {
    let with_m2l = std::cell::Cell::new(0);
    each(0..120, |seed| with_m2l.set(with_m2l.get() + u32::from(check(seed))));
    assert!(with_m2l.get() >= 60, "M2L ran for only {} seeds", with_m2l.get());
}
