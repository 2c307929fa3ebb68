//! The near images as a second set of sources, with a tree and a layout of their own.

use rayon::prelude::*;

use super::super::archives::Catalogue;
use super::super::cost::refinement;
use super::super::levels::is_directional;
use super::super::{Layout, Purpose, checked_bounds, tree_by};
use super::{Images, Piece, Precision, Viewers};
use crate::chebyshev::Chebyshev;
use crate::error::Error;
use crate::lattice::{Basis, Vector};
use crate::memory::ensure_fits;
use crate::settings::Settings;
use crate::tree::{Cell, Octree, Refinement};

/// The most boxes by which the targets are outlined.
const BOXES: usize = 100;

/// A cell of ghosts with fewer points than this is not split to match the targets' cells.
const FEW: usize = 24;

pub(crate) struct Ghosts {
    pub pieces: Vec<Piece>,
    /// Of the pieces' points, one piece after another.
    pub sources: Octree,
    /// The plan's targets, under a root that holds the ghosts too.
    pub targets: Octree,
    pub layout: Layout,
}

impl Piece {
    /// Its points or nodes, without its shift.
    pub fn positions(&self, tree: &Octree, basis: &Basis) -> Vec<Vector> {
        let Some(orders) = self.orders else {
            let points = tree.levels[self.block.level][self.block.index].points.clone();
            return points.map(|i| tree.points.get(i)).collect();
        };
        let bounds = self.block.bounds(tree, basis);
        let [x, y, z] = [0, 1, 2].map(|axis| -> Vec<f64> {
            let (middle, half) = (bounds.middle()[axis], 0.5 * bounds.sides()[axis]);
            Chebyshev::new(orders[axis]).nodes().iter().map(|node| middle + half * node).collect()
        });
        let across = z.iter().flat_map(|&z| y.iter().map(move |&y| (y, z)));
        across.flat_map(|(y, z)| x.iter().map(move |&x| [x, y, z])).collect()
    }
}

impl Ghosts {
    pub fn new(
        settings: &Settings,
        images: &Images,
        [sources, targets]: [&Octree; 2],
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let outline = targets.outline(BOXES);
        let pieces = images.pieces(
            settings,
            sources,
            Viewers::Together(&outline),
            Precision::of(settings),
        )?;
        let count: usize = pieces.iter().map(|piece| piece.len(sources)).sum();
        ensure_fits(150.0 * count as f64, || "the near images".to_owned())?;
        let of_piece = |piece: &Piece| {
            let (positions, shift) = (piece.positions(sources, &images.basis), piece.shift);
            positions.into_iter().map(move |x| [0, 1, 2].map(|a| x[a] + shift[a]))
        };
        let points: Vec<Vector> = pieces.par_iter().flat_map_iter(of_piece).collect();
        let bounds = checked_bounds("image", &points)?;
        tracing::debug!("the near images are {count} points and nodes, in {} pieces", pieces.len());

        let grown = targets.grown_to_hold(&bounds);
        let added = grown.levels.len() - targets.levels.len();
        let settings =
            &Settings { depth: settings.depth.map(|depth| depth + added), ..settings.clone() };
        let (around, usual, leaves) = (grown.bounds(), refinement(settings), grown.fullest_level());
        // Ghosts are no targets, so a cell is worth splitting only to match the targets that it touches.
        let rule = |level: usize, cell: &Cell| -> Refinement {
            let width = grown.width(level);
            match cell.centre.distance_to(&around) < 1.5 * width {
                false if !is_directional(settings, width) => Refinement::Depth(0),
                true if level < leaves => Refinement::LeafSize(FEW),
                _ => usual,
            }
        };
        let ghosts = tree_by(settings, &points, grown.root, rule)?;
        drop(points);
        let purpose = if let Purpose::Repeat(_) = purpose { purpose } else { Purpose::Plan };
        let layout = Layout::in_free_space(settings, [&ghosts, &grown], purpose, catalogue)?;
        Ok(Self { pieces, sources: ghosts, targets: grown, layout })
    }
}
