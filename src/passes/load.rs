//! Checks the caller's strengths, and brings them into the tree's order.

use std::ops::Range;

use rayon::prelude::*;

use crate::error::Error;
use crate::scalar::power_of_two_below;
use crate::settings::Settings;
use crate::slices::first_beyond;
use crate::sum::Shape;
use crate::tree::Octree;

/// The caller's strengths, real or complex.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Numbers<'a> {
    pub charges: Option<&'a [f64]>,
    pub dipoles: Option<&'a [f64]>,
    /// 1 for real strengths, 2 for complex ones.
    pub parts: usize,
    pub right_hand_sides: usize,
}

impl Numbers<'_> {
    /// Checks the slices against a plan.
    pub fn shape(
        &self,
        settings: &Settings,
        sources: usize,
        gradient: bool,
    ) -> Result<Shape, Error> {
        let (components, kernel_parts) =
            (settings.kernel.components(), settings.kernel.formula().parts());
        if kernel_parts > self.parts {
            return Err(Error::unsupported(format!(
                "the kernel {} is complex, so the charges must be too",
                settings.kernel
            )));
        }
        if self.dipoles.is_some() && !settings.dipoles {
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
            let (Some(numbers), row) = (values, each * self.right_hand_sides) else { continue };
            Error::check_length(plural, sources * row, numbers.len() / self.parts)?;
            if let Some((at, value)) = first_beyond(numbers, f64::MAX) {
                return Err(Error::NotFinite { what, index: at / (row * self.parts), value });
            }
        }
        let per_side = self.parts / kernel_parts;
        let (dipoles, sums) = (self.dipoles.is_some(), self.right_hand_sides * per_side);
        Ok(Shape { components, parts: kernel_parts, gradient, dipoles, sums, per_side })
    }

    /// Sorts and scales the strengths of some of the shape's sums.
    pub fn load(&self, shape: Shape, sums: Range<usize>, tree: &Octree) -> Loaded {
        // One input of one sum is every `step`th of some numbers, in the caller's order.
        let column = |sum: usize, input: usize| {
            let (col, part) = (input / shape.parts, input % shape.parts);
            let (values, each, entry) = match col < shape.components {
                true => (self.charges, shape.components, col),
                false => (self.dipoles, 3, col - 1),
            };
            let (first, step) = shape.place(sum, each, entry, part);
            (values.and_then(|values| values.get(first..)).unwrap_or_default(), step)
        };
        let scale = |sum: usize| -> f64 {
            let largest = |input: usize| -> f64 {
                let length =
                    if input / shape.parts < shape.components { 1.0 } else { tree.root.width };
                let (numbers, step) = column(sum, input);
                let of_part =
                    |part: &[f64]| part.iter().step_by(step).fold(0.0, |a: f64, x| a.max(x.abs()));
                numbers.par_chunks(step << 14).map(of_part).reduce(|| 0.0, f64::max) / length
            };
            power_of_two_below(
                (0..shape.inputs()).map(largest).fold(0.0, f64::max).clamp(1e-300, 1e300),
            )
        };
        let scales: Vec<f64> = sums.clone().into_par_iter().map(scale).collect();
        let channel = |index: usize| -> Vec<f64> {
            let (sum, input) = (index / shape.inputs(), index % shape.inputs());
            let ((numbers, step), factor) = (column(sums.start + sum, input), scales[sum].recip());
            tree.points.sorted(|i| numbers.get(i * step).map_or(0.0, |x| factor * x))
        };
        let channels = (0..sums.len() * shape.inputs()).into_par_iter().map(channel).collect();
        let fits_single = !shape.dipoles || (1e-15..=1e15).contains(&tree.root.width);
        Loaded { shape, sums, scales, fits_single, channels }
    }
}

/// The strengths of one batch of sums, in the order of the tree's points.
pub(crate) struct Loaded {
    pub shape: Shape,
    pub sums: Range<usize>,
    /// The power of two that each sum was divided by. It brings charges to about 1, and dipoles to
    /// about the root's width.
    pub scales: Vec<f64>,
    /// Whether that leaves them well within the range of `f32`.
    pub fits_single: bool,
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
