//! Which cells of its branches an owner tells each rank of.
//!
//! A rank gets the children of each cell that is near to any of its targets' cells. To it, any other
//! cell looks like a leaf, which is always correct and loses nothing.

use bytemuck::{Pod, Zeroable};

use super::super::levels::LevelSpec;
use super::{Essential, Span};
use crate::error::Error;
use crate::team::Team;
use crate::tree::{Bounds, Cell, Centre, Octree};

/// A box around some targets of one rank.
pub(super) struct Outline {
    rank: usize,
    bounds: Bounds,
}

impl Outline {
    /// Those of all ranks, in their order.
    pub fn of_all(team: &Team, targets: &Octree) -> Result<Vec<Self>, Error> {
        let own = match team.is_alone() {
            true => targets.outline(0),
            false => targets
                .branches()
                .into_iter()
                .map(|(level, i)| targets.levels[level][i].bounds)
                .collect(),
        };
        let all = team.gather(own)?.into_iter().enumerate();
        Ok(all
            .flat_map(|(rank, boxes)| boxes.into_iter().map(move |bounds| Self { rank, bounds }))
            .collect())
    }

    /// The least ‖t‖² between a cell and one of the same width that reaches into the box.
    fn nearest(&self, centre: &Centre, width: f64) -> f64 {
        let along = |axis: usize| {
            let Bounds { low, high } = self.bounds;
            let distance = centre.offset(axis, low[axis]).max(-centre.offset(axis, high[axis]));
            (distance / width + 0.499).max(0.0).floor().powi(2)
        };
        (0..3).map(along).sum()
    }
}

/// A cell on its way to another rank.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Record {
    pub level: u32,
    octant: u32,
    points: [u64; 2],
    bounds: Bounds,
}

impl Record {
    /// Without its centre and its relatives.
    pub fn cell(self) -> Cell {
        let points = self.points[0] as usize..self.points[1] as usize;
        Cell { bounds: self.bounds, ..Cell::new(Centre::zeroed(), points, 0, self.octant as u8) }
    }
}

impl Essential {
    /// Adds to the messages the cells below one of this rank's spans.
    pub(super) fn prune(
        &self,
        own: &Octree,
        span: &Span,
        specs: &[LevelSpec],
        outlines: &[Outline],
        messages: &mut [Vec<Record>],
    ) {
        let (branch, shift) = (&self.branches[span.branch], self.shifts[span.image]);
        // The owner keeps all of the branch itself.
        let keeper = (span.image == 0).then(|| self.team.rank());
        let others: Vec<&Outline> =
            outlines.iter().filter(|outline| Some(outline.rank) != keeper).collect();
        let mut open = vec![(branch.level as usize, branch.index as usize, others)];
        while let Some((level, index, mut near)) = open.pop() {
            let (cell, spec) = (&own.levels[level][index], &specs[level]);
            let centre = cell.centre.moved(shift);
            near.retain(|outline| outline.nearest(&centre, spec.width) <= spec.near.into());
            let ranks =
                near.chunk_by(|a, b| a.rank == b.rank).map(|boxes| boxes[0].rank).chain(keeper);
            for index in cell.children.clone().filter(|_| keeper.is_some() || !near.is_empty()) {
                let Cell { ref points, bounds, octant, .. } = own.levels[level + 1][index];
                let points = [points.start, points.end]
                    .map(|i| (span.points.start + i) as u64 - branch.points[0]);
                let record = Record {
                    level: level as u32 + 1,
                    octant: octant.into(),
                    points,
                    bounds: bounds.moved(shift),
                };
                ranks.clone().for_each(|rank| messages[rank].push(record));
                if !own.levels[level + 1][index].is_leaf() {
                    open.push((level + 1, index, near.clone()));
                }
            }
        }
    }
}
