//! From one level's far pairs of cells to its M2L, which knows only expansions and operators.

use rayon::prelude::*;

use super::LevelReport;
use super::expansions::{Slot, Slots};
use super::interactions::Interactions;
use super::levels::LevelSpec;
use super::transfers::{UsedTransfers, without_repeats};
use crate::error::Error;
use crate::m2l::{M2l, Operators, Pair, PairLists, Pairs, Route};
use crate::symmetry::{Cone, Transfer};
use crate::tree::{Family, Lists, Octree};

/// The M2L lists of one level, and how one base kernel's operators serve them.
pub(super) struct FarPairs<'a> {
    level: usize,
    spec: &'a LevelSpec,
    operators: Option<&'a Operators>,
    lists: &'a [Lists],
    transfers: &'a UsedTransfers,
    /// For each of those.
    routes: Vec<Route>,
    uses: Vec<Use>,
}

/// What becomes of the pairs with one transfer vector.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    /// Nothing, because the operator is zero.
    Dropped,
    /// They join the expansions of this cone, or the plain ones.
    Applied(Option<Cone>),
}

impl<'a> FarPairs<'a> {
    pub fn new(interactions: &'a Interactions, level: usize, base: usize) -> Self {
        let (spec, transfers) = (&interactions.specs[level], &interactions.transfers[level]);
        let operators = interactions.operators[level].as_ref().map(|all| &all[base]);
        let serve = |&t: &Transfer| -> (Route, Use) {
            let (cone, operators) = (spec.archive_of(t), operators.expect("pairs have operators"));
            let archive = operators.archives.iter().position(|a| a.recipe().transfers.cone == cone);
            let route =
                archive.and_then(|a| operators.route(a, t)).expect("they were opened for these");
            match operators.rank(route) {
                0 => (route, Use::Dropped),
                _ => (route, Use::Applied(spec.cones.map(|per_edge| Cone::of(t, per_edge)))),
            }
        };
        let (routes, uses) = transfers.members.par_iter().with_min_len(256).map(serve).unzip();
        Self { level, spec, operators, lists: &interactions.lists[level], transfers, routes, uses }
    }

    /// The order of the level's archives, if it has any.
    pub fn order(&self) -> Option<usize> {
        self.operators.map(Operators::order)
    }

    /// The measured error of the first of them.
    pub fn error(&self) -> f64 {
        self.operators.map_or(0.0, |operators| operators.archives[0].measured_error())
    }

    /// Each pair of a target cell whose operator is not zero, with its cone.
    #[inline(always)]
    fn applied(&self, target: usize) -> impl Iterator<Item = (Pair, Option<Cone>)> {
        let pairs = self.lists[target].m2l.iter().flat_map(|&family| {
            let routes = self.transfers.of_octants(family);
            family.members().map(move |(source, octant)| (source, routes[octant] as usize))
        });
        pairs.filter_map(|(source, route)| match self.uses[route] {
            Use::Applied(cone) => Some((Pair { source: source as u32, route: route as u32 }, cone)),
            Use::Dropped => None,
        })
    }

    /// Whether every pair is applied, and none in a cone.
    fn is_plain(&self) -> bool {
        self.uses.iter().all(|&used| used == Use::Applied(None))
    }

