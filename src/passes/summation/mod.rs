//! Sums the kernel from scattered sources to a few targets, and back where targets are sources.
//!
//! Sources are gathered into batches in a local frame, whose unit is a power of two near the
//! largest distance. Coordinates are then of order one at any scale, and differences between close
//! points stay exact. Where the tolerance allows, the sources that keep their distance from the
//! targets go into a second batch, in single precision.

mod batch;
mod frame;
mod planes;

use std::ops::Range;

use self::batch::Batch;
use self::frame::Frame;
use crate::kernel::AnyKernel;
use crate::plan::Rounding;
use crate::simd::{Real, Roots, dispatch};
use crate::sum::Shape;
use crate::tree::{Bounds, Centre};

/// The most targets of one summation. They fit into a batch as sources too.
pub(super) const TARGETS: usize = 256;

/// A source is close if it is within this share of the targets' extent of their box, or within
/// this share of the largest distance. Rounding to `f32` would blur a smaller distance.
const CLOSE: [f64; 2] = [1.0 / 32.0, 1.0 / 1024.0];

/// Two targets are close within this many times that distance. Few close pairs cross a face, but
/// within a leaf every point may have one, as in molecules. With less to spare in the tolerance than
/// this factor, most leaves would hold such a pair, so none is searched.
const OWN: f64 = 10.0;

/// Points, with a channel for each input of each sum.
#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    pub coordinates: &'a [Vec<f64>; 3],
    pub channels: &'a [Vec<f64>],
}

/// Sums at some places, with a column for each output of each sum.
#[derive(Default)]
pub(super) struct Reactions {
    pub places: usize,
    pub numbers: Vec<f64>,
}

impl Reactions {
    /// Starts with zeros. Each column has spare places, since sums are added in whole vectors.
    pub fn reset(&mut self, places: usize, outputs: usize) {
        self.places = places + f64::LANES;
        self.numbers.clear();
        self.numbers.resize(self.places * outputs, 0.0);
    }

    #[inline(always)]
    pub fn column(&mut self, output: usize) -> &mut [f64] {
        &mut self.numbers[output * self.places..][..self.places]
    }
}

pub(super) struct Summation<'a> {
    frame: Frame<'a>,
    rounding: Rounding,
    double: Batch<f64>,
    single: Batch<f32>,
    /// The half-widths of the box of close sources, if single precision is in use.
    close: Option<[f32; 3]>,
    /// If the pairs among the targets may be in single precision too, the distance that they must keep.
    apart: Option<f32>,
    /// The sums so far, as [target][output].
    sums: Vec<f64>,
    /// Where the targets' effect on the sources goes.
    pub reactions: Reactions,
}

impl<'a> Summation<'a> {
    pub fn new(kernel: &'a AnyKernel, shape: Shape, sums: usize, rounding: Rounding) -> Self {
        Self {
            frame: Frame::new(kernel, shape, sums),
            rounding,
            double: Batch::new(),
            single: Batch::new(),
            close: None,
            apart: None,
            sums: Vec::new(),
            reactions: Reactions::default(),
        }
    }

    /// Starts a sum at points, from sources within these bounds.
    pub fn start_at_points(
        &mut self,
        targets: impl Iterator<Item = [f64; 3]> + Clone,
        sources: &Bounds,
    ) {
        self.start_within(targets.clone(), [Bounds::of(targets), *sources]);
    }

    /// The same where the box around the targets is known too.
    pub fn start_within(
        &mut self,
        targets: impl Iterator<Item = [f64; 3]> + Clone,
        [bounds, sources]: [Bounds; 2],
    ) {
        let (middle, extent, diameter) =
            (bounds.middle(), bounds.extent(), bounds.union(sources).extent());
        // Subtraction is exact within a factor of two. Nearer the origin there is nothing to gain.
        let origin = middle.map(|x| if x.abs() >= 2.0 * extent { x } else { 0.0 });
        let from =
            |origin: [f64; 3]| targets.clone().map(move |x| [0, 1, 2].map(|a| x[a] - origin[a]));
        if let Some(spare) = self.start(origin, diameter, from(origin)) {
            // A looser tolerance has room for closer pairs.
            let margin = (CLOSE[0] * extent / spare).max(CLOSE[1] * diameter);
            self.close =
                Some(bounds.sides().map(|side| ((0.5 * side + margin) / self.frame.unit) as f32));
            self.single.start(&self.frame, middle, from(middle));
            let apart = (OWN * CLOSE[0] * extent / spare).max(margin) / self.frame.unit;
            self.apart = (spare >= OWN && self.frame.formula.is_steep()).then_some(apart as f32);
        }
    }

