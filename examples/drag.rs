//! Solves for the drag on a sphere in Stokes flow, and checks it against 6πμaU.
//!
//! `cargo run --release --example drag`
//!
//! The flow is a double layer of density q on the surface, with a point force ∫q and a point torque
//! ∫y × q at the centre, since a double layer can exert neither (Power and Miranda). No slip then is
//! an integral equation of the second kind, and the point force is the drag. Here μ = a = 1.

use std::array::from_fn;
use std::f64::consts::PI;

use fmm_cache::{Cache, Error, Fmm, Plan, Stokes, Strengths};

type Vector = [f64; 3];

const COUNT: u32 = 8000;
/// The area of the surface that each point stands for.
const AREA: f64 = 4.0 * PI / COUNT as f64;
const VELOCITY: Vector = [0.6, 0.0, 0.8];

fn main() -> Result<(), Error> {
    let (surface, cache) = (surface(), Cache::open_default()?);
    let fmm = Fmm::new(Stokes).stresslets(true).tolerance(1e-4).warm_start(true).cache(&cache);
    let plan = fmm.plan(&surface)?;

    // A uniform layer moves nothing outside. Taking that of q(x) away from the layer at x removes
    // the singularity, and leaves the limit from outside.
    let uniform = |axis: usize| {
        double_layer(&plan, &surface, &vec![from_fn(|i| f64::from(i == axis)); surface.len()])
    };
    let uniform = [uniform(0)?, uniform(1)?, uniform(2)?];

    // The eigenvalues lie between ⅓ and 1, so a relaxed iteration converges.
    let mut density = vec![VELOCITY; surface.len()];
    for iteration in 1..=50 {
        let layer = double_layer(&plan, &surface, &density)?;
        let force = integral(density.iter().copied());
        let torque = integral(surface.iter().zip(&density).map(|(&y, &q)| cross(y, q)));
        let mut squares = 0.0;
        for (n, (&x, q)) in surface.iter().zip(&mut density).enumerate() {
            let slip: Vector = from_fn(|i| {
                let own = dot(*q, from_fn(|axis| uniform[axis][n][i]));
                let centre = (force[i] + dot(force, x) * x[i] + cross(torque, x)[i]) / (8.0 * PI);
                layer[n][i] - own + centre - VELOCITY[i]
            });
            squares += dot(slip, slip);
            *q = from_fn(|i| q[i] - 1.5 * slip[i]);
        }
        if (squares / f64::from(COUNT)).sqrt() <= 1e-4 {
            let miss: Vector = from_fn(|i| force[i] / (6.0 * PI) - VELOCITY[i]);
            let (drag, error) = (dot(force, VELOCITY), dot(miss, miss).sqrt());
            println!("drag {drag:.4} after {iteration} iterations, {error:.1e} from 6πμaU");
            assert!(error <= 1e-3);
            return Ok(());
        }
    }
    panic!("the iteration did not converge");
}

/// The velocity of a double layer at its own points, each without its own term.
fn double_layer(plan: &Plan, surface: &[Vector], density: &[Vector]) -> Result<Vec<Vector>, Error> {
    let stresslet = |(&q, normal): (&Vector, &Vector)| [q, normal.map(|n| AREA * n)];
    let stresslets: Vec<Vector> = density.iter().zip(surface).flat_map(stresslet).collect();
    let flow = plan.evaluate_with(Strengths::stresslets(stresslets.as_flattened()))?;
    Ok(flow.values.as_chunks().0.to_vec())
}

fn integral(values: impl Iterator<Item = Vector>) -> Vector {
    values.fold([0.0; 3], |sum, value| from_fn(|i| sum[i] + AREA * value[i]))
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

/// A Fibonacci lattice on the unit sphere. Each point is also its own outward normal.
fn surface() -> Vec<Vector> {
    let point = |i: f64| -> Vector {
        let polar = (1.0 - (2.0 * i + 1.0) / f64::from(COUNT)).acos();
        let (sin, cos) = (PI * (1.0 + 5f64.sqrt()) * i).sin_cos();
        [polar.sin() * cos, polar.sin() * sin, polar.cos()]
    };
    (0..COUNT).map(f64::from).map(point).collect()
}
