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
        let without_repeats =
            without_repeats(lists, used.indices.len(), |family| used.place(family.transfer(0)));
        let mut occurring: Vec<Option<Transfer>> = vec![None; used.indices.len()];
        for family in without_repeats {
            let vectors = family.members().map(|(_, octant)| family.transfer(octant));
            vectors.for_each(|t| occurring[used.place(t)] = Some(t));
        }
        for (index, t) in used.indices.iter_mut().zip(occurring) {
            *index = used.members.len() as u32;
            used.members.extend(t);
        }
        used
    }

    /// The index of the transfer vector from each octant of a family. It means nothing for a child
    /// that is not in the list.
    #[inline(always)]
    pub fn of_octants(&self, family: Family) -> [u32; 8] {
        let (first, side) = (self.place(family.transfer(0)), self.side as usize);
        let back = [0, side * side, side, side * side + side];
        std::array::from_fn(|octant| self.indices[first - back[octant % 4] - octant / 4])
    }

    #[inline(always)]
    fn place(&self, t: Transfer) -> usize {
        t.iter().fold(0, |place, t| place * self.side + t + self.side / 2) as usize
    }
}

/// The lists' families, less most of those that repeat the members of others at the same `place`.
pub(super) fn without_repeats(
    lists: &[Lists],
    places: usize,
    place: impl Fn(&Family) -> usize + Sync,
) -> Vec<Family> {
    let octants: Vec<AtomicU8> = (0..places).map(|_| AtomicU8::new(0)).collect();
    let add = |mut new: Vec<Family>, lists: &Lists| -> Vec<Family> {
        for family in &lists.m2l {
            let seen = &octants[place(family)];
            if family.far & !seen.load(Ordering::Relaxed) != 0 {
                seen.fetch_or(family.far, Ordering::Relaxed);
                new.push(*family);
            }
        }
        new
    };
    lists.par_iter().with_min_len(256).fold(Vec::new, add).flatten_iter().collect()
}
