//! Interpolates data on a sphere with radial basis functions, by conjugate gradients on one plan.
//!
//! `cargo run --release --example rbf`
//!
//! The interpolant is s(x) = Σ_j K(x − y_j) w_j, and its weights solve K w = f. The inverse
//! multiquadric makes that matrix positive definite.

use std::f64::consts::PI;

use fmm_cache::{Cache, Error, Fmm, Imq, Plan, Strengths};

fn main() -> Result<(), Error> {
    let sites = spiral(20_000);
    let data: Vec<f64> = sites.iter().map(terrain).collect();

    let cache = Cache::open_default()?;
    // The products of a solve cancel alike, so each starts with the operators that the last needed.
    let fmm = Fmm::new(Imq { c: 0.03, n: 1.0 }).tolerance(1e-6).warm_start(true);
    let plan = fmm.cache(&cache).plan(&sites)?;
    let weights = conjugate_gradients(&plan, &data, 1e-4)?;

    let interpolant = plan.field(Strengths::charges(&weights))?;
    let elsewhere = spiral(3_000);
    let values = interpolant.at(&elsewhere)?.values;

    let misses = elsewhere.iter().zip(values).map(|(x, value)| (value - terrain(x)).abs());
    let worst = misses.fold(0.0, f64::max);
    println!("largest error between the sites: {worst:.1e}");
    assert!(worst <= 1e-3);
    Ok(())
}

/// Solves K w = f, until the residual has shrunk by this factor.
fn conjugate_gradients(plan: &Plan, f: &[f64], reduction: f64) -> Result<Vec<f64>, Error> {
    let (mut w, mut residual, mut direction) = (vec![0.0; f.len()], f.to_vec(), f.to_vec());
    let mut energy = dot(f, f);
    let goal = energy * reduction * reduction;
    for iteration in 1..=200 {
        let image = plan.evaluate(&direction)?;
        let step = energy / dot(&direction, &image);
        w.iter_mut().zip(&direction).for_each(|(w, d)| *w += step * d);
        residual.iter_mut().zip(&image).for_each(|(r, image)| *r -= step * image);
        let previous = std::mem::replace(&mut energy, dot(&residual, &residual));
        if energy <= goal {
            println!("converged in {iteration} iterations");
            return Ok(w);
        }
        direction.iter_mut().zip(&residual).for_each(|(d, r)| *d = r + energy / previous * *d);
    }
    panic!("conjugate gradients did not converge");
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The function to interpolate.
fn terrain(&[x, y, z]: &[f64; 3]) -> f64 {
    (5.0 * x).sin() * (3.0 * y).cos() + z * z
}

/// Points spread evenly over the unit sphere, each a golden angle on from the last.
fn spiral(count: u32) -> Vec<[f64; 3]> {
    let point = |i: u32| -> [f64; 3] {
        let z = 1.0 - f64::from(2 * i + 1) / f64::from(count);
        let (radius, angle) = ((1.0 - z * z).sqrt(), f64::from(i) * PI * (3.0 - 5f64.sqrt()));
        [radius * angle.cos(), radius * angle.sin(), z]
    };
    (0..count).map(point).collect()
}
