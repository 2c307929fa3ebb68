//! Which cells share a product, and where each message lies.
//!
//! Cells are sorted along one axis and cut into groups, with one cell for each SIMD lane. A sweep
//! along that axis alternates between sending and receiving. The messages lie in a ring that holds
//! only the few layers of cells near the front, and none is computed twice.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering};

use rayon::prelude::*;

use super::super::{Pair, Pairs};
use crate::error::Error;
use crate::host::Watched;
use crate::simd::{Real, dispatch};
use crate::slices::pieces;
use crate::symmetry::Isometry;

pub(super) struct Schedule {
    pub senders: Vec<Group>,
    pub receivers: Vec<Group>,
    pub steps: Vec<Step>,
    /// The length of the buffer of messages.
    pub capacity: usize,
    /// Whether each row sends before it receives, so that one buffer can hold both ends.
    pub is_mirrored: bool,
}

/// The senders, and then the receivers, of one step of the sweep.
type Step = (Range<usize>, Range<usize>);

/// The expansions that share the lanes of a vector.
#[derive(Default)]
pub(super) struct Group {
    pub rows: Vec<u32>,
    /// The patterns that any of them uses, in the order of their swaps.
    pub runs: Vec<Run>,
    /// Where a sender writes its messages, in the order of its runs and their bits.
    pub messages: Range<usize>,
    /// Where a receiver finds its messages, in the same order.
    pub addresses: Vec<u32>,
}

/// One pattern of a group.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub swap: u8,
    pub operator: u32,
    /// Bit 8 · lane + s is set if that cell has a pair with the reflection s.
    pub mask: u128,
}

impl Group {
    /// The runs of each swap.
    pub fn swaps(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunk_by(|a, b| a.swap == b.swap)
    }
}

impl Run {
    /// The positions of the mask's bits, in ascending order.
    #[inline(always)]
    pub fn bits(&self) -> impl Iterator<Item = usize> {
        let (mut word, mut next, mut first) = (self.mask as u64, (self.mask >> 64) as u64, 0);
        std::iter::from_fn(move || {
            if word == 0 {
                (word, next, first) = (next, 0, 64);
            }
            let bit = (word != 0).then(|| first + word.trailing_zeros() as usize);
            word &= word.wrapping_sub(1);
            bit
        })
    }
}

/// The patterns are numbered by swap and then by operator.
struct Patterns<'a> {
    /// The length of each operator's messages.
    lengths: &'a [usize],
    of_route: Vec<Place>,
}

/// Where a transfer vector lies among the patterns.
#[derive(Clone, Copy)]
struct Place {
    pattern: usize,
    reflection: usize,
    /// The reflection of −t.
    reversed: usize,
    /// The length of its messages.
    length: usize,
}

impl Patterns<'_> {
    fn count(&self) -> usize {
        Isometry::SWAPS * self.lengths.len()
    }

    fn length(&self, pattern: usize) -> usize {
        self.lengths[pattern % self.lengths.len()]
    }

    fn runs(&self, masks: impl Iterator<Item = u128>) -> Vec<Run> {
        let count = self.lengths.len();
        let run = |(i, mask): (usize, u128)| Run {
            swap: (i / count) as u8,
            operator: (i % count) as u32,
            mask,
        };
        masks.enumerate().filter(|&(_, mask)| mask != 0).map(run).collect()
    }
}

/// The messages of one pattern of one sender.
#[derive(Clone, Copy)]
struct Outbox {
    mask: u128,
    /// From the start of the sender's messages, until those have their place in the ring.
    offset: usize,
}

/// Where each sender keeps its messages.
struct Directory {
    /// The group and the lane of each source.
    seats: Vec<(u32, u32)>,
    /// For each group and pattern.
    outboxes: Vec<Vec<Outbox>>,
}

