//! Fills the interaction lists, in a walk down both trees at once.
//!
//! A cell's candidates are the children of its parent's near cells. Each pair of a source and a
//! target within the kernel's reach ends up in exactly one list, whichever is cheapest by count.
//! If the targets are the sources, a pair is in P2P exactly if its reverse is.

use rayon::prelude::*;

use super::{Bounds, Cell, Family, Lists, Octree, Spherical, Way};
use crate::error::Error;
use crate::host::Watched;
use crate::memory::ensure_fits;
use crate::symmetry::Transfer;

/// How the cells of one level may interact.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rule {
    /// A pair is near while ‖t‖² is at most this.
    pub near: u32,
    /// Whether far pairs can go through M2L.
    pub m2l: bool,
    /// Whether an expansion also serves points, through M2P and P2L.
    pub serves_points: bool,
    /// Two cells with no more pairs of points than this are cheaper to sum directly.
    pub cheap_pairs: usize,
    /// A cell with no more points than this is cheaper to sum directly than its expansion is.
    pub cheap_points: usize,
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
const BYTES_PER_PAIR: f64 = 12.0;

/// For t along one axis from a child in the lower half, the octants whose children touch along it.
const fn touching(axis: usize, t: i32) -> u8 {
    let upper = [0b1010_1010, 0b1100_1100, 0b1111_0000][axis];
    (if t.abs() <= 1 { !upper } else { 0 }) | (if (t - 1).abs() <= 1 { upper } else { 0 })
}

#[derive(Clone, Copy)]
pub(crate) struct Walk<'a> {
    pub sources: &'a Octree,
    pub targets: &'a Octree,
    /// For each level of either tree.
    pub rules: &'a [Rule],
    /// Cells that are farther apart than this do not interact.
    pub reach: f64,
    pub spherical: Option<Spherical>,
    /// Whether the targets are among the sources, in the same cells.
    pub is_mutual: bool,
}

impl Walk<'_> {
    /// The lists of each cell on each level of the targets.
    pub fn lists(&self) -> Result<Vec<Vec<Lists>>, Error> {
        let (mut lists, mut pending): (Vec<Vec<Lists>>, Vec<Pending>) = (Vec::new(), Vec::new());
        // What is still near on the last level with M2L is summed directly, unless going deeper
        // would leave some of it out of reach.
        let last =
            self.rules.iter().rposition(|rule| rule.m2l || self.reach.is_finite()).unwrap_or(0);
        for (level, cells) in self.targets.levels.iter().enumerate() {
            let near = |cell: &Cell| pending.get(cell.parent).map_or(0, |above| above.near.len());
            let parents = level.checked_sub(1).map_or(&[][..], |above| self.sources.level(above));
            let children = self.sources.level(level).len() as f64 / parents.len().max(1) as f64;
            let candidates = children * cells.iter().map(near).sum::<usize>() as f64;
            ensure_fits(BYTES_PER_PAIR * candidates, || {
                format!("the interaction lists of level {level}")
            })?;
            let summary = |parent: &Cell| -> (u8, usize) {
                let children = self.sources.level(level)[parent.children.clone()].iter();
                children.fold((0, usize::MAX), |(bits, least), child| {
                    (bits | 1 << child.octant, least.min(child.len()))
                })
            };
            let families: Vec<(u8, usize)> = parents.iter().map(summary).collect();
            let visit = |cell: &Cell| -> (Lists, Pending) {
                let mut visit = Visit {
                    walk: self,
                    last,
                    level,
                    target: cell,
                    lists: Lists::default(),
                    pending: Pending::default(),
                };
                visit.all(pending.get(cell.parent), &families);
                (visit.lists, visit.pending)
            };
            let (of_level, next) = cells.par_iter().watched().map(visit).unzip();
            lists.push(of_level);
            pending = next;
        }
        Ok(lists)
    }

    /// The points of a shared source lie in no one place.
    fn way(&self, rule: Spherical, target: &Cell, source: &Cell) -> Option<(Way, f64)> {
        rule.way(target, source)
            .filter(|_| !(source.is_shared || self.is_mutual && target.is_shared))
    }

    /// Adds a source cell that no expansion serves: by spherical waves if they pay, or else to P2P.
    pub fn add_unserved(&self, target: &Cell, (level, index): (usize, usize), lists: &mut Lists) {
        let source = &self.sources.levels[level][index];
        let Some(rule) = self.spherical else { return lists.add_p2p(source) };
        if let Some((way, _)) = self.way(rule, target, source) {
            lists.spherical.push((way, level, index));
        } else if self.is_mutual || source.is_leaf() || source.len() < 16 * Spherical::FEWEST {
            lists.add_p2p(source);
        } else {
            source
                .children
                .clone()
                .for_each(|child| self.add_unserved(target, (level + 1, child), lists));
        }
    }
}

/// The work on one target cell.
struct Visit<'a> {
    walk: &'a Walk<'a>,
    last: usize,
    level: usize,
    target: &'a Cell,
    lists: Lists,
    pending: Pending,
}

