//! NA, which keeps each operator whole, and IA, which truncates each on its own.

use faer::{Mat, MatRef};

use super::draft::{Draft, Truncated, Truncation};
use super::each;
use super::entries::Nodal;
use super::linalg::{Fault, Field, times};
use super::symmetric::Symmetric;

/// The operators as they are. At ε = 1 they are dropped.
pub(super) struct Dense<T>(Vec<Mat<T>>);

impl<T: Field> Dense<T> {
    pub fn new(nodal: &Nodal<'_>) -> Result<Self, Fault> {
        let finite = |matrix: Mat<T>| matrix.is_all_finite().then_some(matrix).ok_or(Fault::Rough);
        each(&nodal.level.members, |&(t, _)| finite(nodal.dense(t))).map(Self)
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
pub(super) struct Individual<T>(Vec<(Vec<f64>, [Mat<T>; 2])>);

impl<T: Field> Individual<T> {
    pub fn new(nodal: &Nodal<'_>) -> Result<Self, Fault> {
        let factor = |&(t, _): &_| {
            let Symmetric { weighted, values, twist, .. } =
                nodal.factored(&nodal.block(t, 0, 0))?;
            let right = nodal.reversed(times(weighted.as_ref(), twist.as_ref()).as_ref());
            Ok((values, [weighted, right]))
        };
        each(&nodal.level.members, factor).map(Self)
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
        let (values, sides) = &self.0[op];
        let rank = Truncation::Paper.rank(values, epsilon, 0.0);
        let factors = sides.iter().map(|side| side.subcols(0, rank).to_owned()).collect();
        Truncated { rank, values: values[..rank].to_vec(), factors }
    }
}
