//! A tree's points in Morton order, and the way between that and the caller's order.

use std::sync::atomic::{AtomicU32, Ordering};

use rayon::prelude::*;

use super::{Bounds, Cell};
use crate::memory::{collect, unwritten};
use crate::simd::prefetch;
use crate::slices::{positions, tiles};

/// A leaf whose points all coincide keeps one of them, since no tree could separate them.
#[derive(Debug, Default)]
pub(crate) struct Points {
    pub coordinates: [Vec<f64>; 3],
    /// Where each of the caller's points went.
    pub places: Vec<u32>,
    /// The caller's index of each point that was kept.
    pub origins: Vec<u32>,
    /// The caller's index of each of the others.
    pub merged: Vec<u32>,
}

impl Points {
    /// Takes the caller's points in the order of `origins`. Gives the cells their bounds, and mends
    /// their ranges where it merges some points.
    pub(super) fn new(
        points: &[[f64; 3]],
        mut origins: Vec<u32>,
        levels: &mut [Vec<Cell>],
    ) -> Self {
        const TILE: usize = 2048;
        const AHEAD: usize = 32;
        let mut coordinates: [Vec<f64>; 3] = [(); 3].map(|()| unwritten(origins.len()));
        let sorted = tiles(&mut coordinates, TILE).into_par_iter().zip(origins.par_chunks(TILE));
        sorted.for_each(|(mut tile, origins)| {
            for (i, &origin) in origins.iter().enumerate() {
                origins
                    .get(i + AHEAD)
                    .into_iter()
                    .for_each(|&next| prefetch(&points[next as usize]));
                [tile[0][i], tile[1][i], tile[2][i]] = points[origin as usize];
            }
        });
        let mut below: &[Cell] = &[];
        for cells in levels.iter_mut().rev() {
            cells.par_iter_mut().for_each(|cell| {
                cell.bounds = match cell.is_leaf() {
                    true => Bounds::of(positions(&coordinates, cell.points.clone())),
                    false => below[cell.children.clone()]
                        .iter()
                        .map(|child| child.bounds)
                        .fold(Bounds::default(), Bounds::union),
                };
            });
            below = cells;
        }

        let is_pile =
            |cell: &&Cell| cell.is_leaf() && cell.len() > 1 && cell.bounds.extent() == 0.0;
        let piles = levels.iter().flatten().filter(is_pile);
        let mut copies: Vec<usize> = piles.flat_map(|pile| pile.points.clone().skip(1)).collect();
        copies.sort_unstable();
        let place = |index: usize| index - copies.partition_point(|&copy| copy <= index);
        let places: Vec<AtomicU32> = collect(origins.par_iter().map(|_| AtomicU32::new(0)));
        origins.par_iter().enumerate().for_each(|(index, &origin)| {
            places[origin as usize].store(place(index) as u32, Ordering::Relaxed);
        });
        let places: Vec<u32> = places.into_iter().map(AtomicU32::into_inner).collect();
        let merged = copies.iter().map(|&copy| origins[copy]).collect();
        if !copies.is_empty() {
            for cell in levels.iter_mut().flatten() {
                cell.points = place(cell.points.start)..place(cell.points.end - 1) + 1;
            }
            origins.dedup_by_key(|origin| places[*origin as usize]);
            coordinates =
                [0, 1, 2].map(|axis| origins.iter().map(|&i| points[i as usize][axis]).collect());
        }
        Self { coordinates, places, origins, merged }
    }

    /// A number for each point, from one for each of the caller's. Those that were merged add up.
    pub fn sorted(&self, numbers: &[f64]) -> Vec<f64> {
        let mut sorted =
            collect(self.origins.par_iter().with_min_len(1 << 14).map(|&i| numbers[i as usize]));
        self.merged
            .iter()
            .for_each(|&i| sorted[self.places[i as usize] as usize] += numbers[i as usize]);
        sorted
    }

    pub fn len(&self) -> usize {
        self.coordinates[0].len()
    }

    #[inline]
    pub fn get(&self, index: usize) -> [f64; 3] {
        self.coordinates.each_ref().map(|along| along[index])
    }
}
