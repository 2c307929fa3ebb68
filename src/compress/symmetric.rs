//! The singular value decomposition M = U Σ Vᵀ of a real or complex symmetric matrix.
//!
//! U and V span the same space, so only U Σ is kept at full length.

use faer::linalg::triangular_solve::solve_upper_triangular_in_place;
use faer::{Mat, MatRef, Par};

use super::linalg::{Fault, Field, LowRank, cholesky, gram, scale_columns, scale_rows, times};

pub(super) struct Symmetric<T> {
    /// U Σ
    pub weighted: Mat<T>,
    pub values: Vec<f64>,
    /// V = U Σ · twist
    pub twist: Mat<T>,
    /// What the values were cut at.
    pub floor: f64,
}

impl<T: Field> Symmetric<T> {
    /// Keeps the values that are above `floor`, and above the share `relative` of the matrix.
    pub fn of(a: MatRef<'_, T>, relative: f64, floor: f64) -> Result<Self, Fault> {
        let floor = floor.max(relative * a.norm_l2());
        let LowRank { left, values, right } = LowRank::of(a, floor)?;
        let overlap: Mat<T> = times(left.adjoint(), right.as_ref());
        let twist = scale_rows(overlap.as_ref(), |i| values[i].recip());
        Ok(Self { weighted: scale_columns(left.as_ref(), |j| values[j]), values, twist, floor })
    }

    /// The same for L D Lᵀ, from the small matrix R D Rᵀ for L = Q R.
    ///
    /// L is well conditioned, so R can come from its Gram matrix. Q is never formed.
    pub fn of_product(
        lower: MatRef<'_, T>,
        pivots: &[T],
        relative: f64,
        floor: f64,
    ) -> Result<Self, Fault> {
        let r = cholesky(gram(lower));
        let scaled = Mat::from_fn(r.nrows(), r.ncols(), |i, j| r[(i, j)] * pivots[j]);
        let mut core = Self::of(times(scaled.as_ref(), r.transpose()).as_ref(), relative, floor)?;
        solve_upper_triangular_in_place(r.as_ref(), core.weighted.as_mut(), Par::Seq);
        let weighted: Mat<T> = times(lower, core.weighted.as_ref());
        // The first column of U Σ shows whether Q was orthonormal.
        let fits = |value: &f64| (0.9..1.1).contains(&(weighted.col(0).norm_l2() / value));
        if core.values.first().is_none_or(fits) {
            Ok(Self { weighted, ..core })
        } else {
            Err(Fault::Failed)
        }
    }
}
