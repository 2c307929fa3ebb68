//! What P2M and L2P share: interpolation weights for a vector of points, and plane waves.

use std::f64::consts::PI;
use std::ops::Range;

use num_complex::Complex64;

use crate::chebyshev::{Chebyshev, MAX_ORDER};
use crate::simd::{Line, Real, Vector, lanes_mut, sin_cos_pi};
use crate::symmetry::Cone;
use crate::tree::{Centre, Points};

/// The 1-D interpolants at the points of one line, in one cell.
#[derive(Clone)]
pub(super) struct Stencil {
    /// The points less the cell's centre. Spare lanes hold the centre.
    offsets: [Line; 3],
    /// For each axis, S(x, x_i) for each node.
    pub weights: [Vec<Line>; 3],
    /// The derivatives of those.
    pub slopes: [Vec<Line>; 3],
}

impl Stencil {
    pub fn new(order: usize) -> Self {
        let lines = [(); 3].map(|()| vec![Line::ZERO; order]);
        Self { offsets: [Line::ZERO; 3], weights: lines.clone(), slopes: lines }
    }

    #[inline(always)]
    pub fn load<V: Vector<Real = f64>>(
        &mut self,
        isa: V::Isa,
        (chebyshev, width, centre): (&Chebyshev, f64, &Centre),
        (points, range): (&Points, Range<usize>),
        with_slopes: bool,
    ) {
        for axis in 0..3 {
            self.offsets[axis] = line_of(
                points.coordinates[axis][range.clone()].iter().map(|&x| centre.offset(axis, x)),
            );
            let x = V::load(isa, &self.offsets[axis]) * V::splat(isa, 2.0 / width);
            chebyshev.weights(x, &mut self.weights[axis]);
            if with_slopes {
                chebyshev.slopes(x, 2.0 / width, &mut self.slopes[axis]);
            }
        }
    }

    /// The sine and the cosine of `wave` · offset.
    #[inline(always)]
    pub fn phases<V: Vector<Real = f64>>(&self, isa: V::Isa, wave: [f64; 3]) -> (V, V) {
        let mut half_turns = V::splat(isa, 0.0);
        for (offsets, k) in self.offsets.iter().zip(wave) {
            half_turns = V::load(isa, offsets).mul_add(V::splat(isa, k / PI), half_turns);
        }
        sin_cos_pi(half_turns)
    }
}

/// The values in the first lanes, and zeros in the rest.
#[inline(always)]
pub(super) fn line_of(values: impl Iterator<Item = f64>) -> Line {
    let mut line = [Line::ZERO];
    for (lane, value) in lanes_mut::<f64>(&mut line)[..f64::LANES].iter_mut().zip(values) {
        *lane = value;
    }
    line[0]
}

/// The wave vector k·u of a cone.
pub(super) fn wave_vector(wavenumber: f64, cone: Cone) -> [f64; 3] {
    cone.direction().map(|u| wavenumber * u)
}

/// Multiplies a complex scalar expansion by e^{i wave·x} at each node x of a cell of this
/// width around the origin.
pub(super) fn modulate(expansion: &mut [f64], wave: [f64; 3], chebyshev: &Chebyshev, width: f64) {
    let order = chebyshev.order();
    let mut factors = [[Complex64::ZERO; MAX_ORDER]; 3];
    for (axis, factors) in factors.iter_mut().enumerate() {
        for (factor, node) in factors.iter_mut().zip(chebyshev.nodes()) {
            *factor = Complex64::cis(wave[axis] * 0.5 * width * node);
        }
    }
    for (jk, row) in
        bytemuck::cast_slice_mut::<f64, Complex64>(expansion).chunks_exact_mut(order).enumerate()
    {
        let across = factors[1][jk % order] * factors[2][jk / order];
        row.iter_mut().zip(&factors[0]).for_each(|(value, along)| *value *= along * across);
    }
}
