//! Adaptive cross approximation with partial pivoting: K ≈ U Vᵀ from a few rows and columns.

use faer::linalg::matmul::matmul;
use faer::{Accum, Mat, MatMut, MatRef, Par};

use super::linalg::Field;

/// Partial pivoting can stall inside one symmetry class of the matrix, so the residual must also
/// be small in this many rows drawn at random.
const CHECKS: usize = 8;

/// A square matrix, a row or a column at a time.
pub(super) trait Crosses {
    fn size(&self) -> usize;
    /// A row in which the entries are large.
    fn nearest_row(&self) -> usize;
    fn row<T: Field>(&mut self, i: usize, out: &mut [T]);
    fn column<T: Field>(&mut self, j: usize, out: &mut [T]);
}

/// Stops when the residual is below `floor`, or below the share `relative` of the matrix. Gives
/// up past the highest rank, or at an entry that is not finite.
pub(super) fn cross_approximation<T: Field>(
    entries: &mut impl Crosses,
    relative: f64,
    floor: f64,
    highest_rank: usize,
) -> Option<(Mat<T>, Mat<T>)> {
    let n = entries.size();
    let (mut u, mut v): (Vec<T>, Vec<T>) = (Vec::new(), Vec::new());
    let (mut row, mut column) = (vec![T::default(); n], vec![T::default(); n]);
    let mut unused: Vec<usize> = (0..n).collect();
    let mut rng = fastrand::Rng::with_seed(0);
    let (mut next, mut passed, mut bound) = (entries.nearest_row(), 0, floor.max(1e-150));
    while passed < CHECKS && !unused.is_empty() {
        let i = unused.swap_remove(next);
        entries.row(i, &mut row);
        subtract(&mut row, &v, &u, i);
        if !norm(&row).is_finite() || u.len() / n > highest_rank {
            return None;
        }
        let j = largest(row.iter().copied());
        let small = norm(&row) * (n as f64).sqrt() <= bound;
        if !small {
            entries.column(j, &mut column);
            subtract(&mut column, &u, &v, j);
            let pivot = row[j];
            row.iter_mut().for_each(|entry| *entry /= pivot);
            bound = bound.max(relative * norm(&row) * norm(&column));
            u.extend_from_slice(&column);
            v.extend_from_slice(&row);
        }
        passed = if small { passed + 1 } else { 0 };
        next = match small {
            true => rng.usize(..unused.len().max(1)),
            false => largest(unused.iter().map(|&i| column[i])),
        };
    }
    Some((columns(&u, n).to_owned(), columns(&v, n).to_owned()))
}

fn columns<T>(data: &[T], rows: usize) -> MatRef<'_, T> {
    MatRef::from_column_major_slice(data, rows, data.len() / rows)
}

/// Subtracts column `index` of a·bᵀ.
fn subtract<T: Field>(line: &mut [T], a: &[T], b: &[T], index: usize) {
    let n = line.len();
    let coefficients = columns(b, n).subrows(index, 1).transpose().to_owned();
    let line = MatMut::from_column_major_slice_mut(line, n, 1);
    matmul(line, Accum::Add, columns(a, n), coefficients, T::new(-1.0, 0.0), Par::Seq);
}

fn norm<T: Field>(line: &[T]) -> f64 {
    line.iter().map(|entry| entry.squared()).sum::<f64>().sqrt()
}

/// The position of the largest entry.
fn largest<T: Field>(entries: impl Iterator<Item = T>) -> usize {
    let sizes = entries.map(Field::squared).enumerate();
    sizes.max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(position, _)| position)
}
