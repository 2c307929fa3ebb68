//! Bases that all operators of an archive share, one for each class, and the operators in them.
//!
//! Operators are factored a few at a time, nearest first, and a [`Span`] takes in their singular
//! vectors, so that only those few are ever held at full length. In the end each span is rotated
//! to the left singular vectors of all operators side by side.

use faer::Mat;
use rayon::prelude::*;

use super::classes::{ORTHOGONAL, classes_along};
use super::draft::needed;
use super::each;
use super::entries::Nodal;
use super::linalg::{Fault, Field, LowRank, cholesky, gram, row_squares, times};
use super::span::Span;
use super::symmetric::Symmetric;
use crate::symmetry::{CLASSES, zero_axes};

/// How many operators of this size are factored at a time. It must not depend on the threads.
pub(super) fn batch_size(size: usize) -> usize {
    ((1 << 15) / size).clamp(8, 256)
}

pub(super) struct Bases<T> {
    /// For each class, orthonormal vectors in order of importance, and their singular values.
    pub bases: Vec<(Mat<T>, Vec<f64>)>,
    /// The diagonal blocks of each M_t.
    pub operators: Vec<Vec<Group<T>>>,
    /// The largest singular value of any operator.
    pub largest: f64,
}

/// The singular value decomposition of a diagonal block.
pub(super) struct Group<T> {
    pub values: Vec<f64>,
    /// Each class that the block couples, with U Σ and V on the first vectors of its basis.
    pub classes: Vec<(usize, [Mat<T>; 2])>,
}

/// A block of one operator, whose U Σ is split by class.
struct Piece<T> {
    op: usize,
    svd: Symmetric<T>,
    classes: Vec<(usize, Mat<T>)>,
}

impl<T: Field> Bases<T> {
    /// Folds along `axes`, which are all or none. Operator `op` counts `weight(op)` times.
    pub fn new(
        nodal: &Nodal<'_>,
        axes: usize,
        weight: impl Fn(usize) -> f64 + Sync,
    ) -> Result<Self, Fault> {
        let members = &nodal.level.members;
        let mut nearest_first: Vec<usize> = (0..members.len()).collect();
        nearest_first.sort_by_key(|&op| members[op].0.iter().map(|x| x * x).sum::<i32>());
        let span = |class: usize| Span::new(nodal.classes.members(axes, class).len());
        let mut spans: Vec<Span<T>> = classes_along(axes).map(span).collect();
        let mut pieces: Vec<Piece<T>> = Vec::new();
        for batch in nearest_first.chunks(batch_size(nodal.size())) {
            let blocks =
                |&op: &usize| classes_along(axes & zero_axes(members[op].0)).map(move |c| (op, c));
            let blocks: Vec<(usize, usize)> = batch.iter().flat_map(blocks).collect();
            let factor = |&(op, first): &(usize, usize)| Piece::new(nodal, axes, op, first);
            let mut fresh = each(&blocks, factor)?;
            absorb(&mut spans, &mut fresh);
            pieces.extend(fresh);
        }

        let rotation = |&class: &usize| -> Result<LowRank<T>, Fault> {
            let width = spans[class].vectors().ncols();
            let mut sum = Mat::<T>::zeros(width, width);
            for piece in &pieces {
                for (_, part) in piece.classes.iter().filter(|(c, _)| *c == class) {
                    let term = gram(part.adjoint().to_owned().as_ref());
                    let (size, weight) = (term.nrows(), faer::Scale(T::new(weight(piece.op), 0.0)));
                    let mut corner = sum.submatrix_mut(0, 0, size, size);
                    corner += term * weight;
                }
            }
            // Pivoting has graded the rows, so their Gram matrix keeps the small ones. Its rounding
            // could only spoil the order of the vectors, and never what they span.
            LowRank::of(cholesky(sum).adjoint().to_owned().as_ref(), -1.0)
        };
        let rotations = each(&classes_along(axes).collect::<Vec<_>>(), rotation)?;
        let rotated = |piece: Piece<T>| (piece.op, piece.rotated(&rotations));
        let mut operators: Vec<Vec<Group<T>>> = members.iter().map(|_| Vec::new()).collect();
        for (op, group) in pieces.into_par_iter().map(rotated).collect::<Vec<_>>() {
            operators[op].push(group);
        }
        let basis = |(span, rotation): (Span<T>, LowRank<T>)| {
            (times(span.vectors(), rotation.left.as_ref()), rotation.values)
        };
        let leading = operators.iter().flatten().flat_map(|group| group.values.first());
        let largest = leading.fold(0.0, |a, &b| b.max(a));
        let bases = spans.into_par_iter().zip(rotations).map(basis).collect();
        Ok(Self { bases, operators, largest })
    }
}

/// Replaces the parts of the pieces by their coordinates in the spans.
fn absorb<T: Field>(spans: &mut [Span<T>], pieces: &mut [Piece<T>]) {
    let mut parts: Vec<Vec<(&mut Mat<T>, f64)>> = spans.iter().map(|_| Vec::new()).collect();
    for piece in pieces {
        let floor = piece.svd.floor / (piece.classes.len() as f64).sqrt();
        piece.classes.iter_mut().for_each(|(class, part)| parts[*class].push((part, floor)));
    }
    spans.par_iter_mut().zip(parts).for_each(|(span, mut parts)| {
        let taken = parts.iter_mut().map(|(part, floor)| (take(part), *floor));
        let coordinates = span.absorb(taken.collect());
        parts.into_iter().zip(coordinates).for_each(|((part, _), found)| *part = found);
    });
}

fn take<T>(matrix: &mut Mat<T>) -> Mat<T> {
    std::mem::replace(matrix, Mat::new())
}

impl<T: Field> Piece<T> {
    /// The block whose classes agree with `first` where t is zero.
    fn new(nodal: &Nodal<'_>, axes: usize, op: usize, first: usize) -> Result<Self, Fault> {
        let t = nodal.level.members[op].0;
        let block = nodal.block(t, axes & zero_axes(t), first);
        let mut svd = nodal.factored(&block)?;
        let rest = axes & !block.axes;
        let classes = || classes_along(rest).map(|class| class | first);
        let members: Vec<_> = classes().map(|class| nodal.classes.members(axes, class)).collect();
        let weighted = take(&mut svd.weighted);
        let parts = match rest {
            0 => vec![weighted],
            _ => nodal.classes.split((rest, ORTHOGONAL), (&weighted, &block.rows), &members),
        };
        Ok(Self { op, svd, classes: classes().zip(parts).collect() })
    }

    fn rotated(self, rotations: &[LowRank<T>]) -> Group<T> {
        let Symmetric { values, twist, floor, .. } = self.svd;
        let sides = |(class, part): (usize, Mat<T>)| {
            let rotation = rotations[class].left.subrows(0, part.nrows());
            let all: Mat<T> = times(rotation.adjoint(), part.as_ref());
            let squares = row_squares(&all, values.len(), |_| 1.0).into_iter();
            let left = all.subrows(0, needed(squares, floor * floor / CLASSES as f64));
            (class, [left.to_owned(), times(left, twist.as_ref())])
        };
        Group { classes: self.classes.into_iter().map(sides).collect(), values }
    }
}
