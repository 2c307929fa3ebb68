//! The dense linear algebra of the offline stage.
//!
//! Every call is sequential, and threads share out whole operators, so that an archive's bytes do
//! not depend on their number.

use std::ops::{Add, Div, Mul, Sub};

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::traits::{ComplexField, Conjugate};
use faer::{Accum, Mat, MatMut, MatRef, Par};
use num_complex::Complex64;

use crate::host::Watch;
use crate::scalar::{Scalar, power_of_two_below};
use crate::store::{Matrix, ScalarType};

/// Why there are no factors.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fault {
    /// The kernel is not finite, or far from low rank.
    Rough,
    /// A decomposition of finite numbers went wrong.
    Failed,
}

/// The real or the complex numbers.
pub(super) trait Field:
    Scalar
    + ComplexField<Real = f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
{
    /// A real type drops the imaginary part.
    fn new(re: f64, im: f64) -> Self;
    fn squared(self) -> f64;
    fn scaled(self, factor: f64) -> Self;
}

impl Field for f64 {
    fn new(re: f64, _: f64) -> Self {
        re
    }

    fn squared(self) -> f64 {
        self * self
    }

    fn scaled(self, factor: f64) -> Self {
        self * factor
    }
}

impl Field for Complex64 {
    fn new(re: f64, im: f64) -> Self {
        Self { re, im }
    }

    fn squared(self) -> f64 {
        self.norm_sqr()
    }

    fn scaled(self, factor: f64) -> Self {
        self * factor
    }
}

pub(super) fn times<T: Field>(
    a: MatRef<'_, impl Conjugate<Canonical = T>>,
    b: MatRef<'_, impl Conjugate<Canonical = T>>,
) -> Mat<T> {
    Watch::check_apart();
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut product, Accum::Replace, a, b, T::new(1.0, 0.0), Par::Seq);
    product
}

pub(super) fn scale_rows<T: Field>(a: MatRef<'_, T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].scaled(factor(i)))
}

pub(super) fn scale_columns<T: Field>(a: MatRef<'_, T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].scaled(factor(j)))
}

/// Takes a · b from `from`.
pub(super) fn subtract<T: Field>(from: MatMut<'_, T>, a: MatRef<'_, T>, b: MatRef<'_, T>) {
    Watch::check_apart();
    matmul(from, Accum::Add, a, b, T::new(-1.0, 0.0), Par::Seq);
}

/// The matrix whose columns follow each other in `data`.
pub(super) fn columns<T>(data: &[T], rows: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(data, rows, data.len() / rows)
}

/// The norm of a vector whose squares are within the range of `f64`.
pub(super) fn norm<T: Field>(vector: &[T]) -> f64 {
    let parts: &[f64] = bytemuck::cast_slice(vector);
    faer::ColRef::from_slice(parts).squared_norm_l2().sqrt()
}

/// The squared norm of each row, over the first `count` columns, each times its factor.
pub(super) fn row_squares<T: Field>(
    a: &Mat<T>,
    count: usize,
    factor: impl Fn(usize) -> f64,
) -> Vec<f64> {
    let mut sums = vec![0.0; a.nrows()];
    for (j, factor) in (0..count).map(|j| (j, factor(j))) {
        let entries = sums.iter_mut().zip(a.col_as_slice(j));
        entries.for_each(|(sum, x)| *sum += x.scaled(factor).squared());
    }
    sums
}

/// The upper triangle of aᴴ a.
pub(super) fn gram<T: Field>(a: MatRef<'_, T>) -> Mat<T> {
    let (upper, full) = (BlockStructure::TriangularUpper, BlockStructure::Rectangular);
    let (mut gram, one) = (Mat::zeros(a.ncols(), a.ncols()), T::new(1.0, 0.0));
    triangular::matmul(&mut gram, upper, Accum::Replace, a.adjoint(), full, a, full, one, Par::Seq);
    gram
}

