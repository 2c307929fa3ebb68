//! Fills a cache ahead of time.

use std::time::Duration;

use super::Fmm;
use crate::error::Error;
use crate::plan::{Catalogue, Images, LevelSpec, Planned, level_specs, plain_level};
use crate::settings::Settings;
use crate::shield::shielded;
use crate::store::Archive;
use crate::store::ArchiveInfo;
use crate::symmetry::Cone;

/// What a build left in the cache.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct BuildReport {
    /// All archives that the options need, from coarse levels to fine.
    pub archives: Vec<ArchiveInfo>,
    /// How many of them were there already.
    pub hits: usize,
    /// How many were built.
    pub misses: usize,
    /// The time that opening and building them took.
    pub time: Duration,
}

impl Fmm {
    /// Stores all operators that a plan with these options can need, for any points.
    ///
    /// A homogeneous kernel has one archive for all, or two with derivatives. Any other needs a
    /// [`root_width`](Self::root_width), and gets archives for each level down to the
    /// [`depth`](Self::depth), or else to [`MAX_DEPTH`](Self::MAX_DEPTH). A large build first
    /// gives its size and time in a warning through `tracing`.
    ///
    /// A [`periodic`](Self::periodic) sum also gets its lattice operator. A slab or a chain gets one
    /// for each thickness of the points, in steps of a factor of two.
    ///
    /// # Errors
    ///
    /// If an option is out of range or missing, the operators would not fit in memory or on the
    /// disk, or the cache cannot be written. Archives that were finished stay in the cache.
    pub fn build(&self) -> Result<BuildReport, Error> {
        let mut catalogue = Catalogue::new(&self.settings.cache, &self.settings.team, true);
        shielded(|| {
            self.store_levels(&mut catalogue)?;
            let Some(lattice) = &self.settings.periodic else { return Ok(()) };
            Images::widths(lattice).try_for_each(|width| {
                Images::of_width(&self.settings, lattice, width, &mut catalogue).map(drop)
            })
        })?;
        Ok(BuildReport::of(&catalogue))
    }

    fn store_levels(&self, catalogue: &mut Catalogue) -> Result<(), Error> {
        let settings = &self.settings;
        settings.validate()?;
        let specs: Vec<LevelSpec> = match (settings.kernel.length, settings.root_width) {
            (None, _) => vec![plain_level(settings, 1.0)],
            (_, Some(width)) => {
                // The near images of a periodic sum lie under a wider root.
                let widest = settings.periodic.iter().flat_map(Images::widths).fold(0.0, f64::max);
                let added = (32.0 * widest / width).log2().ceil().max(0.0) as usize;
                let count = added + settings.depth.unwrap_or(Self::MAX_DEPTH) + 1;
                level_specs(settings, width * 2f64.powi(added as i32), count)
            }
            (_, None) => {
                return Err(Error::unsupported(format!(
                    "the operators of {} depend on the size of the cells: give the points, or the \
                     width of the root box",
                    settings.kernel
                )));
            }
        };
        settings.kernel.validate_for(settings.derivatives(), settings.root_width.unwrap_or(1.0))?;
        let archives = |spec: &LevelSpec| -> Vec<Option<Cone>> {
            spec.transfers.map_or_else(Vec::new, |set| {
                spec.archives_for(set.members().into_iter().map(|m| m.0))
            })
        };
        let archives: Vec<Vec<Option<Cone>>> = specs.iter().map(archives).collect();
        let levels = || specs.iter().zip(archives.iter().map(Vec::as_slice));
        for base in &either_way(settings).flat_map(|settings| settings.bases()).collect::<Vec<_>>()
        {
            catalogue.ensure_room(base, levels())?;
            for (spec, cones) in levels() {
                catalogue.open(base, spec, cones)?;
            }
        }
        Ok(())
    }

    /// Stores the operators that a plan with these options needs for these points.
    ///
    /// # Errors
    ///
    /// As for [`plan`](Self::plan), or if the cache cannot be written.
    pub fn build_for(
        &self,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
    ) -> Result<BuildReport, Error> {
        let mut catalogue = Catalogue::new(&self.settings.cache, &self.settings.team, true);
        shielded(|| {
            let settings = self.settings.with_targets_as_sources(targets.is_none());
            Planned::new(&settings, sources, targets, &mut catalogue)?;
            // What is built for a homogeneous kernel serves any other points too.
            let has_levels =
                catalogue.archives.iter().any(|archive| !archive.recipe().is_of_lattice());
            match settings.kernel.is_homogeneous() && has_levels {
                true => self.store_levels(&mut catalogue),
                false => Ok(()),
            }
        })?;
        Ok(BuildReport::of(&catalogue))
    }
}

/// Derivatives can have one set of archives for sums at the sources, and one for all others.
fn either_way(settings: &Settings) -> impl Iterator<Item = Settings> {
    let at_sources =
        Some(settings.with_targets_as_sources(true)).filter(Settings::near_field_dominates);
    at_sources.into_iter().chain([settings.clone()])
}

impl BuildReport {
    fn of(catalogue: &Catalogue) -> Self {
        let archives = catalogue.archives.iter().map(Archive::info).collect();
        Self { archives, hits: catalogue.hits, misses: catalogue.misses(), time: catalogue.time }
    }
}
