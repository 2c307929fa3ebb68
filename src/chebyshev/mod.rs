//! Chebyshev interpolation on [−1, 1], and its tensor product on a cell.
//!
//! The interpolant of order ℓ is S_ℓ(x, x_i) = 1/ℓ + (2/ℓ) Σ_{n=1}^{ℓ−1} T_n(x) T_n(x_i). That is
//! the Lagrange polynomial of the node x_i, and it is evaluated here as a product, which takes
//! O(ℓ) operations for all nodes together and has no special case at a node.
//!
//! The node (i, j, k) of a cell has the index i + ℓj + ℓ²k.

use std::f64::consts::PI;

use crate::simd::{Line, Portable, Real, Vector, lanes};

/// The highest order that the format of archives allows.
pub(crate) const MAX_ORDER: usize = 32;

/// The interpolation of one order.
#[derive(Clone, Debug)]
pub(crate) struct Chebyshev {
    /// The roots of T_ℓ in ascending order, exactly symmetric about zero.
    nodes: Vec<f64>,
    /// 1 / Π_{j≠i} (x_i − x_j)
    scales: Vec<f64>,
}

impl Chebyshev {
    pub fn new(order: usize) -> Self {
        let root =
            |i: usize| (PI * (2.0 * i as f64 + 1.0 - order as f64) / (2 * order) as f64).sin();
        let nodes: Vec<f64> = (0..order).map(root).collect();
        let scale =
            |x: &f64| nodes.iter().filter(|y| x != *y).map(|y| x - y).product::<f64>().recip();
        Self { scales: nodes.iter().map(scale).collect(), nodes }
    }

    pub fn order(&self) -> usize {
        self.nodes.len()
    }

    pub fn nodes(&self) -> &[f64] {
        &self.nodes
    }

    /// The ℓ³ nodes of a cell of this width around the origin.
    pub fn points(&self, width: f64) -> impl Iterator<Item = [f64; 3]> {
        let along = move || self.nodes.iter().map(move |node| 0.5 * width * node);
        along().flat_map(move |z| along().flat_map(move |y| along().map(move |x| [x, y, z])))
    }

    /// Writes S(x, x_i) for each node.
    #[inline(always)]
    pub fn weights<V: Vector<Real = f64>>(&self, x: V, values: &mut [Line]) {
        let mut below = x.constant(1.0);
        for ((value, &node), &scale) in values.iter_mut().zip(&self.nodes).zip(&self.scales) {
            *value = (below * x.constant(scale)).line();
            below = below * (x - x.constant(node));
        }
        let mut above = x.constant(1.0);
        for (value, &node) in values.iter_mut().zip(&self.nodes).rev() {
            *value = (V::load(x.isa(), value) * above).line();
            above = above * (x - x.constant(node));
        }
    }

    /// Writes `factor` · ∂S(x, x_i)/∂x for each node.
    #[inline(always)]
    pub fn slopes<V: Vector<Real = f64>>(&self, x: V, factor: f64, slopes: &mut [Line]) {
        let start = (x.constant(1.0), x.constant(0.0));
        let mut below = [start; MAX_ORDER + 1];
        for (i, &node) in self.nodes.iter().enumerate() {
            let ((value, slope), next) = (below[i], x - x.constant(node));
            below[i + 1] = (value * next, slope.mul_add(next, value));
        }
        let (mut value, mut slope) = start;
        for (i, &node) in self.nodes.iter().enumerate().rev() {
            let derivative = below[i].1.mul_add(value, below[i].0 * slope);
            slopes[i] = (derivative * x.constant(factor * self.scales[i])).line();
            let next = x - x.constant(node);
            (value, slope) = (value * next, slope.mul_add(next, value));
        }
    }

    /// S(x, x_i) for each node, at a single point.
    pub fn weights_at(&self, x: f64) -> Vec<f64> {
        self.first_lanes(|lines| self.weights(single(x), lines))
    }

    /// ∂S(x, x_i)/∂x for each node, at a single point.
    pub fn slopes_at(&self, x: f64) -> Vec<f64> {
        self.first_lanes(|lines| self.slopes(single(x), 1.0, lines))
    }

    fn first_lanes(&self, write: impl FnOnce(&mut [Line])) -> Vec<f64> {
        let mut lines = vec![Line::ZERO; self.order()];
        write(&mut lines);
        lanes(&lines).iter().step_by(f64::LANES).copied().collect()
    }

    /// For the lower and the upper half of the interval, the row-major matrix that interpolates
    /// from these nodes to those of `child` on that half. It is L2L along one axis, and its
    /// transpose is M2M.
    pub fn to_halves(&self, child: &Self) -> [Vec<f64>; 2] {
        [-1.0, 1.0].map(|side| {
            child.nodes.iter().flat_map(|node| self.weights_at(0.5 * (node + side))).collect()
        })
    }
}

fn single(x: f64) -> impl Vector<Real = f64> {
    <<f64 as Real>::Vector<Portable>>::splat(Portable, x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_and_slopes_match_the_sum_over_chebyshev_polynomials() {
        for order in [2, 3, 8, 17, MAX_ORDER] {
            let chebyshev = Chebyshev::new(order);
            for x in [-0.99, -0.3, 0.0, 0.71, chebyshev.nodes()[1]] {
                let (weights, slopes) = (chebyshev.weights_at(x), chebyshev.slopes_at(x));
                for (i, node) in chebyshev.nodes().iter().enumerate() {
                    let (a, b) = (f64::acos(x), node.acos());
                    let terms = (1..order).map(|n| n as f64);
                    let sum: f64 = terms.clone().map(|n| (n * a).cos() * (n * b).cos()).sum();
                    let slope: f64 =
                        terms.map(|n| n * (n * a).sin() / a.sin() * (n * b).cos()).sum();
                    assert!((weights[i] - (1.0 + 2.0 * sum) / order as f64).abs() < 1e-13);
                    assert!((slopes[i] - 2.0 * slope / order as f64).abs() < 1e-10);
                }
            }
        }
    }
}
