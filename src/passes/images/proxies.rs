//! The weights at the nodes that stand for blocks of images.
//!
//! Each input is anterpolated as it is, so a node has a charge, a dipole or a stresslet as a point
//! does. All blocks first get one order, the highest, at which joining them loses nothing.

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
    blocks: BTreeMap<Block, Weights>,
}

impl<'a> Proxies<'a> {
    pub fn new<'p>(
        tree: &'a Octree,
        basis: &Basis,
        channels: &'a [Vec<f64>],
        pieces: impl Iterator<Item = &'p Piece>,
    ) -> Self {
        let grids: BTreeSet<Grid> = pieces.filter_map(Piece::grid).collect();
        let highest = grids.iter().flat_map(|grid| grid.1).max().unwrap_or(1);
        let mut joiner =
            Joiner { tree, basis, chebyshev: Chebyshev::new(highest), blocks: BTreeMap::new() };
        joiner.gather_cells(
            grids.iter().map(|grid| (grid.0.level, grid.0.index)).collect(),
            channels,
        );
        grids.iter().for_each(|grid| joiner.repeat(grid.0));
        let thinned = |&(block, orders): &Grid| -> (Grid, Weights) {
            let matrices =
                orders.map(|order| Chebyshev::new(order).anterpolation(joiner.chebyshev.nodes()));
            let mut weights = vec![vec![0.0; orders.iter().product()]; channels.len()];
            add_each(&matrices, &joiner.blocks[&block], &mut weights);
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
    /// Gets the weights of these cells. One above another of them takes its children's.
    fn gather_cells(&mut self, wanted: BTreeSet<(usize, usize)>, channels: &[Vec<f64>]) {
        let (tree, single) =
            (self.tree, |(level, index): (usize, usize)| Block { level, index, ..Block::ROOT });
        let parent = |&(level, index): &(usize, usize)| {
            Some((level.checked_sub(1)?, tree.levels[level][index].parent))
        };
        let above: BTreeSet<(usize, usize)> =
            wanted.iter().flat_map(|cell| std::iter::successors(parent(cell), parent)).collect();
        let children = |&(level, index): &(usize, usize)| {
            tree.levels[level][index].children.clone().map(move |child| (level + 1, child))
        };
        let lowest: BTreeSet<(usize, usize)> =
            above.iter().flat_map(children).chain(wanted).collect();
        let (mut patches, mut owners): (Vec<Patch>, Vec<Block>) = Default::default();
        for block in lowest.difference(&above).copied().map(single) {
            let bounds = block.bounds(tree, self.basis);
            for points in pieces(tree.levels[block.level][block.index].points.clone(), TASK) {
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
        let nodes = self.chebyshev.order().pow(3);
        let zero = vec![vec![0.0; nodes]; channels.len()];
        for entry in 0..channels.len() {
            let (part, mut rows) = (Part::of_input(entry), vec![0.0; patches.len() * nodes]);
            Interpolation::plain(&part, 1, &self.chebyshev, &tree.points.coordinates)
                .p2m(&patches, channels, &mut rows, false);
            for (&block, row) in owners.iter().zip(rows.chunks(nodes)) {
                let weights = &mut self.blocks.entry(block).or_insert_with(|| zero.clone())[entry];
                weights.iter_mut().zip(row).for_each(|(sum, weight)| *sum += weight);
            }
        }
        let above: Vec<(usize, usize)> = above.into_iter().collect();
        for level in above.chunk_by(|a, b| a.0 == b.0).rev() {
            let joined = |cell: &(usize, usize)| {
                let parts = children(cell).map(|child| (single(child), [0.0; 3]));
                (single(*cell), self.joined(single(*cell), parts))
            };
            let joined: Vec<(Block, Weights)> = level.par_iter().watched().map(joined).collect();
            self.blocks.extend(joined);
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
    fn joined(&self, block: Block, parts: impl IntoIterator<Item = (Block, Vector)>) -> Weights {
        let (outer, mut weights) = (block.bounds(self.tree, self.basis), Vec::new());
        for (part, shift) in parts {
            let (inner, from) = (part.bounds(self.tree, self.basis), &self.blocks[&part]);
            let along = |axis: usize| -> Mat<f64> {
                let offset = 2.0 * (inner.middle()[axis] - outer.middle()[axis] + shift[axis]);
                let place =
                    |node: &f64| (offset + inner.sides()[axis] * node) / outer.sides()[axis];
                self.chebyshev
                    .anterpolation(&self.chebyshev.nodes().iter().map(place).collect::<Vec<_>>())
            };
            weights.resize(from.len(), vec![0.0; from[0].len()]);
            add_each(&[0, 1, 2].map(along), from, &mut weights);
        }
        weights
    }
}
