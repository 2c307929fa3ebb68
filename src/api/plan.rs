//! Plan once, evaluate many times.

use std::fmt;
use std::time::Instant;

use super::{Evaluation, Fmm, Report, Strengths};
use crate::error::Error;
use crate::host::Watch;
use crate::passes::{Loaded, Timings, Upward, direct};
use crate::plan::{
    Catalogue, Images, Layout, Planned, Precision, Purpose, Trees, with_held_archives,
};
use crate::safeguard::{Guarded, Repeats, guarded_sums};
use crate::scalar::Scalar;
use crate::settings::Settings;
use crate::shield::shielded;
use crate::sum::{Outputs, Shape};

/// Sources, targets and mapped operators, ready to sum any strengths.
///
/// A plan is `Send` and `Sync`, and evaluates through `&self`. It works on the current rayon
/// thread pool, and its results are the same bit for bit for any number of threads.
pub struct Plan {
    pub(super) planned: Planned,
    repeats: Repeats,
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
        shielded(|| self.plan_from(points, None))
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
        shielded(|| self.plan_from(sources, Some(targets)))
    }

    fn plan_from(&self, sources: &[[f64; 3]], targets: Option<&[[f64; 3]]>) -> Result<Plan, Error> {
        let start = Instant::now();
        with_held_archives(
            &self.settings.with_targets_as_sources(targets.is_none()),
            |settings, catalogue| {
                Plan::new(
                    settings,
                    Trees::new(settings, sources, targets)?,
                    Purpose::Plan,
                    catalogue,
                    start,
                )
            },
        )
    }
}

impl Plan {
    pub(super) fn new(
        settings: &Settings,
        trees: Trees,
        purpose: Purpose,
        catalogue: &mut Catalogue,
        start: Instant,
    ) -> Result<Self, Error> {
        let layout = Layout::new(settings, trees.both(), purpose, catalogue)?;
        let plan = start.elapsed();
        let report = Report {
            plan,
            operators: catalogue.time,
            tree: plan.saturating_sub(catalogue.time),
            hits: catalogue.hits,
            misses: catalogue.misses(),
            root_width: trees.sources.root.width,
            depth: layout.lists.len().saturating_sub(1),
            near_pairs: layout.near_pairs
                + layout.of_ghosts().map_or(0.0, |ghosts| ghosts.near_pairs),
            levels: layout.bases[0].reports.clone(),
        };
        let planned = Planned { settings: settings.clone(), trees, layout };
        Ok(Self { planned, repeats: Repeats::default(), report })
    }

    /// The number of sources.
    pub fn source_count(&self) -> usize {
        self.planned.trees.sources.points.places.len()
    }

    /// The number of targets.
    pub fn target_count(&self) -> usize {
        self.planned.trees.targets.points.places.len()
    }

    /// All outputs that the plan was made for.
    pub fn outputs(&self) -> Outputs {
        self.planned.settings.outputs()
    }

    /// What planning found, and how long it took.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// f_i = Σ_j K(x_i − y_j) w_j, for one charge at each source, or three for a tensor kernel.
    ///
    /// # Errors
    ///
    /// If the charges have the wrong length, are not finite, or are real for a complex kernel. If
    /// a result overflows, or the tolerance cannot be kept.
    pub fn evaluate<T: Scalar>(&self, charges: &[T]) -> Result<Vec<T>, Error> {
        Ok(shielded(|| self.run(Strengths::charges(charges), Outputs::VALUES))?.values)
    }

