//! NA, which keeps each operator whole, and IA, which truncates each on its own.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::draft::{Draft, Truncated, Truncation};
use super::entries::Nodal;
use super::linalg::{Field, LowRank, times};

/// The operators as they are. At ε = 1 they are dropped.
pub(super) struct Dense<T>(Vec<Mat<T>>);

impl<T: Field> Dense<T> {
    pub fn new(nodal: &Nodal<'_>) -> Option<Self> {
        let finite = |matrix: Mat<T>| matrix.is_all_finite().then_some(matrix);
        let operators = nodal.level.members.par_iter().map(|&(t, _)| finite(nodal.dense(t)));
        operators.collect::<Option<_>>().map(Self)
    }
}

impl<T: Field> Draft<T> for Dense<T> {
    fn sampled(
        &self,
        op: usize,
        epsilon: f64,
        left: MatRef<'_, T>,
        right: MatRef<'_, T>,
    ) -> Mat<T> {
        match epsilon < 1.0 {
            true => times(left.transpose(), times(self.0[op].as_ref(), right).as_ref()),
            false => Mat::zeros(left.ncols(), right.ncols()),
        }
    }

    fn operator(&self, op: usize, epsilon: f64) -> Truncated<T> {
        let matrix = Some(&self.0[op]).filter(|matrix| epsilon < 1.0 && matrix.norm_max() > 0.0);
        let rank = matrix.map_or(0, Mat::nrows);
        Truncated { rank, values: Vec::new(), factors: matrix.into_iter().cloned().collect() }
    }
}

/// K_t = U_t V_tᵀ
pub(super) struct Individual<T>(Vec<LowRank<T>>);

impl<T: Field> Individual<T> {
    pub fn new(nodal: &Nodal<'_>) -> Option<Self> {
        nodal.factored().map(Self)
    }
}

impl<T: Field> Draft<T> for Individual<T> {
    fn sampled(
        &self,
        op: usize,
        epsilon: f64,
        left: MatRef<'_, T>,
        right: MatRef<'_, T>,
    ) -> Mat<T> {
        let factors = self.operator(op, epsilon).factors;
        let left = times(left.transpose(), factors[0].as_ref());
        times(left.as_ref(), times(factors[1].transpose(), right).as_ref())
    }

    fn operator(&self, op: usize, epsilon: f64) -> Truncated<T> {
        let svd = &self.0[op];
        let rank = Truncation::Paper.rank(&svd.values, epsilon, 0.0);
        let factors = vec![svd.weighted(0, rank), svd.vectors(1, rank).to_owned()];
        Truncated { rank, values: svd.values[..rank].to_vec(), factors }
    }
}