/// The upper triangular R whose Rᴴ R is this Gram matrix, once its diagonal is raised by more than
/// its rounding. So R is regular even where the columns were dependent.
pub(super) fn cholesky<T: Field>(gram: Mat<T>) -> Mat<T> {
    let n = gram.nrows();
    let mut lower = gram.adjoint().to_owned();
    for j in 0..n {
        let shift = (4.0 * f64::EPSILON * n as f64 * gram[(j, j)].into().re).max(1e-300);
        let (done, mut column) = lower.get_mut(j.., ..j + 1).split_at_col_mut(j);
        let shares = done.as_ref().subrows(0, 1).adjoint().to_owned();
        subtract(column.as_mut(), done.as_ref(), shares.as_ref());
        let root = (column[(0, 0)].into().re.max(0.0) + shift).sqrt();
        column.as_mut().col_mut(0).iter_mut().for_each(|x| *x = x.scaled(root.recip()));
        column[(0, 0)] = T::new(root, 0.0);
    }
    lower.adjoint().to_owned()
}

/// A singular value decomposition, written left · diag(values) · rightᵀ without a conjugate.
pub(super) struct LowRank<T> {
    pub left: Mat<T>,
    pub values: Vec<f64>,
    pub right: Mat<T>,
}

impl<T: Field> LowRank<T> {
    /// The triplets of a square matrix whose singular value is above `floor`.
    ///
    /// For a tall one faer would start with its QR, which takes a column for dependent when it is
    /// within 16 ε times the number of rows of the others, and so loses up to five digits.
    pub fn of(a: MatRef<'_, T>, floor: f64) -> Result<Self, Fault> {
        let (n, norm) = (a.nrows(), a.norm_l2());
        if !norm.is_finite() || !a.is_all_finite() {
            return Err(Fault::Failed);
        }
        if norm <= floor.max(1e-150) {
            return Ok(Self { left: Mat::zeros(n, 0), values: vec![], right: Mat::zeros(n, 0) });
        }
        let (mut u, mut s, mut v) = (Mat::zeros(n, n), Diag::<T>::zeros(n), Mat::zeros(n, n));
        let (full, params) = (ComputeSvdVectors::Full, Default::default());
        let mut work = MemBuffer::new(svd_scratch::<T>(n, n, full, full, Par::Seq, params));
        let unit = power_of_two_below(norm);
        let (a, stack) = (scale_rows(a, |_| unit.recip()), MemStack::new(&mut work));
        svd(a.as_ref(), s.as_mut(), Some(u.as_mut()), Some(v.as_mut()), Par::Seq, stack, params)
            .map_err(|_| Fault::Failed)?;
        let values: Vec<f64> = s.column_vector().iter().map(|x| x.squared().sqrt()).collect();

        // It can be wrong without saying so, as under flush-to-zero, so it is tried on a vector.
        let probe = Mat::from_fn(n, 1, |i, _| T::new((1.0 + i as f64).sin(), 0.0));
        let mut miss: Mat<T> = times(a.as_ref(), probe.as_ref());
        let inner = scale_rows(times(v.adjoint(), probe.as_ref()).as_ref(), |i| values[i]);
        subtract(miss.as_mut(), u.as_ref(), inner.as_ref());
        if !miss.is_all_finite() || miss.norm_l2() > 1e-10 {
            return Err(Fault::Failed);
        }
        let values: Vec<f64> = values.iter().map(|x| unit * x).take_while(|&x| x > floor).collect();
        let (left, right) = (u.subcols(0, values.len()), v.subcols(0, values.len()));
        Ok(Self { left: left.to_owned(), right: right.conjugate().to_owned(), values })
    }
}

/// A matrix as the store takes it.
pub(super) fn encode<T: Field>(a: &Mat<T>, scalar: ScalarType) -> Matrix {
    let mut bytes = Vec::with_capacity(a.nrows() * a.ncols() * scalar.bytes());
    for column in (0..a.ncols()).map(|j| bytemuck::cast_slice::<T, f64>(a.col_as_slice(j))) {
        match scalar {
            ScalarType::F64 | ScalarType::C64 => {
                bytes.extend(bytemuck::cast_slice::<f64, u8>(column))
            }
            _ => bytes.extend(column.iter().flat_map(|&x| (x as f32).to_ne_bytes())),
        }
    }
    Matrix { rows: a.nrows(), cols: a.ncols(), bytes }
}
