//! Operators that are factored but not yet truncated, and the two rules that truncate them.

use faer::{Mat, MatRef};

use super::SARCMP_BLOCKED;
use crate::store::{Form, Recipe};

/// The operators of one recipe in one of the store's forms, ready to be cut at any ε.
pub(super) trait Draft<T>: Sync {
    /// Takes functionals on the nodes of the target cell, side 0, or of the source cell, side 1,
    /// to the coordinates that [`Self::sampled`] works in. Each functional is a column.
    fn project(&self, _side: usize, functionals: Mat<T>) -> Mat<T> {
        functionals
    }

    /// leftᵀ K right for one truncated operator K.
    fn sampled(&self, op: usize, epsilon: f64, left: MatRef<'_, T>, right: MatRef<'_, T>)
    -> Mat<T>;

    fn bases(&self, _epsilon: f64) -> Vec<Mat<T>> {
        Vec::new()
    }

    fn operator(&self, op: usize, epsilon: f64) -> Truncated<T>;
}

/// Where a factorisation may stop: below either bound.
#[derive(Clone, Copy, Debug)]
pub(super) struct Precision {
    /// A share of the matrix's own norm.
    pub relative: f64,
    /// The root mean square of what is left over between two nodes.
    pub per_pair: f64,
}

impl Precision {
    pub fn relative(share: f64) -> Self {
        Self { relative: share, per_pair: 0.0 }
    }
}

/// One operator as its form stores it.
pub(super) struct Truncated<T> {
    pub rank: usize,
    pub values: Vec<f64>,
    pub factors: Vec<Mat<T>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Truncation {
    /// The least r with Σ_{i>r} σ_i² ≤ ε² Σ σ_i², for each matrix on its own and without weights.
    Paper,
    /// Keeps σ_i > ε σ, for the largest σ of all operators, whose rows and columns are weighted so
    /// that the Frobenius norm approximates the L2 norm on the cells.
    Level,
}

impl Truncation {
    pub fn of(recipe: &Recipe) -> Self {
        match recipe.form == Form::Folded || recipe.variant == SARCMP_BLOCKED {
            true => Self::Level,
            false => Self::Paper,
        }
    }

    /// How many of the descending `values` stay, given the `largest` of the level.
    pub fn rank(self, values: &[f64], epsilon: f64, largest: f64) -> usize {
        match self {
            Self::Level => values.partition_point(|&value| value > epsilon * largest),
            Self::Paper => {
                let squares = || values.iter().map(|value| value * value);
                needed(squares(), epsilon * epsilon * squares().rev().sum::<f64>())
            }
        }
    }
}

/// The least number of leading terms after which the others sum to at most `budget`.
pub(super) fn needed(
    terms: impl DoubleEndedIterator<Item = f64> + ExactSizeIterator,
    budget: f64,
) -> usize {
    let (count, mut tail) = (terms.len(), 0.0);
    let fits = |term: &f64| -> bool {
        tail += term;
        tail <= budget
    };
    count - terms.rev().take_while(fits).count()
}
