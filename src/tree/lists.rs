//! The interaction lists of a target cell.

use std::ops::Range;

use super::{Bounds, Cell, Way};
use crate::symmetry::Transfer;

/// The children of one source cell in an M2L list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Family {
    /// The index of the first child.
    pub first: u32,
    /// The transfer vector from a child in octant 0.
    pub t: [i16; 3],
    /// The octants that have a child, and those whose child is in the list, as bits.
    pub occupied: u8,
    pub far: u8,
}

/// For each set of octants, how many of them come before each octant.
static RANKS: [[u8; 8]; 256] = {
    let (mut ranks, mut i) = ([[0; 8]; 256], 0);
    while i < 256 * 8 {
        ranks[i / 8][i % 8] = ((i / 8) & ((1 << (i % 8)) - 1)).count_ones() as u8;
        i += 1;
    }
    ranks
};

impl Family {
    /// The index and the octant of each child in the list.
    #[inline(always)]
    pub fn members(self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let mut far = self.far;
        std::iter::from_fn(move || {
            let octant = (far != 0).then(|| far.trailing_zeros() as usize % 8)?;
            far &= far - 1;
            Some((self.child(octant), octant))
        })
    }

    /// The index of the child in an octant. Without one, it is that of the next cell.
    #[inline(always)]
    pub fn child(self, octant: usize) -> usize {
        self.first as usize + usize::from(RANKS[usize::from(self.occupied)][octant])
    }

    /// The number of children in the list.
    #[inline(always)]
    pub fn len(self) -> usize {
        usize::from(RANKS[usize::from(self.far)][7] + (self.far >> 7))
    }

    #[inline(always)]
    pub fn transfer(self, octant: usize) -> Transfer {
        [0, 1, 2].map(|axis| i32::from(self.t[axis]) - (octant >> axis & 1) as i32)
    }
}

/// All that acts on one target cell, besides what acts on its ancestors and descendants.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lists {
    /// Source cells of the same level, their number and that of their points.
    pub m2l: Vec<Family>,
    pub m2l_cells: usize,
    pub m2l_sources: usize,
    /// The level and index of larger source leaves, whose points act on the cell's expansion.
    pub p2l: Vec<(usize, usize)>,
    /// The level and index of smaller source cells, whose expansions act on the cell's points.
    pub m2p: Vec<(usize, usize)>,
    /// Source cells that act through spherical waves, with their level and index.
    pub spherical: Vec<(Way, usize, usize)>,
    /// Ranges of source points.
    pub p2p: Vec<Range<usize>>,
    /// The number of their points, and the box around those.
    pub p2p_sources: usize,
    pub p2p_bounds: Bounds,
}

impl Lists {
    #[inline]
    pub fn add_p2p(&mut self, source: &Cell) {
        let points = source.points.clone();
        self.p2p_bounds = self.p2p_bounds.union(source.bounds);
        self.p2p_sources += points.len();
        match self.p2p.last_mut() {
            Some(last) if last.end == points.start => last.end = points.end,
            _ => self.p2p.push(points),
        }
    }
}
