//! Cuts the near images into pieces, in a walk down the tree and the lattice at once.
//!
//! A block is one cell of the sources, repeated over a box of lattice points. It is split along
//! whichever makes it longest, until it is far enough from its targets for its nodes to stand for it.

use super::Images;
use super::orders::{Orders, Precision};
use crate::error::Error;
use crate::host::Watch;
use crate::lattice::{Basis, Index, Vector};
use crate::memory::ensure_fits;
use crate::settings::Settings;
use crate::tree::{Bounds, Octree};

/// A block's nodes serve from this share of its longest side on.
const LEAST_GAP: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Block {
    pub level: usize,
    pub index: usize,
    /// Along each vector, from the cell itself on.
    pub counts: Index,
}

/// A block's nodes, with these orders along the axes.
pub(crate) type Grid = (Block, [usize; 3]);

#[derive(Clone, Debug)]
pub(crate) struct Piece {
    pub block: Block,
    pub shift: Vector,
    /// Without orders, the block is a single cell, and the piece is its points.
    pub orders: Option<[usize; 3]>,
    /// The distance to the nearest viewer.
    pub gap: f64,
    /// The viewers that it serves, unless it serves all.
    pub viewers: Vec<u32>,
}

/// Whom the pieces are for.
#[derive(Clone, Copy)]
pub(crate) enum Viewers<'a> {
    /// The targets in these boxes share all pieces, and have the sources themselves otherwise.
    Together(&'a [Bounds]),
    /// Each of these targets gets its own cut of the images and of the sources.
    Apart(&'a [Vector]),
}

impl Block {
    pub const ROOT: Self = Self { level: 0, index: 0, counts: [1; 3] };

    /// A box around its points. It has some width along every axis, and holds those of its parts.
    pub fn bounds(self, tree: &Octree, basis: &Basis) -> Bounds {
        let (Bounds { low, high }, all) =
            (tree.levels[self.level][self.index].bounds, tree.bounds());
        let size = crate::slices::largest([all.low, all.high].as_flattened());
        let margin = (1e-6 * tree.width(self.level))
            .max(64.0 * f64::EPSILON * size)
            .max(1e-12 * basis.shortest());
        let steps = basis.scaled(self.counts.map(|count| f64::from(count - 1))).all;
        let along = |axis: usize, end: fn(f64, f64) -> f64| {
            steps.iter().map(|step| end(step[axis], 0.0)).sum::<f64>()
        };
        Bounds {
            low: [0, 1, 2].map(|axis| low[axis] - margin + along(axis, f64::min)),
            high: [0, 1, 2].map(|axis| high[axis] + margin + along(axis, f64::max)),
        }
    }

    /// The vector along which it reaches farthest, and how far, unless it is a single cell.
    fn longest(self, basis: &Basis) -> Option<(usize, f64)> {
        let spans =
            basis.lengths().zip(self.counts).map(|(length, count)| length * f64::from(count - 1));
        spans.enumerate().filter(|span| span.1 > 0.0).max_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Its two halves, each with its first index.
    pub fn halves(self, basis: &Basis) -> Option<[(Self, Index); 2]> {
        let (i, _) = self.longest(basis)?;
        let (mut lower, mut upper, mut step) = (self, self, [0; 3]);
        step[i] = self.counts[i] / 2;
        (lower.counts[i], upper.counts[i]) = (step[i], self.counts[i] - step[i]);
        Some([(lower, [0; 3]), (upper, step)])
    }
}

impl Piece {
    /// Its number of points or nodes.
    pub fn len(&self, tree: &Octree) -> usize {
        let points = || tree.levels[self.block.level][self.block.index].len();
        self.orders.map_or_else(points, |orders| orders.iter().product())
    }

    pub fn grid(&self) -> Option<Grid> {
        Some((self.block, self.orders?))
    }
}

struct Cutter<'a> {
    tree: &'a Octree,
    basis: &'a Basis,
    orders: Orders<'a>,
    /// Each viewer's box, and the distance beyond which nothing counts for it.
    viewers: Vec<(Bounds, f64)>,
    are_together: bool,
    pieces: Vec<Piece>,
    watch: Watch,
}

impl Images {
    pub fn pieces(
        &self,
        settings: &Settings,
        sources: &Octree,
        viewers: Viewers<'_>,
        precision: Precision,
    ) -> Result<Vec<Piece>, Error> {
        if sources.levels.is_empty() {
            return Ok(Vec::new());
        }
        // Some image of every source is this near to any target in the cell.
        let reach = |nearest: f64| {
            self.profile.reach(nearest.min(0.9 * self.width), 1e-3 * precision.epsilon)
        };
        let spacing = self.width / (sources.points.len() as f64).cbrt();
        let are_together = matches!(viewers, Viewers::Together(_));
        let viewers: Vec<(Bounds, f64)> = match viewers {
            Viewers::Together(boxes) => {
                let gap = boxes
                    .iter()
                    .map(|b| b.squared_gap(&sources.bounds()))
                    .fold(f64::INFINITY, f64::min);
                boxes.iter().map(|&bounds| (bounds, reach(spacing + gap.sqrt()))).collect()
            }
            Viewers::Apart(targets) => {
                let of = |&x: &Vector| (Bounds::of([x]), reach(sources.distance_to_a_neighbour(x)));
                targets.iter().map(of).collect()
            }
        };
        let all: Vec<u32> = (0..viewers.len() as u32).collect();
        let mut cutter = Cutter {
            tree: sources,
            basis: &self.basis,
            orders: Orders::new(settings, precision, self.width),
            viewers,
            are_together,
            pieces: Vec::new(),
            watch: Watch::current(),
        };
        for &(first, counts) in &self.near {
            cutter.visit(Block { counts, ..Block::ROOT }, first, &all)?;
        }
        Ok(cutter.pieces)
    }
}

/// The least distance among some viewers.
fn nearest(seen: &[(u32, f64)]) -> f64 {
    seen.iter().map(|seen| seen.1).fold(f64::INFINITY, f64::min)
}

impl Cutter<'_> {
    fn visit(&mut self, block: Block, first: Index, viewers: &[u32]) -> Result<(), Error> {
        let has_sources = self.are_together
            && (0..3).all(|i| (first[i]..first[i] + block.counts[i]).contains(&0));
        if has_sources && block.counts == [1; 3] {
            return Ok(());
        }
        let (cell, shift) = (&self.tree.levels[block.level][block.index], self.basis.point(first));
        let bounds = block.bounds(self.tree, self.basis).moved(shift);
        let in_reach = |&viewer: &u32| {
            let (around, reach) = &self.viewers[viewer as usize];
            Some((viewer, around.squared_gap(&bounds).sqrt())).filter(|seen| seen.1 <= *reach)
        };
        let seen: Vec<(u32, f64)> = viewers.iter().filter_map(in_reach).collect();
        let least = LEAST_GAP * bounds.extent();
        let is_open = self.are_together && (has_sources || nearest(&seen) < least);
        let (mut far, mut near): (Vec<_>, Vec<_>) =
            seen.iter().partition(|seen| !is_open && seen.1 >= least);

        let points =
            cell.len() as f64 * block.counts.iter().map(|&count| f64::from(count)).product::<f64>();
        let orders = Some(nearest(&far)).filter(|gap| gap.is_finite());
        let orders = orders.and_then(|gap| self.orders.of_box(bounds.sides(), gap));
        let is_thinner = |orders: &[usize; 3]| (orders.iter().product::<usize>() as f64) < points;
        let is_cell = block.counts == [1; 3];
        match orders {
            Some(orders) if is_thinner(&orders) => self.push(block, shift, Some(orders), &far)?,
            Some(_) if is_cell => return self.push(block, shift, None, &seen),
            _ => near.append(&mut far),
        }
        if near.is_empty() {
            return Ok(());
        }
        let rest: Vec<u32> = near.iter().map(|seen| seen.0).collect();
        let span = block.longest(self.basis).map_or(0.0, |longest| longest.1);
        match block
            .halves(self.basis)
            .filter(|_| cell.is_leaf() || span >= 0.7 * cell.bounds.extent())
        {
            Some(halves) => halves.into_iter().try_for_each(|(half, step)| {
                self.visit(half, [0, 1, 2].map(|i| first[i] + step[i]), &rest)
            }),
            None if cell.is_leaf() => self.push(block, shift, None, &near),
            None => cell.children.clone().try_for_each(|index| {
                self.visit(Block { level: block.level + 1, index, ..block }, first, &rest)
            }),
        }
    }

    fn push(
        &mut self,
        block: Block,
        shift: Vector,
        orders: Option<[usize; 3]>,
        seen: &[(u32, f64)],
    ) -> Result<(), Error> {
        let viewers = seen.iter().filter(|_| !self.are_together).map(|seen| seen.0).collect();
        self.pieces.push(Piece { block, shift, orders, gap: nearest(seen), viewers });
        if !self.pieces.len().is_multiple_of(1 << 16) {
            return Ok(());
        }
        self.watch.check();
        ensure_fits(4e3 * self.pieces.len() as f64, || "the near images".to_owned())
    }
}
