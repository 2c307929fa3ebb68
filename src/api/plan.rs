//! Plan once, evaluate many times.

use std::fmt;
use std::ops::Range;
use std::time::Instant;

use super::{Evaluation, Fmm, Report, Strengths};
use crate::error::Error;
use crate::host::Watch;
use crate::passes::{Direct, Loaded, Timings, Upward};
use crate::plan::{Catalogue, Images, LevelReport, Planned, Precision, with_held_archives};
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
        shielded(|| Plan::for_points(&self.settings, points, None))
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
        shielded(|| Plan::for_points(&self.settings, sources, Some(targets)))
    }
}

impl Plan {
    pub(super) fn for_points(
        settings: &Settings,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
    ) -> Result<Self, Error> {
        let start = Instant::now();
        with_held_archives(
            &settings.with_targets_as_sources(targets.is_none()),
            |settings, catalogue| {
                Self::new(Planned::new(settings, sources, targets, catalogue)?, catalogue, start)
            },
        )
    }

    pub(super) fn new(
        planned: Planned,
        catalogue: &Catalogue,
        start: Instant,
    ) -> Result<Self, Error> {
        let (Planned { settings, trees, layout }, plan) = (&planned, start.elapsed());
        let root_width = trees.sources.root.width;
        let report = Report {
            plan,
            operators: catalogue.time,
            tree: plan.saturating_sub(catalogue.time),
            hits: catalogue.hits,
            misses: catalogue.misses(),
            root_width,
            depth: layout.lists.len().saturating_sub(1),
            near_pairs: layout.and_ghosts().map(|layout| layout.all_near_pairs).sum(),
            levels: LevelReport::of_all_ranks(settings, root_width, &layout.bases[0].reports)?,
        };
        Ok(Self { planned, repeats: Repeats::default(), report })
    }

    /// The number of sources.
    pub fn source_count(&self) -> usize {
        self.planned.trees.given()[0]
    }

    /// The number of targets.
    pub fn target_count(&self) -> usize {
        self.planned.trees.given()[1]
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

    pub(super) fn sum_directly<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        targets: &[[f64; 3]],
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        let (start, Planned { settings, trees, .. }) = (Instant::now(), &self.planned);
        let (targets, bounds) = trees.admit(settings, targets)?;
        let shape = strengths.numbers.shape(settings, self.source_count(), outputs)?;
        let around = bounds.union(trees.census.bounds[0]);
        let images =
            |lattice| Images::new(settings, lattice, &around, &mut self.planned.catalogue());
        let images = settings.periodic.as_ref().map(images).transpose()?;
        let images = images.as_ref().map(|images| (images, Precision::EXACT));
        Evaluation::<T>::ensure_fits(shape, targets.len())?;
        let mut evaluation = Evaluation::zeros(shape, targets.len());
        strengths.numbers.routed(shape, trees.routes[0].as_deref(), |numbers| {
            self.batches(shape, targets.len())?.try_for_each(|sums| {
                let pairs =
                    trees.sources.points.len() as f64 * settings.team.sum(targets.len() as f64)?;
                Watch::current().begin("summing directly", pairs as u64);
                let loaded = &numbers.load(shape, sums, &self.planned)?;
                let direct = Direct { settings, sources: &trees.sources, images, loaded };
                evaluation.store(loaded, &direct.at_own(&targets)?, None);
                Ok(())
            })
        })?;
        evaluation.finish(targets.len(), start)
    }

    pub(super) fn run<T: Scalar>(
        &self,
        strengths: Strengths<'_, T>,
        outputs: Outputs,
    ) -> Result<Evaluation<T>, Error> {
        let (start, Planned { settings, trees, .. }) = (Instant::now(), &self.planned);
        let shape = strengths.numbers.shape(settings, self.source_count(), outputs)?;
        strengths.numbers.routed(shape, trees.routes[0].as_deref(), |numbers| {
            let batches = self.batches(shape, trees.targets.points.places.len())?;
            self.sum(
                shape,
                batches.map(|sums| Ok((numbers.load(shape, sums, &self.planned)?, &[][..]))),
                start,
            )
        })
    }

    /// Those that suit the rank with the most points.
    fn batches(
        &self,
        shape: Shape,
        targets: usize,
    ) -> Result<impl Iterator<Item = Range<usize>> + use<>, Error> {
        let own =
            [self.planned.trees.sources.points.places.len(), targets].map(|count| count as f64);
        let most = self.planned.settings.team.maxima(own.into())?;
        Ok(shape.batches(most[0] as usize, most[1] as usize))
    }

    /// Evaluates some batches, for whose sums some multipoles may be known.
    pub(super) fn sum<'a, T: Scalar>(
        &self,
        shape: Shape,
        batches: impl Iterator<Item = Result<(Loaded, &'a [Upward]), Error>>,
        start: Instant,
    ) -> Result<Evaluation<T>, Error> {
        let (mut stored, mut guarded, mut timings) = (None, Guarded::default(), Timings::default());
        let places = &self.planned.trees.targets.points.places;
        Evaluation::<T>::ensure_fits(shape, places.len())?;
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
            let evaluation = stored.get_or_insert_with(|| Evaluation::zeros(shape, places.len()));
            evaluation.store(&loaded, &sums, Some(places));
        }
        guarded.warn();
        let (estimated_error, misses) = (guarded.estimated_error, guarded.misses);
        let mut evaluation = stored.expect("there is at least one right-hand side");
        if let Some(route) = &self.planned.trees.routes[1] {
            evaluation.send_back(shape, route)?;
        }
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
