//! Morton keys, by which points are sorted into the next few levels below a cell.

use rayon::prelude::*;

use super::{Centre, Root};
use crate::memory::collect;

/// The levels that one key covers.
pub(super) const LEVELS: usize = 10;

static SPREAD: [u32; 1 << LEVELS] = {
    let (mut table, mut i) = ([0; 1 << LEVELS], 1);
    while i < table.len() {
        table[i] = table[i / 2] << 3 | i as u32 & 1;
        i += 1;
    }
    table
};

/// A key above the index of its point.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
pub(crate) struct Item(u64);

impl Item {
    pub fn of_all(points: &[[f64; 3]], root: Root) -> Vec<Self> {
        let key =
            |(&point, index): (&[f64; 3], u32)| Self::new(index, point, &root.centre, root.width);
        collect(points.par_iter().zip(0..points.len() as u32).map(key))
    }

    /// The point's place below a cell of this centre and width. It is exact, even on a face.
    #[inline(always)]
    fn new(index: u32, point: [f64; 3], centre: &Centre, width: f64) -> Self {
        const CELLS: f64 = (1 << LEVELS) as f64;
        let scale = CELLS / width;
        let along = |axis: usize| -> u64 {
            let place = centre.offset(axis, point[axis]) * scale + 0.5 * CELLS;
            // Adding this rounds to an integer, and leaves it in the lowest bits.
            const ROUNDER: f64 = (3u64 << 51) as f64;
            let (nearest, beyond) =
                ((place + ROUNDER).to_bits() as i32, place - (place + ROUNDER - ROUNDER));
            let mut step = nearest - i32::from(beyond < 0.0);
            if beyond.abs() < 1e-9 {
                // The face's distance from the centre, as a rounded product and its error.
                let share = f64::from(nearest) / CELLS - 0.5;
                let face = centre
                    .moved([share * width; 3])
                    .moved([share.mul_add(width, -share * width); 3]);
                step = nearest - i32::from(face.offset(axis, point[axis]) < 0.0);
            }
            u64::from(SPREAD[step.clamp(0, (1 << LEVELS) - 1) as usize]) << axis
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

/// Moves bit i to bit 3i.
#[inline]
pub(super) fn spread(x: u16) -> u64 {
    let [low, high] = x.to_le_bytes().map(|byte| u64::from(SPREAD[usize::from(byte)]));
    low | high << 24
}
