//! One upward pass for any number of sets of targets.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Instant;

use super::{Evaluation, Plan, Strengths};
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::passes::{Loaded, Multipoles, Passes, Timings};
use crate::plan::{Catalogue, Layout, checked_bounds, tree};
use crate::scalar::Scalar;
use crate::settings::Settings;
use crate::shield::shielded;
use crate::sum::Shape;
use crate::tree::Octree;

/// The first level of a tree on which cells can be far from each other.
const FIRST_FAR_LEVEL: usize = 2;

/// The field of fixed strengths, which can be evaluated anywhere.
///
/// It keeps the multipoles of the plan's sources. Only those of directional levels, whose cones
/// depend on the targets, are computed again for each set of targets.
///
/// ```
/// use fmm_cache::{Fmm, Linear, Strengths};
///
/// let plan = Fmm::new(Linear).plan(&[[0.0, 0.0, 0.0], [6.0, 0.0, 0.0]])?;
/// let field = plan.field(Strengths::charges(&[1.0, 2.0]))?;
/// let values: Vec<f64> = field.at(&[[3.0, 4.0, 0.0]])?.values;
/// assert!((values[0] - 15.0).abs() < 1e-5);
/// # Ok::<(), fmm_cache::Error>(())
/// ```
pub struct Field<T> {
    settings: Settings,
    sources: Arc<Octree>,
    shape: Shape,
    batches: Vec<(Loaded, Vec<Multipoles>)>,
    scalar: PhantomData<T>,
}

impl Plan {
    /// Runs the upward pass for these strengths, and keeps it for targets that are given later.
    ///
    /// # Errors
    ///
    /// As for [`evaluate_with`](Self::evaluate_with) and [`Fmm::plan`](super::Fmm::plan).
    pub fn field<T: Scalar>(&self, strengths: Strengths<'_, T>) -> Result<Field<T>, Error> {
        shielded(|| self.upward(strengths))
    }

    fn upward<T: Scalar>(&self, strengths: Strengths<'_, T>) -> Result<Field<T>, Error> {
        let (settings, sources) = (&self.planned.settings, &*self.planned.sources);
        let shape = strengths.numbers.shape(settings, self.source_count(), settings.gradient)?;
        let targets = &tree(settings, &[], sources.root)?;
        let layout = &Layout::new(
            settings,
            [sources, targets],
            Some(FIRST_FAR_LEVEL),
            &mut Catalogue::new(settings, false),
        )?;
        let expansions =
            layout.levels.iter().map(|l| l.multipoles.len() * shape.expansion(l.chebyshev.order()));
        let numbers = expansions.sum::<usize>() + self.source_count() * shape.inputs();
        ensure_fits(8.0 * numbers as f64 * shape.sums as f64, || "the field".to_owned())?;

        let passes = Passes { kernel: &settings.kernel, sources, targets, layout, shape };
        let batch = |sums| -> (Loaded, Vec<Multipoles>) {
            let loaded = strengths.numbers.load(shape, sums, sources);
            let upward = |channels| passes.upward(channels, None, &mut Timings::default());
            let multipoles = loaded.each_sum().map(upward).collect();
            (loaded, multipoles)
        };
        let batches = shape.batches(self.source_count(), self.source_count()).map(batch).collect();
        Ok(Field {
            settings: settings.clone(),
            sources: Arc::clone(&self.planned.sources),
            shape,
            batches,
            scalar: PhantomData,
        })
    }
}

impl<T: Scalar> Field<T> {
    /// The sums at these targets, which may lie outside the plan's root box.
    ///
    /// # Errors
    ///
    /// As for [`Fmm::plan`](super::Fmm::plan) and [`Plan::evaluate`].
    pub fn at(&self, targets: &[[f64; 3]]) -> Result<Evaluation<T>, Error> {
        shielded(|| self.sum_at(targets))
    }

    fn sum_at(&self, targets: &[[f64; 3]]) -> Result<Evaluation<T>, Error> {
        let (start, settings) = (Instant::now(), &self.settings);
        let bounds = checked_bounds("target", targets)?;
        settings.validate_extent(bounds.union(self.sources.bounds()).extent())?;
        let sources = self.sources.grown_to_hold(&bounds);
        let added = sources.levels.len() - self.sources.levels.len();
        let deeper =
            Settings { depth: settings.depth.map(|depth| depth + added), ..settings.clone() };
        let targets = tree(&deeper, targets, sources.root)?;
        let complete_from = Some(added + FIRST_FAR_LEVEL);
        let plan = Plan::new(
            settings,
            [Arc::new(sources), targets],
            complete_from,
            &mut Catalogue::new(settings, false),
            start,
        )?;

        let mut evaluation = Evaluation::zeros(self.shape, plan.target_count())?;
        evaluation.misses = plan.report().misses;
        for (loaded, multipoles) in &self.batches {
            plan.add_batch(loaded, multipoles, &mut evaluation)?;
        }
        evaluation.finish(plan.target_count(), start)
    }
}

impl<T> fmt::Debug for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field").field("options", &self.settings).finish_non_exhaustive()
    }
}
