//! A small FMM of its own, which takes only its M2L from the cache.
//!
//! `cargo run --release --example own_fmm`
//!
//! It has one level, a 4 × 4 × 4 grid on the unit cube. An FMM with more levels asks for the
//! operators of each width, and joins the levels with its own M2M and L2L.

use std::f64::consts::PI;

use fmm_cache::{Cache, Error, Fmm, Interaction, Laplace};

const CELLS: usize = 64;
const WIDTH: f64 = 0.25;

struct Particle {
    position: [f64; 3],
    charge: f64,
}

fn main() -> Result<(), Error> {
    let cache = Cache::open_default()?;
    let operators = Fmm::new(Laplace).tolerance(1e-6).cache(&cache).operators(WIDTH)?;
    let size = operators.nodes().len();

    let mut rng = fastrand::Rng::with_seed(1);
    let mut particle_in = |cell: usize| Particle {
        position: coordinates(cell).map(|i| (f64::from(i) + rng.f64()) * WIDTH),
        charge: rng.f64() - 0.5,
    };
    let cells: Vec<Vec<Particle>> =
        (0..CELLS).map(|cell| (0..100).map(|_| particle_in(cell)).collect()).collect();

    // P2M: spread each charge over the nodes of its cell.
    let mut multipoles = vec![0.0; CELLS * size];
    for (cell, multipole) in multipoles.chunks_mut(size).enumerate() {
        for source in &cells[cell] {
            let weights = operators.weights(offset(source, cell));
            multipole.iter_mut().zip(weights).for_each(|(sum, s)| *sum += s * source.charge);
        }
    }

    // M2L: all far pairs in one call, so that they share their matrix products.
    let pairs = (0..CELLS).flat_map(|target| (0..CELLS).map(move |source| pair(source, target)));
    let (far, near): (Vec<Interaction>, Vec<Interaction>) =
        pairs.partition(|pair| pair.t.iter().any(|t| t.abs() > 1));
    let mut locals = vec![0.0; CELLS * size];
    operators.apply(&far, &multipoles, &mut locals)?;

    // L2P and P2P, against the sum over all cells.
    let (mut miss, mut norm) = (0.0, 0.0);
    for (cell, local) in locals.chunks(size).enumerate() {
        for target in &cells[cell] {
            let weights = operators.weights(offset(target, cell));
            let far_field: f64 = local.iter().zip(weights).map(|(f, s)| f * s).sum();
            let neighbours = near.iter().filter(|pair| pair.target == cell);
            let near_field: f64 = neighbours.map(|pair| p2p(&cells[pair.source], target)).sum();
            let exact: f64 = cells.iter().map(|sources| p2p(sources, target)).sum();
            miss += (far_field + near_field - exact).powi(2);
            norm += exact.powi(2);
        }
    }
    let error = f64::sqrt(miss / norm);
    println!("{} far pairs at order {}: error {error:.1e}", far.len(), operators.info().order);
    assert!(error <= 1e-6);
    Ok(())
}

/// A cell's place in the grid.
fn coordinates(cell: usize) -> [i32; 3] {
    [cell % 4, cell / 4 % 4, cell / 16].map(|i| i as i32)
}

fn pair(source: usize, target: usize) -> Interaction {
    let t = [0, 1, 2].map(|axis| coordinates(target)[axis] - coordinates(source)[axis]);
    Interaction { source, target, t }
}

/// From the centre of a cell to a particle.
fn offset(particle: &Particle, cell: usize) -> [f64; 3] {
    let centre = coordinates(cell).map(|i| (f64::from(i) + 0.5) * WIDTH);
    [0, 1, 2].map(|axis| particle.position[axis] - centre[axis])
}

fn p2p(sources: &[Particle], target: &Particle) -> f64 {
    let term = |source: &Particle| -> f64 {
        let squares = [0, 1, 2].map(|i| (target.position[i] - source.position[i]).powi(2));
        let r = squares.iter().sum::<f64>().sqrt();
        if r > 0.0 { source.charge / (4.0 * PI * r) } else { 0.0 }
    };
    sources.iter().map(term).sum()
}
