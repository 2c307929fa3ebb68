//! Morton keys, by which points are sorted into the next few levels below a cell.

use rayon::prelude::*;

use super::{Centre, Root};
use crate::memory::unwritten;
use crate::simd::dispatch;
use crate::slices::split_lengths;

/// The levels that one key covers.
pub(super) const LEVELS: usize = 10;

/// The levels that one sort covers.
const STRIDE: usize = 3;

const CELLS: f64 = (1 << LEVELS) as f64;

/// A point within this share of a finest cell of its face is placed in exact arithmetic.
const NEAR: f64 = 1e-9;

/// The points whose keys are tried at once.
const BLOCK: usize = 128;

/// A key above the index of its point.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub(crate) struct Item(u64);

impl Item {
    pub fn of_all(points: &[[f64; 3]], root: Root) -> Vec<Self> {
        let mut items: Vec<Self> = unwritten(points.len());
        let blocks = items.par_chunks_mut(BLOCK).zip(points.par_chunks(BLOCK));
        blocks.enumerate().with_min_len(32).for_each(|(block, (items, points))| {
            let first = (block * BLOCK) as u32;
            if !dispatch!(_isa => Self::off_faces(first, points, root, items)) {
                for ((item, &point), index) in items.iter_mut().zip(points).zip(first..) {
                    *item = Self::new(index, point, &root.centre, root.width);
                }
            }
        });
        items
    }

    /// The keys of a block, in a loop without branches. They are right if no point is near a face.
    #[inline(always)]
    fn off_faces(first: u32, points: &[[f64; 3]], root: Root, items: &mut [Self]) -> bool {
        let mut are_off = true;
        for (i, (item, point)) in items.iter_mut().zip(points).enumerate() {
            let mut key = 0;
            for (axis, &x) in point.iter().enumerate() {
                let (nearest, beyond) = nearest_face(root.centre.offset(axis, x), root.width);
                are_off &= beyond.abs() >= NEAR;
                key |= interleaved(nearest - i32::from(beyond < 0.0)) << axis;
            }
            *item = Self(key << 32 | (u64::from(first) + i as u64));
        }
        are_off
    }

    /// The point's place below a cell of this centre and width. It is exact, even on a face.
    #[inline(always)]
    fn new(index: u32, point: [f64; 3], centre: &Centre, width: f64) -> Self {
        let along = |axis: usize| -> u64 {
            let (nearest, mut beyond) = nearest_face(centre.offset(axis, point[axis]), width);
            if beyond.abs() < NEAR {
                // The face's distance from the centre, as a rounded product and its error.
                let share = f64::from(nearest) / CELLS - 0.5;
                let face = centre
                    .moved([share * width; 3])
                    .moved([share.mul_add(width, -share * width); 3]);
                beyond = face.offset(axis, point[axis]);
            }
            interleaved(nearest - i32::from(beyond < 0.0)) << axis
        };
        Self((along(0) | along(1) | along(2)) << 32 | u64::from(index))
    }

    pub fn index(self) -> u32 {
        self.0 as u32
    }

    /// The point's octants on so many levels from this one down, with zeros beyond the key's last.
    #[inline]
    fn octants(self, level: usize, levels: usize) -> usize {
        ((self.0 >> 32 << (64 - 3 * (LEVELS - level % LEVELS))) >> (64 - 3 * levels)) as usize
    }
}

/// Sorts the points of a cell with this level, centre and width by octant, and counts those of each.
/// Its ancestors must have come here too, since one sort serves several levels. `spare` is scratch.
pub(crate) fn sort_by_octant(
    items: &mut [Item],
    spare: &mut [Item],
    points: &[[f64; 3]],
    (level, centre, width): (usize, &Centre, f64),
) -> [usize; 8] {
    if level > 0 && level.is_multiple_of(LEVELS) {
        for item in &mut *items {
            *item = Item::new(item.index(), points[item.index() as usize], centre, width);
        }
    }
    if (level % LEVELS).is_multiple_of(STRIDE) {
        sort(items, spare, level);
    }
    let before = |octant: usize| items.partition_point(|item| item.octants(level, 1) < octant);
    let starts: [usize; 9] = std::array::from_fn(before);
    std::array::from_fn(|octant| starts[octant + 1] - starts[octant])
}

/// A stable counting sort. Blocks that fit the cache are sorted apart, and then their buckets joined.
fn sort(items: &mut [Item], spare: &mut [Item], level: usize) {
    const BUCKETS: usize = 1 << (3 * STRIDE);
    const AT_ONCE: usize = 1 << 15;
    let bucket = |item: &Item| item.octants(level, STRIDE);
    // Returns where each bucket starts.
    let of_block = |(items, sorted): (&[Item], &mut [Item])| -> [u16; BUCKETS + 1] {
        let mut starts = [0; BUCKETS + 1];
        items.iter().for_each(|item| starts[bucket(item) + 1] += 1);
        (0..BUCKETS).for_each(|bucket| starts[bucket + 1] += starts[bucket]);
        let mut next = starts;
        for item in items {
            let next = &mut next[bucket(item)];
            sorted[usize::from(*next)] = *item;
            *next += 1;
        }
        starts
    };
    if items.len() <= AT_ONCE {
        of_block((items, spare));
        return items.copy_from_slice(spare);
    }
    let starts: Vec<_> =
        items.par_chunks(AT_ONCE).zip(spare.par_chunks_mut(AT_ONCE)).map(of_block).collect();
    let runs = |bucket: usize| {
        let blocks = spare.chunks(AT_ONCE).zip(&starts);
        blocks.map(move |(block, starts)| &block[starts[bucket].into()..starts[bucket + 1].into()])
    };
    let lengths = (0..BUCKETS).map(|bucket| runs(bucket).map(<[Item]>::len).sum());
    split_lengths(items, lengths).into_par_iter().enumerate().for_each(|(bucket, mut to)| {
        for run in runs(bucket) {
            to.split_off_mut(..run.len()).expect("the runs add up").copy_from_slice(run);
        }
    });
}

/// The face of the finest cells that is nearest to an offset from the centre, and the cells beyond it.
#[inline(always)]
fn nearest_face(offset: f64, width: f64) -> (i32, f64) {
    // Adding this rounds to an integer, and leaves it in the lowest bits.
    const ROUNDER: f64 = (3u64 << 51) as f64;
    let place = offset * (CELLS / width) + 0.5 * CELLS;
    ((place + ROUNDER).to_bits() as i32, place - (place + ROUNDER - ROUNDER))
}

#[inline(always)]
fn interleaved(step: i32) -> u64 {
    spread(step.clamp(0, (1 << LEVELS) - 1) as u16)
}

/// Moves bit i to bit 3i.
#[inline(always)]
pub(super) fn spread(x: u16) -> u64 {
    let x = (u64::from(x) | u64::from(x) << 16) & 0x0000_ff00_00ff;
    let x = (x | x << 8) & 0x00f0_0f00_f00f;
    let x = (x | x << 4) & 0x0c30_c30c_30c3;
    (x | x << 2) & 0x2492_4924_9249
}
