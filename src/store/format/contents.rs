//! What the offline stage hands to the store.

use crate::symmetry::Transfer;

/// The operators of one recipe, before they are encoded.
#[derive(Clone, Debug)]
pub(crate) struct Contents {
    /// The interpolation order ℓ, from 2 to [`Self::MAX_ORDER`].
    pub order: u32,
    /// The relative threshold at which the operators were truncated.
    pub epsilon: f64,
    /// The relative error of interpolation and truncation together, at sampled pairs of points.
    pub measured_error: f64,
    /// The factor that the stored matrices must be multiplied by. It keeps their entries near 1.
    pub scale: f64,
    /// Whether the goal was reached. If not, there are no bases and no operators: the archive
    /// records the failed search, so that no later run repeats it.
    pub reached: bool,
    pub bases: Vec<Matrix>,
    /// One for each member of the recipe's transfer set, in the same order.
    pub operators: Vec<Operator>,
}

impl Contents {
    pub const MAX_ORDER: u32 = crate::chebyshev::MAX_ORDER as u32;
}

/// One compressed M2L operator.
#[derive(Clone, Debug)]
pub(crate) struct Operator {
    pub t: Transfer,
    pub multiplicity: u32,
    pub rank: u32,
    /// The singular values that were kept, in descending order: `rank` of them, or none where the
    /// form takes no SVD of the operator.
    pub singular_values: Vec<f64>,
    /// As the recipe's form describes.
    pub factors: Vec<Matrix>,
}

/// A column-major matrix of the recipe's scalar type, without padding between columns.
#[derive(Clone, Debug)]
pub(crate) struct Matrix {
    pub rows: usize,
    pub cols: usize,
    pub bytes: Vec<u8>,
}
