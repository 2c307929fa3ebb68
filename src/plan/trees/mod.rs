//! From the caller's points to trees that suit the settings.

mod cuts;
mod fit;
mod size;
mod tiling;

use std::borrow::Cow;
use std::sync::Arc;

use rayon::prelude::*;

pub(super) use self::cuts::{Cuts, Weights};
use self::fit::{best_root, fitted_root};
use self::size::{ensure_depth_fits, ensure_tree_fits};
pub(super) use self::tiling::Tiling;
use super::cost::refinement;
use super::levels::is_directional;
use crate::error::Error;
use crate::lattice::Domain;
use crate::settings::Settings;
use crate::slices::{are_within, first_beyond};
use crate::team::{Route, Team};
use crate::tree::{Bounds, Cell, Octree, Refinement, Root};

/// The largest size of a coordinate.
const LARGEST: f64 = 1e100;

type Positions<'a> = Cow<'a, [[f64; 3]]>;

/// This rank's trees of a sum. That of the targets is the sources' unless targets are given.
#[derive(Clone)]
pub(crate) struct Trees {
    pub sources: Arc<Octree>,
    pub targets: Arc<Octree>,
    pub census: Census,
    /// Where the caller's sources and targets went, if there are several ranks.
    pub routes: [Option<Arc<Route>>; 2],
    /// How the points of a periodic sum were brought into one cell.
    pub domain: Option<Domain>,
    /// Whether its images line up with the trees.
    pub(super) tiling: Option<Tiling>,
}

/// The sources and the targets of all ranks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Census {
    /// The points in the trees, and the caller's targets, some of which may coincide.
    pub points: [f64; 2],
    pub targets: f64,
    pub bounds: [Bounds; 2],
    /// Those of the deepest tree.
    pub levels: usize,
}

impl Census {
    pub fn pairs(&self) -> f64 {
        self.points[0] * self.points[1]
    }

    pub fn around_all(&self) -> Bounds {
        self.bounds[0].union(self.bounds[1])
    }
}

impl Trees {
    /// `work` has the cost of each of this rank's targets, if an earlier plan has shown it.
    pub fn new(
        settings: &Settings,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
        work: Option<&[f64]>,
    ) -> Result<Self, Error> {
        settings.validate()?;
        let (team, is_one_set) = (&settings.team, targets.is_none());
        let mut sets: [Positions<'_>; 2] = [sources.into(), targets.unwrap_or_default().into()];
        let mut bounds = joint_bounds(&sets, team)?;
        let domain =
            settings.periodic.map(|lattice| Domain::around(&lattice, &bounds, &mut sets, team));
        let domain = domain.transpose()?;
        if domain.is_some() {
            bounds = joint_bounds(&sets, team)?;
        }
        settings.validate_extent(bounds.extent())?;
        let counts = team.sums(sets.iter().map(|set| set.len() as f64).collect())?;
        let more = &sets[usize::from(counts[1] > counts[0])];
        let (root, tiling) =
            match domain.and_then(|domain| Tiling::roots(settings, &domain, &bounds)) {
                Some((roots, tilings)) => {
                    let best = best_root(settings, &roots, more)?;
                    (roots[best], Some(tilings[best]))
                }
                None => (fitted_root(settings, &bounds, more)?, None),
            };

        let weights = Weights::of_plan(is_one_set, work);
        let least = tiling.map_or(0, |tiling| tiling.level);
        let (cuts, routes) =
            Cuts::spread(settings, root, least, &mut sets[..2 - usize::from(is_one_set)], weights)?;
        if let Some(domain) = &domain {
            domain.merge(sets.each_mut().map(|set| &mut set.to_mut()[..]));
        }
        if let Some(depth) = settings.depth {
            ensure_depth_fits(settings, depth, root, &sets[0], (!is_one_set).then_some(&sets[1]))?;
        }
        let usual = refinement(settings);
        let grow = |points: Positions<'_>| -> Result<Arc<Octree>, Error> {
            let tree = tree_by(settings, &points, root, |level, cell| {
                cuts.rule(level, cell).unwrap_or(usual)
            })?;
            Ok(Arc::new(if let Some(tiling) = &tiling { tiling.grown(&tree) } else { tree }))
        };
        let [sources, targets] = sets;
        let sources = grow(sources)?;
        let targets = if is_one_set { Arc::clone(&sources) } else { grow(targets)? };
        let routes = [routes.first().cloned(), routes.last().cloned()];
        Ok(Self { routes, domain, tiling, ..Self::of(team, sources, targets)? })
    }

