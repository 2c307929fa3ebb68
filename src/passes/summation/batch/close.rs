//! Finds the pairs that are too close for single precision.

use super::Batch;
use crate::kernel::{LINES, offset, splat, squared};
use crate::simd::{Isa, Real, Vector, dispatch, lanes, lanes_mut};

impl Batch<f32> {
    /// Whether the targets, which are all that it holds, keep this distance from one another.
    #[inline(always)]
    pub fn are_apart<I: Isa>(&mut self, isa: I, distance: f32) -> bool {
        let lines = self.len.div_ceil(f32::LANES);
        lanes_mut(&mut self.columns[0])[self.len..lines * f32::LANES].fill(f32::INFINITY);
        let positions = self.columns.first_chunk().expect("three coordinates");
        let (least, mut close) = (I::F32::splat(isa, distance * distance), I::F32::splat(isa, 0.0));
        for (index, &target) in self.targets[..self.count].iter().enumerate() {
            let target = splat(isa, target);
            for line in index / f32::LANES..lines {
                let square = squared(offset(target, positions, line));
                close = Vector::where_less([square, least], close + close.constant(1.0), close);
            }
        }
        // Each is close to itself.
        close.sum() == self.count as f64
    }

    /// Vacates the slots within these half-widths of the origin, and reports the index and the
    /// place of each of their sources.
    pub fn vacate_within(
        &mut self,
        [a, b, c]: [f32; 3],
        mut vacated: impl FnMut(usize, Option<usize>),
    ) {
        let (mut within, len) = ([0u8; LINES * f32::LANES], self.len.next_multiple_of(f32::LANES));
        let [x, y, z] = [0, 1, 2].map(|axis| &lanes::<f32>(&self.columns[axis])[..len]);
        dispatch!(_isa => for (((within, x), y), z) in within.iter_mut().zip(x).zip(y).zip(z) {
            *within = u8::from((x.abs() < a) & (y.abs() < b) & (z.abs() < c));
        });
        within[self.len..len].fill(0);
        within[..usize::from(self.has_targets) * self.count].fill(0);
        let mut segments = &self.segments[..];
        for (word, flags) in within[..len].as_chunks::<8>().0.iter().enumerate() {
            let mut flags = u64::from_le_bytes(*flags);
            while flags != 0 {
                let slot = 8 * word + flags.trailing_zeros() as usize / 8;
                while slot >= segments[0].slot + segments[0].len {
                    segments = &segments[1..];
                }
                let (segment, step) = (segments[0], slot - segments[0].slot);
                vacated(segment.first + step, segment.place.map(|place| place + step));
                self.vacated.push(slot);
                flags &= flags - 1;
            }
        }
    }
}
