//! Sums the kernel from scattered sources to a few targets.
//!
//! Sources are gathered into batches in a local frame, whose unit is a power of two near the
//! largest distance. Coordinates are then of order one at any scale, and differences between close
//! points stay exact. Where the tolerance allows, the sources that keep their distance from the
//! targets go into a second batch, in single precision.

mod batch;
mod terms;

use std::ops::Range;

use self::batch::Batch;
use self::terms::Terms;
use crate::kernel::AnyKernel;
use crate::scalar::power_of_two_below;
use crate::simd::dispatch;
use crate::sum::Shape;
use crate::tree::{Bounds, Centre, Points};

/// A source is close if it is within this share of the targets' extent of their box, or within
/// this share of the largest distance. Rounding to `f32` would blur a smaller distance.
const CLOSE: [f64; 2] = [1.0 / 32.0, 1.0 / 1024.0];

pub(super) struct Summation<'a> {
    terms: Terms<'a>,
    double: Batch<f64>,
    single: Batch<f32>,
    /// The half-widths of the box of close sources, if single precision is in use.
    close: Option<[f32; 3]>,
    /// The sums so far, as [target][output].
    sums: Vec<f64>,
}

impl<'a> Summation<'a> {
    pub fn new(kernel: &'a AnyKernel, shape: Shape, sums: usize) -> Self {
        let terms = Terms::new(kernel, shape, sums);
        Self {
            double: Batch::new(&terms),
            single: Batch::new(&terms),
            terms,
            close: None,
            sums: Vec::new(),
        }
    }

    /// Starts a sum at points. Single precision is used up to this conditioning of the kernel.
    pub fn start_at_points(
        &mut self,
        targets: impl Iterator<Item = [f64; 3]> + Clone,
        sources: &Bounds,
        single_precision_limit: f64,
    ) {
        let bounds = Bounds::of(targets.clone());
        let (middle, extent, diameter) =
            (bounds.middle(), bounds.extent(), bounds.union(*sources).extent());
        let unit = self.set_unit(diameter);
        // Subtraction is exact within a factor of two. Nearer the origin there is nothing to gain.
        let origin = middle.map(|x| if x.abs() >= 2.0 * extent { x } else { 0.0 });
        let from =
            |origin: [f64; 3]| targets.clone().map(move |x| [0, 1, 2].map(|a| x[a] - origin[a]));
        self.start(origin, unit, from(origin));
        if self.terms.conditioning(3f64.sqrt() * diameter / unit) <= single_precision_limit
            && diameter > 0.0
        {
            let margin = (CLOSE[0] * extent).max(CLOSE[1] * diameter);
            self.close = Some(bounds.sides().map(|side| ((0.5 * side + margin) / unit) as f32));
            self.single.start(middle, unit, from(middle));
        }
    }

    /// Starts a sum at offsets from a centre, from sources within `reach` of it.
    pub fn start_at_nodes(
        &mut self,
        centre: &Centre,
        offsets: impl Iterator<Item = [f64; 3]>,
        reach: f64,
    ) {
        let unit = self.set_unit(reach);
        self.start(centre.rounded, unit, offsets.map(|x| [0, 1, 2].map(|a| x[a] + centre.rest[a])));
    }

    fn set_unit(&mut self, distance: f64) -> f64 {
        self.terms.set_unit(if distance > 0.0 { Some(power_of_two_below(distance)) } else { None })
    }

    fn start(&mut self, origin: [f64; 3], unit: f64, targets: impl Iterator<Item = [f64; 3]>) {
        let count = self.double.start(origin, unit, targets);
        self.close = None;
        self.sums.clear();
        self.sums.resize(count * self.terms.outputs, 0.0);
    }

    pub fn add_points(&mut self, points: &Points, channels: &[Vec<f64>], mut range: Range<usize>) {
        let Self { terms, double, single, close, sums } = self;
        while !range.is_empty() {
            let Some(close) = *close else {
                range.start += dispatch!(_isa => double.extend(points, channels, range.clone()));
                double.flush_if_full(terms, sums);
                continue;
            };
            let taken = dispatch!(_isa => single.extend(points, channels, range.clone()));
            single.remove_within(close, taken, |position| {
                let index = range.start + position;
                let offset = [0, 1, 2].map(|a| points.coordinates[a][index] - double.origin[a]);
                double.push(offset, |input| channels[input][index]);
                double.flush_if_full(terms, sums);
            });
            single.flush_if_full(terms, sums);
            range.start += taken;
        }
    }

    /// Adds a source at an offset from a centre.
    pub fn add_node(&mut self, centre: &Centre, offset: [f64; 3], strength: impl Fn(usize) -> f64) {
        let offset = [0, 1, 2].map(|a| offset[a] - centre.offset(a, self.double.origin[a]));
        self.double.push(offset, strength);
        self.double.flush_if_full(&self.terms, &mut self.sums);
    }

    /// The sums, as [target][sum][row][part].
    pub fn finish(&mut self) -> &[f64] {
        self.single.flush(&self.terms, &mut self.sums);
        self.double.flush(&self.terms, &mut self.sums);
        &self.sums
    }
}
