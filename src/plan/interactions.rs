//! Settles what each level needs from the cache, and moves to P2P what no archive can serve.

use std::sync::atomic::{AtomicBool, Ordering};

use rayon::prelude::*;

use super::archives::Catalogue;
use super::cost::rule;
use super::levels::{LevelSpec, level_specs};
use crate::error::Error;
use crate::m2l::Operators;
use crate::settings::MAX_DEPTH;
use crate::settings::Settings;
use crate::store::CacheError;
use crate::symmetry::{Cone, Transfer};
use crate::tree::{Cell, FarPair, Lists, Octree, interactions};

/// A level is worth opening archives for if it saves this many of its cheapest pairs of cells.
const WORTHWHILE: usize = 2000;

/// A direct sum that is forced on more pairs of points than this is refused.
const TOO_MANY_PAIRS: f64 = 2e11;

/// The interaction lists of two trees, and the operators that they use.
pub(crate) struct Demand<'a> {
    settings: &'a Settings,
    sources: &'a Octree,
    targets: &'a Octree,
    pub specs: Vec<LevelSpec>,
    /// For each cell of each level of the targets.
    pub lists: Vec<Vec<Lists>>,
    pub transfers: Vec<UsedTransfers>,
    /// A level without any takes its order from the level above.
    pub operators: Vec<Option<Operators>>,
}

/// The set T of a level: the transfer vectors that occur.
#[derive(Default)]
pub(crate) struct UsedTransfers {
    pub members: Vec<Transfer>,
    /// Each vector's index among the members, on a grid of all within the reach.
    indices: Vec<u32>,
    reach: i32,
}

impl UsedTransfers {
    fn new(lists: &[Lists], spec: &LevelSpec) -> Self {
        let Some(set) = spec.transfers.filter(|_| lists.iter().any(|lists| !lists.m2l.is_empty()))
        else {
            return Self::default();
        };
        let (reach, cells) = (set.reach as i32, (2 * set.reach as usize + 1).pow(3));
        let mut used = Self { members: Vec::new(), indices: vec![0; cells], reach };
        let occurs: Vec<AtomicBool> = (0..cells).map(|_| AtomicBool::new(false)).collect();
        let is_first = |pair: &&FarPair| {
            let occurs = &occurs[used.place(pair)];
            !occurs.load(Ordering::Relaxed) && !occurs.swap(true, Ordering::Relaxed)
        };
        let mut firsts: Vec<&FarPair> =
            lists.par_iter().flat_map_iter(|lists| lists.m2l.iter().filter(is_first)).collect();
        firsts.sort_unstable_by_key(|pair| pair.t);
        for pair in firsts {
            let place = used.place(pair);
            used.indices[place] = used.members.len() as u32;
            used.members.push(pair.t.map(i32::from));
        }
        used
    }

    #[inline]
    pub fn index(&self, pair: &FarPair) -> usize {
        self.indices[self.place(pair)] as usize
    }

    #[inline]
    fn place(&self, pair: &FarPair) -> usize {
        pair.t.iter().fold(0, |place, &t| place * (2 * self.reach + 1) + i32::from(t) + self.reach)
            as usize
    }
}

