//! Matrices that act along the axes of a grid of numbers, whose first index varies fastest.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::Chebyshev;

/// Applies a matrix to the slowest index, and makes that the fastest.
pub(crate) fn contract(matrix: &Mat<f64>, from: &[f64], to: &mut [f64], accum: Accum) {
    let rest = from.len() / matrix.ncols();
    let from = MatRef::from_column_major_slice(from, rest, matrix.ncols());
    let to = MatMut::from_column_major_slice_mut(to, matrix.nrows(), rest);
    matmul(to, accum, matrix, from.transpose(), 1.0, Par::Seq);
}

/// Applies one matrix along each axis, and adds the result to `to`.
pub(crate) fn add_transformed([x, y, z]: &[Mat<f64>; 3], from: &[f64], to: &mut [f64]) {
    let mut first = vec![0.0; x.ncols() * y.ncols() * z.nrows()];
    let mut second = vec![0.0; x.ncols() * y.nrows() * z.nrows()];
    contract(z, from, &mut first, Accum::Replace);
    contract(y, &first, &mut second, Accum::Replace);
    contract(x, &second, to, Accum::Add);
}

/// T_k(x) for each k below `order`, with a row for each point.
pub(crate) fn polynomials(points: &[f64], order: usize) -> Mat<f64> {
    let mut values = Mat::ones(points.len(), order);
    for (row, &x) in points.iter().enumerate() {
        for k in 1..order {
            values[(row, k)] =
                if k == 1 { x } else { 2.0 * x * values[(row, k - 1)] - values[(row, k - 2)] };
        }
    }
    values
}

impl Chebyshev {
    /// Takes weights at these points to weights at the nodes.
    pub fn anterpolation(&self, points: &[f64]) -> Mat<f64> {
        let mut weights = Mat::zeros(self.order(), points.len());
        for (j, point) in points.iter().enumerate() {
            // Each node's weight is a product over the nodes before it, and over those after it.
            let (column, mut before, mut after) = (weights.col_as_slice_mut(j), 1.0, 1.0);
            for ((weight, node), scale) in column.iter_mut().zip(self.nodes()).zip(&self.scales) {
                (*weight, before) = (scale * before, before * (point - node));
            }
            for (weight, node) in column.iter_mut().zip(self.nodes()).rev() {
                (*weight, after) = (*weight * after, after * (point - node));
            }
        }
        weights
    }

    /// Takes values at the nodes to the coefficients of T_k.
    pub fn analysis(&self) -> Mat<f64> {
        let order = self.order();
        Mat::from_fn(order, order, |k, i| {
            // A whole turn is taken out first, since the cosine of a large angle has fewer digits.
            let quarters = k * (2 * (order - i) - 1) % (4 * order);
            let weight = if k == 0 { 1.0 } else { 2.0 } / order as f64;
            weight * (std::f64::consts::FRAC_PI_2 * quarters as f64 / order as f64).cos()
        })
    }
}