    /// The slots that the pairs read in the first of these trees, some of them more than once.
    pub fn sources(&self, [sources, targets]: [&Octree; 2]) -> Box<dyn Iterator<Item = Slot> + '_> {
        // Within one tree, each pair's reverse is a pair too.
        if self.is_plain() && std::ptr::eq(sources, targets) {
            return self.targets();
        }
        if !self.is_plain() {
            let pairs = (0..self.lists.len()).flat_map(|target| self.applied(target));
            return Box::new(pairs.map(|(pair, cone)| (pair.source as usize, cone)));
        }
        let cells = sources.level(self.level).len();
        let families =
            without_repeats(self.lists, cells, |family| family.first as usize).into_iter();
        Box::new(families.flat_map(Family::members).map(|(cell, _)| (cell, None)))
    }

    /// The slots that they write.
    pub fn targets(&self) -> Box<dyn Iterator<Item = Slot> + '_> {
        let cells = 0..self.lists.len();
        if self.is_plain() {
            return Box::new(
                cells.filter(|&cell| self.lists[cell].m2l_cells > 0).map(|cell| (cell, None)),
            );
        }
        Box::new(cells.flat_map(|cell| self.applied(cell).map(move |(_, cone)| (cell, cone))))
    }

    /// The M2L between these multipoles and locals, and its report. A level without far pairs has
    /// neither, and one whose operators are all zero has only the report.
    pub fn schedule(
        &self,
        trees: [&Octree; 2],
        slots: [&Slots; 2],
    ) -> Result<(Option<M2l>, Option<LevelReport>), Error> {
        let Some(operators) = self.operators.filter(|_| !self.routes.is_empty()) else {
            return Ok((None, None));
        };
        let counts: Vec<usize> = match self.is_plain() {
            true => self.lists.iter().map(|lists| lists.m2l_cells).collect(),
            false => (0..self.lists.len())
                .into_par_iter()
                .map(|cell| self.applied(cell).count())
                .collect(),
        };
        let mut report = LevelReport {
            cells: trees[0].level(self.level).len(),
            expansions: slots[0].len(),
            pairs: counts.iter().sum(),
            ..LevelReport::new(
                self.level,
                self.spec,
                operators,
                &self.transfers.members,
                &self.routes,
            )
        };
        if report.pairs == 0 {
            return Ok((None, Some(report)));
        }
        // Siblings stay together in the sweep, and the layers are as small as they can be.
        let sides = trees[usize::from(trees[0].level(0)[0].is_shared)].bounds().sides();
        let mut axes = [2, 1, 0];
        axes.sort_by(|&a, &b| sides[b].total_cmp(&sides[a]));
        let [sources, targets] = [0, 1].map(|side| -> Vec<[f64; 2]> {
            let [parents, cells] =
                [self.level - 1, self.level].map(|level| trees[side].level(level));
            slots[side]
                .members
                .iter()
                .map(|slot| [0, 1].map(|i| parents[cells[slot.0].parent].centre.rounded[axes[i]]))
                .collect()
        });
        let by_target: Box<dyn PairLists> = match self.spec.cones {
            Some(_) => {
                let cells = (0..self.lists.len()).into_par_iter();
                Box::new(cells.flat_map_iter(|cell| self.by_cone(cell, slots)).collect::<Vec<_>>())
            }
            None => {
                let rows =
                    (0..=report.cells).map(|cell| slots[0].row((cell, None)) as u32).collect();
                Box::new(Plain { far: self, counts, rows, locals: slots[1] })
            }
        };
        let is_mirrored = std::ptr::eq(trees[0], trees[1]) && slots[0].members == slots[1].members;
        let twins = self.twins(trees, slots);
        let pairs = Pairs {
            routes: &self.routes,
            by_target: &*by_target,
            heights: [&sources, &targets],
            is_mirrored,
            twins: twins.as_deref(),
        };
        let m2l = M2l::new(operators.clone(), &pairs)?;
        report.flops = m2l.flops();
        Ok((Some(m2l), Some(report)))
    }

    /// The row of the multipole of each local's cell, if all have one.
    fn twins(&self, trees: [&Octree; 2], slots: [&Slots; 2]) -> Option<Vec<u32>> {
        let [multipoles, locals] = [0, 1].map(|side| {
            let cells = trees[side].level(self.level);
            slots[side]
                .members
                .iter()
                .map(|&(cell, cone)| (bytemuck::bytes_of(&cells[cell].centre), cone))
        });
        // Both are in Morton order.
        let mut multipoles = multipoles.zip(0..);
        locals.map(|local| Some(multipoles.find(|twin| twin.0 == local)?.1)).collect()
    }

    /// Shares a cell's list out among its locals.
    fn by_cone(&self, cell: usize, [multipoles, locals]: [&Slots; 2]) -> Vec<Vec<Pair>> {
        let rows = locals.rows(cell);
        let mut by_row: Vec<Vec<Pair>> = vec![Vec::new(); rows.len()];
        for (pair, cone) in self.applied(cell) {
            let source = multipoles.row((pair.source as usize, cone)) as u32;
            by_row[locals.row((cell, cone)) - rows.start].push(Pair { source, ..pair });
        }
        by_row
    }
}

/// The lists of a plain level, which are spelt out one at a time.
struct Plain<'a> {
    far: &'a FarPairs<'a>,
    /// The pairs of each target cell.
    counts: Vec<usize>,
    /// The row of each source cell, and one more.
    rows: Vec<u32>,
    locals: &'a Slots,
}

impl PairLists for Plain<'_> {
    fn of<'a>(&'a self, target: usize, scratch: &'a mut Vec<Pair>) -> &'a [Pair] {
        let cell = self.locals.members[target].0;
        let (lists, mut count) = (&self.far.lists[cell], 0);
        if scratch.len() < 8 * lists.m2l.len() {
            scratch.resize(8 * lists.m2l.len(), Pair { source: 0, route: 0 });
        }
        // Every octant is written, and the next one overwrites any that is not in the list.
        for &family in &lists.m2l {
            for (octant, route) in self.far.transfers.of_octants(family).into_iter().enumerate() {
                scratch[count] = Pair { source: self.rows[family.child(octant)], route };
                count += usize::from(family.far >> octant & 1);
            }
        }
        if count > self.counts[cell] {
            scratch.truncate(count);
            scratch.retain(|pair| self.far.uses[pair.route as usize] != Use::Dropped);
        }
        &scratch[..self.counts[cell]]
    }

    fn count(&self, target: usize) -> usize {
        self.counts[self.locals.members[target].0]
    }
}
