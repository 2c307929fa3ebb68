//! Settles what each level needs from the cache, and moves to P2P what no archive serves.

use rayon::prelude::*;

use super::archives::Catalogue;
use super::cost::{near_seconds, rule};
use super::essential::Essential;
use super::levels::{LevelSpec, kernel_reach, level_specs};
use super::slow::Cause;
use super::transfers::UsedTransfers;
use super::trees::{Census, Trees};
use super::worth::{Load, choose, cold_seconds, needed};
use crate::error::Error;
use crate::m2l::Operators;
use crate::settings::{MAX_DEPTH, Rules, Settings};
use crate::store::CacheError;
use crate::symmetry::Cone;
use crate::team::Team;
use crate::tree::{Cell, Lists, Octree, Rule, Spherical, Walk};

/// A level is worth opening archives for if it saves this many of its cheapest pairs of cells.
const WORTHWHILE: f64 = 2000.0;

/// The archives of one level, each by its cone if it has one.
type Cones = Vec<Option<Cone>>;

/// What a layout is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Purpose {
    Plan,
    /// A field, whose plain levels from this one down need their order whatever the targets.
    Field(usize),
    /// The safeguard's repeat, in place of a direct sum of this many seconds.
    Repeat(f64),
}

/// The interaction lists of two trees, and the operators that they use.
pub(super) struct Interactions {
    pub specs: Vec<LevelSpec>,
    /// For each cell of each level of the targets.
    pub lists: Vec<Vec<Lists>>,
    pub transfers: Vec<UsedTransfers>,
    /// For each level, those of each base. A level without any takes its order from the one above.
    pub operators: Vec<Option<Vec<Operators>>>,
    /// Whether each level needs a multipole for every source cell.
    pub complete: Vec<bool>,
    pub spherical: Option<Spherical>,
    /// The tree of the sources that the lists name, unless that is the rank's own.
    pub essential: Option<Essential>,
    /// The pairs of points in P2P on all ranks, and all that there are.
    pub near_pairs: f64,
    pub all_pairs: f64,
}

impl Interactions {
    pub fn new(
        settings: &Settings,
        trees: &Trees,
        purpose: Purpose,
        catalogue: &mut Catalogue,
    ) -> Result<Self, Error> {
        let (Census { mut points, bounds, levels, .. }, team) = (trees.census, &settings.team);
        let specs = level_specs(settings, trees.sources.root.width, levels);
        let essential = Essential::new(team, trees, &specs)?;
        let (sources, targets) =
            (essential.as_ref().map_or(&*trees.sources, |all| &all.tree), &*trees.targets);
        let enlarged =
            essential.as_ref().filter(|_| trees.is_one_set()).map(|all| all.as_targets(targets));
        let rules: Vec<Rule> = specs.iter().map(|spec| rule(settings, spec)).collect();
        let spherical = spherical(settings, points, &specs);
        points[0] = sources.level(0).first().map_or(0.0, |root| root.len() as f64);
        let walk = Walk {
            sources,
            targets: enlarged.as_ref().unwrap_or(targets),
            rules: &rules,
            reach: sources.bounds().squared_gap(&bounds[1]).sqrt() + kernel_reach(settings),
            spherical,
            is_mutual: trees.is_one_set(),
        };
        let mut lists = walk.lists()?;
        lists.resize(specs.len(), Vec::new());
        let transfers =
            lists.iter().zip(&specs).map(|(lists, spec)| UsedTransfers::new(lists, spec)).collect();
        let is_complete = |(level, spec): (usize, &LevelSpec)| {
            let within = matches!(purpose, Purpose::Field(first) if (first..sources.levels.len()).contains(&level));
            within && essential.is_none() && spec.cones.is_none() && spec.transfers.is_some()
        };
        let complete = specs.iter().enumerate().map(is_complete).collect();
        let mut this = Self {
            specs,
            lists,
            transfers,
            operators: Vec::new(),
            complete,
            spherical,
            essential: None,
            near_pairs: 0.0,
            all_pairs: points[0] * points[1],
        };

        let (archives, unrepaid) = this.choose_archives(settings, (&walk, targets), purpose)?;
        let contact = settings.kernel.contact(sources.root.width);
        let mut cause = match settings {
            _ if unrepaid => Cause::Unrepaid,
            Settings { depth: Some(0..=1), .. } => Cause::GivenTree,
            _ if this.specs.iter().any(|spec| spec.cones.is_some()) => Cause::Wavenumber,
            _ if this.specs.last().is_some_and(|spec| spec.width < contact) => Cause::Overlap,
            Settings { depth: None, leaf_size: None, .. } => Cause::Cluster,
            _ => Cause::GivenTree,
        };
        cause.refuse_if_slow(points, team.sum(this.own_near_pairs(targets))?)?;
        let bases = settings.bases();
        for base in &bases {
            catalogue
                .ensure_room(base, this.specs.iter().zip(archives.iter().map(Vec::as_slice)))?;
        }
        for (level, cones) in archives.iter().enumerate() {
            let spec = &this.specs[level];
            let opened = bases
                .iter()
                .filter(|_| !cones.is_empty())
                .map(|base| catalogue.open(base, spec, cones));
            let is_reached =
                |operators: &Operators| operators.archives.iter().all(|archive| archive.reached());
            cause = match opened.collect::<Result<Vec<Operators>, Error>>() {
                Ok(operators) if operators.iter().all(is_reached) => {
                    this.operators.push(Some(operators).filter(|all| !all.is_empty()));
                    continue;
                }
                Ok(_) => Cause::Rough(spec.width),
                Err(Error::Cache(CacheError::Missing { .. }))
                    if level > MAX_DEPTH && settings.root_width.is_some() =>
                {
                    Cause::Unbuilt(level)
                }
                Err(error) => return Err(error),
            };
            this.operators.push(None);
            this.sum_directly(&walk, level);
            cause.refuse_if_slow(points, team.sum(this.own_near_pairs(targets))?)?;
        }
        let near_pairs = team.sum(this.own_near_pairs(targets))?;
        cause.announce(settings, points, near_pairs);
        Ok(Self { essential, near_pairs, ..this })
    }

