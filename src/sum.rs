//! The layout of strengths and results as real numbers.

use std::ops::Range;

use crate::slices::pieces;

/// The most right-hand sides that share a pass over the near field.
pub(crate) const BATCH: usize = 8;

/// What goes into an evaluation and what comes out, as real numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub components: usize,
    /// 1 for a real kernel, 2 for a complex one.
    pub parts: usize,
    pub gradient: bool,
    pub dipoles: bool,
    /// The number of independent sums.
    pub sums: usize,
    /// The sums in a right-hand side: two where complex charges meet a real kernel.
    pub per_side: usize,
}

impl Shape {
    pub fn with(self, gradient: bool, dipoles: bool) -> Self {
        Self { gradient, dipoles, ..self }
    }

    /// The entries of a result: its components, or a value and a gradient.
    pub fn rows(self) -> usize {
        if self.gradient { 4 } else { self.components }
    }

    /// The entries of a strength: its components, or a charge and a dipole.
    pub fn cols(self) -> usize {
        if self.dipoles { 4 } else { self.components }
    }

    /// The numbers of one sum at a source, laid out as [col][part].
    pub fn inputs(self) -> usize {
        self.cols() * self.parts
    }

    /// The numbers of one sum at a target, laid out as [row][part].
    pub fn outputs(self) -> usize {
        self.rows() * self.parts
    }

    /// The numbers of an expansion.
    pub fn expansion(self, order: usize) -> usize {
        self.components * order.pow(3) * self.parts
    }

    pub fn right_hand_sides(self) -> usize {
        self.sums / self.per_side
    }

    /// Where a number lies in a row of the caller's, whose right-hand sides have `each` entries,
    /// and the length of that row.
    pub fn place(self, sum: usize, each: usize, entry: usize, part: usize) -> (usize, usize) {
        let numbers = self.per_side * self.parts;
        let place = (sum / self.per_side * each + entry) * numbers + sum % self.per_side + part;
        (place, self.right_hand_sides() * each * numbers)
    }

    /// The sums in batches, each of which takes at most about a gigabyte.
    pub fn batches(self, sources: usize, targets: usize) -> impl Iterator<Item = Range<usize>> {
        let numbers = sources * self.inputs() + targets * self.outputs();
        pieces(0..self.sums, ((1 << 27) / numbers.max(1)).clamp(1, BATCH))
    }
}
