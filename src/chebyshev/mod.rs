//! Chebyshev interpolation on [−1, 1], and its tensor product on a cell.
//!
//! The interpolant of order ℓ is S_ℓ(x, x_i) = 1/ℓ + (2/ℓ) Σ_{n=1}^{ℓ−1} T_n(x) T_n(x_i). That is
//! the Lagrange polynomial of the node x_i, and it is evaluated here as a product, which takes
//! O(ℓ) operations for all nodes together and has no special case at a node.
//!
//! The node (i, j, k) of a cell has the index i + ℓj + ℓ²k.

mod tensor;

use std::f64::consts::PI;

pub(crate) use self::tensor::{add_transformed, contract, polynomials};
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

    /// Writes S(x, x_i) and its derivatives for each node.
    #[inline(always)]
    pub fn derivatives<V: Vector, const N: usize>(&self, x: V, out: &mut [Vec<Line>; N]) {
        // The Taylor coefficients of the product over the nodes below, and then of that above.
        let mut start = [x.constant(0.0); N];
        start[0] = x.constant(1.0);
        let mut product = start;
        for (i, (&node, &scale)) in self.nodes.iter().zip(&self.scales).enumerate() {
            for n in 0..N {
                out[n][i] = (product[n] * x.constant(scale)).line();
            }
            product = times_linear(product, x - x.constant(node));
        }
        product = start;
        for (i, &node) in self.nodes.iter().enumerate().rev() {
            for n in (0..N).rev() {
                let mut sum = V::load(x.isa(), &out[n][i]) * product[0];
                for k in 1..=n {
                    sum = V::load(x.isa(), &out[n - k][i]).mul_add(product[k], sum);
                }
                out[n][i] = if n == 2 { sum + sum } else { sum }.line();
            }
            product = times_linear(product, x - x.constant(node));
        }
    }

    /// S(x, x_i) for each node, at a single point.
    pub fn weights_at(&self, x: f64) -> Vec<f64> {
        let [weights] = self.derivatives_at(x);
        weights
    }

    /// S(x, x_i) and up to two derivatives for each node, at a single point.
    pub fn derivatives_at<const N: usize>(&self, x: f64) -> [Vec<f64>; N] {
        let mut lines = [(); N].map(|()| vec![Line::ZERO; self.order()]);
        self.derivatives(single(x), &mut lines);
        lines.map(|lines| lanes(&lines).iter().step_by(f64::LANES).copied().collect())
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

/// A Taylor series in h, times value + h.
#[inline(always)]
fn times_linear<V: Vector, const N: usize>(mut series: [V; N], value: V) -> [V; N] {
    for n in (1..N).rev() {
        series[n] = series[n].mul_add(value, series[n - 1]);
    }
    series[0] = series[0] * value;
    series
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
                let [weights, slopes, curvatures] = chebyshev.derivatives_at(x);
                for (i, node) in chebyshev.nodes().iter().enumerate() {
                    let (a, b) = (f64::acos(x), node.acos());
                    let terms = (1..order).map(|n| n as f64);
                    let sum: f64 = terms.clone().map(|n| (n * a).cos() * (n * b).cos()).sum();
                    let slope: f64 =
                        terms.clone().map(|n| n * (n * a).sin() / a.sin() * (n * b).cos()).sum();
                    assert!((weights[i] - (1.0 + 2.0 * sum) / order as f64).abs() < 1e-13);
                    assert!((slopes[i] - 2.0 * slope / order as f64).abs() < 1e-10);
                    // Chebyshev's equation: (1 − x²) T″ = x T′ − n² T.
                    let squares: f64 = terms.map(|n| n * n * (n * a).cos() * (n * b).cos()).sum();
                    let curvature = (x * slope - squares) / (1.0 - x * x);
                    assert!((curvatures[i] - 2.0 * curvature / order as f64).abs() < 1e-7);
                }
            }
        }
    }
}
