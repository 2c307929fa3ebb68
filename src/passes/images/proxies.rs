//! The weights at the nodes that stand for blocks of images.
//!
//! Each input is anterpolated as it is, so a node has a charge, a dipole or a stresslet as a point
//! does. The points go to small cells at a low order, and those are joined at the highest order of
//! any piece, which loses nothing.

use std::collections::{BTreeMap, BTreeSet};

use faer::Mat;
use rayon::prelude::*;

use super::super::stencil::{Interpolation, Patch};
use crate::chebyshev::{Chebyshev, add_transformed};
use crate::host::Watched;
use crate::lattice::{Basis, Vector};
use crate::plan::{Block, Grid, Piece};
use crate::slices::pieces;
use crate::sum::Part;
use crate::tree::{Centre, Octree};

/// The points of one task.
const TASK: usize = 4096;

/// A cell, by its level and its index.
type Place = (usize, usize);

/// A row of weights for each channel.
type Weights = Vec<Vec<f64>>;

pub(super) struct Proxies<'a> {
    tree: &'a Octree,
    channels: &'a [Vec<f64>],
    grids: BTreeMap<Grid, Weights>,
}

struct Joiner<'a> {
    tree: &'a Octree,
    basis: &'a Basis,
    chebyshev: Chebyshev,
    blocks: BTreeMap<Block, Nodes>,
}

/// The weights of a block, with the nodes along each of its axes.
type Nodes = (Vec<f64>, Weights);

impl<'a> Proxies<'a> {
    /// `order` says what a box of some side needs at some gap, if any order will do.
    pub fn new<'p>(
        tree: &'a Octree,
        basis: &Basis,
        channels: &'a [Vec<f64>],
        pieces: impl Iterator<Item = &'p Piece>,
        order: impl FnOnce(f64, f64) -> Option<usize>,
    ) -> Self {
        let (mut grids, mut gap) = (BTreeSet::new(), f64::INFINITY);
        for piece in pieces.filter(|piece| piece.orders.is_some()) {
            grids.extend(piece.grid());
            gap = gap.min(piece.gap);
        }
        let highest = grids.iter().flat_map(|grid| grid.1).max().unwrap_or(1);
        let mut joiner =
            Joiner { tree, basis, chebyshev: Chebyshev::new(highest), blocks: BTreeMap::new() };
        joiner.gather_cells(
            grids.iter().map(|grid| (grid.0.level, grid.0.index)).collect(),
            channels,
            |side| order(side, gap).map_or(highest, |order| order.min(highest)),
        );
        grids.iter().for_each(|grid| joiner.repeat(grid.0));
        let thinned = |&(block, orders): &Grid| -> (Grid, Weights) {
            let (nodes, from) = &joiner.blocks[&block];
            let matrices = orders.map(|order| Chebyshev::new(order).anterpolation(nodes));
            let mut weights = vec![vec![0.0; orders.iter().product()]; channels.len()];
            add_each(&matrices, from, &mut weights);
            ((block, orders), weights)
        };
        Self { tree, channels, grids: grids.par_iter().watched().map(thinned).collect() }
    }

    /// One channel at the points or the nodes of a piece.
    pub fn channel(&self, piece: &Piece, channel: usize) -> &[f64] {
        let points = self.tree.levels[piece.block.level][piece.block.index].points.clone();
        piece.grid().map_or(&self.channels[channel][points], |grid| &self.grids[&grid][channel])
    }

    pub fn channels(&self, piece: &Piece) -> Weights {
        (0..self.channels.len()).map(|channel| self.channel(piece, channel).to_vec()).collect()
    }
}

fn add_each(matrices: &[Mat<f64>; 3], from: &Weights, to: &mut Weights) {
    from.iter().zip(to).for_each(|(from, to)| add_transformed(matrices, from, to));
}

