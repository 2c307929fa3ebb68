//! The set T of a level: the transfer vectors that occur in its lists.

use std::sync::atomic::{AtomicU8, Ordering};

use rayon::prelude::*;

use super::levels::LevelSpec;
use crate::symmetry::Transfer;
use crate::tree::{Family, Lists};

#[derive(Default)]
pub(super) struct UsedTransfers {
    /// In lexicographic order.
    pub members: Vec<Transfer>,
    /// On a grid of all vectors that a family can have, the index of each member.
    indices: Vec<u32>,
    side: i32,
}

impl UsedTransfers {
    pub fn new(lists: &[Lists], spec: &LevelSpec) -> Self {
        let Some(set) = spec.transfers.filter(|_| lists.iter().any(|lists| !lists.m2l.is_empty()))
        else {
            return Self::default();
        };
        let side = 2 * set.reach as i32 + 3;
        let mut used = Self { members: Vec::new(), indices: vec![0; side.pow(3) as usize], side };
        let octants: Vec<AtomicU8> = used.indices.iter().map(|_| AtomicU8::new(0)).collect();
        let is_new = |family: &&Family| {
            let seen = &octants[used.place(family.transfer(0))];
            family.far & !seen.load(Ordering::Relaxed) != 0
                && family.far & !seen.fetch_or(family.far, Ordering::Relaxed) != 0
        };
        let firsts = lists.par_iter().flat_map_iter(|lists| lists.m2l.iter().filter(is_new));
        let mut members: Vec<Transfer> = firsts
            .flat_map_iter(|family| family.members().map(|(_, octant)| family.transfer(octant)))
            .collect();
        members.sort_unstable();
        members.dedup();
        for (&t, index) in members.iter().zip(0..) {
            let place = used.place(t);
            used.indices[place] = index;
        }
        Self { members, ..used }
    }

    /// The source of each pair of a family, and the index of its transfer vector.
    #[inline(always)]
    pub fn pairs(&self, family: Family) -> impl Iterator<Item = (usize, usize)> {
        let (first, side) = (self.place(family.transfer(0)), self.side as usize);
        let back = [0, side * side, side, side * side + side];
        family.members().map(move |(source, octant)| {
            (source, self.indices[first - back[octant % 4] - octant / 4] as usize)
        })
    }

    #[inline(always)]
    fn place(&self, t: Transfer) -> usize {
        t.iter().fold(0, |place, t| place * self.side + t + self.side / 2) as usize
    }
}
