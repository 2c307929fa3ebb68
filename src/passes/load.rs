//! Checks the caller's strengths, and brings them into the tree's order.

use std::ops::Range;
use std::sync::Arc;

use num_complex::Complex64;
use rayon::prelude::*;

use super::images::neutralise;
use crate::error::Error;
use crate::kernel::SYMMETRIC;
use crate::lattice::Convergence;
use crate::memory::unwritten;
use crate::plan::Planned;
use crate::scalar::power_of_two_below;
use crate::settings::Settings;
use crate::slices::{first_beyond, largest, tiles};
use crate::sum::{Outputs, Shape};
use crate::team::Route;

/// The points that are sorted at a time, for all channels, while the caller's rows are in the cache.
const TILE: usize = 2048;

/// The caller's strengths, real or complex.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Numbers<'a> {
    pub charges: Option<&'a [f64]>,
    pub dipoles: Option<&'a [f64]>,
    pub stresslets: Option<&'a [f64]>,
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
        wanted: Outputs,
    ) -> Result<Shape, Error> {
        let kernel = &settings.kernel;
        let shape = Shape::new(kernel, self.dipoles.is_some(), self.stresslets.is_some(), wanted);
        if shape.parts > self.parts {
            return Err(Error::unsupported(format!(
                "the kernel {kernel} is complex, so the charges must be too"
            )));
        }
        settings.check_offers(shape)?;
        if !(1..=1 << 24).contains(&self.right_hand_sides) {
            let name = "the number of right-hand sides";
            return Err(Error::out_of_range(name, self.right_hand_sides, "from 1 to 2^24"));
        }
        let slices = [
            ("charges", "charge", self.charges, shape.components),
            ("dipoles", "dipole", self.dipoles, 3 * shape.components),
            ("stresslets", "stresslet", self.stresslets, 6),
        ];
        for (plural, what, values, each) in slices {
            let (Some(numbers), row) = (values, each * self.right_hand_sides) else { continue };
            Error::check_length(plural, sources * row, numbers.len() / self.parts)?;
            if let Some((at, value)) = first_beyond(numbers, f64::MAX) {
                return Err(Error::NotFinite { what, index: at / (row * self.parts), value });
            }
        }
        let per_side = self.parts / shape.parts;
        Ok(Shape { sums: self.right_hand_sides * per_side, per_side, ..shape })
    }

    /// Runs `work` with the strengths of the sources that this rank works on.
    pub fn routed<T>(
        &self,
        shape: Shape,
        route: Option<&Route>,
        work: impl FnOnce(Numbers<'_>) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let Some(route) = route else { return work(*self) };
        let forward = |numbers: Option<&[f64]>, each: usize| {
            numbers
                .map(|numbers| route.forward(numbers, each * self.right_hand_sides * self.parts))
                .transpose()
        };
        let charges = forward(self.charges, shape.components)?;
        let (dipoles, stresslets) =
            (forward(self.dipoles, 3 * shape.components)?, forward(self.stresslets, 6)?);
        work(Numbers {
            charges: charges.as_deref(),
            dipoles: dipoles.as_deref(),
            stresslets: stresslets.as_deref(),
            ..*self
        })
    }

    /// Sorts and scales the strengths of some whole right-hand sides.
    pub fn load(&self, shape: Shape, sums: Range<usize>, plan: &Planned) -> Result<Loaded, Error> {
        let tree = &plan.trees.sources;
        let (points, inputs) = (&tree.points, shape.inputs());
        let input = |index: usize| self.input(shape, sums.start + index / inputs, index % inputs);
        let readers: Vec<Input<'_>> = (0..sums.len() * inputs).map(input).collect();
        let mut channels: Vec<Vec<f64>> = readers.iter().map(|_| unwritten(points.len())).collect();
        let sort = |(mut tile, origins): (Vec<&mut [f64]>, &[u32])| -> Vec<f64> {
            tile.iter_mut().zip(&readers).map(|(to, reader)| reader.gather(origins, to)).collect()
        };
        let larger =
            |a: Vec<f64>, b: Vec<f64>| a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect();
        let sorted =
            tiles(&mut channels, TILE).into_par_iter().zip(points.origins.par_chunks(TILE));
        let mut largest = sorted.map(sort).reduce(|| vec![0.0; readers.len()], larger);
        for ((reader, largest), index) in readers.iter().zip(&mut largest).zip(0..) {
            let merged = points.merged.iter().map(|&i| reader.get(i as usize).abs());
            let order = shape.col_order(index % inputs / shape.parts);
            *largest = merged.fold(*largest, f64::max) / tree.root.width.powi(order as i32);
        }

        let largest = plan.settings.team.maxima(largest)?;

        // The two parts of a complex right-hand side share a scale, as they share a tolerance.
        let scale = |side: &[f64]| {
            let largest = side.iter().copied().fold(0.0, f64::max);
            std::iter::repeat_n(power_of_two_below(largest.clamp(1e-300, 1e300)), shape.per_side)
        };
        let scales: Vec<f64> = largest.chunks(shape.per_side * inputs).flat_map(scale).collect();
        for (index, (channel, reader)) in channels.iter_mut().zip(&readers).enumerate() {
            let factor = scales[index / inputs].recip();
            channel
                .par_chunks_mut(1 << 15)
                .for_each(|part| part.iter_mut().for_each(|x| *x *= factor));
            for i in points.merged.iter().map(|&i| i as usize) {
                channel[points.places[i] as usize] += factor * reader.get(i);
            }
        }
        if plan
            .layout
            .periodic
            .as_ref()
            .is_some_and(|all| all.images.convergence == Convergence::Neutral)
        {
            neutralise(&mut channels, &scales, shape, (points, &plan.settings.team))?;
        }
        Ok(Loaded { shape, sums, scales, channels: channels.into() })
    }

    fn input(&self, shape: Shape, sum: usize, input: usize) -> Input<'_> {
        let (col, part, c) = (input / shape.parts, input % shape.parts, shape.components);
        let (values, each, entry) = match col {
            _ if col < c => (self.charges, c, col),
            _ if shape.action.dipoles && col < 4 * c => (self.dipoles, 3 * c, col - c),
            _ => {
                let (first, step) = shape.place(sum - sum % shape.per_side, 6, 0, 0);
                let numbers = self.stresslets.and_then(|all| all.get(first..)).unwrap_or_default();
                let product = Some((SYMMETRIC[col + 6 - shape.cols()], sum % shape.per_side));
                return Input { numbers, step, parts: self.parts, product };
            }
        };
        let (first, step) = shape.place(sum, each, entry, part);
        let numbers = values.and_then(|values| values.get(first..)).unwrap_or_default();
        Input { numbers, step, parts: self.parts, product: None }
    }
}

