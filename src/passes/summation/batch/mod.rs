//! A batch of sources in one precision, on its way through the loops over pairs.

mod close;
mod redo;

use std::ops::Range;

use super::frame::Frame;
use super::{Reactions, Sources};
use crate::kernel::{BLOCK, Column, LINES, Pairs};
use crate::simd::{Isa, Line, Real, Vector, dispatch, lanes, lanes_mut, narrowed, widened};

const EMPTY: Column = [Line::ZERO; LINES + 1];

/// Consecutive sources in consecutive slots.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub slot: usize,
    pub first: usize,
    pub len: usize,
    /// Where the first one's reactions go, if the targets act on these sources too.
    pub place: Option<usize>,
}

pub(super) struct Batch<R> {
    pub origin: [f64; 3],
    count: usize,
    /// Padded to whole blocks with copies, which have no strength.
    targets: Vec<[R; 3]>,
    /// The targets' strengths, as [target][input], if they act on the sources.
    own: Vec<R>,
    /// The three coordinates, and then each input.
    columns: Vec<Column>,
    pub len: usize,
    pub segments: Vec<Segment>,
    /// The slots whose sources have moved to another batch.
    vacated: Vec<usize>,
    /// Whether the first slots hold the targets themselves.
    pub has_targets: bool,
    /// What one flush adds to each target, and to each source.
    partial: Vec<f64>,
    reactions: Vec<Column>,
    /// The reactions of the line of targets in hand, from before their own pairs.
    before: Vec<Line>,
    scratch: Vec<Column>,
}

impl<R: Real> Batch<R> {
    pub const CAPACITY: usize = LINES * R::LANES;

    pub fn new() -> Self {
        Self {
            origin: [0.0; 3],
            count: 0,
            targets: Vec::new(),
            own: Vec::new(),
            columns: Vec::new(),
            len: 0,
            segments: Vec::new(),
            vacated: Vec::new(),
            has_targets: false,
            partial: Vec::new(),
            reactions: Vec::new(),
            before: Vec::new(),
            scratch: Vec::new(),
        }
    }

    /// Sets the origin, and the targets as offsets from it. Returns their number.
    pub fn start(
        &mut self,
        frame: &Frame<'_>,
        origin: [f64; 3],
        targets: impl Iterator<Item = [f64; 3]>,
    ) -> usize {
        let inverse = frame.unit.recip();
        self.origin = origin;
        self.columns.resize(3 + frame.inward.len(), EMPTY);
        self.targets.clear();
        self.targets.extend(targets.map(|offset| offset.map(|x| R::round_from(x * inverse))));
        self.count = self.targets.len();
        self.targets.resize(self.count.next_multiple_of(BLOCK), self.targets[0]);
        self.count
    }

    /// Gives the targets the strengths of these sources, which they are.
    pub fn set_own(&mut self, frame: &Frame<'_>, sources: Sources<'_>, points: Range<usize>) {
        let inputs = frame.inward.len();
        self.own.clear();
        self.own.resize(self.targets.len() * inputs, R::round_from(0.0));
        for (input, (channel, factor)) in sources.channels.iter().zip(&frame.inward).enumerate() {
            for (own, x) in self.own.chunks_exact_mut(inputs).zip(&channel[points.clone()]) {
                own[input] = R::round_from(x * factor);
            }
        }
    }

    /// Takes as many of these sources as fit, and returns their number.
    #[inline(always)]
    pub fn extend<I: Isa>(
        &mut self,
        isa: I,
        (frame, sources): (&Frame<'_>, Sources<'_>),
        range: Range<usize>,
        place: Option<usize>,
    ) -> usize {
        let (slot, len) = (self.len, range.len().min(Self::CAPACITY - self.len));
        let inverse = frame.unit.recip();
        for (index, column) in self.columns.iter_mut().enumerate() {
            let (from, origin, factor) = match index.checked_sub(3) {
                None => (&sources.coordinates[index], self.origin[index], inverse),
                Some(input) => (&sources.channels[input], 0.0, frame.inward[input]),
            };
            // Whole vectors run past the range, into slots that are still free.
            let (from, to) = (&from[range.start..], &mut lanes_mut::<R>(column)[slot..]);
            let whole = len.div_ceil(8).min(from.len() / 8);
            for (to, from) in
                to.as_chunks_mut::<8>().0[..whole].iter_mut().zip(from.as_chunks::<8>().0)
            {
                let x = I::F64::load(isa, &bytemuck::cast(*from));
                *to = narrowed(((x - x.constant(origin)) * x.constant(factor)).line());
            }
            for i in 8 * whole..len {
                to[i] = R::round_from((from[i] - origin) * factor);
            }
        }
        self.segments.push(Segment { slot, first: range.start, len, place });
        self.len += len;
        len
    }

    /// Adds the sources to the sums, and the targets to the reactions, and empties the batch.
    /// `filler` is a position at which a source without strength does no harm.
    pub fn flush(
        &mut self,
        (frame, sources): (&Frame<'_>, Sources<'_>),
        filler: Option<[R; 3]>,
        sums: &mut [f64],
        reactions: &mut Reactions,
    ) {
        if self.len == 0 {
            return;
        }
        let lines = self.len.div_ceil(R::LANES);
        for (index, column) in self.columns.iter_mut().enumerate() {
            let column = lanes_mut::<R>(column);
            let filler = if index < 3 {
                filler.map_or(column[0], |at| at[index])
            } else {
                R::round_from(0.0)
            };
            column[self.len..lines * R::LANES].fill(filler);
            self.vacated.iter().for_each(|&slot| column[slot] = filler);
        }
        let is_mutual = self.has_targets || self.segments.iter().any(|s| s.place.is_some());
        self.partial.clear();
        self.partial.resize(self.targets.len() * frame.outward.len(), 0.0);
        match frame.formula.is_radial() {
            true => self.sum(frame, lines, is_mutual),
            false => self.sum_planes(frame),
        }
        dispatch!(_isa => self.collect((frame, sources), sums));
        if is_mutual {
            dispatch!(isa => self.react(isa, frame, reactions));
        }
        self.clear();
    }

