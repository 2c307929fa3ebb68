//! Which cells share a product, and where each message lies.
//!
//! Cells are sorted along one axis and cut into groups, with one cell for each SIMD lane. A sweep
//! along that axis alternates between sending and receiving. The messages lie in a ring that holds
//! only the few layers of cells near the front, and none is computed twice.

use std::ops::Range;
use std::sync::atomic::{AtomicU8, Ordering};

use rayon::prelude::*;

use super::super::Pairs;
use crate::error::Error;
use crate::host::Watched;
use crate::memory::unwritten;
use crate::simd::{Real, dispatch};
use crate::slices::{pieces, split_rows};
use crate::symmetry::Isometry;

/// Fewer groups than this do not repay waking another thread.
const TASK: usize = 16;

pub(super) struct Schedule {
    pub senders: Vec<Group>,
    pub receivers: Vec<Group>,
    pub steps: Vec<Step>,
    /// Where each receiver in turn finds its messages.
    pub addresses: Vec<u32>,
    /// The length of the buffer of messages.
    pub capacity: usize,
    /// The source row of each target, if that sends before the target receives. One buffer can then
    /// hold both ends.
    pub twins: Option<Vec<u32>>,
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
    /// A receiver's part of the addresses, which are in the same order.
    pub addresses: Range<usize>,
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
    /// The swaps of its runs, as bits.
    pub fn swaps_used(&self) -> u8 {
        self.runs.iter().fold(0, |used, run| used | 1 << run.swap)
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

/// A run's mask, as the reflections of each lane.
type Reflections = [u8; 16];

/// The patterns are numbered by swap and then by operator.
struct Patterns<'a> {
    /// The length of each operator's messages.
    lengths: &'a [usize],
    /// The pattern and the reflection of each route.
    of_route: Vec<(u32, u8)>,
}

impl Patterns<'_> {
    fn count(&self) -> usize {
        Isometry::SWAPS * self.lengths.len()
    }

    #[inline(always)]
    fn of(&self, run: &Run) -> usize {
        usize::from(run.swap) * self.lengths.len() + run.operator as usize
    }

    fn runs(&self, masks: impl Iterator<Item = Reflections>) -> Vec<Run> {
        let count = self.lengths.len();
        let run = |(i, mask): (usize, Reflections)| Run {
            swap: (i / count) as u8,
            operator: (i % count) as u32,
            mask: u128::from_le_bytes(mask),
        };
        masks.enumerate().map(run).filter(|run| run.mask != 0).collect()
    }
}

/// The messages of one pattern from eight lanes of a sender.
#[derive(Clone, Copy, Default)]
struct Outbox {
    mask: u64,
    /// From the start of the sender's messages, until those have their place in the ring.
    offset: usize,
}

/// Where each sender keeps its messages.
struct Directory {
    /// For each source, 16 times its group plus its lane.
    seats: Vec<u32>,
    /// For each group, each half of its lanes and each pattern.
    outboxes: Vec<Outbox>,
}

