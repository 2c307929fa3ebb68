//! One upward pass for any number of sets of targets.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Instant;

use super::{Evaluation, Plan, Strengths};
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::passes::{Loaded, Passes, Upward};
use crate::plan::{Layout, Planned, Purpose, Trees, tree, with_held_archives};
use crate::scalar::Scalar;
use crate::settings::Settings;
use crate::shield::shielded;
use crate::sum::{Outputs, Part, Shape};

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
    trees: Trees,
    shape: Shape,
    batches: Vec<(Loaded, Vec<Upward>)>,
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
        let (settings, sources) =
            (&self.planned.settings.with_targets_as_sources(false), &*self.planned.trees.sources);
        let shape = strengths.numbers.shape(settings, self.source_count(), self.outputs())?;
        let empty = tree(settings, &[], sources.root)?;
        let trees = self.planned.trees.with(Arc::clone(&self.planned.trees.sources), empty)?;
        let targets = &*trees.targets;
        let layout = &with_held_archives(settings, |settings, catalogue| {
            Layout::without_far_images(settings, &trees, Purpose::Field(FIRST_FAR_LEVEL), catalogue)
        })?;
        let of_part = |part: Part| -> usize {
            let levels = layout.bases[part.base].levels.iter();
            let nodes: usize =
                levels.map(|l| l.multipoles.len() * l.chebyshev.order().pow(3)).sum();
            nodes * part.components * shape.parts
        };
        let expansions: usize = shape.far_parts().into_iter().flatten().map(of_part).sum();
        let numbers = expansions + self.source_count() * shape.inputs();
        ensure_fits(8.0 * numbers as f64 * shape.sums as f64, || "the field".to_owned())?;

        let passes = Passes { settings, sources, targets, layout, shape };
        let batch = |sums| -> Result<(Loaded, Vec<Upward>), Error> {
            let loaded = strengths.numbers.load(shape, sums, &self.planned)?;
            let upward = |channels| passes.upward(channels);
            let multipoles = loaded.each_sum().map(upward).collect::<Result<_, _>>()?;
            Ok((loaded, multipoles))
        };
        let batches = shape
            .batches(self.source_count(), self.source_count())
            .map(batch)
            .collect::<Result<_, _>>()?;
        Ok(Field { settings: settings.clone(), trees, shape, batches, scalar: PhantomData })
    }
}

impl<T: Scalar> Field<T> {
    /// The sums at these targets, which may lie outside the plan's root box.
    ///
    /// # Errors
    ///
    /// As for [`Fmm::plan`](super::Fmm::plan) and [`Plan::evaluate`].
    pub fn at(&self, targets: &[[f64; 3]]) -> Result<Evaluation<T>, Error> {
        self.at_only(targets, self.shape.wanted)
    }

    /// The same for some of the plan's outputs, at the cost of those alone.
    ///
    /// # Errors
    ///
    /// As for [`at`](Self::at), or if the plan does not offer an output.
    pub fn at_only(&self, targets: &[[f64; 3]], outputs: Outputs) -> Result<Evaluation<T>, Error> {
        shielded(|| self.sum_at(targets, self.shape.wanting(outputs)))
    }

    fn sum_at(&self, targets: &[[f64; 3]], shape: Shape) -> Result<Evaluation<T>, Error> {
        let (start, settings) = (Instant::now(), &self.settings);
        settings.check_offers(shape)?;
        let (targets, bounds) = self.trees.admit(settings, targets)?;
        let sources = Arc::new(self.trees.sources.grown_to_hold(&bounds));
        let added = sources.levels.len() - self.trees.sources.levels.len();
        let deeper =
            Settings { depth: settings.depth.map(|depth| depth + added), ..settings.clone() };
        let targets = tree(&deeper, &targets, sources.root)?;
        let (trees, purpose) =
            (self.trees.with(sources, targets)?, Purpose::Field(added + FIRST_FAR_LEVEL));
        let plan = with_held_archives(settings, |settings, catalogue| {
            Plan::new(Planned::over(settings, trees.clone(), purpose, catalogue)?, catalogue, start)
        })?;
        let batches = self
            .batches
            .iter()
            .map(|(loaded, known)| Ok((Loaded { shape, ..loaded.clone() }, &known[..])));
        let mut evaluation = plan.sum(shape, batches, start)?;
        evaluation.misses += plan.report().misses;
        Ok(evaluation)
    }
}

impl<T> fmt::Debug for Field<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Field").field("options", &self.settings).finish_non_exhaustive()
    }
}
