//! The folded form: one basis B_c for each parity class, and each operator of T_sym recompressed
//! in those bases.
//!
//! K_tᵀ = K_{−t}, and a reflection acts on a class as a sign, so the left singular vectors give the
//! basis of both sides. The runtime swaps axes before it projects, so the basis need span only
//! T_sym, and not its images. Its vectors are in order of importance, and a distant operator uses
//! only the first few.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use faer::{Mat, MatRef};
use rayon::prelude::*;

use super::draft::{Draft, Truncated, Truncation, needed};
use super::entries::Nodal;
use super::linalg::{Field, LowRank, dominant, scale_rows, stacked, times};
use crate::symmetry::{CLASSES, class_members, fold_steps, zero_axes};

/// Dropping a basis vector from a factor saves less work than dropping a singular value, so it may
/// add only this share of the error.
const BASIS_SHARE: f64 = 0.4;

pub(super) struct Folded<T> {
    classes: Classes,
    /// B_c, for expansions that are folded without weights or normalisation.
    bases: Vec<Mat<T>>,
    /// For each operator, the groups of classes that it couples.
    operators: Vec<Vec<Group<T>>>,
    largest: f64,
}

/// A diagonal block of an operator in the bases.
struct Group<T> {
    /// Each class, with its rows in the singular vectors.
    classes: Vec<(usize, Range<usize>)>,
    svd: LowRank<T>,
}

/// A class c, with U_c and V_c.
type ClassFactors<T> = (usize, [Mat<T>; 2]);

/// Splits nodal vectors by parity.
struct Classes {
    steps: Vec<(usize, usize)>,
    members: Vec<Vec<usize>>,
}

impl Classes {
    /// Folds each column, scales each row, and returns the rows of each class.
    fn split<T: Field>(&self, mut matrix: Mat<T>, factor: impl Fn(usize) -> f64) -> Vec<Mat<T>> {
        for j in 0..matrix.ncols() {
            let column = matrix.col_as_slice_mut(j);
            for &(a, b) in &self.steps {
                (column[a], column[b]) = (column[a] + column[b], column[a] - column[b]);
            }
        }
        let rows = |rows: &Vec<usize>| {
            Mat::from_fn(rows.len(), matrix.ncols(), |i, j| {
                matrix[(rows[i], j)].scaled(factor(rows[i]))
            })
        };
        self.members.iter().map(rows).collect()
    }
}

impl<T: Field> Folded<T> {
    pub fn new(nodal: &Nodal<'_>) -> Option<Self> {
        let (order, components) = (nodal.order, nodal.level.formula.components());
        let members = (0..CLASSES).map(|class| class_members(order, components, class)).collect();
        let classes = Classes { steps: fold_steps(order, components), members };
        // These factors make the fold orthogonal.
        let mut norms = vec![1.0; nodal.size()];
        classes.steps.iter().flat_map(|&(a, b)| [a, b]).for_each(|i| norms[i] *= FRAC_1_SQRT_2);

        let split = |svd: LowRank<T>| -> [Vec<Mat<T>>; 2] {
            [svd.weighted(0, svd.values.len()), svd.right]
                .map(|side| classes.split(side, |i| norms[i]))
        };
        let factors: Vec<[Vec<Mat<T>>; 2]> = nodal.factored()?.into_par_iter().map(split).collect();
        let basis = |class: usize| -> Option<Mat<T>> {
            let counted = factors.iter().zip(&nodal.level.members).map(|(sides, &(_, count))| {
                scale_rows(sides[0][class].as_ref(), |_| f64::from(count).sqrt())
            });
            let blocks: Vec<Mat<T>> = counted.collect();
            Some(dominant(classes.members[class].len(), &blocks, nodal.floor)?.left)
        };
        let bases: Vec<Mat<T>> = (0..CLASSES).into_par_iter().map(basis).collect::<Option<_>>()?;

        let operators = factors.par_iter().zip(&nodal.level.members).map(|(sides, &(t, _))| {
            let zeros = zero_axes(t);
            let group = |first: usize| {
                Group::new(
                    (0..CLASSES).filter(|class| class & zeros == first),
                    &bases,
                    sides,
                    nodal.floor,
                )
            };
            (0..CLASSES)
                .filter(|class| class & zeros == *class)
                .map(group)
                .collect::<Option<Vec<_>>>()
        });
        let operators: Vec<Vec<Group<T>>> = operators.collect::<Option<_>>()?;
        let leading = operators.iter().flatten().flat_map(|group| group.svd.values.first());
        let plain = |(basis, rows): (&Mat<T>, &Vec<usize>)| {
            scale_rows(basis.as_ref(), |i| norms[rows[i]] / nodal.weights[rows[i]])
        };
        Some(Self {
            bases: bases.iter().zip(&classes.members).map(plain).collect(),
            largest: leading.fold(0.0, |a, &b| b.max(a)),
            classes,
            operators,
        })
    }

    /// The singular values of a group that stay, and the factors of its classes.
    fn truncate<'a>(&self, group: &'a Group<T>, epsilon: f64) -> (&'a [f64], Vec<ClassFactors<T>>) {
        let rank = Truncation::Level.rank(&group.svd.values, epsilon, self.largest);
        let weighted = [0, 1].map(|side| group.svd.weighted(side, rank));
        let budget = (BASIS_SHARE * epsilon * self.largest).powi(2);
        let factors = |(class, rows): &(usize, Range<usize>)| -> ClassFactors<T> {
            let [u, v] = [0, 1].map(|side| {
                needed(rows.clone().map(|i| weighted[side].row(i).squared_norm_l2()), budget)
            });
            let u = weighted[0].subrows(rows.start, u).to_owned();
            (*class, [u, group.svd.vectors(1, rank).subrows(rows.start, v).to_owned()])
        };
        (&group.svd.values[..rank], group.classes.iter().map(factors).collect())
    }
}

impl<T: Field> Group<T> {
    fn new(
        members: impl Iterator<Item = usize>,
        bases: &[Mat<T>],
        sides: &[Vec<Mat<T>>; 2],
        floor: f64,
    ) -> Option<Self> {
        let mut end = 0;
        let place = |class: usize| -> (usize, Range<usize>) {
            end += bases[class].ncols();
            (class, end - bases[class].ncols()..end)
        };
        let classes: Vec<(usize, Range<usize>)> = members.map(place).collect();
        let [u, v] = sides.each_ref().map(|side| {
            let blocks = classes.iter().map(|(c, _)| times(bases[*c].adjoint(), side[*c].as_ref()));
            stacked(side[0].ncols(), &blocks.collect::<Vec<_>>())
        });
        Some(Self { classes, svd: LowRank::of_product(u.as_ref(), v.as_ref(), floor)? })
    }
}

impl<T: Field> Draft<T> for Folded<T> {
    fn project(&self, _side: usize, functionals: Mat<T>) -> Mat<T> {
        let count = functionals.ncols();
        let parts = self.classes.split(functionals, |_| 1.0);
        let project = |(basis, part): (&Mat<T>, Mat<T>)| times(basis.transpose(), part.as_ref());
        stacked(count, &self.bases.iter().zip(parts).map(project).collect::<Vec<_>>())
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
                    sum += times::<T>(rows.transpose(), factors[side].as_ref());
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
        let factors = factors.into_iter().flat_map(|(_, pair)| pair).collect();
        Truncated { rank: values.len(), values, factors }
    }
}
