//! The nested cones of the directional FMM.
//!
//! Each face of a cube holds n² cones of aperture θ = π / 2n, with axes along
//! (±1, tan α_i, tan α_j) for α_i = θ (i + ½ − n/2).

use std::f64::consts::FRAC_PI_2;

use super::{Isometry, Transfer};

/// One of the 6n² cones of a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Cone {
    /// The number n of cones along an edge of a face, a power of two.
    pub per_edge: u32,
    /// (face · n + j) · n + i, where face = 2 · axis + (1 if negative), and i and j count along
    /// the next two axes in cyclic order.
    pub index: u32,
}

impl Cone {
    /// The least n whose aperture is at most 2 / `kw`.
    pub fn per_edge_for(kw: f64) -> u32 {
        ((FRAC_PI_2 * kw / 2.0).ceil().min(f64::from(1 << 14)) as u32).next_power_of_two()
    }

    /// The cone of a transfer vector. One on a boundary goes where its image in T_sym goes, so
    /// that the cone of g·p(t) is g applied to the cone of p(t).
    pub fn of(t: Transfer, per_edge: u32) -> Self {
        let (reduced, isometry) = Isometry::reduce(t);
        let axis = Self::containing(reduced.map(f64::from), per_edge).direction();
        Self::containing(isometry.apply(axis), per_edge)
    }

    /// The cone of a finer level, with `per_edge` wider cones, that contains this one's axis.
    pub fn widened(self, per_edge: u32) -> Self {
        Self::containing(self.direction(), per_edge)
    }

    /// The unit vector u along the cone's axis.
    pub fn direction(self) -> [f64; 3] {
        let n = self.per_edge;
        let slope = |i: u32| (FRAC_PI_2 * ((f64::from(i) + 0.5) / f64::from(n) - 0.5)).tan();
        let face = (self.index / (n * n)) as usize;
        let mut u = [0.0; 3];
        u[face / 2] = if face % 2 == 1 { -1.0 } else { 1.0 };
        u[(face / 2 + 1) % 3] = slope(self.index % n);
        u[(face / 2 + 2) % 3] = slope(self.index / n % n);
        let length = u.iter().map(|x| x * x).sum::<f64>().sqrt();
        u.map(|x| x / length)
    }

    fn containing(v: [f64; 3], per_edge: u32) -> Self {
        let axis = (1..3).fold(0, |best, a| if v[a].abs() > v[best].abs() { a } else { best });
        let step = |along: usize| -> u32 {
            let angle = (v[along % 3] / v[axis].abs()).atan();
            (((angle / FRAC_PI_2 + 0.5) * f64::from(per_edge)) as u32).min(per_edge - 1)
        };
        let face = 2 * axis as u32 + u32::from(v[axis] < 0.0);
        Self { per_edge, index: (face * per_edge + step(axis + 2)) * per_edge + step(axis + 1) }
    }
}
