//! The sources that one rank's targets need to know of: the locally essential tree.
//!
//! It has the shared top of the whole tree, the rank's own branches, and of all other branches the
//! cells that its lists can name. The near images of a [tiling](super::trees::Tiling) are branches
//! too. Until the lists are made, a cell's range of points counts those of all branches, in Morton order.

mod halo;
mod prune;
mod trade;

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{Pod, Zeroable};

pub(crate) use self::halo::Halo;
use self::prune::{Outline, Record};
pub(crate) use self::trade::Trade;
use super::Trees;
use super::levels::LevelSpec;
use crate::error::Error;
use crate::lattice::Vector;
use crate::team::{Cargo, Team};
use crate::tree::{Bounds, Cell, Centre, Octree};

/// What all ranks know of a branch.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Branch {
    owner: u64,
    /// Its place in its owner's tree, and the range of its points there.
    level: u64,
    index: u64,
    points: [u64; 2],
    centre: Centre,
    bounds: Bounds,
}

/// One image of a branch.
#[derive(Clone)]
struct Span {
    points: Range<usize>,
    branch: usize,
    /// Zero for the branch itself.
    image: usize,
}

pub(super) struct Essential {
    pub tree: Octree,
    team: Team,
    shifts: Vec<Vector>,
    branches: Vec<Branch>,
    /// In Morton order.
    spans: Vec<Span>,
    /// The first point of each branch itself.
    starts: Vec<usize>,
}

impl Essential {
    /// None if the rank's own tree is all there is.
    pub fn new(team: &Team, trees: &Trees, specs: &[LevelSpec]) -> Result<Option<Self>, Error> {
        if (team.is_alone() && trees.tiling.is_none()) || trees.census.points[0] == 0.0 {
            return Ok(None);
        }
        let own = &*trees.sources;
        let branch = |(level, index): (usize, usize)| {
            let Cell { centre, bounds, ref points, .. } = own.levels[level][index];
            let [owner, level, index, start, end] =
                [team.rank(), level, index, points.start, points.end].map(|n| n as u64);
            Branch { owner, level, index, points: [start, end], centre, bounds }
        };
        let branches = team.concat(own.branches().into_iter().map(branch).collect())?;
        let mut this = Self {
            tree: Octree {
                root: own.root,
                levels: vec![Vec::new(); specs.len()],
                points: Arc::clone(&own.points),
            },
            team: team.clone(),
            shifts: trees.tiling.map_or(vec![[0.0; 3]], |tiling| tiling.shifts()),
            spans: Vec::new(),
            starts: vec![0; branches.len()],
            branches,
        };
        let images = (0..this.shifts.len())
            .flat_map(|image| (0..this.branches.len()).map(move |branch| (branch, image)));
        this.place(0, Cell::new(own.root.centre, 0..0, 0, 0), images.collect());

        let (outlines, mut messages) =
            (Outline::of_all(team, &trees.targets)?, team.outboxes::<Record>());
        for span in
            this.spans.iter().filter(|span| this.branches[span.branch].owner == team.rank() as u64)
        {
            this.prune(own, span, specs, &outlines, &mut messages);
        }
        for record in team.exchange(Cargo::Halo, messages)?.into_iter().flatten() {
            this.tree.levels[record.level as usize].push(record.cell());
        }
        this.link();
        Ok(Some(this))
    }

    /// Adds a cell that holds these images of branches, and the top of the tree below it.
    fn place(&mut self, level: usize, mut cell: Cell, images: Vec<(usize, usize)>) -> Bounds {
        let next = |spans: &[Span]| spans.last().map_or(0, |last| last.points.end);
        let (start, (first, image)) = (next(&self.spans), images[0]);
        let branch = self.branches[first];
        cell.is_shared = branch.level > level as u64;
        if cell.is_shared {
            let mut octants: [Vec<(usize, usize)>; 8] = Default::default();
            for (branch, image) in images {
                let centre = self.branches[branch].centre.moved(self.shifts[image]);
                let is_upper = |axis: usize| {
                    cell.centre.offset(axis, centre.rounded[axis]) + centre.rest[axis] > 0.0
                };
                octants[(0..3).map(|axis| usize::from(is_upper(axis)) << axis).sum::<usize>()]
                    .push((branch, image));
            }
            for (images, octant) in octants.into_iter().zip(0..).filter(|both| !both.0.is_empty()) {
                let centre = cell.centre.towards(octant, 0.25 * self.tree.width(level));
                cell.bounds = cell.bounds.union(self.place(
                    level + 1,
                    Cell::new(centre, 0..0, 0, octant),
                    images,
                ));
            }
        } else {
            let points = start..start + (branch.points[1] - branch.points[0]) as usize;
            self.spans.push(Span { points, branch: first, image });
            if image == 0 {
                self.starts[first] = start;
            }
            cell.bounds = branch.bounds.moved(self.shifts[image]);
        }
        self.tree.levels[level].push(Cell { points: start..next(&self.spans), ..cell.clone() });
        cell.bounds
    }

    /// Puts each level in Morton order, and joins its cells to their parents.
    fn link(&mut self) {
        for level in 1..self.tree.levels.len() {
            let step = 0.5 * self.tree.width(level);
            let [parents, cells] =
                self.tree.levels.get_disjoint_mut([level - 1, level]).expect("two levels");
            cells.sort_by_key(|cell| cell.points.start);
            let mut next = 0;
            for (index, parent) in parents.iter_mut().enumerate() {
                let first = next;
                while let Some(cell) =
                    cells.get_mut(next).filter(|cell| cell.points.start < parent.points.end)
                {
                    (cell.parent, cell.centre) = (index, parent.centre.towards(cell.octant, step));
                    next += 1;
                }
                parent.children = first..next;
            }
        }
    }

    fn span_of(&self, point: usize) -> &Span {
        &self.spans[self.spans.partition_point(|span| span.points.end <= point)]
    }

    /// The rank's own tree, with its shared cells as large as they are here. Where that has the targets
    /// too, the lists then treat both ends of a pair alike.
    pub fn as_targets(&self, own: &Octree) -> Octree {
        let (mut levels, mut shared) = (own.levels.clone(), vec![(0, 0); own.level(0).len()]);
        for (level, cells) in levels.iter_mut().enumerate() {
            let mut below: Vec<(usize, usize)> = Vec::new();
            for (index, twin) in
                shared.into_iter().filter(|both| own.levels[level][both.0].is_shared)
            {
                let (cell, twin) = (&mut cells[index], &self.tree.levels[level][twin]);
                (cell.points, cell.bounds) = (twin.points.clone(), twin.bounds);
                for child in cell.children.clone() {
                    let octant = own.levels[level + 1][child].octant;
                    let is_twin =
                        |&other: &usize| self.tree.levels[level + 1][other].octant == octant;
                    below.extend(twin.children.clone().find(is_twin).map(|twin| (child, twin)));
                }
            }
            shared = below;
        }
        Octree { root: own.root, levels, points: Arc::clone(&own.points) }
    }
}
