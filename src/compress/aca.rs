//! Adaptive cross approximation of a symmetric matrix: M ≈ L D Lᵀ from a few of its columns.
//!
//! Each step takes (Mx)(Mx)ᵀ / xᵀMx from the residual. M is indefinite, so x is a unit vector
//! where the diagonal is large enough, and otherwise the sum or difference of two, as in rook
//! pivoting. That bounds the entries of L, and leaves all the decay to D.

use faer::MatMut;

use super::linalg::{Fault, Field, columns, norm, subtract};

/// Pivoting can stall inside one symmetry class of the matrix, so the residual must also be small
/// in this many columns drawn at random.
const CHECKS: usize = 8;

/// The largest square of an entry of L.
const GROWTH: f64 = 4.0;

/// A residual that stops falling within this factor of the entries' rounding is taken for rounding.
const SUSPECT: f64 = 3000.0;

/// A symmetric matrix, a column at a time.
pub(super) trait Crosses<T> {
    fn size(&self) -> usize;
    /// A column in which the entries are large.
    fn nearest(&self) -> usize;
    fn column(&mut self, j: usize) -> Vec<T>;
    /// The largest norm that rounding has added to a column so far.
    fn noise(&self) -> f64;
}

/// L, column after column, and the diagonal of D.
pub(super) struct Crossed<T> {
    pub lower: Vec<T>,
    pub pivots: Vec<T>,
    /// The norm of the rounding in a column of the matrix.
    pub noise: f64,
    /// The norm of the residual's column at each step.
    residuals: Vec<f64>,
}

/// A column of the residual.
struct Residual<T> {
    index: usize,
    entries: Vec<T>,
    norm: f64,
    /// The position of the largest entry.
    peak: usize,
}

/// Stops when the residual is below `floor`, below the share `relative` of the matrix, or no more
/// than rounding. Gives up past the highest rank, or at an entry that is not finite.
pub(super) fn cross_approximation<T: Field>(
    matrix: &mut impl Crosses<T>,
    relative: f64,
    floor: f64,
    highest_rank: usize,
) -> Result<Crossed<T>, Fault> {
    let n = matrix.size();
    let mut found =
        Crossed { lower: Vec::new(), pivots: Vec::new(), noise: 0.0, residuals: Vec::new() };
    let (mut used, mut shuffled) = (vec![false; n], (0..n).collect::<Vec<_>>());
    fastrand::Rng::with_seed(0).shuffle(&mut shuffled);
    let mut draws = shuffled.into_iter().cycle();
    let (mut passed, mut bound) = (0, floor.max(1e-150));
    let mut line = found.residual(matrix, matrix.nearest())?;
    while found.pivots.len() < n && passed < CHECKS {
        if found.pivots.len() > highest_rank {
            return Err(Fault::Rough);
        }
        if let Some(rank) = found.stalled(SUSPECT * matrix.noise()) {
            found.noise = 0.1 * found.residuals[rank];
            found.lower.truncate(rank * n);
            found.pivots.truncate(rank);
            break;
        }
        // Each cross passes on some of its own rounding.
        let noise = matrix.noise() * (16.0 + found.pivots.len() as f64).sqrt();
        if line.norm <= noise.max(bound / (n as f64).sqrt()) {
            passed += 1;
            let drawn = draws.find(|&i| !used[i]).expect("the rank is below the size");
            line = found.residual(matrix, drawn)?;
            continue;
        }
        let (i, j) = (line.index, line.peak);
        let (own, peak) = (line.entries[i], line.entries[j].squared());
        passed = 0;
        if GROWTH * own.squared() >= peak {
            bound = bound.max(relative * found.eliminate(&line.entries, own));
            (used[i], line.entries[i]) = (true, T::default());
            line = found.residual(matrix, Residual::of(i, line.entries)?.peak)?;
            continue;
        }
        let mut other = found.residual(matrix, j)?;
        if other.entries[other.peak].squared() <= GROWTH * peak {
            let (sum, pivot) = line.paired(&other);
            if pivot.squared() < peak {
                // Symmetry would make it twice the peak, so this column is all rounding.
                bound = bound.max(2.0 * line.norm * (n as f64).sqrt());
                continue;
            }
            bound = bound.max(relative * found.eliminate(&sum, pivot));
            let share = sum[j] / pivot;
            other.entries.iter_mut().zip(sum).for_each(|(entry, x)| *entry -= x * share);
            other = Residual::of(j, other.entries)?;
        }
        line = other;
    }
    Ok(Crossed { noise: found.noise.max(matrix.noise()), ..found })
}

impl<T: Field> Crossed<T> {
    fn residual(&self, matrix: &mut impl Crosses<T>, index: usize) -> Result<Residual<T>, Fault> {
        let mut entries = matrix.column(index);
        let n = entries.len();
        let row = self.lower.iter().skip(index).step_by(n);
        let shares: Vec<T> = row.zip(&self.pivots).map(|(&l, &d)| l * d).collect();
        if !shares.is_empty() {
            let column = MatMut::from_column_major_slice_mut(&mut entries, n, 1);
            subtract(column, columns(&self.lower, n), columns(&shares, shares.len()));
        }
        Residual::of(index, entries)
    }

    /// Adds the cross of Mx and xᵀMx, and returns its norm.
    fn eliminate(&mut self, column: &[T], pivot: T) -> f64 {
        let inverse = T::new(1.0, 0.0) / pivot;
        self.lower.extend(column.iter().map(|&entry| entry * inverse));
        self.pivots.push(pivot);
        let norm = norm(column);
        self.residuals.push(norm);
        norm * norm / pivot.squared().sqrt()
    }

    /// The rank since which the residual has stayed at one height below `level`. From there on the
    /// crosses fit rounding, and would do so up to full rank.
    fn stalled(&self, level: f64) -> Option<usize> {
        let window = 16 + self.pivots.len() / 8;
        let start = self.pivots.len().checked_sub(2 * window)?;
        let highest =
            |from: usize| self.residuals[from..][..window].iter().fold(0f64, |a, &b| a.max(b));
        let (before, after) = (highest(start), highest(start + window));
        (before <= level && after > 0.8 * before).then_some(start)
    }
}

impl<T: Field> Residual<T> {
    fn of(index: usize, entries: Vec<T>) -> Result<Self, Fault> {
        let (mut sum, mut largest, mut peak) = (0.0, 0.0, 0);
        for (i, square) in entries.iter().map(|entry| entry.squared()).enumerate() {
            sum += square;
            if square > largest {
                (largest, peak) = (square, i);
            }
        }
        let residual = Self { index, entries, norm: f64::sqrt(sum), peak };
        if sum.is_finite() { Ok(residual) } else { Err(Fault::Rough) }
    }

    /// Mx and xᵀMx for the better of x = e_i ± e_j.
    fn paired(&self, other: &Self) -> (Vec<T>, T) {
        let (a, b, i, j) = (&self.entries, &other.entries, self.index, other.index);
        let pivot = |sign: f64| a[i] + b[j] + (a[j] + b[i]).scaled(sign);
        let sign = if pivot(1.0).squared() >= pivot(-1.0).squared() { 1.0 } else { -1.0 };
        (a.iter().zip(b).map(|(&a, &b)| a + b.scaled(sign)).collect(), pivot(sign))
    }
}
