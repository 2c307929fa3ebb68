//! Which cells share a product, and where each message lies.
//!
//! Cells are sorted along one axis and cut into groups, with one cell for each SIMD lane. A sweep
//! along that axis alternates between sending and receiving. The messages lie in a ring that holds
//! only the few layers of cells near the front, and none is computed twice.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering};

use rayon::prelude::*;

use super::super::{Pair, Pairs};
use crate::Error;
use crate::simd::dispatch;
use crate::slices::pieces;
use crate::symmetry::Isometry;

pub(super) struct Schedule {
    pub senders: Vec<Group>,
    pub receivers: Vec<Group>,
    pub steps: Vec<Step>,
    /// The length of the buffer of messages.
    pub capacity: usize,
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
        let mut mask = self.mask;
        std::iter::from_fn(move || {
            let bit = (mask != 0).then(|| mask.trailing_zeros() as usize);
            mask &= mask.wrapping_sub(1);
            bit
        })
    }
}

/// The patterns are numbered by swap and then by operator.
struct Patterns<'a> {
    /// The length of each operator's messages.
    lengths: &'a [usize],
    /// The pattern, the reflection and the message's length for each route.
    of_route: Vec<(usize, usize, usize)>,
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
    /// From the start of the sender's messages.
    offset: usize,
}

impl Schedule {
    pub fn new(pairs: &Pairs<'_>, lengths: &[usize], lanes: usize) -> Result<Self, Error> {
        let of_route = pairs.routes.iter().map(|route| {
            (
                route.isometry.swap() * lengths.len() + route.operator,
                route.isometry.flips_before_swap(),
                lengths[route.operator],
            )
        });
        let patterns = Patterns { lengths, of_route: of_route.collect() };
        let reflections = reflections_sent(pairs, &patterns);
        let sent = |row: usize| &reflections[row * patterns.count()..][..patterns.count()];
        let mut senders = groups(pairs.heights[0], lanes, |row| sent(row).iter().any(|&s| s != 0));
        let mut receivers = groups(pairs.heights[1], lanes, |row| !pairs.by_target[row].is_empty());

        let pack = |group: &mut Group| -> Vec<Outbox> {
            let outbox = |pattern: usize| -> Outbox {
                let lanes = group.rows.iter().rev().map(|&row| sent(row as usize)[pattern]);
                let mask =
                    lanes.fold(0, |mask: u128, reflections| mask << 8 | u128::from(reflections));
                let offset = group.messages.end;
                group.messages.end += mask.count_ones() as usize * patterns.length(pattern);
                Outbox { mask, offset }
            };
            let outboxes: Vec<Outbox> = (0..patterns.count()).map(outbox).collect();
            group.runs = patterns.runs(outboxes.iter().map(|outbox| outbox.mask));
            outboxes
        };
        let outboxes: Vec<Vec<Outbox>> = senders.par_iter_mut().map(pack).collect();
        let mut seats = vec![(0, 0); pairs.heights[0].len()];
        for (index, group) in senders.iter().enumerate() {
            group
                .rows
                .iter()
                .zip(0u32..)
                .for_each(|(&row, lane)| seats[row as usize] = (index as u32, lane));
        }

        let lists = |group: &Group| -> Vec<&[Pair]> {
            group.rows.iter().map(|&row| pairs.by_target[row as usize].as_slice()).collect()
        };
        let span = |group: &Group| -> Range<usize> {
            let all = lists(group)
                .into_iter()
                .flatten()
                .map(|pair| seats[pair.source as usize].0 as usize);
            let (first, last) = all.fold((usize::MAX, 0), |(a, b), i| (a.min(i), b.max(i)));
            first..last + 1
        };
        let (steps, capacity) =
            sweep(&mut senders, &receivers.par_iter().map(span).collect::<Vec<_>>());
        if capacity > u32::MAX as usize {
            return Err(Error::unsupported(
                "one layer of cells is too large for the folded M2L: use larger leaves",
            ));
        }

        let starts: Vec<usize> = senders.iter().map(|sender| sender.messages.start).collect();
        let address = |found: &mut Vec<[u32; 128]>, group: &mut Group| {
            let mut masks = vec![0u128; patterns.count()];
            let lists = lists(group);
            // For the instruction that counts bits.
            dispatch!(_isa => for (lane, list) in lists.iter().enumerate() {
                for pair in *list {
                    let (pattern, s, length) = patterns.of_route[pair.route as usize];
                    let (sender, seat) = seats[pair.source as usize];
                    let Outbox { mask, offset } = outboxes[sender as usize][pattern];
                    let earlier = (mask & ((1 << (8 * seat as usize + s)) - 1)).count_ones();
                    let start = starts[sender as usize] + offset + earlier as usize * length;
                    found[pattern][8 * lane + s] = start as u32;
                    masks[pattern] |= 1 << (8 * lane + s);
                }
            });
            group
                .addresses
                .reserve_exact(masks.iter().map(|mask| mask.count_ones() as usize).sum());
            group.runs = patterns.runs(masks.into_iter());
            for run in &group.runs {
                let found = &found[usize::from(run.swap) * lengths.len() + run.operator as usize];
                group.addresses.extend(run.bits().map(|bit| found[bit]));
            }
        };
        receivers
            .par_iter_mut()
            .with_min_len(16)
            .for_each_init(|| vec![[0; 128]; patterns.count()], address);
        Ok(Self { senders, receivers, steps, capacity })
    }
}

/// For each source and pattern, the reflections that some target takes, as bits.
fn reflections_sent(pairs: &Pairs<'_>, patterns: &Patterns<'_>) -> Vec<u8> {
    let count = pairs.heights[0].len() * patterns.count();
    let bits: Vec<AtomicU8> = (0..count).map(|_| AtomicU8::new(0)).collect();
    pairs.by_target.par_iter().for_each(|list| {
        for pair in list {
            let (pattern, s, _) = patterns.of_route[pair.route as usize];
            bits[pair.source as usize * patterns.count() + pattern]
                .fetch_or(1 << s, Ordering::Relaxed);
        }
    });
    bits.into_iter().map(AtomicU8::into_inner).collect()
}

/// The rows that take part, by height, in groups.
fn groups(heights: &[f64], lanes: usize, takes_part: impl Fn(usize) -> bool) -> Vec<Group> {
    let mut rows: Vec<u32> =
        (0..heights.len() as u32).filter(|&row| takes_part(row as usize)).collect();
    rows.par_sort_by(|&a, &b| heights[a as usize].total_cmp(&heights[b as usize]));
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
    for receiving in pieces(0..needs.len(), 32 * rayon::current_num_threads()) {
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
