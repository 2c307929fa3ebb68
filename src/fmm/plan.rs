//! Plan once, evaluate many times.

use std::fmt;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;

use super::catalogue::Catalogue;
use super::layout::Layout;
use super::passes::{Multipoles, Passes, direct};
use super::safeguard::Fallbacks;
use super::shape::Shape;
use super::strengths::Loaded;
use super::{Evaluation, Fmm, Report, Strengths};
use crate::memory::ensure_fits;
use crate::slices::first_beyond;
use crate::tree::{Bounds, Cell, Octree, Refinement, Root};
use crate::{Error, Scalar};

/// Sources, targets and mapped operators, ready to sum any strengths.
///
/// A plan is `Send` and `Sync`, and evaluates through `&self`. It works on the current rayon
/// thread pool, and its results are the same bit for bit for any number of threads.
pub struct Plan {
    pub(super) fmm: Fmm,
    pub(super) sources: Arc<Octree>,
    pub(super) targets: Arc<Octree>,
    pub(super) layout: Layout,
    pub(super) fallbacks: Fallbacks,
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
        self.plan_from(points, None, &mut Catalogue::new(self, false))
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
        self.plan_from(sources, Some(targets), &mut Catalogue::new(self, false))
    }

    pub(super) fn plan_from(
        &self,
        sources: &[[f64; 3]],
        targets: Option<&[[f64; 3]]>,
        catalogue: &mut Catalogue<'_>,
    ) -> Result<Plan, Error> {
        let start = Instant::now();
        self.validate()?;
        let bounds = checked_bounds("source", sources)?
            .union(checked_bounds("target", targets.unwrap_or_default())?);
        self.validate_extent(&bounds)?;
        let more = targets.filter(|targets| targets.len() > sources.len()).unwrap_or(sources);
        let root = match self.root_width {
            Some(width) => Root::exactly(width, &bounds)?,
            None => Root::fitted(&bounds, self.kernel.length, more, self.refinement()),
        };
        let source_tree = self.tree(sources, root)?;
        let target_tree = targets
            .map_or_else(|| Ok(Arc::clone(&source_tree)), |targets| self.tree(targets, root))?;
        Plan::new(self, [source_tree, target_tree], None, catalogue, start)
    }

    pub(super) fn validate_extent(&self, bounds: &Bounds) -> Result<(), Error> {
        let extent = self.root_width.unwrap_or(0.0).max(bounds.extent());
        let phase = self.kernel.wavenumber.abs() * extent;
        if 1e-16 * phase > self.aim().max(1e-12) {
            return Err(Error::kernel(
                self.kernel.name(),
                format!(
                    "k times the points' extent is {phase:.1e}, so the rounding of the phases alone would exceed the tolerance"
                ),
            ));
        }
        let typical = self.kernel.length.unwrap_or(1.0);
        self.kernel.validate_for(self.derivatives(), if extent > 0.0 { extent } else { typical })
    }

    pub(super) fn tree(&self, points: &[[f64; 3]], root: Root) -> Result<Arc<Octree>, Error> {
        let count = points.len() as f64;
        let cells: f64 = match self.refinement() {
            Refinement::Depth(depth) => {
                (0..=depth as i32).map(|level| count.min(8f64.powi(level))).sum()
            }
            Refinement::LeafSize(size) => 4.0 * count / size as f64,
        };
        // The lists of a cell take about twice as much as the cell.
        ensure_fits(64.0 * count + 3.0 * cells * size_of::<Cell>() as f64, || {
            "the tree".to_owned()
        })?;
        let is_directional =
            |level: usize| self.is_directional(root.width * 0.5f64.powi(level as i32));
        Ok(Arc::new(Octree::new(points, root, self.refinement(), is_directional)))
    }
}

impl Plan {
    pub(super) fn new(
        fmm: &Fmm,
        [sources, targets]: [Arc<Octree>; 2],
        complete_from: Option<usize>,
        catalogue: &mut Catalogue<'_>,
        start: Instant,
    ) -> Result<Self, Error> {
        let layout = Layout::new(fmm, [&sources, &targets], complete_from, catalogue)?;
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
        Ok(Self {
            fmm: fmm.clone(),
            sources,
            targets,
            layout,
            fallbacks: Fallbacks::default(),
            report,
        })
    }

    /// The number of sources.
    pub fn source_count(&self) -> usize {
        self.sources.points.places.len()
    }

    /// The number of targets.
    pub fn target_count(&self) -> usize {
        self.targets.points.places.len()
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
        Ok(self.run(Strengths::charges(charges), false)?.values)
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
        self.run(strengths, self.fmm.gradient)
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
        let start = Instant::now();
        self.fmm
            .validate_extent(&checked_bounds("target", targets)?.union(self.sources.bounds()))?;
        let shape = strengths.numbers.shape(&self.fmm, self.source_count(), self.fmm.gradient)?;
        let mut evaluation = Evaluation::zeros(shape, targets.len())?;
        for sums in shape.batches(self.source_count(), targets.len()) {
            let loaded = strengths.numbers.load(shape, sums, &self.sources);
            evaluation.store(
                &loaded,
                &direct(&self.fmm.kernel, &self.sources, &loaded, targets),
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
        let shape = strengths.numbers.shape(&self.fmm, self.source_count(), gradient)?;
        let mut evaluation = Evaluation::zeros(shape, self.target_count())?;
        for sums in shape.batches(self.source_count(), self.target_count()) {
            self.add_batch(
                &strengths.numbers.load(shape, sums, &self.sources),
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
        let mut sums =
            self.passes(&self.layout, loaded.shape).run(loaded, known, &mut evaluation.timings);
        let guarded = self.safeguard(loaded, &mut sums, &mut evaluation.timings)?;
        let errors = evaluation.estimated_error.into_iter().chain(guarded.estimated_error);
        evaluation.estimated_error = errors.reduce(f64::max);
        evaluation.misses += guarded.misses;
        evaluation.store(loaded, &sums, Some(&self.targets.points.places));
        Ok(())
    }

    pub(super) fn passes<'a>(&'a self, layout: &'a Layout, shape: Shape) -> Passes<'a> {
        Passes {
            kernel: &self.fmm.kernel,
            sources: &self.sources,
            targets: &self.targets,
            layout,
            shape,
        }
    }
}

impl fmt::Debug for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Plan")
            .field("options", &self.fmm)
            .field("report", &self.report)
            .finish_non_exhaustive()
    }
}

/// The box around points, if they are fit to be summed over.
pub(super) fn checked_bounds(what: &'static str, points: &[[f64; 3]]) -> Result<Bounds, Error> {
    if u32::try_from(points.len()).is_err() {
        return Err(Error::out_of_range("the number of points", points.len(), "below 2^32"));
    }
    match first_beyond(points.as_flattened(), 1e100).map(|(at, value)| (at / 3, value)) {
        Some((index, value)) if value.is_finite() => {
            Err(Error::CoordinateTooLarge { what, index, value })
        }
        Some((index, value)) => Err(Error::NotFinite { what, index, value }),
        None => {
            let parts = points.par_chunks(1 << 14).map(|part| Bounds::of(part.iter().copied()));
            Ok(parts.reduce(Bounds::default, Bounds::union))
        }
    }
}
