//! An orthonormal basis that grows until it spans what it is given: block Gram–Schmidt with
//! column pivoting.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::linalg::{Field, columns, norm, subtract, times};

/// How many of the largest residuals are candidates at a time.
const PANEL: usize = 24;

/// A candidate waits for a later panel once it is this much smaller than the first.
const PIVOTING: f64 = 0.03;

pub(super) struct Span<T> {
    rows: usize,
    vectors: Vec<T>,
}

/// A matrix on its way into the span.
struct Pending<T> {
    residual: Mat<T>,
    floor: f64,
    /// The columns that are still above the floor, with their norms.
    open: Vec<(usize, f64)>,
    /// The rows of the coordinates, panel by panel, up to the last column that was open then.
    coordinates: Vec<Mat<T>>,
}

impl<T: Field> Span<T> {
    pub fn new(rows: usize) -> Self {
        Self { rows, vectors: Vec::new() }
    }

    pub fn vectors(&self) -> MatRef<'_, T> {
        columns(&self.vectors, self.rows)
    }

    /// Grows until each column of each matrix is within that matrix's floor of the span, and
    /// returns their coordinates. Those on any further vectors are zero.
    pub fn absorb(&mut self, matrices: Vec<(Mat<T>, f64)>) -> Vec<Mat<T>> {
        let pending = |(residual, floor): (Mat<T>, f64)| {
            let open = (0..residual.ncols()).map(|j| (j, f64::INFINITY)).collect();
            Pending { residual, floor, open, coordinates: Vec::new() }
        };
        let mut pending: Vec<Pending<T>> = matrices.into_iter().map(pending).collect();
        let mut known = 0;
        loop {
            let fresh = self.vectors().get(.., known..);
            pending.par_iter_mut().for_each(|matrix| matrix.deflate(fresh));
            known += fresh.ncols();
            let mut open: Vec<(f64, usize, usize)> = Vec::new();
            for (m, matrix) in pending.iter().enumerate() {
                open.extend(matrix.open.iter().map(|&(j, norm)| (norm, m, j)));
            }
            if open.is_empty() || known == self.rows {
                return pending.into_iter().map(Pending::finish).collect();
            }
            open.sort_by(|a, b| b.0.total_cmp(&a.0));
            open.truncate(PANEL.min(self.rows - known));
            let column = |&(_, m, j): &(f64, usize, usize)| pending[m].residual.col_as_slice(j);
            let panel = open.iter().map(column).collect::<Vec<_>>().concat();
            let panel = self.complement(&panel, |k| pending[open[k].1].floor);
            // Twice is enough for orthogonality.
            let panel = self.complement(&panel, |_| 0.5);
            if panel.is_empty() {
                // What is left of these is rounding along the span.
                open.iter().for_each(|&(_, m, j)| pending[m].open.retain(|open| open.0 != j));
            }
            self.vectors.extend(panel);
        }
    }

    /// Orthonormal vectors for the largest of what the span leaves of these columns.
    fn complement(&self, panel: &[T], floor: impl Fn(usize) -> f64) -> Vec<T> {
        let mut panel = columns(panel, self.rows).to_owned();
        remove(self.vectors(), &mut panel, usize::MAX);
        let (mut left, mut found): (Vec<usize>, _) = ((0..panel.ncols()).collect(), Vec::new());
        let mut least = 0f64;
        loop {
            let norms = left.iter().map(|&k| (k, norm(panel.col_as_slice(k))));
            let open: Vec<_> = norms.filter(|&(k, norm)| norm > floor(k).max(least)).collect();
            let Some(&(best, norm)) = open.iter().max_by(|a, b| a.1.total_cmp(&b.1)) else {
                return found;
            };
            least = least.max(PIVOTING * norm);
            left = open.into_iter().map(|(k, _)| k).filter(|&k| k != best).collect();
            found.extend(panel.col_as_slice(best).iter().map(|x| x.scaled(norm.recip())));
            let vector = columns(&found[found.len() - self.rows..], self.rows);
            remove(vector, &mut panel, left.last().map_or(0, |k| k + 1));
        }
    }
}

/// Takes the part along `vectors` out of the first columns of `a`, and returns its coordinates.
fn remove<T: Field>(vectors: MatRef<'_, T>, a: &mut Mat<T>, count: usize) -> Mat<T> {
    let count = count.min(a.ncols());
    let coordinates = times(vectors.adjoint(), a.subcols(0, count));
    subtract(a.subcols_mut(0, count), vectors, coordinates.as_ref());
    coordinates
}

impl<T: Field> Pending<T> {
    fn deflate(&mut self, vectors: MatRef<'_, T>) {
        let Some(&(last, _)) = self.open.last() else { return };
        self.coordinates.push(remove(vectors, &mut self.residual, last + 1));
        self.open.retain_mut(|(j, size)| {
            *size = norm(self.residual.col_as_slice(*j));
            *size > self.floor
        });
    }

    fn finish(self) -> Mat<T> {
        let rows = self.coordinates.iter().map(Mat::nrows).sum();
        let (mut all, mut row) = (Mat::zeros(rows, self.residual.ncols()), 0);
        for panel in &self.coordinates {
            all.submatrix_mut(row, 0, panel.nrows(), panel.ncols()).copy_from(panel);
            row += panel.nrows();
        }
        all
    }
}
