//! A batch of sources in one precision, and the innermost loops of the near field.

use std::ops::Range;

use super::terms::Terms;
use crate::kernel::Block;
use crate::simd::{Isa, Line, Real, Vector, dispatch, lanes, lanes_mut};
use crate::tree::Points;

/// The lines of sources in a batch. With their planes they stay in the first-level cache.
const LINES: usize = 40;

/// The targets that share each load of the strengths.
const BLOCK: usize = 4;

pub(super) struct Batch<R> {
    pub origin: [f64; 3],
    inverse_unit: f64,
    /// Padded to whole blocks with copies.
    targets: Vec<[R; 3]>,
    /// The three coordinates and then each input, [`LINES`] lines apiece.
    columns: Vec<Line>,
    len: usize,
    positions: Vec<[Line; 3]>,
    planes: Vec<Line>,
    /// What one flush adds to each target.
    partial: Vec<f64>,
}

impl<R: Real> Batch<R> {
    const CAPACITY: usize = LINES * R::LANES;

    pub fn new(terms: &Terms<'_>) -> Self {
        Self {
            origin: [0.0; 3],
            inverse_unit: 1.0,
            targets: Vec::new(),
            columns: vec![Line::ZERO; (3 + terms.inputs) * LINES],
            len: 0,
            positions: Vec::with_capacity(LINES),
            planes: vec![Line::ZERO; BLOCK * terms.planes.count() * LINES],
            partial: Vec::new(),
        }
    }

    /// Sets the frame, and the targets as offsets from its origin. Returns their number.
    pub fn start(
        &mut self,
        origin: [f64; 3],
        unit: f64,
        targets: impl Iterator<Item = [f64; 3]>,
    ) -> usize {
        (self.origin, self.inverse_unit) = (origin, unit.recip());
        self.targets.clear();
        self.targets
            .extend(targets.map(|offset| offset.map(|x| R::round_from(x * self.inverse_unit))));
        let count = self.targets.len();
        self.targets.resize(count.next_multiple_of(BLOCK), self.targets[0]);
        count
    }

    /// Takes as many of these points as fit, and returns their number.
    #[inline(always)]
    pub fn extend(&mut self, points: &Points, channels: &[Vec<f64>], range: Range<usize>) -> usize {
        let count = range.len().min(Self::CAPACITY - self.len);
        let mut columns = lanes_mut::<R>(&mut self.columns).chunks_exact_mut(Self::CAPACITY);
        for ((along, origin), column) in
            points.coordinates.iter().zip(self.origin).zip(&mut columns)
        {
            for (to, x) in column[self.len..][..count].iter_mut().zip(&along[range.start..]) {
                *to = R::round_from((x - origin) * self.inverse_unit);
            }
        }
        for (channel, column) in channels.iter().zip(columns) {
            for (to, &x) in column[self.len..][..count].iter_mut().zip(&channel[range.start..]) {
                *to = R::round_from(x);
            }
        }
        self.len += count;
        count
    }

    /// Adds a source at an offset from the origin. There must be room.
    #[inline]
    pub fn push(&mut self, offset: [f64; 3], strength: impl Fn(usize) -> f64) {
        for (index, column) in
            lanes_mut::<R>(&mut self.columns).chunks_exact_mut(Self::CAPACITY).enumerate()
        {
            column[self.len] = R::round_from(if index < 3 {
                offset[index] * self.inverse_unit
            } else {
                strength(index - 3)
            });
        }
        self.len += 1;
    }

    #[inline]
    pub fn flush_if_full(&mut self, terms: &Terms<'_>, sums: &mut [f64]) {
        if self.len == Self::CAPACITY {
            self.flush(terms, sums);
        }
    }

    /// Adds the sources to the sums, and empties the batch.
    pub fn flush(&mut self, terms: &Terms<'_>, sums: &mut [f64]) {
        if self.len == 0 {
            return;
        }
        // Spare lanes repeat the first source, without its strength.
        let lines = self.len.div_ceil(R::LANES);
        for (index, column) in
            lanes_mut::<R>(&mut self.columns).chunks_exact_mut(Self::CAPACITY).enumerate()
        {
            let filler = if index < 3 { column[0] } else { R::round_from(0.0) };
            column[self.len..lines * R::LANES].fill(filler);
        }
        self.positions.clear();
        let columns = &self.columns;
        self.positions
            .extend((0..lines).map(|i| [columns[i], columns[LINES + i], columns[2 * LINES + i]]));
        dispatch!(isa => self.sum(isa, terms, sums));
        self.len = 0;
    }

