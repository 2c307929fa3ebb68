//! SA and SArcmp: K_t = L C_t Rᵀ, with two bases that all operators of an archive share.
//!
//! R is L with its nodes reversed.

use faer::{Mat, MatRef};

use super::bases::{Bases, Group};
use super::draft::{Draft, Truncated, Truncation};
use super::entries::Nodal;
use super::linalg::{Fault, Field, scale_rows, times};
use crate::store::Form;

pub(super) struct Shared<T> {
    /// L and R with the nodes' weights taken out.
    bases: [Mat<T>; 2],
    /// The singular values of either.
    values: Vec<f64>,
    /// Each operator's singular vectors in those bases.
    cores: Vec<Group<T>>,
    truncation: Truncation,
    recompressed: bool,
    largest: f64,
}

impl<T: Field> Shared<T> {
    pub fn new(nodal: &Nodal<'_>) -> Result<Self, Fault> {
        let Bases { mut bases, operators, largest } = Bases::new(nodal, 0, |_| 1.0)?;
        let (basis, values) = bases.swap_remove(0);
        let left = scale_rows(basis.as_ref(), |i| nodal.weights[i].recip());
        let right = nodal.reversed(left.as_ref());
        Ok(Self {
            bases: [left, right],
            values,
            cores: operators.into_iter().flatten().collect(),
            truncation: nodal.truncation,
            recompressed: nodal.level.recipe.form == Form::Recompressed,
            largest,
        })
    }

    /// The number of columns that each basis keeps.
    fn width(&self, epsilon: f64) -> usize {
        // A basis vector serves all operators, so it is held against their common norm.
        let largest = self.largest * (0.25 * self.cores.len() as f64).sqrt().max(1.0);
        if epsilon < 1.0 { self.truncation.rank(&self.values, epsilon, largest) } else { 0 }
    }

    /// C_t as U Vᵀ, less any last rows that are zero.
    fn factors(&self, op: usize, epsilon: f64) -> [MatRef<'_, T>; 2] {
        let (core, width) = (&self.cores[op], self.width(epsilon));
        let rank = match self.recompressed {
            true => self.truncation.rank(&core.values, epsilon, self.largest),
            false => core.values.len(),
        };
        core.classes[0].1.each_ref().map(|side| side.get(..width.min(side.nrows()), ..rank))
    }
}

impl<T: Field> Draft<T> for Shared<T> {
    fn project(&self, side: usize, functionals: Mat<T>) -> Mat<T> {
        times(self.bases[side].transpose(), functionals.as_ref())
    }

    fn sampled(
        &self,
        op: usize,
        epsilon: f64,
        left: MatRef<'_, T>,
        right: MatRef<'_, T>,
    ) -> Mat<T> {
        let [u, v] = self.factors(op, epsilon);
        let left = times(left.subrows(0, u.nrows()).transpose(), u);
        times(left.as_ref(), times(v.transpose(), right.subrows(0, v.nrows())).as_ref())
    }

    fn bases(&self, epsilon: f64) -> Vec<Mat<T>> {
        self.bases.iter().map(|basis| basis.subcols(0, self.width(epsilon)).to_owned()).collect()
    }

    fn operator(&self, op: usize, epsilon: f64) -> Truncated<T> {
        let width = self.width(epsilon);
        let [u, v] = self.factors(op, epsilon).map(|factor| {
            let mut padded = Mat::zeros(width, factor.ncols());
            padded.subrows_mut(0, factor.nrows()).copy_from(factor);
            padded
        });
        let rank = u.ncols();
        // The paper's condition r_t < r/2: two thin products must beat one square one.
        if self.recompressed && 2 * rank < width {
            Truncated { rank, values: self.cores[op].values[..rank].to_vec(), factors: vec![u, v] }
        } else {
            let factors = vec![times(u.as_ref(), v.transpose())];
            Truncated { rank: width, values: Vec::new(), factors }
        }
    }
}