    pub fn clear(&mut self) {
        (self.len, self.has_targets) = (0, false);
        self.segments.clear();
        self.vacated.clear();
    }

    fn sum(&mut self, frame: &Frame<'_>, lines: usize, is_mutual: bool) {
        let (inputs, outputs) = (frame.inward.len(), frame.outward.len());
        if is_mutual {
            self.reactions.resize(outputs, EMPTY);
            self.reactions.iter_mut().for_each(|column| column[..lines].fill(Line::ZERO));
        }
        // Among themselves, the targets of a line take only that line and the later ones. Both
        // ends of a pair within the line are then counted as targets, and so not as sources.
        let step = if self.has_targets { R::LANES } else { self.count };
        let before = &mut self.before;
        for (line, first) in (0..self.count).step_by(step).enumerate() {
            let count = step.min(self.count - first);
            before.clear();
            if self.has_targets {
                before.extend(self.reactions.iter().map(|column| column[line]));
            }
            let (positions, strengths) =
                self.columns.split_first_chunk().expect("three coordinates");
            let mut pairs = Pairs {
                action: frame.shape.action,
                roots: frame.roots,
                count,
                targets: &self.targets[first..],
                positions,
                strengths,
                lines: line..lines,
                has_targets: self.has_targets,
                sums: &mut self.partial[first * outputs..],
                reactions: is_mutual
                    .then(|| (&self.own[first * inputs..], &mut self.reactions[..])),
                scratch: &mut self.scratch,
            };
            dispatch!(isa => frame.formula.sum(isa, &mut pairs));
            for (column, before) in self.reactions.iter_mut().zip(before.chunks(1)) {
                lanes_mut::<R>(column)[first..][..count].copy_from_slice(&lanes(before)[..count]);
            }
        }
    }

    fn sum_planes(&mut self, frame: &Frame<'_>) {
        debug_assert!(!R::SINGLE, "the conditioning of a user's kernel rules out f32");
        let columns: Vec<&[f64]> = self.columns.iter().map(|c| &lanes(c)[..self.len]).collect();
        let sources: Vec<[f64; 3]> =
            (0..self.len).map(|i| [0, 1, 2].map(|a| columns[a][i])).collect();
        let targets: Vec<[f64; 3]> =
            self.targets[..self.count].iter().map(|x| x.map(Into::into)).collect();
        for products in frame.products() {
            products.add(frame.unit, [&targets, &sources], &columns[3..], &mut self.partial);
        }
    }

    /// Adds each target's partial sums, or else its pairs one by one.
    #[inline(always)]
    fn collect(&self, (frame, sources): (&Frame<'_>, Sources<'_>), sums: &mut [f64]) {
        let outputs = frame.outward.len();
        let is_sound = are_finite(&self.partial);
        let rows = sums.chunks_exact_mut(outputs).zip(self.partial.chunks_exact(outputs));
        for (target, (sums, partial)) in rows.enumerate() {
            if is_sound || are_finite(partial) || !are_finite(sums) {
                for ((sum, partial), factor) in sums.iter_mut().zip(partial).zip(&frame.outward) {
                    *sum += if *partial == 0.0 { 0.0 } else { partial * factor };
                }
            } else {
                self.redo_target((frame, sources), target, sums);
            }
        }
    }

    /// Adds what the targets did to each source, or else its pairs one by one.
    #[inline(always)]
    fn react<I: Isa>(&mut self, isa: I, frame: &Frame<'_>, reactions: &mut Reactions) {
        let mut is_sound = true;
        for column in &mut self.reactions {
            let column = lanes_mut::<R>(column);
            for &slot in &self.vacated {
                column[slot] = R::round_from(0.0);
            }
            is_sound &= are_finite(&column[..self.len]);
        }
        if !is_sound || !are_finite(&frame.outward) {
            self.redo_sources(frame, reactions);
            return;
        }
        for (output, (column, factor)) in self.reactions.iter().zip(&frame.outward).enumerate() {
            let totals = reactions.column(output);
            for &Segment { slot, len, place, .. } in &self.segments {
                let Some(place) = place else { continue };
                let (totals, column) = (&mut totals[place..], &lanes::<R>(column)[slot..]);
                add_multiple(isa, totals, *factor, column, len);
            }
        }
    }
}

/// Adds a multiple of the first `len` numbers. Both slices must go on to a whole vector.
#[inline(always)]
fn add_multiple<I: Isa, R: Real>(
    isa: I,
    totals: &mut [f64],
    factor: f64,
    numbers: &[R],
    len: usize,
) {
    let mut lane = I::F64::load(isa, &bytemuck::cast([0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]));
    let (end, factor) = (lane.constant(len as f64), lane.constant(factor));
    let totals = &mut totals.as_chunks_mut::<8>().0[..len.div_ceil(8)];
    for (totals, numbers) in totals.iter_mut().zip(numbers.as_chunks::<8>().0) {
        let before = I::F64::load(isa, &bytemuck::cast(*totals));
        let after = widened::<I, R>(isa, numbers).mul_add(factor, before);
        *totals = bytemuck::cast(Vector::where_less([lane, end], after, before).line());
        lane = lane + lane.constant(8.0);
    }
}

/// Without an early exit, this is vectorised.
#[inline(always)]
fn are_finite<R: Real>(numbers: &[R]) -> bool {
    numbers.iter().fold(true, |all, x| all & x.is_finite())
}
