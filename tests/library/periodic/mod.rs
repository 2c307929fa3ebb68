//! Periodic sums, against published constants, Ewald's method and the symmetries of a lattice.

mod caching;
mod constants;
mod ewald;
mod invariance;
mod refusals;
mod sums;

use fmm_cache::{AnyKernel, Fmm, Lattice};

use self::ewald::plus;
use crate::support::points::{Point, reals};
use crate::support::shared_cache;

const CUBE: [Point; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
const TRICLINIC: [Point; 3] = [[1.0, 0.0, 0.0], [0.3, 1.1, 0.0], [-0.25, 0.4, 0.9]];
const LONG: [Point; 3] = [[0.1, 0.0, 0.0], [0.0, 0.1, 0.0], [0.0, 0.0, 5.0]];
const SLAB: [Point; 2] = [[0.8, 0.0, 0.3], [0.4, 0.9, -0.1]];
const CHAIN: [Point; 1] = [[0.6, 0.8, 0.0]];

/// The options of a sum over this lattice, without the safeguard.
fn periodic(kernel: &str, vectors: &[Point], tolerance: f64) -> Fmm {
    let fmm = Fmm::new(kernel.parse::<AnyKernel>().unwrap()).cache(shared_cache()).safeguard(false);
    fmm.periodic(Lattice::new(vectors).unwrap()).tolerance(tolerance)
}

/// Points in the unit cube, each moved by a random combination of the vectors.
fn scattered(vectors: &[Point], count: usize, seed: u64) -> Vec<Point> {
    let point = |x: &[f64]| {
        vectors.iter().zip(&x[3..]).fold([x[0], x[1], x[2]], |sum, (&v, &x)| plus(sum, 3.0 * x, v))
    };
    reals(6 * count, seed).chunks(6).map(point).collect()
}

fn neutral(count: usize, seed: u64) -> Vec<f64> {
    let charges = reals(count, seed);
    let mean = charges.iter().sum::<f64>() / count as f64;
    charges.iter().map(|charge| charge - mean).collect()
}