impl Schedule {
    /// `lengths` and `zeros` have each operator's length of messages and axes along which t is zero.
    pub fn new(
        pairs: &Pairs<'_>,
        lengths: &[usize],
        zeros: &[usize],
        lanes: usize,
    ) -> Result<Self, Error> {
        let of_route = pairs.routes.iter().map(|route| Place {
            pattern: route.isometry.swap() * lengths.len() + route.operator,
            reflection: route.isometry.flips_before_swap(),
            reversed: route.isometry.flips_before_swap() ^ (7 - zeros[route.operator]),
            length: lengths[route.operator],
        });
        let patterns = Patterns { lengths, of_route: of_route.collect() };
        let order = pairs.heights.map(by_height);
        let mut ranks = vec![0; order[0].len()];
        order[0].iter().zip(0..).for_each(|(&row, rank)| ranks[row as usize] = rank);
        let (reflections, heard) = survey(pairs, &patterns, &ranks);
        let sent = |row: usize| &reflections[row * patterns.count()..][..patterns.count()];
        let mut senders = groups(&order[0], lanes, |row| sent(row).iter().any(|&s| s != 0));
        let mut receivers = groups(&order[1], lanes, |row| heard[row][0] <= heard[row][1]);

        let outboxes =
            senders.par_iter_mut().watched().map(|group| group.pack(&patterns, sent)).collect();
        let mut directory = Directory { seats: vec![(0, 0); ranks.len()], outboxes };
        for (group, index) in senders.iter().zip(0..) {
            for (&row, lane) in group.rows.iter().zip(0..) {
                directory.seats[row as usize] = (index, lane);
            }
        }
        // The range of the senders that a receiver hears from.
        let need = |group: &Group| -> Range<usize> {
            let ends = group.rows.iter().flat_map(|&row| heard[row as usize]);
            let senders =
                ends.map(|rank| directory.seats[order[0][rank as usize] as usize].0 as usize);
            senders.clone().min().unwrap_or(0)..senders.max().map_or(0, |last| last + 1)
        };
        let mut needs: Vec<Range<usize>> = receivers.iter().map(need).collect();
        if pairs.is_mirrored {
            // The groups are then the same on both sides.
            needs.iter_mut().zip(1..).for_each(|(need, own)| need.end = need.end.max(own));
        }
        let (steps, capacity) = sweep(&mut senders, &needs);
        if capacity > u32::MAX as usize {
            return Err(Error::unsupported(
                "one layer of cells is too large for the folded M2L: use larger leaves",
            ));
        }
        for (sender, outboxes) in senders.iter().zip(&mut directory.outboxes) {
            outboxes.iter_mut().for_each(|outbox| outbox.offset += sender.messages.start);
        }
        receivers.par_iter_mut().watched().with_min_len(16).for_each_init(
            || vec![[0; 128]; patterns.count()],
            |scratch, group| group.address(pairs, &patterns, &directory, scratch),
        );
        Ok(Self { senders, receivers, steps, capacity, is_mirrored: pairs.is_mirrored })
    }
}

impl Group {
    /// Lays out a sender's messages, given the reflections that each source sends of each pattern.
    fn pack<'a>(
        &mut self,
        patterns: &Patterns<'_>,
        sent: impl Fn(usize) -> &'a [u8],
    ) -> Vec<Outbox> {
        let outbox = |pattern: usize| -> Outbox {
            let lanes = self.rows.iter().rev().map(|&row| sent(row as usize)[pattern]);
            let mask = lanes.fold(0, |mask: u128, reflections| mask << 8 | u128::from(reflections));
            let offset = self.messages.end;
            self.messages.end += mask.count_ones() as usize * patterns.length(pattern);
            Outbox { mask, offset }
        };
        let outboxes: Vec<Outbox> = (0..patterns.count()).map(outbox).collect();
        // The last message may be copied as a whole line.
        self.messages.end += f32::LANES;
        self.runs = patterns.runs(outboxes.iter().map(|outbox| outbox.mask));
        outboxes
    }

    /// Finds a receiver's messages. `found` is scratch, with a place for each pattern and bit.
    fn address(
        &mut self,
        pairs: &Pairs<'_>,
        patterns: &Patterns<'_>,
        directory: &Directory,
        found: &mut [[u32; 128]],
    ) {
        let (mut masks, mut scratch) = (vec![0u128; patterns.count()], Vec::new());
        // For the instruction that counts bits.
        dispatch!(_isa => for (lane, &row) in self.rows.iter().enumerate() {
            for pair in pairs.by_target.of(row as usize, &mut scratch) {
                let Place { pattern, reflection, length, .. } = patterns.of_route[pair.route as usize];
                let (sender, seat) = directory.seats[pair.source as usize];
                let Outbox { mask, offset } = directory.outboxes[sender as usize][pattern];
                let earlier = (mask & ((1 << (8 * seat as usize + reflection)) - 1)).count_ones();
                found[pattern][8 * lane + reflection] = (offset + earlier as usize * length) as u32;
                masks[pattern] |= 1 << (8 * lane + reflection);
            }
        });
        self.addresses.reserve_exact(masks.iter().map(|mask| mask.count_ones() as usize).sum());
        self.runs = patterns.runs(masks.into_iter());
        for run in &self.runs {
            let found =
                &found[usize::from(run.swap) * patterns.lengths.len() + run.operator as usize];
            self.addresses.extend(run.bits().map(|bit| found[bit]));
        }
    }
}