    /// The cones of the archives of each level, and whether one was not worth its build.
    fn choose_archives(
        &mut self,
        settings: &Settings,
        (walk, targets): (&Walk<'_>, &Octree),
        purpose: Purpose,
    ) -> Result<(Vec<Cones>, bool), Error> {
        let team = &settings.team;
        let saved = team.sums(self.far_pairs(walk.sources, targets))?;
        let cones = |(spec, transfers): (&LevelSpec, &UsedTransfers)| -> Cones {
            spec.transfers
                .map_or_else(Vec::new, |_| spec.archives_for(transfers.members.iter().copied()))
        };
        let archives =
            self.specs.iter().zip(&self.transfers).map(cones).map(|own| of_all_ranks(team, own));
        let archives: Vec<Cones> = archives.collect::<Result<_, _>>()?;
        let counts = self.lists.iter().flat_map(|lists| {
            let cells = lists.iter().filter(|lists| !lists.m2l.is_empty()).count();
            [lists.iter().map(|lists| lists.m2l_cells).sum::<usize>() as f64, cells as f64]
        });
        let counts = team.sums(counts.collect())?;
        let load = |level: usize| -> Load<'_> {
            let is_worthwhile = saved[level] > WORTHWHILE * walk.rules[level].cheap_pairs as f64;
            Load {
                spec: &self.specs[level],
                points: if is_worthwhile { saved[level] } else { 0.0 },
                pairs: counts[2 * level],
                cells: counts[2 * level + 1],
                archives: &archives[level],
            }
        };
        let loads: Vec<Load<'_>> = (0..self.specs.len()).map(load).collect();
        let is_ours = settings.rules == Rules::Current && !settings.variant.is_named();
        let (used, unrepaid) =
            match is_ours && settings.depth.is_none() && settings.leaf_size.is_none() {
                true => choose(settings, &loads, purpose == Purpose::Plan),
                false => (loads.iter().map(|load| load.points > 0.0).collect(), false),
            };
        if let Purpose::Repeat(direct) = purpose {
            let unserved = saved.iter().zip(&used).filter(|level| !level.1).map(|level| *level.0);
            let near = near_seconds(
                settings,
                team.sum(self.own_near_pairs(targets))? + unserved.sum::<f64>(),
            );
            if cold_seconds(settings, &loads, &used) + near / team.size() as f64 > direct {
                let pairs = self.all_pairs;
                return Err(Error::TooSlow {
                    reason: "a repeat would take longer still".into(),
                    pairs,
                });
            }
        }
        for level in (0..used.len()).filter(|&level| !used[level] && saved[level] > 0.0) {
            self.sum_directly(walk, level);
        }
        let of_level = |(level, (archives, needed)): (usize, (Cones, bool))| match used[level] {
            true => archives,
            false if needed || self.complete[level] => self.specs[level].archives_for([]),
            false => Vec::new(),
        };
        Ok((
            archives
                .into_iter()
                .zip(needed(&self.specs, &used))
                .enumerate()
                .map(of_level)
                .collect(),
            unrepaid,
        ))
    }