    /// Starts a sum at offsets from a centre, from sources within `reach` of it and none close.
    pub fn start_at_nodes(&mut self, centre: &Centre, offsets: &[[f64; 3]], reach: f64) {
        let targets = || offsets.iter().map(|x| [0, 1, 2].map(|a| x[a] + centre.rest[a]));
        if self.start(centre.rounded, reach, targets()).is_some() {
            let corner = Bounds::of(offsets.iter().copied()).extent() / self.frame.unit;
            self.close = Some([corner as f32; 3]);
            self.single.start(&self.frame, centre.rounded, targets());
        }
    }

    /// If single precision may serve, returns the factor by which it is within the tolerance.
    fn start(
        &mut self,
        origin: [f64; 3],
        distance: f64,
        targets: impl Iterator<Item = [f64; 3]>,
    ) -> Option<f64> {
        let Self { frame, rounding, .. } = self;
        frame.set_unit(distance);
        let count = self.double.start(frame, origin, targets);
        (self.close, self.apart) = (None, None);
        self.sums.clear();
        self.sums.resize(count * frame.outward.len(), 0.0);
        let conditioning = frame
            .formula
            .conditioning_up_to(frame.shape.action.order(), 3f64.sqrt() * distance / frame.unit);
        frame.roots = Roots::within(rounding.roots / conditioning);
        // Dipoles are scaled to the root, and in a far smaller unit would leave the range of `f32`.
        let in_range = frame.shape.cols() == frame.shape.components
            || frame.unit > 1e-12 * rounding.root_width;
        Some(rounding.single / conditioning)
            .filter(|&spare| spare >= 1.0 && distance > 0.0 && in_range)
    }

    /// Says that the targets are these sources, and lets them act on those that have a place.
    pub fn reciprocate(&mut self, sources: Sources<'_>, targets: Range<usize>) {
        self.double.set_own(&self.frame, sources, targets.clone());
        if self.close.is_some() {
            self.single.set_own(&self.frame, sources, targets);
        }
    }

    /// Adds the pairs among the targets, whose reactions go to `place`. It comes before any `add`.
    pub fn add_targets(&mut self, sources: Sources<'_>, targets: Range<usize>, place: usize) {
        let context = (&self.frame, sources);
        if let Some(apart) = self.apart {
            self.single.has_targets = dispatch!(isa => {
                self.single.extend(isa, context, targets.clone(), Some(place));
                self.single.are_apart(isa, apart)
            });
            if self.single.has_targets {
                return;
            }
            self.single.clear();
        }
        dispatch!(isa => self.double.extend(isa, context, targets, Some(place)));
        self.double.has_targets = true;
    }

    /// Adds a range of the sources, whose reactions go to `place` and on if there is one. All
    /// calls until [`Self::finish`] must be for the same sources.
    pub fn add(&mut self, sources: Sources<'_>, mut range: Range<usize>, mut place: Option<usize>) {
        while !range.is_empty() {
            let context = (&self.frame, sources);
            let taken = dispatch!(isa => match self.close {
                Some(_) => self.single.extend(isa, context, range.clone(), place),
                None => self.double.extend(isa, context, range.clone(), place),
            });
            (range.start, place) = (range.start + taken, place.map(|place| place + taken));
            if self.single.len == Batch::<f32>::CAPACITY {
                self.flush_single(sources);
            } else if self.double.len == Batch::<f64>::CAPACITY {
                self.double.flush(context, None, &mut self.sums, &mut self.reactions);
            }
        }
    }

    fn flush_single(&mut self, sources: Sources<'_>) {
        let Self { frame, double, single, close, sums, reactions, .. } = self;
        let Some(close) = close.filter(|_| single.len > 0) else { return };
        single.vacate_within(close, |index, place| {
            dispatch!(isa => double.extend(isa, (frame, sources), index..index + 1, place));
            if double.len == Batch::<f64>::CAPACITY {
                double.flush((frame, sources), None, sums, reactions);
            }
        });
        single.flush((frame, sources), Some(close), sums, reactions);
    }

    /// The sums, as [target][sum][row][part], and the reactions.
    pub fn finish(&mut self, sources: Sources<'_>) -> (&[f64], &mut Reactions) {
        self.flush_single(sources);
        self.double.flush((&self.frame, sources), None, &mut self.sums, &mut self.reactions);
        (&self.sums, &mut self.reactions)
    }
}
