//! Sorts points into an octree, one level at a time.

use std::ops::Range;
use std::sync::Arc;

use rayon::prelude::*;

use super::keys::{Item, LEVELS, sort_by_octant};
use super::{Bounds, Centre, Points, Root};
use crate::host::Watched;
use crate::memory::{collect, unwritten};
use crate::slices::split_rows;

/// When a cell is split.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Refinement {
    /// While it holds more points than this.
    LeafSize(usize),
    /// Down to this level.
    Depth(usize),
    /// Always, since other ranks or other periodic images have points in it too.
    Shared,
}

impl Refinement {
    /// Splitting divides a cell's points by 4 to 8, so the limit lies well above the best mean.
    pub const LEAF_SIZE_PER_OCCUPANCY: f64 = 2.5;

    /// Enough to resolve a cluster that is 1e115 times smaller than the root.
    pub const DEEPEST: usize = 384;

    /// Points may lie a few roundings outside a given root, which cells feel from this level on.
    pub const SHALLOW: usize = 2 * LEVELS;

    fn splits(
        self,
        cell: &Cell,
        level: usize,
        width: f64,
        points: impl Iterator<Item = [f64; 3]> + Clone,
    ) -> bool {
        let is_inside =
            || level < Self::SHALLOW || cell.centre.holds(width, &Bounds::of(points.clone()));
        let are_distinct = || points.clone().zip(points.clone().skip(1)).any(|(a, b)| a != b);
        match self {
            Self::LeafSize(size) => {
                cell.len() > size && level < Self::DEEPEST && are_distinct() && is_inside()
            }
            Self::Depth(depth) => level < depth && is_inside(),
            Self::Shared => true,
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
    /// Whether it may also hold points that this tree lacks. The highest cells that do not are the
    /// tree's branches.
    pub is_shared: bool,
}

impl Cell {
    /// A leaf whose bounds are still to be found.
    pub fn new(centre: Centre, points: Range<usize>, parent: usize, octant: u8) -> Self {
        Self {
            centre,
            bounds: Bounds::default(),
            points,
            children: 0..0,
            parent,
            octant,
            is_shared: false,
        }
    }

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

impl Octree {
    /// `rule` says when a cell of a level is split, and `is_wide` whether that level's near field is
    /// much wider than the touching cells.
    pub fn new(
        points: &[[f64; 3]],
        root: Root,
        rule: impl Fn(usize, &Cell) -> Refinement + Sync,
        is_wide: impl Fn(usize) -> bool,
    ) -> Self {
        let mut items = Item::of_all(points, root);
        let mut spare: Vec<Item> = unwritten(items.len());
        let mut levels: Vec<Vec<Cell>> = Vec::new();
        let mut cells: Vec<Cell> = Vec::new();
        cells.extend((!points.is_empty()).then(|| Cell::new(root.centre, 0..points.len(), 0, 0)));
        while !cells.is_empty() {
            let level = levels.len();
            let width = root.width_on(level);
            let splits = |refinement: Refinement, cell: &Cell, items: &[Item]| {
                let positions = items.iter().map(|item| points[item.index() as usize]);
                refinement.splits(cell, level, width, positions)
            };
            // On such a level, a sparse leaf among crowded cells would sum thousands of their points
            // directly. So it follows the majority.
            let splitting = cells
                .iter()
                .filter(|cell| splits(rule(level, cell), cell, &items[cell.points.clone()]));
            let follows = is_wide(level) && 2 * splitting.count() > cells.len();
            let refinement = |cell: &Cell| match rule(level, cell) {
                Refinement::LeafSize(_) if follows => Refinement::LeafSize(1),
                refinement => refinement,
            };
            let [parts, spares] = [&mut items, &mut spare]
                .map(|items| split_rows(items, 1, cells.iter().map(|cell| cell.points.clone())));
            let split =
                |(cell, (items, spare)): (&Cell, (&mut [Item], &mut [Item]))| -> [usize; 8] {
                    if !splits(refinement(cell), cell, items) {
                        return [0; 8];
                    }
                    sort_by_octant(items, spare, points, (level, &cell.centre, width))
                };
            let counts: Vec<[usize; 8]> = cells
                .par_iter()
                .watched()
                .zip(parts.into_par_iter().zip(spares))
                .map(split)
                .collect();
            let mut next =
                Vec::with_capacity(counts.as_flattened().iter().filter(|&&n| n > 0).count());
            for (parent, (cell, counts)) in cells.iter_mut().zip(counts).enumerate() {
                let (first, mut start) = (next.len(), cell.points.start);
                for (count, octant) in counts.into_iter().zip(0..).filter(|&(count, _)| count > 0) {
                    next.push(Cell::new(
                        cell.centre.towards(octant, 0.25 * width),
                        start..start + count,
                        parent,
                        octant,
                    ));
                    start += count;
                }
                cell.children = first..next.len();
                cell.is_shared = matches!(rule(level, cell), Refinement::Shared);
            }
            levels.push(std::mem::replace(&mut cells, next));
        }
        drop(spare);
        let origins = collect(items.into_par_iter().map(Item::index));
        let points = Arc::new(Points::new(points, origins, &mut levels));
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

    /// The level and the index of each branch.
    pub fn branches(&self) -> Vec<(usize, usize)> {
        let (mut branches, mut open) = (Vec::new(), Vec::from_iter(0..self.level(0).len()));
        for (level, cells) in self.levels.iter().enumerate() {
            branches.extend(open.extract_if(.., |&mut i| !cells[i].is_shared).map(|i| (level, i)));
            open = open.into_iter().flat_map(|i| cells[i].children.clone()).collect();
        }
        branches
    }

    /// About this many boxes at most, which together hold all points.
    pub fn outline(&self, count: usize) -> Vec<Bounds> {
        let mut boxes: Vec<Bounds> = Vec::new();
        for (level, cells) in self.levels.iter().enumerate() {
            let is_last = boxes.len() + self.level(level + 1).len() > count;
            boxes.extend(
                cells.iter().filter(|cell| is_last || cell.is_leaf()).map(|cell| cell.bounds),
            );
            if is_last {
                break;
            }
        }
        boxes
    }

    /// The level whose leaves hold the most points.
    pub fn fullest_level(&self) -> usize {
        let points = |&level: &usize| -> usize {
            self.levels[level].iter().filter(|cell| cell.is_leaf()).map(Cell::len).sum()
        };
        (0..self.levels.len()).max_by_key(points).unwrap_or(0)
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
        self.root.width_on(level)
    }
}