    #[inline(always)]
    fn sum<I: Isa>(&mut self, isa: I, terms: &Terms<'_>, sums: &mut [f64]) {
        let (lines, outputs) = (self.positions.len(), terms.outputs);
        let strengths = |input: usize| &self.columns[(3 + input) * LINES..][..lines];
        let block = Block { isa, targets: &self.targets, sources: &self.positions };
        self.partial.clear();
        self.partial.resize(self.targets.len() * outputs.max(2), 0.0);
        let mut row_length = outputs;
        if terms.is_plain() {
            let charges = [strengths(0), strengths(terms.inputs - 1)];
            terms.formula.sum(block, charges, self.partial.as_chunks_mut().0);
            self.partial.iter_mut().for_each(|sum| *sum *= terms.list[0].factor);
            row_length = 2;
        } else {
            for (targets, partial) in block
                .targets
                .chunks_exact(BLOCK)
                .zip(self.partial.chunks_exact_mut(BLOCK * outputs))
            {
                terms.formula.fill(Block { targets, ..block }, terms.planes, &mut self.planes);
                for term in &terms.list {
                    let planes = &self.planes[term.plane * lines..];
                    let dots = dots::<R::Vector<I>>(
                        isa,
                        planes,
                        terms.planes.count() * lines,
                        strengths(term.input),
                    );
                    for (i, dot) in dots.into_iter().enumerate() {
                        partial[i * outputs + term.output] += term.factor * dot;
                    }
                }
            }
        }
        let rows = sums.chunks_exact_mut(outputs).zip(self.partial.chunks_exact(row_length));
        for ((sums, partial), &target) in rows.zip(&self.targets) {
            if partial.iter().all(|partial| partial.is_finite()) {
                sums.iter_mut().zip(partial).for_each(|(sum, partial)| *sum += partial);
            } else if sums.iter().all(|sum| sum.is_finite()) {
                terms.add_one_by_one((0..self.len).map(|source| self.source(target, source)), sums);
            }
        }
    }

    /// The offset from a source to a target, and the source's strengths.
    fn source(&self, target: [R; 3], source: usize) -> ([f64; 3], impl Fn(usize) -> f64) {
        let at = move |column: usize| -> f64 {
            lanes::<R>(&self.columns)[column * Self::CAPACITY + source].into()
        };
        ([0, 1, 2].map(|axis| target[axis].into() - at(axis)), move |input| at(3 + input))
    }
}

impl Batch<f32> {
    /// Removes those of the last `count` sources that lie within these half-widths of the origin,
    /// and reports the position of each among the `count`.
    pub fn remove_within(
        &mut self,
        half_widths: [f32; 3],
        count: usize,
        mut removed: impl FnMut(usize),
    ) {
        let (first, columns) = (self.len - count, lanes_mut::<f32>(&mut self.columns));
        let mut within = [0u8; LINES * f32::LANES];
        let [x, y, z] = [0, 1, 2].map(|axis| &columns[axis * Self::CAPACITY + first..][..count]);
        let [a, b, c] = half_widths;
        dispatch!(_isa => for (((within, x), y), z) in within.iter_mut().zip(x).zip(y).zip(z) {
            *within = u8::from((x.abs() < a) & (y.abs() < b) & (z.abs() < c));
        });
        for (word, flags) in within.as_chunks::<8>().0[..count.div_ceil(8)].iter().enumerate().rev()
        {
            let mut flags = u64::from_le_bytes(*flags);
            while let Some(bit) = flags.checked_ilog2() {
                let position = 8 * word + bit as usize / 8;
                self.len -= 1;
                columns
                    .chunks_exact_mut(Self::CAPACITY)
                    .for_each(|column| column[first + position] = column[self.len]);
                removed(position);
                flags ^= 1 << bit;
            }
        }
    }
}

/// The dot products of `strengths` with one plane of each target of a block.
#[inline(always)]
fn dots<V: Vector>(
    isa: V::Isa,
    planes: &[Line],
    per_target: usize,
    strengths: &[Line],
) -> [f64; BLOCK] {
    let planes: [&[Line]; BLOCK] =
        std::array::from_fn(|i| &planes[i * per_target..][..strengths.len()]);
    let mut sums = [V::load(isa, &Line::ZERO); BLOCK];
    for (line, strength) in strengths.iter().enumerate() {
        let strength = V::load(isa, strength);
        for (sum, plane) in sums.iter_mut().zip(planes) {
            *sum = V::load(isa, &plane[line]).mul_add(strength, *sum);
        }
    }
    [sums[0].sum(), sums[1].sum(), sums[2].sum(), sums[3].sum()]
}