impl<'a> Demand<'a> {
    /// `wanted` says of a level whether its order is needed even if no list uses it.
    pub fn new(
        settings: &'a Settings,
        [sources, targets]: [&'a Octree; 2],
        wanted: impl Fn(usize, &LevelSpec) -> bool,
        catalogue: &mut Catalogue<'_>,
    ) -> Result<Self, Error> {
        let specs = level_specs(
            settings,
            sources.root.width,
            sources.levels.len().max(targets.levels.len()),
        );
        let rules: Vec<_> = specs.iter().map(|spec| rule(settings, spec)).collect();
        let mut lists = interactions(sources, targets, &rules)?;
        lists.resize(specs.len(), Vec::new());
        let mut demand = Self {
            settings,
            sources,
            targets,
            specs,
            lists,
            transfers: Vec::new(),
            operators: Vec::new(),
        };

        let mut archives: Vec<Vec<Option<Cone>>> = Vec::new();
        let mut under_cones = false;
        for (level, rule) in rules.iter().enumerate() {
            let (spec, saved) = (demand.specs[level], demand.far_pairs(level));
            let used = saved > WORTHWHILE * rule.cheap_pairs;
            if !used && saved > 0 {
                demand.sum_directly(level);
            }
            demand.transfers.push(UsedTransfers::new(&demand.lists[level], &spec));
            // A plain level needs a higher order than the directional ones that pass through it.
            let needed = used || wanted(level, &spec) || (under_cones && spec.cones.is_none());
            under_cones = spec.cones.is_some() && (used || under_cones);
            let members = demand.transfers[level].members.iter().copied();
            archives.push(if needed { spec.archives_for(members) } else { Vec::new() });
        }
        if demand.specs.iter().any(|spec| spec.cones.is_some()) {
            demand.refuse_if_slow("the wavenumber is too high for so few points")?;
        } else if settings.depth.is_none() && settings.leaf_size.is_none() {
            demand.refuse_if_slow(
                "most points lie in a cluster that is too small beside the whole",
            )?;
        }
        catalogue.ensure_room(demand.specs.iter().zip(archives.iter().map(Vec::as_slice)))?;
        for (level, cones) in archives.iter().enumerate() {
            let operators =
                if cones.is_empty() { None } else { demand.open(level, cones, catalogue)? };
            demand.operators.push(operators);
        }
        Ok(demand)
    }

    fn open(
        &mut self,
        level: usize,
        cones: &[Option<Cone>],
        catalogue: &mut Catalogue<'_>,
    ) -> Result<Option<Operators>, Error> {
        let spec = self.specs[level];
        let reason = match catalogue.open(&spec, cones) {
            Ok(operators) if operators.archives.iter().all(|archive| archive.reached()) => {
                return Ok(Some(operators));
            }
            Ok(_) => format!(
                "interpolation cannot reach the tolerance between cells of width {:.3e}, where \
                 the kernel is not smooth, not finite, or too flat for its derivatives to show",
                spec.width
            ),
            Err(Error::Cache(CacheError::Missing { .. }))
                if level > MAX_DEPTH && self.settings.root_width.is_some() =>
            {
                format!("level {level} is below those that are built for a box")
            }
            Err(error) => return Err(error),
        };
        self.sum_directly(level);
        self.transfers[level] = UsedTransfers::default();
        self.refuse_if_slow(&reason)?;
        tracing::warn!("{reason}: summing those cells directly, which is slower");
        Ok(None)
    }

    /// The pairs of points that go through the expansions of this level.
    fn far_pairs(&self, level: usize) -> usize {
        let size = |&(level, index): &(usize, usize)| self.sources.levels[level][index].len();
        let same_level = |(cell, lists): (&Cell, &Lists)| -> usize {
            let m2l: usize =
                lists.m2l.iter().map(|pair| size(&(level, pair.source as usize))).sum();
            cell.len() * (m2l + lists.p2l.iter().map(size).sum::<usize>())
        };
        let larger = self
            .targets
            .levels
            .iter()
            .zip(&self.lists)
            .take(level + 1)
            .flat_map(|(cells, lists)| cells.iter().zip(lists));
        let m2p = larger.map(|(cell, lists)| {
            cell.len() * lists.m2p.iter().filter(|s| s.0 == level).map(size).sum::<usize>()
        });
        self.targets.level(level).par_iter().zip(&self.lists[level]).map(same_level).sum::<usize>()
            + m2p.sum::<usize>()
    }

    /// The pairs of points in P2P.
    pub fn near_pairs(&self) -> f64 {
        let all = self.targets.levels.iter().flatten().zip(self.lists.iter().flatten());
        all.map(|(cell, lists)| {
            (cell.len() * lists.p2p.iter().map(ExactSizeIterator::len).sum::<usize>()) as f64
        })
        .fold(0.0, |sum, pairs| sum + pairs)
    }

    /// Moves to P2P all that would go through the expansions of this level.
    fn sum_directly(&mut self, level: usize) {
        for (of_targets, all) in self.lists.iter_mut().enumerate().take(level + 1) {
            for lists in all {
                let mut moved: Vec<(usize, usize)> =
                    lists.m2p.extract_if(.., |s| s.0 == level).collect();
                if of_targets == level {
                    moved.append(&mut lists.p2l);
                    moved.extend(
                        std::mem::take(&mut lists.m2l)
                            .iter()
                            .map(|pair| (level, pair.source as usize)),
                    );
                }
                moved
                    .into_iter()
                    .for_each(|(level, index)| lists.add_p2p(&self.sources.levels[level][index]));
            }
        }
    }

    fn refuse_if_slow(&self, reason: &str) -> Result<(), Error> {
        let points = (self.sources.points.len() + self.targets.points.len()) as f64;
        match self.near_pairs() {
            pairs if pairs > TOO_MANY_PAIRS.max(1e5 * points) => {
                Err(Error::TooSlow { reason: reason.to_owned(), pairs })
            }
            _ => Ok(()),
        }
    }
}
