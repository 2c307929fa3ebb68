//! Takes the messages of one pattern out of the lanes in which they are computed, and back in.
//!
//! Where a group uses few of them, they are copied one number at a time. Otherwise all lanes are
//! transposed at once, and messages move as whole vectors. Those run on past a message's end, into
//! room that the next one overwrites.

use super::schedule::Run;
use crate::simd::{Isa, Line, Real, lanes, lanes_mut, prefetch, read_lane, transpose, write_lane};

/// How many messages ahead a receiver asks for them. They were written a whole layer earlier, and
/// have left the caches.
const AHEAD: usize = 32;

/// The messages of one pattern: `reflections` of them in each lane, of `length` lines each.
#[derive(Clone, Copy)]
pub(super) struct Bundle {
    pub reflections: usize,
    pub length: usize,
}

impl Bundle {
    /// The lines that hold a bundle in whole tiles.
    pub fn lines<R: Real>(self) -> usize {
        (self.reflections * self.length).next_multiple_of(R::LANES)
    }

    /// The lines from one lane's messages to the next one's, once they are transposed.
    pub fn stride<R: Real>(self) -> usize {
        self.lines::<R>() / R::LANES + 1
    }

    #[inline(always)]
    fn is_sparse<R: Real>(self, run: &Run) -> bool {
        run.mask.count_ones() as usize * (self.length + 8) < 5 * self.lines::<R>()
    }

    /// Writes the run's messages to the start of `outbox`, which must have a line to spare.
    #[inline(always)]
    pub fn send<'a, I: Isa, R: Real>(
        self,
        isa: I,
        run: &Run,
        partial: &[Line],
        flat: &mut [Line],
        mut outbox: &'a mut [R],
    ) -> &'a mut [R] {
        let (length, stride, is_sparse) =
            (self.length, self.stride::<R>(), self.is_sparse::<R>(run));
        if !is_sparse {
            let mut tile = [Line::ZERO; f32::LANES];
            for (index, lines) in partial[..self.lines::<R>()].chunks_exact(R::LANES).enumerate() {
                transpose::<I, R>(isa, lines, &mut tile);
                for lane in 0..R::LANES {
                    flat[lane * stride + index] = tile[lane];
                }
            }
        }
        for bit in run.bits() {
            match is_sparse {
                true => read_lane(&partial[bit % 8 * length..], bit / 8, &mut outbox[..length]),
                false => copy(
                    &lanes(flat)[bit / 8 * stride * R::LANES + bit % 8 * length..],
                    outbox,
                    length,
                ),
            }
            outbox = &mut outbox[length..];
        }
        outbox
    }

    /// Fetches the run's messages from the first of the `addresses`, and returns the others.
    #[inline(always)]
    pub fn receive<'a, I: Isa, R: Real>(
        self,
        isa: I,
        run: &Run,
        (messages, addresses): (&[R], &'a [u32]),
        flat: &mut [Line],
        partial: &mut [Line],
    ) -> &'a [u32] {
        let (length, stride, is_sparse) =
            (self.length, self.stride::<R>(), self.is_sparse::<R>(run));
        match is_sparse {
            true => partial[..self.reflections * length].fill(Line::ZERO),
            false => flat[..R::LANES * stride].fill(Line::ZERO),
        }
        let mut count = 0;
        for bit in run.bits() {
            // That message may be of another length, for which this one's is a fair guess.
            if let Some(next) =
                addresses.get(count + AHEAD).and_then(|&at| messages[at as usize..].get(..length))
            {
                prefetch(next);
            }
            let message = &messages[addresses[count] as usize..];
            if is_sparse {
                write_lane(&mut partial[bit % 8 * length..], bit / 8, &message[..length]);
            } else {
                let to =
                    &mut lanes_mut::<R>(flat)[bit / 8 * stride * R::LANES + bit % 8 * length..];
                copy(message, to, length);
                to[length..][..R::LANES].fill(R::zeroed());
            }
            count += 1;
        }
        if !is_sparse {
            let mut tile = [Line::ZERO; f32::LANES];
            for (index, lines) in
                partial[..self.lines::<R>()].chunks_exact_mut(R::LANES).enumerate()
            {
                for lane in 0..R::LANES {
                    tile[lane] = flat[lane * stride + index];
                }
                transpose::<I, R>(isa, &tile, lines);
            }
        }
        &addresses[count..]
    }
}

/// Copies at least `length` numbers, in whole lines.
#[inline(always)]
fn copy<R: Real>(from: &[R], to: &mut [R], length: usize) {
    to[..R::LANES].copy_from_slice(&from[..R::LANES]);
    let mut done = R::LANES;
    while done < length {
        to[done..][..R::LANES].copy_from_slice(&from[done..][..R::LANES]);
        // Left to itself, the compiler makes a call of this short loop.
        done = std::hint::black_box(done + R::LANES);
    }
}
