//! Sorts points into an octree, one level at a time.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::{Bounds, Centre, Points, Root};
use crate::slices::split_rows;

/// When a cell is split.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Refinement {
    /// While it holds more points than this.
    LeafSize(usize),
    /// Down to this level.
    Depth(usize),
}

impl Refinement {
    /// Splitting divides a cell's points by 4 to 8, so the limit lies well above the best mean.
    pub const LEAF_SIZE_PER_OCCUPANCY: f64 = 2.5;

    /// Enough to resolve a cluster that is 1e115 times smaller than the root.
    const DEEPEST: usize = 384;

    fn splits(self, cell: &Cell, level: usize, width: f64) -> bool {
        // Points may lie a few roundings outside a given root, which very small cells would feel.
        let inside = cell.centre.radius_of(&cell.bounds) <= 0.500_001 * width;
        inside
            && match self {
                Self::LeafSize(size) => {
                    cell.len() > size && cell.bounds.extent() > 0.0 && level < Self::DEEPEST
                }
                Self::Depth(depth) => level < depth,
            }
    }
}

/// A cell that holds at least one point.
#[derive(Clone, Debug)]
pub(crate) struct Cell {
    pub centre: Centre,
    pub bounds: Bounds,
    pub points: Range<usize>,
    /// Indices into the next level.
    pub children: Range<usize>,
    /// An index into the previous level.
    pub parent: usize,
    /// Bit d is set if the cell is in the upper half of its parent along axis d.
    pub octant: u8,
}

impl Cell {
    pub fn len(&self) -> usize {
        self.points.len()
    }

    pub fn is_leaf(&self) -> bool {
        self.children.is_empty()
    }
}

/// The occupied cells of each level. Without points there are no levels.
#[derive(Debug)]
pub(crate) struct Octree {
    pub root: Root,
    pub levels: Vec<Vec<Cell>>,
    pub points: Arc<Points>,
}

/// A point, and its index among the caller's.
pub(super) type Item = ([f64; 3], u32);

/// A cell with more points than this is split by several threads.
const LARGE: usize = 1 << 14;

impl Octree {
    /// `is_wide` says of a level whether its near field is much wider than the touching cells.
    pub fn new(
        points: &[[f64; 3]],
        root: Root,
        refinement: Refinement,
        is_wide: impl Fn(usize) -> bool,
    ) -> Self {
        let mut items: Vec<Item> =
            points.par_iter().enumerate().map(|(i, &point)| (point, i as u32)).collect();
        let mut levels: Vec<Vec<Cell>> = Vec::new();
        let mut cells = octants(&mut items, 0, root.centre, 0, 0.0, 0);
        while !cells.is_empty() {
            let step = root.width * 0.5f64.powi(levels.len() as i32 + 2);
            // On such a level, a sparse leaf among crowded cells would sum thousands of their points
            // directly. So it follows the majority.
            let splitting =
                cells.iter().filter(|cell| refinement.splits(cell, levels.len(), 4.0 * step));
            let refinement = match refinement {
                Refinement::LeafSize(_)
                    if is_wide(levels.len()) && 2 * splitting.count() > cells.len() =>
                {
                    Refinement::LeafSize(1)
                }
                _ => refinement,
            };
            let parts = split_rows(&mut items, 1, cells.iter().map(|cell| cell.points.clone()));
            let split = |(cell, items): (&Cell, &mut [Item])| -> Vec<Cell> {
                match refinement.splits(cell, levels.len(), 4.0 * step) {
                    true => octants(items, cell.points.start, cell.centre, 3, step, 0),
                    false => Vec::new(),
                }
            };
            let families: Vec<Vec<Cell>> = cells.par_iter().zip(parts).map(split).collect();
            let mut next = Vec::with_capacity(families.iter().map(Vec::len).sum());
            for (parent, family) in families.into_iter().enumerate() {
                cells[parent].children = next.len()..next.len() + family.len();
                next.extend(family.into_iter().map(|child| Cell { parent, ..child }));
            }
            levels.push(std::mem::replace(&mut cells, next));
        }
        let points = Arc::new(Points::new(items, &mut levels));
        Self { root, levels, points }
    }

    /// The same cells, below as many new levels as it takes for the root to hold `bounds`.
    pub fn grown_to_hold(&self, bounds: &Bounds) -> Self {
        let (mut root, mut levels) = (self.root, self.levels.clone());
        while !root.holds(bounds) {
            let octant;
            (root, octant) = root.doubled_towards(bounds);
            if let Some(top) = levels.first_mut().map(|level| &mut level[0]) {
                let above = Cell { centre: root.centre, children: 0..1, ..top.clone() };
                top.octant = octant;
                levels.insert(0, vec![above]);
            }
        }
        Self { root, levels, points: Arc::clone(&self.points) }
    }

    /// The cells of a level, of which there are none below the leaves.
    pub fn level(&self, level: usize) -> &[Cell] {
        self.levels.get(level).map_or(&[], Vec::as_slice)
    }

    /// The box around all points.
    pub fn bounds(&self) -> Bounds {
        self.level(0).first().map_or_else(Bounds::default, |root| root.bounds)
    }

    pub fn width(&self, level: usize) -> f64 {
        self.root.width * 0.5f64.powi(level as i32)
    }
}

/// Splits `items`, which start at the index `first`, along the lowest `axes` axes. Returns the
/// occupied cells, whose centres lie `step` from `centre` along each axis.
fn octants(
    items: &mut [Item],
    first: usize,
    centre: Centre,
    axes: usize,
    step: f64,
    octant: u8,
) -> Vec<Cell> {
    if items.is_empty() {
        return Vec::new();
    }
    let Some(axis) = axes.checked_sub(1) else {
        return vec![Cell {
            centre: centre.towards(octant, step),
            bounds: Bounds::of(items.iter().map(|item| item.0)),
            points: first..first + items.len(),
            children: 0..0,
            parent: 0,
            octant,
        }];
    };
    // Swapping every item spares a branch that could not be predicted.
    let mut below = 0;
    for i in 0..items.len() {
        let is_below = centre.offset(axis, items[i].0[axis]) < 0.0;
        items.swap(i, below);
        below += usize::from(is_below);
    }
    let large = items.len() > LARGE;
    let (lower, upper) = items.split_at_mut(below);
    let mut lower = || octants(lower, first, centre, axis, step, octant);
    let mut upper = || octants(upper, first + below, centre, axis, step, octant | 1 << axis);
    let (mut cells, more) = if large { rayon::join(lower, upper) } else { (lower(), upper()) };
    cells.extend(more);
    cells
}
