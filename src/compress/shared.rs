//! SA and SArcmp: K_t = L C_t Rᵀ, with two bases that all operators of an archive share.

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::draft::{Draft, Truncated, Truncation};
use super::entries::Nodal;
use super::linalg::{Field, LowRank, dominant, scale_rows, times};
use crate::store::Form;

pub(super) struct Shared<T> {
    /// L and R with the nodes' weights taken out, and their singular values.
    bases: [(Mat<T>, Vec<f64>); 2],
    /// Each operator's singular vectors in those bases.
    cores: Vec<LowRank<T>>,
    truncation: Truncation,
    recompressed: bool,
    largest: f64,
}

impl<T: Field> Shared<T> {
    pub fn new(nodal: &Nodal<'_>) -> Option<Self> {
        let operators: Vec<LowRank<T>> = nodal.factored()?;
        let basis = |side: usize| -> Option<LowRank<T>> {
            let blocks = operators.par_iter().map(|svd| svd.weighted(side, svd.values.len()));
            dominant(nodal.size(), &blocks.collect::<Vec<_>>(), nodal.floor)
        };
        let (left, right) = rayon::join(|| basis(0), || basis(1));
        let (left, right) = (left?, right?);
        let core = |svd: LowRank<T>| LowRank {
            left: times(left.left.adjoint(), svd.left.as_ref()),
            right: times(right.left.adjoint(), svd.right.as_ref()),
            values: svd.values,
        };
        let cores: Vec<LowRank<T>> = operators.into_par_iter().map(core).collect();
        let unweighted = |i: usize| nodal.weights[i].recip();
        Some(Self {
            bases: [left, right].map(|svd| (scale_rows(svd.left.as_ref(), unweighted), svd.values)),
            truncation: nodal.truncation,
            recompressed: nodal.level.recipe.form == Form::Recompressed,
            largest: cores.iter().flat_map(|svd| svd.values.first()).fold(0.0, |a, &b| b.max(a)),
            cores,
        })
    }

    /// The number of columns that each basis keeps.
    fn widths(&self, epsilon: f64) -> [usize; 2] {
        // A basis vector serves all operators, so it is held against their common norm.
        let largest = self.largest * (0.25 * self.cores.len() as f64).sqrt().max(1.0);
        self.bases.each_ref().map(|(_, values)| match epsilon < 1.0 {
            true => self.truncation.rank(values, epsilon, largest),
            false => 0,
        })
    }

    /// C_t as U Vᵀ.
    fn factors(&self, op: usize, epsilon: f64) -> [Mat<T>; 2] {
        let (core, [l, r]) = (&self.cores[op], self.widths(epsilon));
        let rank = match self.recompressed {
            true => self.truncation.rank(&core.values, epsilon, self.largest),
            false => core.values.len(),
        };
        let u = core.weighted(0, rank).subrows(0, l).to_owned();
        [u, core.vectors(1, rank).subrows(0, r).to_owned()]
    }
}

impl<T: Field> Draft<T> for Shared<T> {
    fn project(&self, side: usize, functionals: Mat<T>) -> Mat<T> {
        times(self.bases[side].0.transpose(), functionals.as_ref())
    }

    fn sampled(
        &self,
        op: usize,
        epsilon: f64,
        left: MatRef<'_, T>,
        right: MatRef<'_, T>,
    ) -> Mat<T> {
        let [u, v] = self.factors(op, epsilon);
        let left = times(left.subrows(0, u.nrows()).transpose(), u.as_ref());
        times(left.as_ref(), times(v.transpose(), right.subrows(0, v.nrows())).as_ref())
    }

    fn bases(&self, epsilon: f64) -> Vec<Mat<T>> {
        let widths = self.widths(epsilon);
        (0..2).map(|side| self.bases[side].0.subcols(0, widths[side]).to_owned()).collect()
    }

    fn operator(&self, op: usize, epsilon: f64) -> Truncated<T> {
        let [u, v] = self.factors(op, epsilon);
        let (l, r, rank) = (u.nrows(), v.nrows(), u.ncols());
        // The paper's condition r_t < r/2: two thin products must beat one square one.
        if self.recompressed && rank * (l + r) < l * r {
            Truncated { rank, values: self.cores[op].values[..rank].to_vec(), factors: vec![u, v] }
        } else {
            let factors = vec![times(u.as_ref(), v.transpose())];
            Truncated { rank: l.min(r), values: Vec::new(), factors }
        }
    }
}