    /// The general sum: any strengths, several right-hand sides, and all outputs that the plan was
    /// made for.
    ///
    /// # Errors
    ///
    /// As for [`evaluate`](Self::evaluate), or if the plan was not made for such strengths.
    pub fn evaluate_with<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
    ) -> Result<Evaluation<T>, Error> {
        self.evaluate_only(strengths, self.outputs())
    }

    /// The same for some of the plan's [`outputs`](Self::outputs), at the cost of those alone.
    ///
    /// ```
    /// use fmm_cache::{Fmm, Linear, Outputs, Strengths};
    ///
    /// let plan = Fmm::new(Linear).hessian(true).plan(&[[0.0, 0.0, 0.0], [0.0, 0.0, 2.0]])?;
    /// let forces = plan.evaluate_only(Strengths::charges(&[1.0, 0.0]), Outputs::GRADIENTS)?;
    /// assert!((forces.gradients[5] - 1.0).abs() < 1e-6 && forces.hessians.is_empty());
    /// # Ok::<(), fmm_cache::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`evaluate_with`](Self::evaluate_with), or if the plan does not offer an output.
    pub fn evaluate_only<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        shielded(|| self.run(strengths, outputs))
    }

    /// The same sum at any `targets`, pair by pair in double precision. It is for checking results.
    ///
    /// A periodic sum takes the distant images through expansions that are exact to rounding.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_with`](Self::evaluate_with), or if a coordinate is not finite.
    pub fn direct<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
    ) -> Result<Evaluation<T>, Error> {
        self.direct_only(strengths, targets, self.outputs())
    }

    /// The same for some of the plan's [`outputs`](Self::outputs), at the cost of those alone.
    ///
    /// # Errors
    ///
    /// As for [`direct`](Self::direct), or if the plan does not offer an output.
    pub fn direct_only<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        shielded(|| self.sum_directly(strengths, targets, outputs))
    }

    fn sum_directly<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        let start = Instant::now();
        let Planned { settings, trees, .. } = &self.planned;
        let (targets, bounds) = trees.admit(settings, targets)?;
        let shape = strengths.numbers.shape(settings, self.source_count(), outputs)?;
        let images = |lattice| {
            Images::new(
                settings,
                lattice,
                &bounds.union(trees.sources.bounds()),
                &mut self.planned.catalogue(),
            )
        };
        let images = settings.periodic.as_ref().map(images).transpose()?;
        let images = images.as_ref().map(|images| (images, Precision::EXACT));
        Evaluation::<T>::ensure_fits(shape, targets.len())?;
        let mut evaluation = Evaluation::zeros(shape, targets.len());
        for sums in shape.batches(self.source_count(), targets.len()) {
            Watch::current()
                .begin("summing directly", (self.source_count() * targets.len()) as u64);
            let loaded = strengths.numbers.load(shape, sums, &self.planned)?;
            evaluation.store(
                &loaded,
                &direct((settings, &trees.sources), images, &loaded, &targets)?,
                None,
            );
        }
        evaluation.finish(targets.len(), start)
    }

    fn run<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        let (start, settings) = (Instant::now(), &self.planned.settings);
        let shape = strengths.numbers.shape(settings, self.source_count(), outputs)?;
        let batches = shape.batches(self.source_count(), self.target_count());
        self.sum(
            shape,
            batches.map(|sums| Ok((strengths.numbers.load(shape, sums, &self.planned)?, &[][..]))),
            start,
        )
    }

    /// Evaluates some batches, for whose sums some multipoles may be known.
    pub(super) fn sum<'a, T: Scalar>(
        &self,
        shape: Shape,
        batches: impl Iterator<Item = Result<(Loaded, &'a [Upward]), Error>>,
        start: Instant,
    ) -> Result<Evaluation<T>, Error> {
        let (mut stored, mut guarded, mut timings) = (None, Guarded::default(), Timings::default());
        Evaluation::<T>::ensure_fits(shape, self.target_count())?;
        for batch in batches {
            let (loaded, known) = batch?;
            let sums = guarded_sums(
                (&self.planned, &self.repeats),
                &loaded,
                known,
                &mut guarded,
                &mut timings,
            )?;
            // The results take the place of the expansions, which are gone by now.
            let evaluation =
                stored.get_or_insert_with(|| Evaluation::zeros(shape, self.target_count()));
            evaluation.store(&loaded, &sums, Some(&self.planned.trees.targets.points.places));
        }
        guarded.warn();
        let (estimated_error, misses) = (guarded.estimated_error, guarded.misses);
        let evaluation = stored.expect("there is at least one right-hand side");
        Evaluation { estimated_error, misses, timings, ..evaluation }
            .finish(self.target_count(), start)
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
