//! The layout of strengths and results as real numbers.

use std::ops::Range;

use super::Outputs;
use crate::kernel::{Action, AnyKernel, order_of};
use crate::slices::pieces;

/// The most right-hand sides that share a pass over the near field.
pub(crate) const BATCH: usize = 8;

/// What goes into an evaluation and what comes out, as real numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    pub components: usize,
    /// 1 for a real kernel, 2 for a complex one.
    pub parts: usize,
    pub action: Action,
    /// What the caller wants. A result also has room for the derivatives below those.
    pub wanted: Outputs,
    /// The number of independent sums.
    pub sums: usize,
    /// The sums in a right-hand side: two where complex charges meet a real kernel.
    pub per_side: usize,
}

/// One kind of output that is wanted.
#[derive(Clone, Debug)]
pub(crate) struct Kind {
    /// Its place in [`Outputs::EACH`].
    pub index: usize,
    pub rows: Range<usize>,
}

impl Shape {
    /// One real sum of these sources, for these outputs.
    pub fn new(kernel: &AnyKernel, dipoles: bool, stresslets: bool, wanted: Outputs) -> Self {
        let (components, parts) = (kernel.components(), kernel.formula().parts());
        let action = Action { dipoles, stresslets, ..Action::default() };
        Self { components, parts, action, wanted, sums: 1, per_side: 1 }.wanting(wanted)
    }

    pub fn wanting(self, wanted: Outputs) -> Self {
        let has = |outputs: Outputs| wanted.contains(outputs);
        let derivatives = if has(Outputs::HESSIANS) { 2 } else { has(Outputs::GRADIENTS).into() };
        let action = Action { derivatives, pressure: has(Outputs::PRESSURES), ..self.action };
        Self { action, wanted, ..self }
    }

    /// The entries of a result.
    pub fn rows(self) -> usize {
        self.action.rows(self.components)
    }

    /// The entries of a strength.
    pub fn cols(self) -> usize {
        self.action.cols(self.components)
    }

    /// The row of a partial of one component. A gradient's axis varies fastest.
    pub fn row(self, component: usize, partial: usize) -> usize {
        match partial {
            0 => component,
            _ => self.components + 3 * component + partial - 1,
        }
    }

    /// How many times a row is divided by a length, beside a value.
    pub fn row_order(self, row: usize) -> usize {
        if self.components == 1 { order_of(row) } else { usize::from(row >= self.components) }
    }

    /// The same for a column, beside a charge.
    pub fn col_order(self, col: usize) -> usize {
        usize::from(col >= self.components)
    }

    pub fn kinds(self) -> impl Iterator<Item = Kind> {
        let c = self.components;
        let rows = [0..c, c..4 * c, 4..10, self.rows() - 1..self.rows()];
        let kinds = rows.into_iter().enumerate().map(|(index, rows)| Kind { index, rows });
        kinds.filter(move |kind| self.wanted.contains(Outputs::EACH[kind.index].0))
    }

    /// The numbers of one sum at a source, laid out as [col][part].
    pub fn inputs(self) -> usize {
        self.cols() * self.parts
    }

    /// The numbers of one sum at a target, laid out as [row][part].
    pub fn outputs(self) -> usize {
        self.rows() * self.parts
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

    /// Whole right-hand sides in batches, each of which takes at most about a gigabyte.
    pub fn batches(self, sources: usize, targets: usize) -> impl Iterator<Item = Range<usize>> {
        let numbers = sources * self.inputs() + targets * self.outputs();
        let size = ((1 << 27) / numbers.max(1)).clamp(1, BATCH);
        pieces(0..self.sums, size.next_multiple_of(self.per_side))
    }
}