impl Visit<'_> {
    /// `families` has the octants and the fewest points of the children of each source above.
    fn all(&mut self, above: Option<&Pending>, families: &[(u8, usize)]) {
        let (Walk { sources, rules, .. }, level) = (self.walk, self.level);
        let Some(above) = above else {
            if !sources.levels.is_empty() {
                self.same_level(0, [0; 3]);
            }
            return;
        };
        let rule = &rules[level];
        let is_plain = rule.m2l && rule.near == 3 && !self.walk.reach.is_finite();
        self.lists.m2l.reserve_exact(above.near.len());
        self.lists.p2p.reserve(if self.target.is_leaf() { above.near.len() } else { 0 });
        for &(index, t) in &above.near {
            let (parent, (occupied, fewest)) = (&sources.levels[level - 1][index], families[index]);
            let t = [0, 1, 2].map(|a| 2 * t[a] + i32::from(self.target.octant >> a & 1));
            let mut family = Family {
                first: parent.children.start as u32,
                t: t.map(|x| x as i16),
                occupied,
                far: occupied,
            };
            // Most families need a look at their touching children alone.
            let undecided =
                match is_plain && fewest.saturating_mul(self.target.len()) > rule.cheap_pairs {
                    true => occupied & touching(0, t[0]) & touching(1, t[1]) & touching(2, t[2]),
                    false => occupied,
                };
            let mut points = parent.len();
            for (child, octant) in (Family { far: undecided, ..family }).members() {
                if !self.same_level(child, family.transfer(octant)) {
                    family.far &= !(1 << octant);
                    points -= sources.levels[level][child].len();
                }
            }
            if family.far != 0 {
                self.lists.m2l.push(family);
                self.lists.m2l_cells += family.len();
                self.lists.m2l_sources += points;
            }
        }
        above.leaves.iter().for_each(|&leaf| self.larger_source(leaf));
    }

    /// Returns whether the pair is left to M2L.
    #[inline(always)]
    fn same_level(&mut self, index: usize, t: Transfer) -> bool {
        let (level, target) = (self.level, self.target);
        let (rule, source) = (&self.walk.rules[level], &self.walk.sources.levels[level][index]);
        let far = t.iter().map(|x| x.unsigned_abs().pow(2)).sum::<u32>() > rule.near;
        // A near pair is better left to the plain expansions of the next level.
        let is_handed_down =
            || !far && self.walk.rules.get(level + 1).is_some_and(|next| next.serves_points);
        let share = if rule.serves_points || is_handed_down() { 0.0 } else { 0.25 };
        if self.is_settled(level, (level, index), share) {
        } else if source.len().saturating_mul(target.len()) <= rule.cheap_pairs {
            self.lists.add_p2p(source);
        } else if if far { !rule.m2l } else { level >= self.last } {
            self.walk.add_unserved(target, (level, index), &mut self.lists);
        } else if far {
            return true;
        } else if target.is_leaf() && source.is_leaf() && self.walk.is_mutual {
            // An expansion might serve one of the two alone.
            self.walk.add_unserved(target, (level, index), &mut self.lists);
        } else if target.is_leaf() {
            self.smaller_source((level, index));
        } else if source.is_leaf() {
            self.larger_source((level, index));
        } else {
            self.pending.near.push((index, t));
        }
        false
    }

    /// Whether a source is out of reach, or has gone to spherical waves. Those serve where the
    /// expansions of `level` cannot, around a cell whose radius is within this share of its width.
    #[inline(always)]
    fn is_settled(&mut self, level: usize, (of_source, index): (usize, usize), share: f64) -> bool {
        let Walk { sources, rules, reach, spherical, .. } = *self.walk;
        let source = &sources.levels[of_source][index];
        if reach.is_finite() && source.bounds.squared_gap(&self.target.bounds) > reach * reach {
            return true;
        }
        let rule = spherical.filter(|_| !rules[level].serves_points);
        let way = rule.and_then(|rule| self.walk.way(rule, self.target, source));
        let way = way.filter(|&(_, radius)| radius <= share * sources.width(level));
        way.map(|(way, _)| self.lists.spherical.push((way, of_source, index))).is_some()
    }

    /// A source leaf of the same level or a higher one.
    fn larger_source(&mut self, leaf: (usize, usize)) {
        let (level, target) = (self.level, self.target);
        let source = &self.walk.sources.levels[leaf.0][leaf.1];
        let is_resolved = || !self.walk.is_mutual || resolves(target, &source.bounds);
        let is_served = self.serves(level, target, &source.bounds) && is_resolved();
        if self.is_settled(level, leaf, f64::INFINITY) {
        } else if target.len() <= self.walk.rules[level].cheap_points {
            self.lists.add_p2p(source);
        } else if is_served {
            self.lists.p2l.push(leaf);
        } else if target.is_leaf() || level >= self.last {
            self.lists.add_p2p(source);
        } else {
            self.pending.leaves.push(leaf);
        }
    }

    /// A source cell of the same level or a deeper one, where the target is a leaf.
    fn smaller_source(&mut self, (level, index): (usize, usize)) {
        let (source, bounds) = (&self.walk.sources.levels[level][index], &self.target.bounds);
        if self.is_settled(level, (level, index), f64::INFINITY) {
        } else if source.len() <= self.walk.rules[level].cheap_points {
            self.lists.add_p2p(source);
        } else if self.serves(level, source, bounds) && resolves(source, bounds) {
            self.lists.m2p.push((level, index));
        } else if source.is_leaf() || level >= self.last {
            self.lists.add_p2p(source);
        } else {
            source.children.clone().for_each(|child| self.smaller_source((level + 1, child)));
        }
    }

    /// Whether the expansion of `cell` is valid for these points: as in M2L, a width lies between.
    fn serves(&self, level: usize, cell: &Cell, points: &Bounds) -> bool {
        self.walk.rules[level].serves_points
            && cell.centre.distance_to(points) >= 1.5 * self.walk.sources.width(level)
    }
}

/// M2P rounds the nodes' positions in the frame of the points, which must not blur them.
fn resolves(cell: &Cell, points: &Bounds) -> bool {
    1024.0 * cell.centre.distance_to(points) >= points.extent()
}