/// One real input of one sum, in the caller's order. Without numbers it is zero.
struct Input<'a> {
    numbers: &'a [f64],
    /// The length of the caller's rows.
    step: usize,
    parts: usize,
    /// For a stresslet: the entry of the symmetric part of μ νᵀ, and which part of that.
    product: Option<((usize, usize), usize)>,
}

impl Input<'_> {
    #[inline]
    fn get(&self, point: usize) -> f64 {
        let Some(((j, k), part)) = self.product else {
            return self.numbers.get(point * self.step).copied().unwrap_or(0.0);
        };
        let at = |entry: usize| {
            let number = &self.numbers[point * self.step + entry * self.parts..];
            Complex64::new(number[0], if self.parts == 2 { number[1] } else { 0.0 })
        };
        let product = 0.5 * at(j) * at(3 + k) + 0.5 * at(k) * at(3 + j);
        [product.re, product.im][part]
    }

    /// Writes the input at these points, and returns the largest size among them.
    fn gather(&self, points: &[u32], to: &mut [f64]) -> f64 {
        let both = to.iter_mut().zip(points);
        match self.product {
            None if self.numbers.is_empty() => {}
            None => both.for_each(|(to, &point)| *to = self.numbers[point as usize * self.step]),
            Some(_) => both.for_each(|(to, &point)| *to = self.get(point as usize)),
        }
        largest(to)
    }
}

/// The strengths of one batch of sums, in the order of the tree's points.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub shape: Shape,
    pub sums: Range<usize>,
    /// The power of two that each sum was divided by. It brings charges to about 1, and dipoles to
    /// about the root's width.
    pub scales: Vec<f64>,
    /// One for each input of each sum.
    pub channels: Arc<[Vec<f64>]>,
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