impl Schedule {
    /// `lengths` and `zeros` have each operator's length of messages and axes along which t is zero.
    pub fn new(
        pairs: &Pairs<'_>,
        lengths: &[usize],
        zeros: &[usize],
        lanes: usize,
    ) -> Result<Self, Error> {
        let of_route = pairs.routes.iter().map(|route| {
            let pattern = route.isometry.swap() * lengths.len() + route.operator;
            (pattern as u32, route.isometry.flips_before_swap() as u8)
        });
        let patterns = Patterns { lengths, of_route: of_route.collect() };
        let mut receivers = groups(pairs.heights[1], lanes, |row| pairs.by_target.count(row) > 0);
        let mut end = 0;
        for group in &mut receivers {
            let count: usize =
                group.rows.iter().map(|&row| pairs.by_target.count(row as usize)).sum();
            (group.addresses, end) = (end..end + count, end + count);
        }
        let mut addresses: Vec<u32> = unwritten(end);
        let mut parts =
            split_rows(&mut addresses, 1, receivers.iter().map(|group| group.addresses.clone()));
        receivers.par_iter_mut().zip(&mut parts).watched().with_min_len(TASK).for_each_init(
            || vec![[0; 128]; patterns.count()],
            |scratch, (group, rows)| group.listen(pairs, &patterns, scratch, rows),
        );
        let mut senders = match pairs.is_mirrored {
            true => {
                receivers.par_iter().with_min_len(TASK).map(|group| group.mirrored(zeros)).collect()
            }
            false => senders_to((&receivers, &parts), pairs.heights[0], &patterns, lanes),
        };
        let mut directory = Directory::new(&mut senders, pairs.heights[0].len(), &patterns);

        // The range of the senders that a receiver hears from.
        let need = |(group, heard): (&Group, &&mut [u32])| -> Range<usize> {
            let sender = |&row: &u32| directory.seats[row as usize] as usize / 16;
            let heard = heard.iter().map(sender);
            let [first, last] =
                heard.fold([usize::MAX, 0], |[low, high], i| [low.min(i), high.max(i)]);
            let twins = group.rows.iter().filter_map(|&row| Some(&pairs.twins?[row as usize]));
            first..twins.map(sender).fold(last, usize::max) + 1
        };
        let needs: Vec<Range<usize>> =
            receivers.par_iter().zip(&parts).with_min_len(TASK).map(need).collect();
        let (steps, capacity) = sweep(&mut senders, &needs);
        if capacity > u32::MAX as usize {
            return Err(Error::unsupported(
                "one layer of cells is too large for the folded M2L: use larger leaves",
            ));
        }
        for (sender, outboxes) in
            senders.iter().zip(directory.outboxes.chunks_mut(2 * patterns.count()))
        {
            outboxes.iter_mut().for_each(|outbox| outbox.offset += sender.messages.start);
        }
        receivers
            .par_iter()
            .zip(parts)
            .watched()
            .with_min_len(TASK)
            .for_each(|(group, rows)| group.address(&patterns, &directory, rows));
        Ok(Self {
            senders,
            receivers,
            steps,
            addresses,
            capacity,
            twins: pairs.twins.map(<[u32]>::to_vec),
        })
    }
}

impl Directory {
    /// Lays out each sender's messages.
    fn new(senders: &mut [Group], sources: usize, patterns: &Patterns<'_>) -> Self {
        let count = patterns.count();
        let (mut seats, mut outboxes) =
            (vec![0; sources], vec![Outbox::default(); 2 * count * senders.len()]);
        for (group, index) in senders.iter().zip(0..) {
            group.rows.iter().zip(16 * index..).for_each(|(&row, seat)| seats[row as usize] = seat);
        }
        senders.par_iter_mut().zip(outboxes.par_chunks_mut(2 * count)).with_min_len(TASK).for_each(
            |(group, outboxes)| {
                for run in &group.runs {
                    for (half, mask) in
                        [run.mask as u64, (run.mask >> 64) as u64].into_iter().enumerate()
                    {
                        outboxes[half * count + patterns.of(run)] =
                            Outbox { mask, offset: group.messages.end };
                        group.messages.end +=
                            mask.count_ones() as usize * patterns.lengths[run.operator as usize];
                    }
                }
                // The last message may be copied as a whole line.
                group.messages.end += f32::LANES;
            },
        );
        Self { seats, outboxes }
    }
}

impl Group {
    /// Finds a receiver's runs, and writes the row of each message's source.
    /// `found` is scratch, with a place for each pattern and bit.
    fn listen(
        &mut self,
        pairs: &Pairs<'_>,
        patterns: &Patterns<'_>,
        found: &mut [[u32; 128]],
        rows: &mut [u32],
    ) {
        let (mut masks, mut scratch) = (vec![Reflections::default(); found.len()], Vec::new());
        for (lane, &row) in self.rows.iter().enumerate() {
            for pair in pairs.by_target.of(row as usize, &mut scratch) {
                let (pattern, reflection) = patterns.of_route[pair.route as usize];
                found[pattern as usize][(8 * lane + usize::from(reflection)) % 128] = pair.source;
                masks[pattern as usize][lane % 16] |= 1 << reflection;
            }
        }
        self.runs = patterns.runs(masks.into_iter());
        let mut places = rows.iter_mut();
        for run in &self.runs {
            let found = &found[patterns.of(run)];
            run.bits().zip(&mut places).for_each(|(bit, place)| *place = found[bit % 128]);
        }
    }

