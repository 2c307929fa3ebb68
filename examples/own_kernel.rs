//! Defines the Matérn 5/2 covariance, and multiplies a vector by its matrix.
//!
//! `cargo run --release --example own_kernel`

use fmm_cache::{Cache, Error, Fmm, Kernel};

struct Matern {
    length: f64,
}

impl Kernel for Matern {
    type Scalar = f64;
    fn name(&self) -> &str {
        "matern52"
    }
    fn value(&self, [x, y, z]: [f64; 3]) -> f64 {
        let s = (5.0 * (x * x + y * y + z * z)).sqrt() / self.length;
        (1.0 + s + s * s / 3.0) * (-s).exp()
    }
    // Optional. It is true of any function of the distance, and allows the fastest M2L.
    fn is_symmetric(&self) -> bool {
        true
    }
}

fn main() -> Result<(), Error> {
    let mut rng = fastrand::Rng::with_seed(1);
    let points: Vec<[f64; 3]> = (0..50_000).map(|_| [rng.f64(), rng.f64(), rng.f64()]).collect();
    let weights: Vec<f64> = points.iter().map(|_| rng.f64() - 0.5).collect();

    let cache = Cache::open_default()?;
    let plan = Fmm::new(Matern { length: 0.3 }).tolerance(1e-5).cache(&cache).plan(&points)?;
    let product = plan.evaluate(&weights)?;

    let kernel = Matern { length: 0.3 };
    let (mut miss, mut size) = (0.0, 0.0);
    for (x, found) in points.iter().zip(&product).take(200) {
        let entry = |y: &[f64; 3]| kernel.value([x[0] - y[0], x[1] - y[1], x[2] - y[2]]);
        let exact: f64 = points.iter().zip(&weights).map(|(y, w)| entry(y) * w).sum();
        miss += (found - exact).powi(2);
        size += exact.powi(2);
    }
    let error = f64::sqrt(miss / size);
    println!("relative error in 200 rows: {error:.1e}");
    assert!(error <= 1e-5);
    Ok(())
}
