//! Sums pair by pair where the vectorised formulas left their range.

use super::super::frame::Frame;
use super::super::{Reactions, Sources};
use super::{Batch, Segment, are_finite};
use crate::kernel::Column;
use crate::simd::{Real, lanes};

impl<R: Real> Batch<R> {
    #[cold]
    pub(super) fn redo_target(
        &self,
        (frame, sources): (&Frame<'_>, Sources<'_>),
        target: usize,
        sums: &mut [f64],
    ) {
        let first = if self.has_targets { target - target % R::LANES } else { 0 };
        for (slot, index, _) in self.members().filter(|member| member.0 >= first) {
            let strengths: Vec<f64> =
                sources.channels.iter().map(|channel| channel[index]).collect();
            for products in frame.products() {
                products.add_pair(self.offset(frame, target, slot), &strengths, sums);
            }
        }
    }

    #[cold]
    pub(super) fn redo_sources(&self, frame: &Frame<'_>, reactions: &mut Reactions) {
        for (slot, _, place) in self.members() {
            let Some(place) = place else { continue };
            let scaled = |(column, factor): (&Column, &f64)| match lanes::<R>(column)[slot].into() {
                0.0 => 0.0,
                x => factor * x,
            };
            let mut sums: Vec<f64> =
                self.reactions.iter().zip(&frame.outward).map(scaled).collect();
            if !are_finite(&sums) && (0..sums.len()).all(|i| reactions.column(i)[place].is_finite())
            {
                sums.fill(0.0);
                let is_target = self.has_targets && slot < self.count;
                let count = if is_target { slot - slot % R::LANES } else { self.count };
                for (target, own) in
                    self.own.chunks_exact(frame.inward.len()).take(count).enumerate()
                {
                    let strengths: Vec<f64> = own
                        .iter()
                        .zip(&frame.inward)
                        .map(|(&x, factor)| x.into() / factor)
                        .collect();
                    for products in frame.products() {
                        products.add_pair(
                            self.offset(frame, target, slot).map(|x| -x),
                            &strengths,
                            &mut sums,
                        );
                    }
                }
            }
            sums.iter()
                .enumerate()
                .for_each(|(output, sum)| reactions.column(output)[place] += sum);
        }
    }

    /// The slot, the index and the place of each source.
    fn members(&self) -> impl Iterator<Item = (usize, usize, Option<usize>)> {
        let of = |s: &Segment| {
            let Segment { slot, first, len, place } = *s;
            (0..len).map(move |i| (slot + i, first + i, place.map(|place| place + i)))
        };
        self.segments.iter().flat_map(of).filter(|member| !self.vacated.contains(&member.0))
    }

    /// From a source to a target, in the caller's units.
    fn offset(&self, frame: &Frame<'_>, target: usize, slot: usize) -> [f64; 3] {
        let source = |axis: usize| -> f64 { lanes::<R>(&self.columns[axis])[slot].into() };
        [0, 1, 2].map(|axis| (self.targets[target][axis].into() - source(axis)) * frame.unit)
    }
}
