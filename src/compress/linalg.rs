//! The dense linear algebra of the offline stage.
//!
//! Every call is sequential, and threads share out whole operators, so that an archive's bytes do
//! not depend on their number. A factorisation gives `None` if its input is not finite.

use std::ops::{Add, Div, Mul, Sub};

use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::matmul::matmul;
use faer::linalg::svd::{ComputeSvdVectors, svd, svd_scratch};
use faer::traits::{ComplexField, Conjugate};
use faer::{Accum, Mat, MatRef, Par};
use num_complex::Complex64;

use crate::scalar::Scalar;
use crate::store::{Matrix, ScalarType};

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
    let mut product = Mat::zeros(a.nrows(), b.ncols());
    matmul(&mut product, Accum::Replace, a, b, T::new(1.0, 0.0), Par::Seq);
    product
}

pub(super) fn scale_rows<T: Field>(a: MatRef<'_, T>, factor: impl Fn(usize) -> f64) -> Mat<T> {
    Mat::from_fn(a.nrows(), a.ncols(), |i, j| a[(i, j)].scaled(factor(i)))
}

/// The matrices side by side.
pub(super) fn beside<T: Field>(rows: usize, blocks: &[Mat<T>]) -> Mat<T> {
    let columns: Vec<&[T]> =
        blocks.iter().flat_map(|a| (0..a.ncols()).map(|j| a.col_as_slice(j))).collect();
    Mat::from_fn(rows, columns.len(), |i, j| columns[j][i])
}

/// The matrices one below the other.
pub(super) fn stacked<T: Field>(cols: usize, blocks: &[Mat<T>]) -> Mat<T> {
    let transposed: Vec<Mat<T>> = blocks.iter().map(|a| a.transpose().to_owned()).collect();
    beside(cols, &transposed).transpose().to_owned()
}

/// A singular value decomposition, written left · diag(values) · rightᵀ without a conjugate.
pub(super) struct LowRank<T> {
    pub left: Mat<T>,
    pub values: Vec<f64>,
    pub right: Mat<T>,
}

impl<T: Field> LowRank<T> {
    /// The triplets of `a` whose singular value is above `floor`.
    pub fn of(a: MatRef<'_, T>, floor: f64) -> Option<Self> {
        let (rows, cols) = a.shape();
        let norm = a.norm_l2();
        if !norm.is_finite() || !a.is_all_finite() {
            return None;
        }
        if norm <= floor.max(1e-150) {
            return Some(Self {
                left: Mat::zeros(rows, 0),
                values: vec![],
                right: Mat::zeros(cols, 0),
            });
        }
        let (size, thin) = (rows.min(cols), ComputeSvdVectors::Thin);
        let (mut u, mut s, mut v) =
            (Mat::zeros(rows, size), Diag::<T>::zeros(size), Mat::zeros(cols, size));
        let mut work =
            MemBuffer::new(svd_scratch::<T>(rows, cols, thin, thin, Par::Seq, Default::default()));
        let (a, stack) = (scale_rows(a, |_| norm.recip()), MemStack::new(&mut work));
        svd(
            a.as_ref(),
            s.as_mut(),
            Some(u.as_mut()),
            Some(v.as_mut()),
            Par::Seq,
            stack,
            Default::default(),
        )
        .ok()?;
        let values = s.column_vector().iter().map(|value| norm * value.squared().sqrt());
        let values: Vec<f64> = values.take_while(|&value| value > floor).collect();
        let (left, right) = (u.subcols(0, values.len()), v.subcols(0, values.len()));
        Some(Self { left: left.to_owned(), right: right.conjugate().to_owned(), values })
    }

    /// The same for u · vᵀ, without forming it.
    pub fn of_product(u: MatRef<'_, T>, v: MatRef<'_, T>, floor: f64) -> Option<Self> {
        let v = Self::of(v, 0.0)?;
        let rest = Self::of(times(u, v.weighted(1, v.values.len()).as_ref()).as_ref(), floor)?;
        Some(Self { right: times(v.left.as_ref(), rest.right.as_ref()), ..rest })
    }

    /// The first `rank` vectors of the left side, 0, or of the right, 1.
    pub fn vectors(&self, side: usize, rank: usize) -> MatRef<'_, T> {
        [&self.left, &self.right][side].subcols(0, rank)
    }

    /// Those vectors, each times its singular value.
    pub fn weighted(&self, side: usize, rank: usize) -> Mat<T> {
        let vectors = self.vectors(side, rank);
        Mat::from_fn(vectors.nrows(), rank, |i, j| vectors[(i, j)].scaled(self.values[j]))
    }
}

/// The left singular vectors and values, above `floor`, of all `blocks` side by side.
///
/// Halves are reduced first, which keeps each decomposition small. A Gram matrix would be cheaper
/// and lose half the digits.
pub(super) fn dominant<T: Field>(rows: usize, blocks: &[Mat<T>], floor: f64) -> Option<LowRank<T>> {
    if blocks.len() <= 2 || blocks.iter().map(Mat::ncols).sum::<usize>() <= 384 {
        return LowRank::of(beside(rows, blocks).as_ref(), floor);
    }
    let reduce = |half: &[Mat<T>]| -> Option<Mat<T>> {
        dominant(rows, half, floor).map(|half| half.weighted(0, half.values.len()))
    };
    let (first, second) = blocks.split_at(blocks.len() / 2);
    let (first, second) = rayon::join(|| reduce(first), || reduce(second));
    dominant(rows, &[first?, second?], floor)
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
