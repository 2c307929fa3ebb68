//! The near images as a second set of sources, with a tree and a layout of their own.

use rayon::prelude::*;

use super::super::archives::Catalogue;
use super::super::cost::refinement;
use super::super::levels::is_directional;
use super::super::trees::{Cuts, Weights, checked_bounds, tree_by};
use super::super::{Layout, Purpose, Trees};
use super::{Images, Piece, Precision, Viewers};
use crate::chebyshev::Chebyshev;
use crate::error::Error;
use crate::lattice::{Basis, Vector};
use crate::memory::{ensure_fits, zeros};
use crate::settings::Settings;
use crate::slices::split_lengths;
use crate::tree::{Cell, Octree, Refinement};

/// The most boxes by which the targets are outlined.
const BOXES: usize = 100;

/// A cell of ghosts with fewer points than this is not split to match the targets' cells.
const FEW: usize = 24;

pub(crate) struct Ghosts {
    pub pieces: Vec<Piece>,
    /// The sources are the pieces' points, one piece after another. The targets are the plan's, under
    /// a root that holds both.
    pub trees: Trees,
    pub layout: Layout,
}

impl Piece {
    /// The coordinates of its points or nodes, without its shift.
    pub fn coordinates(&self, tree: &Octree, basis: &Basis) -> [Vec<f64>; 3] {
        let Some(orders) = self.orders else {
            let points = &tree.levels[self.block.level][self.block.index].points;
            return tree.points.coordinates.each_ref().map(|along| along[points.clone()].to_vec());
        };
        let bounds = self.block.bounds(tree, basis);
        [0, 1, 2].map(|axis| {
            let (middle, half) = (bounds.middle()[axis], 0.5 * bounds.sides()[axis]);
            let [faster, slower] =
                [&orders[..axis], &orders[axis + 1..]].map(|orders| orders.iter().product());
            let mut along = Vec::with_capacity(faster * orders[axis]);
            for node in Chebyshev::new(orders[axis]).nodes() {
                along.resize(along.len() + faster, middle + half * node);
            }
            along.repeat(slower)
        })
    }
}

impl Ghosts {
    pub fn new(
        settings: &Settings,
        (images, precision): (&Images, Precision),
        trees: &Trees,
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let ([sources, targets], team) = (trees.both(), &settings.team);
        let outline = team.concat(targets.outline(BOXES / team.size()))?;
        let pieces = images.pieces(settings, sources, Viewers::Together(&outline), precision)?;
        let lengths: Vec<usize> = pieces.iter().map(|piece| piece.len(sources)).collect();
        let count: usize = lengths.iter().sum();
        ensure_fits(150.0 * count as f64, || "the near images".to_owned())?;
        tracing::debug!("the near images are {count} points and nodes, in {} pieces", pieces.len());
        let mut points: Vec<Vector> = zeros(count);
        split_lengths(&mut points, lengths).into_par_iter().zip(&pieces).for_each(
            |(points, piece)| {
                for (axis, along) in
                    piece.coordinates(sources, &images.basis).into_iter().enumerate()
                {
                    points
                        .iter_mut()
                        .zip(along)
                        .for_each(|(to, x)| to[axis] = x + piece.shift[axis]);
                }
            },
        );

        let grown = targets.grown_to_hold(&checked_bounds("image", &points)?.across(team)?);
        let added = (grown.root.width / targets.root.width).log2().round() as usize;
        let settings =
            &Settings { depth: settings.depth.map(|depth| depth + added), ..settings.clone() };
        let mut sets = [points.into()];
        let (cuts, mut routes) =
            Cuts::spread(settings, grown.root, 0, &mut sets, [Weights::Even(1.0); 2])?;
        let (around, usual) = (trees.census.bounds[1], refinement(settings));
        let leaves = team.max(grown.fullest_level() as f64)? as usize;
        // Ghosts are no targets, so a cell is worth splitting only to match the targets that it touches.
        let rule = |level: usize, cell: &Cell| -> Refinement {
            let width = grown.width(level);
            cuts.rule(level, cell).unwrap_or(match cell.centre.distance_to(&around) < 1.5 * width {
                false if !is_directional(settings, width) => Refinement::Depth(0),
                true if level < leaves => Refinement::LeafSize(FEW),
                _ => usual,
            })
        };
        let ghosts = tree_by(settings, &sets[0], grown.root, rule)?;
        drop(sets);
        let mut trees = Trees::of(team, ghosts.into(), grown.into())?;
        trees.routes[0] = routes.pop();
        let purpose = if let Purpose::Repeat(_) = purpose { purpose } else { Purpose::Plan };
        let layout = Layout::without_far_images(settings, &trees, purpose, catalogue)?;
        Ok(Self { pieces, trees, layout })
    }
}
