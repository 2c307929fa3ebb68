//! Sums electrostatic potentials with operators from a cache directory.
//!
//! `cargo run --release --example potentials [DIRECTORY]`
//!
//! The first run builds the operators and stores them. Later runs map them.

use fmm_cache::{Cache, Error, Fmm, Laplace, Strengths};

const TOLERANCE: f64 = 1e-6;

fn main() -> Result<(), Error> {
    let mut rng = fastrand::Rng::with_seed(1);
    let points: Vec<[f64; 3]> = (0..100_000).map(|_| [rng.f64(), rng.f64(), rng.f64()]).collect();
    let charges: Vec<f64> = points.iter().map(|_| rng.f64() - 0.5).collect();

    let cache = match std::env::args_os().nth(1) {
        Some(directory) => Cache::open(directory)?,
        None => Cache::open_default()?,
    };
    let plan = Fmm::new(Laplace).tolerance(TOLERANCE).cache(&cache).plan(&points)?;
    let potentials = plan.evaluate(&charges)?;

    let report = plan.report();
    println!(
        "{} archives mapped and {} built in {:.1?}",
        report.hits, report.misses, report.operators
    );

    let exact = plan.direct(Strengths::charges(&charges), &points[..200])?.values;
    let miss: f64 = exact.iter().zip(&potentials).map(|(a, b)| (a - b).powi(2)).sum();
    let error = (miss / exact.iter().map(|a| a * a).sum::<f64>()).sqrt();
    println!("relative error at 200 points: {error:.1e}");
    assert!(error <= TOLERANCE);
    Ok(())
}
