//! From one level's far pairs of cells to its M2L, which knows only expansions and operators.

use std::mem::take;

use rayon::prelude::*;

use super::LevelReport;
use super::expansions::{Slot, Slots};
use super::interactions::{Demand, UsedTransfers};
use super::levels::LevelSpec;
use crate::error::Error;
use crate::m2l::{M2l, Operators, Pair, Pairs, Route};
use crate::symmetry::{Cone, Transfer};
use crate::tree::{FarPair, Octree};

pub(crate) struct FarLists {
    level: usize,
    spec: LevelSpec,
    operators: Option<Operators>,
    /// The list of each target cell.
    lists: Vec<Vec<FarPair>>,
    transfers: UsedTransfers,
    /// For each of those.
    routes: Vec<Route>,
    uses: Vec<Use>,
}

/// What becomes of the pairs with one transfer vector.
#[derive(Clone, Copy)]
enum Use {
    /// Nothing, because the operator is zero.
    Dropped,
    /// They join the expansions of this cone, or the plain ones.
    Applied(Option<Cone>),
}

impl FarLists {
    /// Takes a level's M2L lists and operators out of the demand.
    pub fn take(demand: &mut Demand<'_>, level: usize) -> Self {
        let (spec, operators) = (demand.specs[level], demand.operators[level].take());
        let transfers = take(&mut demand.transfers[level]);
        let serve = |&t: &Transfer| -> (Route, Use) {
            let (cone, operators) =
                (spec.archive_of(t), operators.as_ref().expect("pairs have operators"));
            let archive = operators.archives.iter().position(|a| a.recipe().transfers.cone == cone);
            let route =
                archive.and_then(|a| operators.route(a, t)).expect("they were opened for these");
            match operators.rank(route) {
                0 => (route, Use::Dropped),
                _ => (route, Use::Applied(spec.cones.map(|per_edge| Cone::of(t, per_edge)))),
            }
        };
        let (routes, uses) = transfers.members.par_iter().map(serve).unzip();
        let lists = demand.lists[level].iter_mut().map(|lists| take(&mut lists.m2l)).collect();
        Self { level, spec, operators, lists, transfers, routes, uses }
    }

    /// The order of the level's archives, if it has any.
    pub fn order(&self) -> Option<usize> {
        self.operators.as_ref().map(Operators::order)
    }

    /// The source's slot and the target's, for each pair.
    pub fn slots(&self) -> impl Iterator<Item = [Slot; 2]> {
        self.lists.iter().enumerate().flat_map(move |(target, list)| {
            list.iter().filter_map(move |pair| match self.uses[self.transfers.index(pair)] {
                Use::Applied(cone) => Some([(pair.source as usize, cone), (target, cone)]),
                Use::Dropped => None,
            })
        })
    }

    /// The M2L between these multipoles and locals, and its report. A level without far pairs has
    /// neither, and one whose operators are all zero has only the report.
    pub fn schedule(
        mut self,
        trees: [&Octree; 2],
        slots: [&Slots; 2],
    ) -> Result<(Option<M2l>, Option<LevelReport>), Error> {
        let Some(operators) = self.operators.take().filter(|_| !self.routes.is_empty()) else {
            return Ok((None, None));
        };
        let lists = take(&mut self.lists).into_par_iter().enumerate();
        let by_target: Vec<Vec<Pair>> =
            lists.flat_map_iter(|(cell, list)| self.by_row(cell, list, slots)).collect();
        let mut report = LevelReport {
            cells: trees[0].level(self.level).len(),
            expansions: slots[0].len(),
            pairs: by_target.iter().map(Vec::len).sum(),
            ..LevelReport::new(
                self.level,
                &self.spec,
                &operators,
                &self.transfers.members,
                &self.routes,
            )
        };
        if report.pairs == 0 {
            return Ok((None, Some(report)));
        }
        // Siblings stay together in the sweep, and the layers are as small as they can be.
        let sides = trees[0].bounds().sides();
        let axis = (0..3).max_by(|&a, &b| sides[a].total_cmp(&sides[b])).unwrap_or(0);
        let [sources, targets] = [0, 1].map(|side| -> Vec<f64> {
            let [parents, cells] =
                [self.level - 1, self.level].map(|level| trees[side].level(level));
            slots[side]
                .members
                .iter()
                .map(|slot| parents[cells[slot.0].parent].centre.rounded[axis])
                .collect()
        });
        let pairs =
            Pairs { routes: &self.routes, by_target: &by_target, heights: [&sources, &targets] };
        let m2l = M2l::new(operators, &pairs)?;
        report.flops = m2l.flops();
        Ok((Some(m2l), Some(report)))
    }

    /// Shares a cell's list out among its locals.
    fn by_row(
        &self,
        cell: usize,
        list: Vec<FarPair>,
        [multipoles, locals]: [&Slots; 2],
    ) -> Vec<Vec<Pair>> {
        let rows = locals.rows(cell);
        let convert = |pair: FarPair| -> Option<(Pair, Option<Cone>)> {
            let route = self.transfers.index(&pair);
            let Use::Applied(cone) = self.uses[route] else { return None };
            let source = multipoles.row((pair.source as usize, cone)) as u32;
            Some((Pair { source, route: route as u32 }, cone))
        };
        if rows.len() == 1 {
            // This reuses the list's memory.
            return vec![list.into_iter().filter_map(convert).map(|(pair, _)| pair).collect()];
        }
        let mut by_row: Vec<Vec<Pair>> = vec![Vec::new(); rows.len()];
        for (pair, cone) in list.into_iter().filter_map(convert) {
            by_row[locals.row((cell, cone)) - rows.start].push(pair);
        }
        by_row
    }
}
