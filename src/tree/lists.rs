//! Interaction lists, from a walk down both trees at once.
//!
//! A cell's candidates are the children of its parent's near cells. Each pair of a source and a
//! target ends up in exactly one list, of M2L, P2L, M2P or P2P, whichever is cheapest by count.

use std::ops::Range;

use rayon::prelude::*;

use super::{Bounds, Cell, Octree};
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::symmetry::Transfer;

/// How the cells of one level may interact.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    /// A pair is near while ‖t‖² is at most this.
    pub near: u32,
    /// Whether far pairs can go through M2L. Their transfer vectors must then fit in an `i8`.
    pub m2l: bool,
    /// Whether an expansion also serves points, through M2P and P2L.
    pub serves_points: bool,
    /// Two cells with no more pairs of points than this are cheaper to sum directly.
    pub cheap_pairs: usize,
    /// A cell with no more points than this is cheaper to sum directly than its expansion is.
    pub cheap_points: usize,
}

/// A source cell in an M2L list.
#[derive(Clone, Copy, Debug)]
pub(crate) struct FarPair {
    pub source: u32,
    pub t: [i8; 3],
}

/// All that acts on one target cell, besides what acts on its ancestors and descendants.
#[derive(Clone, Debug, Default)]
pub(crate) struct Lists {
    /// Source cells of the same level.
    pub m2l: Vec<FarPair>,
    /// The level and index of larger source leaves, whose points act on the cell's expansion.
    pub p2l: Vec<(usize, usize)>,
    /// The level and index of smaller source cells, whose expansions act on the cell's points.
    pub m2p: Vec<(usize, usize)>,
    /// Ranges of source points.
    pub p2p: Vec<Range<u32>>,
    /// The box around those.
    pub p2p_bounds: Bounds,
}

impl Lists {
    pub fn add_p2p(&mut self, source: &Cell) {
        let points = source.points.start as u32..source.points.end as u32;
        self.p2p_bounds = self.p2p_bounds.union(source.bounds);
        match self.p2p.last_mut() {
            Some(last) if last.end == points.start => last.end = points.end,
            _ => self.p2p.push(points),
        }
    }
}

/// What a target cell leaves to its children.
#[derive(Default)]
struct Pending {
    /// Source cells of its own level that have children too.
    near: Vec<(usize, Transfer)>,
    /// The level and index of source leaves.
    leaves: Vec<(usize, usize)>,
}

/// What one candidate pair takes in the lists and in the M2L's schedule.
const BYTES_PER_PAIR: f64 = 32.0;

/// The lists of each cell on each level of `targets`. `rules` covers the levels of both trees.
pub(crate) fn interactions(
    sources: &Octree,
    targets: &Octree,
    rules: &[Rule],
) -> Result<Vec<Vec<Lists>>, Error> {
    let walk = Walk { sources, rules, last: rules.iter().rposition(|rule| rule.m2l).unwrap_or(0) };
    let mut lists: Vec<Vec<Lists>> = Vec::new();
    let mut pending: Vec<Pending> = Vec::new();
    for (level, cells) in targets.levels.iter().enumerate() {
        let candidates = |cell: &Cell| -> usize {
            let near = pending.get(cell.parent).map_or(&[][..], |above| &above.near);
            near.iter().map(|&(index, _)| sources.levels[level - 1][index].children.len()).sum()
        };
        let candidates: usize = cells.par_iter().map(candidates).sum();
        ensure_fits(BYTES_PER_PAIR * candidates as f64, || {
            format!("the interaction lists of level {level}")
        })?;
        let visit = |cell: &Cell| walk.visit(level, cell, pending.get(cell.parent));
        let (of_level, next) = cells.par_iter().map(visit).unzip();
        lists.push(of_level);
        pending = next;
    }
    Ok(lists)
}

struct Walk<'a> {
    sources: &'a Octree,
    rules: &'a [Rule],
    /// The deepest level with M2L. What is still near there is summed directly.
    last: usize,
}

impl Walk<'_> {
    fn visit(&self, level: usize, target: &Cell, above: Option<&Pending>) -> (Lists, Pending) {
        let mut found = (Lists::default(), Pending::default());
        let Some(above) = above else {
            if !self.sources.levels.is_empty() {
                self.same_level(0, target, (0, [0; 3]), &mut found);
            }
            return found;
        };
        found.0.m2l.reserve(8 * above.near.len());
        for &(parent, t) in &above.near {
            for index in self.sources.levels[level - 1][parent].children.clone() {
                let side = |octant: u8, axis: usize| i32::from(octant >> axis & 1);
                let octant = self.sources.levels[level][index].octant;
                let t = [0, 1, 2].map(|a| 2 * t[a] + side(target.octant, a) - side(octant, a));
                self.same_level(level, target, (index, t), &mut found);
            }
        }
        for &leaf in &above.leaves {
            self.larger_source(level, target, leaf, &mut found);
        }
        found
    }

    #[inline(always)]
    fn same_level(
        &self,
        level: usize,
        target: &Cell,
        (index, t): (usize, Transfer),
        found: &mut (Lists, Pending),
    ) {
        let (rule, source) = (&self.rules[level], &self.sources.levels[level][index]);
        let far = t.iter().map(|x| x.unsigned_abs().pow(2)).sum::<u32>() > rule.near;
        let direct = if far { !rule.m2l } else { level >= self.last };
        if direct || source.len() * target.len() <= rule.cheap_pairs {
            found.0.add_p2p(source);
        } else if far {
            found.0.m2l.push(FarPair { source: index as u32, t: t.map(|x| x as i8) });
        } else if target.is_leaf() {
            self.smaller_source(target, (level, index), &mut found.0);
        } else if source.is_leaf() {
            self.larger_source(level, target, (level, index), found);
        } else {
            found.1.near.push((index, t));
        }
    }

    /// A source leaf, against a target cell of the same level or a deeper one.
    fn larger_source(
        &self,
        level: usize,
        target: &Cell,
        leaf: (usize, usize),
        (lists, pending): &mut (Lists, Pending),
    ) {
        let source = &self.sources.levels[leaf.0][leaf.1];
        if target.len() <= self.rules[level].cheap_points {
            lists.add_p2p(source);
        } else if self.serves(level, target, &source.bounds) {
            lists.p2l.push(leaf);
        } else if target.is_leaf() || level >= self.last {
            lists.add_p2p(source);
        } else {
            pending.leaves.push(leaf);
        }
    }

    /// A target leaf, against a source cell of the same level or a deeper one.
    fn smaller_source(&self, target: &Cell, (level, index): (usize, usize), lists: &mut Lists) {
        let source = &self.sources.levels[level][index];
        // M2P rounds the nodes' positions in the frame of the target, which must not blur them.
        let resolved =
            || 1024.0 * source.centre.distance_to(&target.bounds) >= target.bounds.extent();
        if source.len() <= self.rules[level].cheap_points {
            lists.add_p2p(source);
        } else if self.serves(level, source, &target.bounds) && resolved() {
            lists.m2p.push((level, index));
        } else if source.is_leaf() || level >= self.last {
            lists.add_p2p(source);
        } else {
            for child in source.children.clone() {
                self.smaller_source(target, (level + 1, child), lists);
            }
        }
    }

    /// Whether the expansion of `cell` is valid for these points: as in M2L, a width lies between.
    fn serves(&self, level: usize, cell: &Cell, points: &Bounds) -> bool {
        self.rules[level].serves_points
            && cell.centre.distance_to(points) >= 1.5 * self.sources.width(level)
    }
}
