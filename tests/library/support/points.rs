//! Seeded point sets and strengths.

use std::f64::consts::TAU;

use fastrand::Rng;
use fmm_cache::Complex64;

pub type Point = [f64; 3];

/// The five workloads. The three spheroids are the paper's.
pub fn workload(name: &str, count: usize) -> Vec<Point> {
    match name {
        "cube" => cube(count),
        "sphere" => spheroid(count, [32.0, 32.0, 32.0]),
        "oblate" => spheroid(count, [3.2, 32.0, 32.0]),
        "prolate" => spheroid(count, [3.2, 3.2, 32.0]),
        "plummer" => plummer(count),
        _ => panic!("there is no workload {name}"),
    }
}

/// Uniform in the unit cube. Sets of different sizes have no point in common.
pub fn cube(count: usize) -> Vec<Point> {
    let mut rng = Rng::with_seed(count as u64);
    (0..count).map(|_| [rng.f64(), rng.f64(), rng.f64()]).collect()
}

/// Uniform by area on the sphere that fits the unit cube.
pub fn sphere(count: usize) -> Vec<Point> {
    moved(spheroid(count, [0.5; 3]), 1.0, [0.5; 3])
}

/// Uniform by area on the ellipsoid around the origin with these semi-axes.
pub fn spheroid(count: usize, axes: [f64; 3]) -> Vec<Point> {
    let mut rng = Rng::with_seed(count as u64);
    let shortest = axes.into_iter().fold(f64::INFINITY, f64::min);
    let candidate = || {
        let u = direction(&mut rng);
        let area = (0..3).map(|i| (shortest * u[i] / axes[i]).powi(2)).sum::<f64>().sqrt();
        (rng.f64() < area).then(|| [0, 1, 2].map(|i| u[i] * axes[i]))
    };
    std::iter::repeat_with(candidate).flatten().take(count).collect()
}

/// A Plummer cluster of scale 1, cut at 99.9% of its mass.
pub fn plummer(count: usize) -> Vec<Point> {
    let mut rng = Rng::with_seed(count as u64);
    let star = |_| {
        let mass = 0.999 * (1.0 - rng.f64());
        let radius = (mass.powf(-2.0 / 3.0) - 1.0).sqrt().recip();
        direction(&mut rng).map(|x| radius * x)
    };
    (0..count).map(star).collect()
}

/// All points whose three coordinates are among these.
pub fn lattice(coordinates: impl IntoIterator<Item = f64>) -> Vec<Point> {
    let along: Vec<f64> = coordinates.into_iter().collect();
    let n = along.len();
    (0..n.pow(3)).map(|i| [along[i % n], along[i / n % n], along[i / n / n]]).collect()
}

/// A shaken lattice in the unit cube. It has no close pairs, which would dominate the sums of a
/// steep kernel and hide the far field.
pub fn spaced(per_edge: usize) -> Vec<Point> {
    let mut rng = Rng::with_seed(per_edge as u64);
    let shaken = |point: Point| point.map(|x| (x + 0.25 + 0.5 * rng.f64()) / per_edge as f64);
    lattice((0..per_edge).map(|i| i as f64)).into_iter().map(shaken).collect()
}

/// Sources that are their own targets.
pub fn together() -> [Vec<Point>; 2] {
    [spaced(9), spaced(9)]
}

/// Sources, and targets beside them, so that most of each sum comes from the far field.
pub fn apart() -> [Vec<Point>; 2] {
    [moved(spaced(9), 0.5, [0.0; 3]), moved(spaced(8), 0.5, [0.5, 0.1, 0.0])]
}

/// A cluster within a shell, each as the sources of the other. They need M2P and P2L.
pub fn uneven() -> [[Vec<Point>; 2]; 2] {
    let (cluster, shell) = (moved(plummer(1500), 0.03, [0.5; 3]), sphere(800));
    [[cluster.clone(), shell.clone()], [shell, cluster]]
}

/// Points of equal area on the unit sphere, each a golden angle on from the last.
pub fn spiral(count: u32) -> Vec<Point> {
    let point = |i: u32| {
        let z = 1.0 - (2.0 * f64::from(i) + 1.0) / f64::from(count);
        let (sin, cos) = (f64::from(i) * TAU / 2.0 * (3.0 - 5f64.sqrt())).sin_cos();
        [(1.0 - z * z).sqrt() * cos, (1.0 - z * z).sqrt() * sin, z]
    };
    (0..count).map(point).collect()
}

/// The points scaled, and then shifted.
pub fn moved(points: Vec<Point>, scale: f64, shift: Point) -> Vec<Point> {
    points.into_iter().map(|point| [0, 1, 2].map(|i| scale * point[i] + shift[i])).collect()
}

/// Uniform in [−0.5, 0.5).
pub fn reals(count: usize, seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(!seed);
    (0..count).map(|_| rng.f64() - 0.5).collect()
}

/// With both parts uniform in [−0.5, 0.5).
pub fn complexes(count: usize, seed: u64) -> Vec<Complex64> {
    reals(2 * count, seed).chunks(2).map(|parts| Complex64::new(parts[0], parts[1])).collect()
}

fn direction(rng: &mut Rng) -> Point {
    let (z, angle) = (2.0 * rng.f64() - 1.0, TAU * rng.f64());
    let across = (1.0 - z * z).sqrt();
    [across * angle.cos(), across * angle.sin(), z]
}