    /// The pairs of points that go through the expansions of each level.
    fn far_pairs(&self, sources: &Octree, targets: &Octree) -> Vec<f64> {
        let size = |&(level, index): &(usize, usize)| sources.levels[level][index].len();
        let mut pairs = vec![0.0; self.specs.len()];
        for (level, (cells, lists)) in targets.levels.iter().zip(&self.lists).enumerate() {
            for (count, lists) in cells.iter().map(|cell| cell.len() as f64).zip(lists) {
                pairs[level] +=
                    count * (lists.m2l_sources + lists.p2l.iter().map(size).sum::<usize>()) as f64;
                lists.m2p.iter().for_each(|source| pairs[source.0] += count * size(source) as f64);
            }
        }
        pairs
    }

    /// This rank's pairs of points in P2P.
    pub fn own_near_pairs(&self, targets: &Octree) -> f64 {
        let of_cell =
            |(cell, lists): (&Cell, &Lists)| cell.len() as u128 * lists.p2p_sources as u128;
        let levels = targets.levels.iter().zip(&self.lists);
        levels
            .map(|(cells, lists)| {
                cells.par_iter().zip(lists).with_min_len(512).map(of_cell).sum::<u128>()
            })
            .sum::<u128>() as f64
    }

    /// Takes out all that would go through the expansions of this level.
    fn sum_directly(&mut self, walk: &Walk<'_>, level: usize) {
        self.transfers[level] = UsedTransfers::default();
        for (of_targets, all) in self.lists.iter_mut().enumerate().take(level + 1) {
            all.par_iter_mut().zip(walk.targets.level(of_targets)).for_each(|(lists, cell)| {
                let mut moved: Vec<(usize, usize)> =
                    lists.m2p.extract_if(.., |s| s.0 == level).collect();
                if of_targets == level {
                    moved.append(&mut lists.p2l);
                    let families = std::mem::take(&mut lists.m2l).into_iter();
                    moved.extend(
                        families
                            .flat_map(|family| family.members())
                            .map(|(source, _)| (level, source)),
                    );
                    (lists.m2l_cells, lists.m2l_sources) = (0, 0);
                }
                moved.into_iter().for_each(|source| walk.add_unserved(cell, source, lists));
            });
        }
    }
}

/// The cones of one level that any rank needs, with the pilot still first.
fn of_all_ranks(team: &Team, mut cones: Cones) -> Result<Cones, Error> {
    let Some(&Some(pilot)) = cones.first() else { return Ok(cones) };
    let mut all =
        team.concat(cones.drain(1..).flatten().map(|cone| u64::from(cone.index)).collect())?;
    all.sort_unstable();
    all.dedup();
    cones.extend(all.into_iter().map(|index| Some(Cone { index: index as u32, ..pilot })));
    Ok(cones)
}

/// Spherical waves are for Helmholtz trees of our own making that have directional levels.
fn spherical(settings: &Settings, points: [f64; 2], specs: &[LevelSpec]) -> Option<Spherical> {
    let is_ours = settings.rules == Rules::Current
        && !settings.variant.is_named()
        && settings.depth.is_none();
    let k = settings
        .kernel
        .helmholtz()
        .filter(|_| is_ours && specs.iter().any(|spec| spec.cones.is_some()))?;
    let points = points.map(|count| count as usize);
    Some(Spherical {
        k,
        digits: 1.0 - settings.aim().log10(),
        derivatives: settings.derivatives(),
        points,
    })
}
