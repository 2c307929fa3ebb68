//! The caller's charges and dipoles, and their way into the tree's order.

use std::ops::Range;

use rayon::prelude::*;

use super::Fmm;
use crate::scalar::{parts, power_of_two_below};
use crate::tree::Octree;
use crate::{Error, Scalar};

/// The most right-hand sides that share a pass over the near field.
pub(super) const BATCH: usize = 8;

/// Charges, dipoles or both, for one or more right-hand sides.
///
/// Each slice is row-major, with one row for each source. A row holds the right-hand sides one
/// after another. A charge is one number, or three for Stokes, and a dipole is three.
#[derive(Clone, Copy, Debug)]
#[must_use]
pub struct Strengths<'a, T> {
    charges: Option<&'a [T]>,
    dipoles: Option<&'a [T]>,
    right_hand_sides: usize,
}

impl<'a, T: Scalar> Strengths<'a, T> {
    /// Charges w, each of which contributes K(x − y) w.
    pub fn charges(charges: &'a [T]) -> Self {
        Self { charges: Some(charges), dipoles: None, right_hand_sides: 1 }
    }

    /// Dipoles v, each of which contributes v·∇_y K(x − y). The plan needs [`Fmm::dipoles`].
    pub fn dipoles(dipoles: &'a [T]) -> Self {
        Self { charges: None, dipoles: Some(dipoles), right_hand_sides: 1 }
    }

    /// Adds dipoles to the charges.
    pub fn with_dipoles(self, dipoles: &'a [T]) -> Self {
        Self { dipoles: Some(dipoles), ..self }
    }

    /// Says how many right-hand sides the slices hold. The default is one.
    pub fn right_hand_sides(self, count: usize) -> Self {
        Self { right_hand_sides: count, ..self }
    }

    /// Checks the slices against a plan.
    pub(super) fn shape(&self, fmm: &Fmm, sources: usize, gradient: bool) -> Result<Shape, Error> {
        let (components, kernel_parts) = (fmm.kernel.components(), fmm.kernel.formula().parts());
        if kernel_parts > parts::<T>() {
            return Err(Error::unsupported(format!(
                "the kernel {} is complex, so the charges must be too",
                fmm.kernel
            )));
        }
        if self.dipoles.is_some() && !fmm.dipoles {
            return Err(Error::unsupported(
                "the plan takes no dipoles: make it with the option `dipoles`",
            ));
        }
        if !(1..=1 << 24).contains(&self.right_hand_sides) {
            let name = "the number of right-hand sides";
            return Err(Error::out_of_range(name, self.right_hand_sides, "from 1 to 2^24"));
        }
        let slices = [
            ("charges", "charge", self.charges, components),
            ("dipoles", "dipole", self.dipoles, 3),
        ];
        for (plural, what, values, each) in slices {
            let (Some(values), row) = (values, each * self.right_hand_sides) else { continue };
            Error::check_length(plural, sources * row, values.len())?;
            let numbers: &[f64] = bytemuck::cast_slice(values);
            if let Some(at) = numbers.par_iter().position_first(|x| !x.is_finite()) {
                return Err(Error::NotFinite {
                    what,
                    index: at / (row * parts::<T>()),
                    value: numbers[at],
                });
            }
        }
        let per_side = parts::<T>() / kernel_parts;
        let (dipoles, sums) = (self.dipoles.is_some(), self.right_hand_sides * per_side);
        Ok(Shape { components, parts: kernel_parts, gradient, dipoles, sums, per_side })
    }

    /// Sorts and scales the strengths of some of the shape's sums.
    pub(super) fn load(&self, shape: Shape, sums: Range<usize>, tree: &Octree) -> Loaded {
        // The numbers of one input of one sum, in the caller's order.
        let column = |sum: usize, input: usize| {
            let (col, part) = (input / shape.parts, input % shape.parts);
            let (values, each, entry) = match col < shape.components {
                true => (self.charges, shape.components, col),
                false => (self.dipoles, 3, col - 1),
            };
            let numbers: &[f64] = bytemuck::cast_slice(values.unwrap_or_default());
            let (first, step) = shape.place(sum, each, entry, part);
            numbers.iter().skip(first).step_by(step)
        };
        let scale = |sum: usize| -> f64 {
            let largest = |input: usize| -> f64 {
                let length =
                    if input / shape.parts < shape.components { 1.0 } else { tree.root.width };
                column(sum, input).fold(0.0, |largest: f64, x| largest.max(x.abs())) / length
            };
            power_of_two_below(
                (0..shape.inputs()).map(largest).fold(0.0, f64::max).clamp(1e-300, 1e300),
            )
        };
        let scales: Vec<f64> = sums.clone().into_par_iter().map(scale).collect();
        let channel = |index: usize| -> Vec<f64> {
            let (sum, input) = (index / shape.inputs(), index % shape.inputs());
            let (mut sorted, factor) = (vec![0.0; tree.points.len()], scales[sum].recip());
            for (x, &place) in column(sums.start + sum, input).zip(&tree.points.places) {
                sorted[place as usize] += factor * x;
            }
            sorted
        };
        let channels = (0..sums.len() * shape.inputs()).into_par_iter().map(channel).collect();
        Loaded { shape, sums, scales, channels }
    }
}

/// What goes into an evaluation and what comes out, as real numbers.
#[derive(Clone, Copy, Debug)]
pub(super) struct Shape {
    pub components: usize,
    /// 1 for a real kernel, 2 for a complex one.
    pub parts: usize,
    pub gradient: bool,
    pub dipoles: bool,
    /// The number of independent sums.
    pub sums: usize,
    /// The sums in a right-hand side: two where complex charges meet a real kernel.
    per_side: usize,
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
        crate::slices::pieces(0..self.sums, ((1 << 27) / numbers.max(1)).clamp(1, BATCH))
    }
}

/// The strengths of one batch of sums, in the order of the tree's points.
pub(super) struct Loaded {
    pub shape: Shape,
    pub sums: Range<usize>,
    /// The power of two that each sum was divided by, which keeps it within the range of `f32`.
    pub scales: Vec<f64>,
    /// One for each input of each sum.
    pub channels: Vec<Vec<f64>>,
}

impl Loaded {
    /// The numbers of all sums at a target.
    pub fn outputs(&self) -> usize {
        self.sums.len() * self.shape.outputs()
    }

    /// The channels of each sum.
    pub fn each_sum(&self) -> impl Iterator<Item = &[Vec<f64>]> {
        self.channels.chunks_exact(self.shape.inputs())
    }
}