/// For each source and pattern, the reflections that some target takes, as bits. And for each
/// target, the lowest and the highest of the `ranks` of its sources.
fn survey(pairs: &Pairs<'_>, patterns: &Patterns<'_>, ranks: &[u32]) -> (Vec<u8>, Vec<[u32; 2]>) {
    let bits: Vec<AtomicU8> =
        (0..ranks.len() * patterns.count()).map(|_| AtomicU8::new(0)).collect();
    let of_target = |scratch: &mut Vec<Pair>, target: usize| -> [u32; 2] {
        let mut ends = [u32::MAX, 0];
        for pair in pairs.by_target.of(target, scratch) {
            let Place { pattern, reflection, reversed, .. } =
                patterns.of_route[pair.route as usize];
            let source = pair.source as usize;
            if pairs.is_mirrored {
                // This row alone writes here, which spares the lock.
                let own = &bits[target * patterns.count() + pattern];
                own.store(own.load(Ordering::Relaxed) | 1 << reversed, Ordering::Relaxed);
            } else {
                bits[source * patterns.count() + pattern]
                    .fetch_or(1 << reflection, Ordering::Relaxed);
            }
            ends = [ends[0].min(ranks[source]), ends[1].max(ranks[source])];
        }
        ends
    };
    let heard = (0..pairs.heights[1].len()).into_par_iter().map_init(Vec::new, of_target).collect();
    (bits.into_iter().map(AtomicU8::into_inner).collect(), heard)
}

fn by_height(heights: &[[f64; 2]]) -> Vec<u32> {
    let mut rows: Vec<u32> = (0..heights.len() as u32).collect();
    rows.sort_by(|&a, &b| {
        let [a, b] = [heights[a as usize], heights[b as usize]];
        a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))
    });
    rows
}

/// Those of the rows that take part, in groups.
fn groups(rows: &[u32], lanes: usize, takes_part: impl Fn(usize) -> bool) -> Vec<Group> {
    let rows: Vec<u32> = rows.iter().copied().filter(|&row| takes_part(row as usize)).collect();
    rows.chunks(lanes).map(|rows| Group { rows: rows.to_vec(), ..Group::default() }).collect()
}

/// Cuts the sweep into steps, given the senders that each receiver needs, and moves the senders'
/// messages into the ring. Returns the steps and the length of the buffer.
fn sweep(senders: &mut [Group], needs: &[Range<usize>]) -> (Vec<Step>, usize) {
    let mut starts = vec![0];
    for sender in &*senders {
        starts.push(starts[starts.len() - 1] + sender.messages.len());
    }
    let mut oldest_needed = vec![senders.len(); needs.len() + 1];
    for (receiver, need) in needs.iter().enumerate().rev() {
        oldest_needed[receiver] = oldest_needed[receiver + 1].min(need.start);
    }
    let (mut steps, mut sent, mut ring) = (Vec::new(), 0, 1);
    for receiving in pieces(0..needs.len(), 16 * rayon::current_num_threads()) {
        let end = needs[receiving.clone()].iter().map(|need| need.end).fold(sent, usize::max);
        ring = ring.max(starts[end] - starts[oldest_needed[receiving.start]]);
        steps.push((sent..end, receiving));
        sent = end;
    }
    // Messages that pass the ring's end do not wrap, but run on into a spare tail.
    for (sender, start) in senders.iter_mut().zip(starts) {
        sender.messages = start % ring..start % ring + sender.messages.len();
    }
    (steps, senders.iter().map(|sender| sender.messages.end).max().unwrap_or(0))
}
