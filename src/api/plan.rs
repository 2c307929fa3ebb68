//! Plan once, evaluate many times.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use super::{Evaluation, Fmm, Report, Strengths};
use crate::error::Error;
use crate::passes::{Loaded, Multipoles, Passes, direct};
use crate::plan::{Catalogue, Layout, Planned, checked_bounds, trees};
use crate::safeguard::{Fallbacks, Safeguard};
use crate::scalar::Scalar;
use crate::settings::Settings;
use crate::shield::shielded;
use crate::tree::Octree;

/// Sources, targets and mapped operators, ready to sum any strengths.
///
/// A plan is `Send` and `Sync`, and evaluates through `&self`. It works on the current rayon
/// thread pool, and its results are the same bit for bit for any number of threads.
pub struct Plan {
    pub(super) planned: Planned,
    fallbacks: Fallbacks,
    report: Report,
}

impl Fmm {
    /// Plans sums whose targets are their sources.
    ///
    /// # Errors
    ///
    /// If an option is out of range, a coordinate is not finite, the cache cannot serve the
    /// operators in its mode, or the sum would not fit in memory or take hours.
    pub fn plan(&self, points: &[[f64; 3]]) -> Result<Plan, Error> {
        shielded(|| self.plan_from(points, None, &mut Catalogue::new(&self.settings, false)))
    }

    /// Plans sums from `sources` to `targets`.
    ///
    /// # Errors
    ///
    /// As for [`plan`](Self::plan).
    pub fn plan_with_targets(
        &self,
        sources: &[[f64; 3]],
        targets: &[[f64; 3]],
    ) -> Result<Plan, Error> {
        shielded(|| {
            self.plan_from(sources, Some(targets), &mut Catalogue::new(&self.settings, false))
        })
    }

    pub(super) fn plan_from(
        &self,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
        catalogue: &mut Catalogue<'_>,
    ) -> Result<Plan, Error> {
        let start = Instant::now();
        let trees = trees(&self.settings, sources, targets)?;
        Plan::new(&self.settings, trees, None, catalogue, start)
    }
}

impl Plan {
    pub(super) fn new(
        settings: &Settings,
        [sources, targets]: [Arc<Octree>; 2],
        complete_from: Option<usize>,
        catalogue: &mut Catalogue<'_>,
        start: Instant,
    ) -> Result<Self, Error> {
        let layout = Layout::new(settings, [&sources, &targets], complete_from, catalogue)?;
        let plan = start.elapsed();
        let report = Report {
            plan,
            operators: catalogue.time,
            tree: plan.saturating_sub(catalogue.time),
            hits: catalogue.hits,
            misses: catalogue.misses(),
            root_width: sources.root.width,
            depth: layout.levels.len().saturating_sub(1),
            near_pairs: layout.near_pairs,
            levels: layout.reports.clone(),
        };
        let planned = Planned { settings: settings.clone(), sources, targets, layout };
        Ok(Self { planned, fallbacks: Fallbacks::default(), report })
    }

    /// The number of sources.
    pub fn source_count(&self) -> usize {
        self.planned.sources.points.places.len()
    }

    /// The number of targets.
    pub fn target_count(&self) -> usize {
        self.planned.targets.points.places.len()
    }

    /// What planning found, and how long it took.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// f_i = Σ_j K(x_i − y_j) w_j, for one charge at each source, or three numbers for Stokes.
    ///
    /// # Errors
    ///
    /// If the charges have the wrong length, are not finite, or are real for a complex kernel. If
    /// a result overflows, or the tolerance cannot be kept.
    pub fn evaluate<T: Scalar>(&self, charges: &[T]) -> Result<Vec<T>, Error> {
        Ok(shielded(|| self.run(Strengths::charges(charges), false))?.values)
    }

    /// The general sum: charges and dipoles, several right-hand sides, and gradients if the plan
    /// was made for them.
    ///
    /// # Errors
    ///
    /// As for [`evaluate`](Self::evaluate), or if the plan was not made for dipoles.
    pub fn evaluate_with<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
    ) -> Result<Evaluation<T>, Error> {
        shielded(|| self.run(strengths, self.planned.settings.gradient))
    }

    /// The same sum at any `targets`, pair by pair in double precision. It is for checking results.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_with`](Self::evaluate_with), or if a coordinate is not finite.
    pub fn direct<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
    ) -> Result<Evaluation<T>, Error> {
        shielded(|| self.sum_directly(strengths, targets))
    }

    fn sum_directly<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
    ) -> Result<Evaluation<T>, Error> {
        let start = Instant::now();
        self.planned.settings.validate_extent(
            checked_bounds("target", targets)?.union(self.planned.sources.bounds()).extent(),
        )?;
        let shape = strengths.numbers.shape(
            &self.planned.settings,
            self.source_count(),
            self.planned.settings.gradient,
        )?;
        let mut evaluation = Evaluation::zeros(shape, targets.len())?;
        for sums in shape.batches(self.source_count(), targets.len()) {
            let loaded = strengths.numbers.load(shape, sums, &self.planned.sources);
            evaluation.store(
                &loaded,
                &direct(&self.planned.settings.kernel, &self.planned.sources, &loaded, targets),
                None,
            );
        }
        evaluation.finish(targets.len(), start)
    }

    fn run<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        gradient: bool,
    ) -> Result<Evaluation<T>, Error> {
        let start = Instant::now();
        let shape =
            strengths.numbers.shape(&self.planned.settings, self.source_count(), gradient)?;
        let mut evaluation = Evaluation::zeros(shape, self.target_count())?;
        for sums in shape.batches(self.source_count(), self.target_count()) {
            self.add_batch(
                &strengths.numbers.load(shape, sums, &self.planned.sources),
                &[],
                &mut evaluation,
            )?;
        }
        evaluation.finish(self.target_count(), start)
    }

    /// Evaluates one batch, for whose sums some multipoles may be `known`.
    pub(super) fn add_batch<T: Scalar>(
        &self,
        loaded: &Loaded,
        known: &[Multipoles],
        evaluation: &mut Evaluation<T>,
    ) -> Result<(), Error> {
        let mut sums = Passes::new(&self.planned, &self.planned.layout, loaded.shape).run(
            loaded,
            known,
            &mut evaluation.timings,
        );
        let safeguard = Safeguard { plan: &self.planned, fallbacks: &self.fallbacks };
        let guarded = safeguard.guard(loaded, &mut sums, &mut evaluation.timings)?;
        let errors = evaluation.estimated_error.into_iter().chain(guarded.estimated_error);
        evaluation.estimated_error = errors.reduce(f64::max);
        evaluation.misses += guarded.misses;
        evaluation.store(loaded, &sums, Some(&self.planned.targets.points.places));
        Ok(())
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("options", &self.planned.settings)
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}
