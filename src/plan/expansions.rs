//! Which expansions a level has: one for each cell and cone in use, in the order of the cells.

use std::ops::Range;

use crate::symmetry::Cone;

/// A cell, and on a directional level one of its cones.
pub(crate) type Slot = (usize, Option<Cone>);

/// A set of slots as bits, so that a slot's row is the number of bits before it.
pub(crate) struct Slots {
    per_edge: Option<u32>,
    words: Vec<u64>,
    /// The number of bits before each word.
    before: Vec<u32>,
    pub members: Vec<Slot>,
}

impl Slots {
    pub fn new(cells: usize, per_edge: Option<u32>, used: impl Iterator<Item = Slot>) -> Self {
        let mut slots =
            Self { per_edge, words: Vec::new(), before: Vec::new(), members: Vec::new() };
        let mut used = used.peekable();
        if used.peek().is_none() {
            return slots;
        }
        let cones = slots.cones();
        let mut words = vec![0u64; cells * cones / 64 + 1];
        used.map(|slot| slots.bit(slot)).for_each(|bit| words[bit / 64] |= 1 << (bit % 64));
        for (index, &word) in words.iter().enumerate() {
            slots.before.push(slots.members.len() as u32);
            let set = (0..64 - word.leading_zeros() as usize).filter(|bit| word >> bit & 1 == 1);
            slots.members.extend(set.map(|bit| 64 * index + bit).map(|bit| {
                (
                    bit / cones,
                    per_edge.map(|per_edge| Cone { per_edge, index: (bit % cones) as u32 }),
                )
            }));
        }
        Self { words, ..slots }
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    /// The row of a slot that is in use.
    #[inline(always)]
    pub fn row(&self, slot: Slot) -> usize {
        let bit = self.bit(slot);
        let Some(word) = self.words.get(bit / 64) else { return 0 };
        (self.before[bit / 64] + (word & ((1 << (bit % 64)) - 1)).count_ones()) as usize
    }

    /// The rows of a cell.
    pub fn rows(&self, cell: usize) -> Range<usize> {
        self.row((cell, None))..self.row((cell + 1, None))
    }

    fn cones(&self) -> usize {
        self.per_edge.map_or(1, |per_edge| 6 * (per_edge as usize).pow(2))
    }

    #[inline(always)]
    fn bit(&self, (cell, cone): Slot) -> usize {
        cell * self.cones() + cone.map_or(0, |cone| cone.index as usize)
    }
}
