//! A tree's points in Morton order, and the way between that and the caller's order.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::Cell;
use super::octree::Item;

/// A leaf whose points all coincide keeps one of them, since no tree could separate them.
#[derive(Debug)]
pub(crate) struct Points {
    pub coordinates: [Vec<f64>; 3],
    /// Where each of the caller's points went.
    pub places: Vec<u32>,
    /// The caller's index of each point that was kept.
    origins: Vec<u32>,
    /// The caller's index of each of the others.
    merged: Vec<u32>,
}

impl Points {
    /// Takes sorted points, and mends the cells' ranges where it merges some.
    pub(super) fn new(mut items: Vec<Item>, levels: &mut [Vec<Cell>]) -> Self {
        let is_pile =
            |cell: &&Cell| cell.is_leaf() && cell.len() > 1 && cell.bounds.extent() == 0.0;
        let mut copies: Vec<usize> = levels
            .iter()
            .flatten()
            .filter(is_pile)
            .flat_map(|pile| pile.points.clone().skip(1))
            .collect();
        copies.sort_unstable();
        let place = |index: usize| index - copies.partition_point(|&copy| copy <= index);

        let places: Vec<AtomicU32> = items.par_iter().map(|_| AtomicU32::new(0)).collect();
        items.par_iter().enumerate().for_each(|(index, item)| {
            places[item.1 as usize].store(place(index) as u32, Ordering::Relaxed);
        });
        let places: Vec<u32> = places.into_iter().map(AtomicU32::into_inner).collect();
        let merged = copies.iter().map(|&copy| items[copy].1).collect();
        if !copies.is_empty() {
            for cell in levels.iter_mut().flatten() {
                cell.points = place(cell.points.start)..place(cell.points.end - 1) + 1;
            }
            items.dedup_by_key(|item| places[item.1 as usize]);
        }
        let coordinates = [0, 1, 2].map(|axis| items.par_iter().map(|item| item.0[axis]).collect());
        Self { coordinates, places, origins: items.par_iter().map(|item| item.1).collect(), merged }
    }

    pub fn len(&self) -> usize {
        self.origins.len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> [f64; 3] {
        self.coordinates.each_ref().map(|along| along[index])
    }

    /// The values of the caller's points in this order. Those of coincident points add up.
    pub fn sorted(&self, value: impl Fn(usize) -> f64 + Sync) -> Vec<f64> {
        let mut sorted: Vec<f64> = self.origins.par_iter().map(|&i| value(i as usize)).collect();
        for index in self.merged.iter().map(|&index| index as usize) {
            sorted[self.places[index] as usize] += value(index);
        }
        sorted
    }
}
