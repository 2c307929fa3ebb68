//! Fetches the archives of a plan from the cache, each of them once, and keeps count.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use super::forecast::announce;
use super::levels::{LevelSpec, recipe};
use crate::compress::{archive_bytes, compress, probes};
use crate::error::Error;
use crate::host::Watch;
use crate::lattice::Blueprint;
use crate::m2l::Operators;
use crate::memory::{ensure_fits, release_freed};
use crate::settings::Settings;
use crate::store::{Archive, Cache, CacheMode, Contents, Origin, Recipe, Request};
use crate::symmetry::{Cone, Isometry, Transfer, TransferSet};
use crate::team::Team;

pub(crate) struct Catalogue {
    cache: Cache,
    team: Team,
    /// Whether an archive that cannot be stored is an error.
    must_store: bool,
    /// Whether a failed search that ought to be tried again is an error.
    pub is_wary: bool,
    pub archives: Vec<Archive>,
    /// The place of each among those, by its recipe's key.
    places: HashMap<[u8; 32], usize>,
    pub hits: usize,
    pub time: Duration,
}

impl LevelSpec {
    /// The cone of the archive that serves t.
    pub fn archive_of(&self, t: Transfer) -> Option<Cone> {
        let stored = if self.method.reduced { Isometry::reduce(t).0 } else { t };
        self.cones.map(|per_edge| Cone::of(stored, per_edge))
    }

    /// The cones of the archives that serve these transfer vectors.
    ///
    /// The first is always the diagonal's, which has operators on every level. Its build chooses
    /// the order for all, so no archive depends on which others a point set needs.
    pub fn archives_for(&self, transfers: impl IntoIterator<Item = Transfer>) -> Vec<Option<Cone>> {
        let pilot = self.archive_of([1, 1, 1]);
        let all = transfers.into_iter().map(|t| self.archive_of(t));
        let mut cones: Vec<Option<Cone>> = all.filter(|&cone| cone != pilot).collect();
        cones.sort_unstable();
        cones.dedup();
        cones.insert(0, pilot);
        cones
    }

    /// The recipes of these cones, with the order left open.
    pub fn recipes(&self, settings: &Settings, cones: &[Option<Cone>]) -> Vec<Recipe> {
        cones.iter().map(|&cone| recipe(settings, self, self.in_cone(cone), None)).collect()
    }

    fn in_cone(&self, cone: Option<Cone>) -> TransferSet {
        TransferSet { cone, ..self.transfers.expect("only a level with far pairs has archives") }
    }
}

impl Catalogue {
    pub fn new(cache: &Cache, team: &Team, must_store: bool) -> Self {
        Self {
            cache: cache.clone(),
            team: team.clone(),
            must_store,
            is_wary: false,
            archives: Vec::new(),
            places: HashMap::new(),
            hits: 0,
            time: Duration::ZERO,
        }
    }

    /// Takes note of an archive, which is not fetched again.
    pub fn remember(&mut self, archive: &Archive, origin: Origin) {
        self.hits += usize::from(origin == Origin::Hit);
        self.places.insert(*archive.recipe().key().as_bytes(), self.archives.len());
        self.archives.push(archive.clone());
    }

    pub fn misses(&self) -> usize {
        self.archives.len() - self.hits
    }

