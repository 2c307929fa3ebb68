//! The folded form: one basis B_c for each parity class, and each operator of T_sym recompressed
//! in those bases.
//!
//! K_tᵀ = K_{−t}, and a reflection acts on a class as a sign, so the left singular vectors give the
//! basis of both sides. The runtime swaps axes before it projects, so the basis need span only
//! T_sym, and not its images. Its vectors are in order of importance, and a distant operator uses
//! only the first few.

use faer::{Mat, MatRef};

use super::bases::{Bases, Group};
use super::classes::ALL_AXES;
use super::draft::{Draft, Truncated, Truncation, needed};
use super::entries::Nodal;
use super::linalg::{Fault, Field, row_squares, scale_rows, times};
use crate::symmetry::CLASSES;

/// Dropping a basis vector from a factor saves less work than dropping a singular value, so it may
/// add only this share of the error.
const BASIS_SHARE: f64 = 0.4;

pub(super) struct Folded<'a, T> {
    nodal: &'a Nodal<'a>,
    /// The entries of each class.
    members: Vec<Vec<usize>>,
    /// B_c, for expansions that are folded without weights or normalisation.
    bases: Vec<Mat<T>>,
    /// For each operator, the groups of classes that it couples.
    operators: Vec<Vec<Group<T>>>,
    largest: f64,
}

/// A class c, with U_c and V_c.
type ClassFactors<'a, T> = (usize, [MatRef<'a, T>; 2]);

impl<'a, T: Field> Folded<'a, T> {
    pub fn new(nodal: &'a Nodal<'a>) -> Result<Self, Fault> {
        let multiplicity = |op: usize| f64::from(nodal.level.members[op].1);
        let Bases { bases, mut operators, largest } = Bases::new(nodal, ALL_AXES, multiplicity)?;
        // K_t = M_t J, and J negates what is odd in the nodes. A vector's component is odd itself.
        let vector = u32::from(nodal.level.formula.components() > 1);
        for (class, [_, v]) in operators.iter_mut().flatten().flat_map(|group| &mut group.classes) {
            if (class.count_ones() + vector) % 2 == 1 {
                *v = scale_rows(v.as_ref(), |_| -1.0);
            }
        }
        let members: Vec<_> = (0..CLASSES).map(|c| nodal.classes.members(ALL_AXES, c)).collect();
        let plain = |((basis, _), rows): ((Mat<T>, _), &Vec<usize>)| {
            let factor = |&row: &usize| nodal.classes.origin(ALL_AXES, row).1 / nodal.weights[row];
            let factors: Vec<f64> = rows.iter().map(factor).collect();
            scale_rows(basis.as_ref(), |i| factors[i])
        };
        let bases = bases.into_iter().zip(&members).map(plain).collect();
        Ok(Self { nodal, members, bases, operators, largest })
    }

    /// The singular values of a group that stay, and the factors of its classes.
    fn truncate<'g>(
        &self,
        group: &'g Group<T>,
        epsilon: f64,
    ) -> (&'g [f64], Vec<ClassFactors<'g, T>>) {
        let rank = Truncation::Level.rank(&group.values, epsilon, self.largest);
        let budget = (BASIS_SHARE * epsilon * self.largest).powi(2);
        let cut = |side: &'g Mat<T>, squares: Vec<f64>| {
            side.get(..needed(squares.into_iter(), budget), ..rank)
        };
        let factors = |(class, [u, v]): &'g (usize, [Mat<T>; 2])| -> ClassFactors<'g, T> {
            let of_v = row_squares(v, rank, |j| group.values[j]);
            (*class, [cut(u, row_squares(u, rank, |_| 1.0)), cut(v, of_v)])
        };
        (&group.values[..rank], group.classes.iter().map(factors).collect())
    }
}

impl<T: Field> Draft<T> for Folded<'_, T> {
    fn project(&self, _side: usize, functionals: Mat<T>) -> Mat<T> {
        let rows: Vec<usize> = (0..functionals.nrows()).collect();
        let parts = self.nodal.classes.split((ALL_AXES, 1.0), (&functionals, &rows), &self.members);
        let width = self.bases.iter().map(Mat::ncols).sum();
        let (mut projected, mut first) = (Mat::zeros(width, functionals.ncols()), 0);
        for (basis, part) in self.bases.iter().zip(parts) {
            let of_class: Mat<T> = times(basis.transpose(), part.as_ref());
            projected.subrows_mut(first, basis.ncols()).copy_from(of_class);
            first += basis.ncols();
        }
        projected
    }

    fn sampled(
        &self,
        op: usize,
        epsilon: f64,
        left: MatRef<'_, T>,
        right: MatRef<'_, T>,
    ) -> Mat<T> {
        let mut sum = Mat::zeros(left.ncols(), right.ncols());
        for group in &self.operators[op] {
            let (values, factors) = self.truncate(group, epsilon);
            let [u, v] = [(0, left), (1, right)].map(|(side, functionals)| {
                let mut sum = Mat::zeros(functionals.ncols(), values.len());
                for (class, factors) in &factors {
                    let first = self.bases[..*class].iter().map(Mat::ncols).sum();
                    let rows = functionals.subrows(first, factors[side].nrows());
                    sum += times::<T>(rows.transpose(), factors[side]);
                }
                sum
            });
            sum += times::<T>(u.as_ref(), v.transpose());
        }
        sum
    }

    fn bases(&self, epsilon: f64) -> Vec<Mat<T>> {
        let mut widths = [0; CLASSES];
        for group in self.operators.iter().flatten() {
            for (class, [u, v]) in self.truncate(group, epsilon).1 {
                widths[class] = widths[class].max(u.nrows()).max(v.nrows());
            }
        }
        self.bases
            .iter()
            .zip(widths)
            .map(|(basis, width)| basis.subcols(0, width).to_owned())
            .collect()
    }

    fn operator(&self, op: usize, epsilon: f64) -> Truncated<T> {
        let (mut values, mut factors) = (Vec::new(), Vec::new());
        for group in &self.operators[op] {
            let (kept, of_classes) = self.truncate(group, epsilon);
            values.extend_from_slice(kept);
            factors.extend(of_classes);
        }
        values.sort_by(|a, b| b.total_cmp(a));
        factors.sort_by_key(|(class, _)| *class);
        let factors =
            factors.into_iter().flat_map(|(_, pair)| pair.map(|x| x.to_owned())).collect();
        Truncated { rank: values.len(), values, factors }
    }
}