    /// Two trees under one root, whose points stay where they are.
    pub fn of(team: &Team, sources: Arc<Octree>, targets: Arc<Octree>) -> Result<Self, Error> {
        let counts = [sources.points.len(), targets.points.len(), targets.points.places.len()];
        let counts = team.sums(counts.map(|count| count as f64).into())?;
        let census = Census {
            points: [counts[0], counts[1]],
            targets: counts[2],
            bounds: [sources.bounds().across(team)?, targets.bounds().across(team)?],
            levels: team.max(sources.levels.len().max(targets.levels.len()) as f64)? as usize,
        };
        Ok(Self { sources, targets, census, routes: [None, None], domain: None, tiling: None })
    }

    /// Other trees for points in the same periodic cell, on one rank.
    pub fn with(&self, sources: Arc<Octree>, targets: Arc<Octree>) -> Result<Self, Error> {
        Ok(Self { domain: self.domain, ..Self::of(&Team::default(), sources, targets)? })
    }

    pub fn both(&self) -> [&Octree; 2] {
        [&self.sources, &self.targets]
    }

    pub fn is_one_set(&self) -> bool {
        Arc::ptr_eq(&self.sources, &self.targets)
    }

    /// How many sources and targets the caller passed on this rank.
    pub fn given(&self) -> [usize; 2] {
        [0, 1].map(|set| {
            self.routes[set]
                .as_ref()
                .map_or(self.both()[set].points.places.len(), |route| route.len())
        })
    }

    /// Checks targets that come later, and brings them into the sources' cell if there is one. Also
    /// returns the box around those of all ranks.
    pub fn admit<'a>(
        &self,
        settings: &Settings,
        targets: &'a [[f64; 3]],
    ) -> Result<(Positions<'a>, Bounds), Error> {
        let (mut bounds, mut targets) =
            (checked_bounds("target", targets)?, Cow::Borrowed(targets));
        if let Some(mut domain) = self.domain {
            targets = domain.wrap(&targets)?.into();
            domain.snap(targets.to_mut(), &self.sources.points, &settings.team)?;
            bounds = Bounds::of(targets.iter().copied());
        }
        let bounds = bounds.across(&settings.team)?;
        settings.validate_extent(bounds.union(self.census.bounds[0]).extent())?;
        Ok((targets, bounds))
    }
}

fn joint_bounds([sources, targets]: &[Positions<'_>; 2], team: &Team) -> Result<Bounds, Error> {
    checked_bounds("source", sources)?.union(checked_bounds("target", targets)?).across(team)
}

pub(crate) fn tree(
    settings: &Settings,
    points: &[[f64; 3]],
    root: Root,
) -> Result<Arc<Octree>, Error> {
    let refinement = refinement(settings);
    tree_by(settings, points, root, |_, _| refinement).map(Arc::new)
}

/// A tree whose cells are split by a rule of its own.
pub(super) fn tree_by(
    settings: &Settings,
    points: &[[f64; 3]],
    root: Root,
    rule: impl Fn(usize, &Cell) -> Refinement + Sync,
) -> Result<Octree, Error> {
    ensure_tree_fits(settings, points.len())?;
    let is_wide = |level: usize| is_directional(settings, root.width_on(level));
    Ok(Octree::new(points, root, rule, is_wide))
}

/// The box around points, if they are fit to be summed over.
pub(super) fn checked_bounds(what: &'static str, points: &[[f64; 3]]) -> Result<Bounds, Error> {
    if u32::try_from(points.len()).is_err() {
        return Err(Error::out_of_range("the number of points", points.len(), "below 2^32"));
    }
    // One pass does both, while each part is in the cache.
    let of_part = |part: &[[f64; 3]]| {
        are_within(part.as_flattened(), LARGEST).then(|| Bounds::of(part.iter().copied()))
    };
    let parts = points.par_chunks(1 << 10).with_min_len(16).map(of_part);
    parts.try_reduce(Bounds::default, |a, b| Some(a.union(b))).ok_or_else(|| {
        let (at, value) = first_beyond(points.as_flattened(), LARGEST).expect("a part has one");
        match value.is_finite() {
            true => Error::CoordinateTooLarge { what, index: at / 3, value },
            false => Error::NotFinite { what, index: at / 3, value },
        }
    })
}