    /// Refuses archives that could not all be in memory, before the first of them is built, and
    /// announces a large build of those that must be stored.
    pub fn ensure_room<'s>(
        &self,
        settings: &Settings,
        levels: impl Iterator<Item = (&'s LevelSpec, &'s [Option<Cone>])>,
    ) -> Result<(), Error> {
        let recipes = |(spec, cones): (&LevelSpec, &[Option<Cone>])| spec.recipes(settings, cones);
        let distinct = if settings.kernel.length.is_some() { usize::MAX } else { 1 };
        let levels: Vec<Vec<Recipe>> =
            levels.filter(|level| !level.1.is_empty()).take(distinct).map(recipes).collect();
        let total = levels.iter().flatten().map(archive_bytes).sum();
        ensure_fits(total, || format!("the operators of the variant {}", settings.variant))?;
        if self.must_store {
            announce(&self.cache, levels);
        }
        Ok(())
    }

    /// The archives of these cones, as [`LevelSpec::archives_for`] lists them. They end with the
    /// first that did not reach its goal, if there is one.
    pub fn open(
        &mut self,
        settings: &Settings,
        spec: &LevelSpec,
        cones: &[Option<Cone>],
    ) -> Result<Operators, Error> {
        let (start, watch) = (Instant::now(), Watch::current());
        let (formula, factor) = settings.kernel.on_unit_cell(spec.width, spec.scaled_width);
        let mut archives: Vec<Archive> = Vec::with_capacity(cones.len());
        let mut has_built = false;
        for (done, &cone) in cones.iter().enumerate() {
            let order = archives.first().map(|pilot| pilot.order() as u32);
            let recipe = recipe(settings, spec, spec.in_cone(cone), order);
            let build = || {
                has_built = true;
                tracing::info!(done, total = cones.len(), "building {recipe}");
                watch.begin(
                    format_args!("building {recipe}"),
                    if done > 0 { cones.len() as u64 } else { 0 },
                );
                watch.advance(done as u64);
                let (recipe, formula) = (recipe.clone(), formula.clone());
                watch.apart(move || compress(&recipe, &formula))
            };
            watch.check();
            let bytes = archive_bytes(&recipe) as u64;
            archives.push(self.fetch(&recipe, &probes(&recipe, &formula), bytes, build)?);
            if !archives[done].reached() {
                break;
            }
        }
        if has_built {
            release_freed();
        }
        watch.begin("preparing", 0);
        self.time += start.elapsed();
        Ok(Operators { archives, factor, blocked: spec.method.blocked })
    }

    /// The archive of a lattice operator.
    pub fn open_lattice(&mut self, blueprint: &Blueprint) -> Result<Archive, Error> {
        let (start, watch, recipe) = (Instant::now(), Watch::current(), &blueprint.recipe);
        let build = || {
            tracing::info!(done = 0_u64, total = 1_u64, "building {recipe}");
            watch.begin(format_args!("building {recipe}"), 0);
            let blueprint = blueprint.clone();
            Ok(watch.apart(move || blueprint.build()))
        };
        let archive = self.fetch(recipe, &blueprint.probes(), Blueprint::MOST_BYTES, build)?;
        watch.begin("preparing", 0);
        self.time += start.elapsed();
        Ok(archive)
    }

    fn fetch(
        &mut self,
        recipe: &Recipe,
        probes: &[f64],
        estimated_bytes: u64,
        build: impl FnOnce() -> Result<Contents, Error> + Send,
    ) -> Result<Archive, Error> {
        if let Some(&index) = self.places.get(recipe.key().as_bytes()) {
            return Ok(self.archives[index].clone());
        }
        let request = Request { recipe, probes, estimated_bytes, must_store: self.must_store };
        let (archive, origin) = match self.team.is_alone() {
            true => self.cache.fetch(&request, build)?,
            false => self.team.together(|| self.fetch_for_all(&request, build))?,
        };
        if self.is_wary && archive.is_unconfirmed() {
            return Err(Error::unsupported(format!("the search for {recipe} is to be repeated")));
        }
        self.remember(&archive, origin);
        Ok(archive)
    }

    /// If any rank lacks the archive, one that has it or else the first builds it and passes it on.
    /// The others then find it in a cache that they share, or store it in their own.
    fn fetch_for_all(
        &self,
        request: &Request<'_>,
        build: impl FnOnce() -> Result<Contents, Error> + Send,
    ) -> Result<(Archive, Origin), Error> {
        let Self { cache, team, .. } = self;
        let has = cache.mode() == CacheMode::Require || cache.holds(request);
        let holders = team.concat(vec![u64::from(has)])?;
        let provider = holders.iter().position(|&has| has == 1).unwrap_or(0);
        let own =
            (has || team.rank() == provider).then(|| cache.fetch(request, build)).transpose()?;
        let provided =
            own.as_ref().filter(|_| team.rank() == provider).map_or(&[][..], |own| own.0.bytes());
        let bytes = holders.contains(&0).then(|| team.broadcast(provider, provided)).transpose()?;
        let (archive, origin) =
            own.map_or_else(|| cache.adopt(request, &bytes.unwrap_or_default()), Ok)?;
        let orders =
            team.concat(vec![(archive.order() * usize::from(archive.reached())) as u64])?;
        match orders[team.rank()] == orders[0] {
            true => Ok((archive, origin)),
            false => Err(Error::unsupported(format!(
                "its archive for {} has another order than that of rank 0: give all ranks one cache, \
                 or copies of one",
                request.recipe
            ))),
        }
    }
}
