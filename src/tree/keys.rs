//! Morton keys, by which points are sorted into the next few levels below a cell.

use rayon::prelude::*;

use super::{Centre, Root};
use crate::memory::zeros;
use crate::simd::dispatch;

/// The levels that one key covers.
pub(super) const LEVELS: usize = 10;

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
        let mut items: Vec<Self> = zeros(points.len());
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

    /// The point's octant in its cell on this level.
    #[inline]
    fn octant(self, level: usize) -> usize {
        (self.0 >> (32 + 3 * (LEVELS - 1 - level % LEVELS))) as usize % 8
    }
}

/// Moves the points of a cell with this level, centre and width into `sorted` by octant, and counts
/// those of each.
pub(crate) fn sort_by_octant(
    items: &mut [Item],
    sorted: &mut [Item],
    points: &[[f64; 3]],
    (level, centre, width): (usize, &Centre, f64),
) -> [usize; 8] {
    if level > 0 && level.is_multiple_of(LEVELS) {
        for item in &mut *items {
            *item = Item::new(item.index(), points[item.index() as usize], centre, width);
        }
    }
    let mut counts = [0; 8];
    items.iter().for_each(|item| counts[item.octant(level)] += 1);
    let mut next = [0; 8];
    (1..8).for_each(|octant| next[octant] = next[octant - 1] + counts[octant - 1]);
    for &mut item in items {
        let next = &mut next[item.octant(level)];
        sorted[*next] = item;
        *next += 1;
    }
    counts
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