impl Joiner<'_> {
    /// Gets the weights of these cells. One above another of them takes its children's, and so does
    /// a full one. `order` says what a box of some side needs.
    fn gather_cells(
        &mut self,
        wanted: BTreeSet<Place>,
        channels: &[Vec<f64>],
        order: impl FnOnce(f64) -> usize,
    ) {
        let (tree, single) =
            (self.tree, |(level, index): Place| Block { level, index, ..Block::ROOT });
        let parent = |&(level, index): &Place| {
            Some((level.checked_sub(1)?, tree.levels[level][index].parent))
        };
        let children = |&(level, index): &Place| {
            tree.levels[level][index].children.clone().map(move |child| (level + 1, child))
        };
        let mut above: BTreeSet<Place> =
            wanted.iter().flat_map(|cell| std::iter::successors(parent(cell), parent)).collect();
        let (mut open, mut lowest) = (Vec::from_iter(wanted.first().map(|_| (0, 0))), Vec::new());
        while let Some(place) = open.pop() {
            let cell = &tree.levels[place.0][place.1];
            if above.contains(&place)
                || (!cell.is_leaf() && cell.len() > self.chebyshev.order().pow(3))
            {
                above.insert(place);
                open.extend(children(&place));
            } else {
                lowest.push(single(place));
            }
        }
        self.anterpolate(&lowest, channels, order);
        let above: Vec<Place> = above.into_iter().collect();
        for level in above.chunk_by(|a, b| a.0 == b.0).rev() {
            let joined = |cell: &Place| {
                let parts = children(cell).map(|child| (single(child), [0.0; 3]));
                (single(*cell), self.joined(single(*cell), parts))
            };
            let joined: Vec<(Block, Nodes)> = level.par_iter().watched().map(joined).collect();
            self.blocks.extend(joined);
        }
    }

    /// Gets the weights of single cells from their points.
    fn anterpolate(
        &mut self,
        cells: &[Block],
        channels: &[Vec<f64>],
        order: impl FnOnce(f64) -> usize,
    ) {
        let (mut patches, mut owners): (Vec<Patch>, Vec<Block>) = Default::default();
        for &block in cells {
            let bounds = block.bounds(self.tree, self.basis);
            for points in pieces(self.tree.levels[block.level][block.index].points.clone(), TASK) {
                let rows = patches.len()..patches.len() + 1;
                patches.push(Patch {
                    centre: Centre::at(bounds.middle()),
                    sides: bounds.sides(),
                    points,
                    rows,
                });
                owners.push(block);
            }
        }
        let Some(side) = patches.iter().flat_map(|patch| patch.sides).reduce(f64::max) else {
            return;
        };
        let chebyshev = Chebyshev::new(order(side));
        let size = chebyshev.order().pow(3);
        let zero = || (chebyshev.nodes().to_vec(), vec![vec![0.0; size]; channels.len()]);
        for entry in 0..channels.len() {
            let (part, mut rows) = (Part::of_input(entry), vec![0.0; patches.len() * size]);
            Interpolation::plain(&part, 1, &chebyshev, &self.tree.points.coordinates)
                .p2m(&patches, channels, &mut rows, false);
            for (&block, row) in owners.iter().zip(rows.chunks(size)) {
                let weights = &mut self.blocks.entry(block).or_insert_with(zero).1[entry];
                weights.iter_mut().zip(row).for_each(|(sum, weight)| *sum += weight);
            }
        }
    }

    /// Gets the weights of a block, from those of its halves.
    fn repeat(&mut self, block: Block) {
        let Some(halves) = block.halves(self.basis).filter(|_| !self.blocks.contains_key(&block))
        else {
            return;
        };
        halves.iter().for_each(|half| self.repeat(half.0));
        let parts = halves.map(|(half, first)| (half, self.basis.point(first)));
        self.blocks.insert(block, self.joined(block, parts));
    }

    /// The weights of a block, from those of its parts with their shifts.
    fn joined(&self, block: Block, parts: impl IntoIterator<Item = (Block, Vector)>) -> Nodes {
        let (outer, mut weights) = (block.bounds(self.tree, self.basis), Vec::new());
        for (part, shift) in parts {
            let (inner, (nodes, from)) = (part.bounds(self.tree, self.basis), &self.blocks[&part]);
            let along = |axis: usize| -> Mat<f64> {
                let offset = 2.0 * (inner.middle()[axis] - outer.middle()[axis] + shift[axis]);
                let place =
                    |node: &f64| (offset + inner.sides()[axis] * node) / outer.sides()[axis];
                self.chebyshev.anterpolation(&nodes.iter().map(place).collect::<Vec<_>>())
            };
            weights.resize(from.len(), vec![0.0; self.chebyshev.order().pow(3)]);
            add_each(&[0, 1, 2].map(along), from, &mut weights);
        }
        (self.chebyshev.nodes().to_vec(), weights)
    }
}
