//! Seeded point sets.

use std::f64::consts::TAU;
use std::iter::repeat_with;

use fastrand::Rng;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Geometry {
    /// Uniform in the unit cube.
    Cube,
    /// The paper's three surfaces, which lie around the origin and are 64 across.
    Sphere,
    Oblate,
    Prolate,
    /// A Plummer cluster of scale 1, without the outermost 0.1% of its mass.
    Plummer,
}

impl Geometry {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cube => "cube",
            Self::Sphere => "sphere",
            Self::Oblate => "oblate",
            Self::Prolate => "prolate",
            Self::Plummer => "Plummer",
        }
    }

    /// The number of points in the standard workload.
    pub fn usual_count(self) -> usize {
        match self {
            Self::Cube => 1_000_000,
            Self::Sphere => 168_931,
            Self::Oblate => 125_931,
            Self::Prolate => 119_698,
            Self::Plummer => 200_000,
        }
    }

    /// Independent draws, so any prefix is a fair sample.
    pub fn points(self, count: usize) -> Vec<[f64; 3]> {
        let mut rng = Rng::with_seed(0);
        repeat_with(|| self.draw(&mut rng)).take(count).collect()
    }

    fn draw(self, rng: &mut Rng) -> [f64; 3] {
        match self {
            Self::Cube => [(); 3].map(|()| rng.f64()),
            Self::Sphere => direction(rng).map(|x| 32.0 * x),
            Self::Oblate => on_ellipsoid(rng, [3.2, 32.0, 32.0]),
            Self::Prolate => on_ellipsoid(rng, [3.2, 3.2, 32.0]),
            Self::Plummer => {
                // The mass within r is s³, where s = r/√(1 + r²).
                let s = (0.999 * rng.f64()).cbrt();
                direction(rng).map(|x| x * s / (1.0 - s * s).sqrt())
            }
        }
    }
}

/// Numbers that are uniform in [−½, ½).
pub fn strengths(count: usize, seed: u64) -> Vec<f64> {
    let mut rng = Rng::with_seed(seed);
    repeat_with(|| rng.f64() - 0.5).take(count).collect()
}

fn direction(rng: &mut Rng) -> [f64; 3] {
    let (z, (sin, cos)) = (2.0 * rng.f64() - 1.0, (TAU * rng.f64()).sin_cos());
    let across = (1.0 - z * z).sqrt();
    [across * cos, across * sin, z]
}

/// Uniform by area. The first semi-axis is the shortest.
fn on_ellipsoid(rng: &mut Rng, axes: [f64; 3]) -> [f64; 3] {
    loop {
        // Stretching the unit sphere scales its area at u in proportion to ‖u / axes‖.
        let u = direction(rng);
        let stretch: f64 = (0..3).map(|i| (u[i] * axes[0] / axes[i]).powi(2)).sum();
        if rng.f64() < stretch.sqrt() {
            return [0, 1, 2].map(|i| u[i] * axes[i]);
        }
    }
}