    /// The sender with this receiver's rows, where each pair's reverse is a pair too.
    fn mirrored(&self, zeros: &[usize]) -> Self {
        let reversed = |&run: &Run| -> Run {
            // The vector −t is reflected along each axis where it is not zero.
            let axes = (0..3).filter(|axis| zeros[run.operator as usize] >> axis & 1 == 0);
            let mask = axes.fold(run.mask, |mask, axis| {
                let lower = u128::from_le_bytes([[0x55, 0x33, 0x0f][axis]; 16]);
                (mask & lower) << (1 << axis) | (mask >> (1 << axis)) & lower
            });
            Run { mask, ..run }
        };
        Self {
            rows: self.rows.clone(),
            runs: self.runs.iter().map(reversed).collect(),
            ..Self::default()
        }
    }

    /// Replaces the row of each message's source by its address.
    fn address(
        &self,
        patterns: &Patterns<'_>,
        Directory { seats, outboxes }: &Directory,
        rows: &mut [u32],
    ) {
        let (count, mut places) = (patterns.count(), rows.iter_mut());
        // For the instruction that counts bits.
        dispatch!(_isa => for run in &self.runs {
            let (outboxes, length) = (&outboxes[patterns.of(run)..], patterns.lengths[run.operator as usize]);
            for (bit, place) in run.bits().zip(&mut places) {
                let seat = seats[*place as usize] as usize;
                let Outbox { mask, offset } = outboxes[seat / 8 * count];
                let earlier = (mask & ((1 << (seat % 8 * 8 + bit % 8)) - 1)).count_ones();
                *place = (offset + earlier as usize * length) as u32;
            }
        });
    }
}

/// The groups of the sources that these receivers listen to, with the runs that they send.
fn senders_to(
    (receivers, heard): (&[Group], &[&mut [u32]]),
    heights: &[[f64; 2]],
    patterns: &Patterns<'_>,
    lanes: usize,
) -> Vec<Group> {
    let count = patterns.count();
    let sent: Vec<AtomicU8> = (0..heights.len() * count).map(|_| AtomicU8::new(0)).collect();
    receivers.par_iter().zip(heard).watched().with_min_len(TASK).for_each(|(group, heard)| {
        let mut rows = heard.iter();
        for run in &group.runs {
            for (bit, &row) in run.bits().zip(&mut rows) {
                sent[row as usize * count + patterns.of(run)]
                    .fetch_or(1 << (bit % 8), Ordering::Relaxed);
            }
        }
    });
    let sent: Vec<u8> = sent.into_iter().map(AtomicU8::into_inner).collect();
    let of_row = |row: usize| &sent[row * count..][..count];
    let mut senders = groups(heights, lanes, |row| of_row(row).iter().any(|&bits| bits != 0));
    senders.par_iter_mut().with_min_len(TASK).for_each(|group| {
        let mut masks = vec![Reflections::default(); count];
        for (lane, &row) in group.rows.iter().enumerate() {
            masks.iter_mut().zip(of_row(row as usize)).for_each(|(mask, &bits)| mask[lane] = bits);
        }
        group.runs = patterns.runs(masks.into_iter());
    });
    senders
}

/// The rows that take part, by height and in groups.
fn groups(heights: &[[f64; 2]], lanes: usize, takes_part: impl Fn(usize) -> bool) -> Vec<Group> {
    let mut rows: Vec<u32> =
        (0..heights.len() as u32).filter(|&row| takes_part(row as usize)).collect();
    rows.par_sort_by(|&a, &b| {
        let [a, b] = [heights[a as usize], heights[b as usize]];
        a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1]))
    });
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
