//! A sum to measure: its kernel, points and strengths, and the error of a result.

use std::sync::OnceLock;
use std::time::Duration;

use bytemuck::{Pod, cast_slice, cast_vec};
use fmm_cache::{AnyKernel, Complex64, Error, Fmm, Plan, Report, Scalar, Strengths, Timings};

use super::Result;
use super::harness::Scope;
use super::timing::best_of;
use super::workload::{Geometry, strengths};

/// The direct sum that measures an error takes about this many pairs.
const CHECKED_PAIRS: usize = 400_000_000;

/// What a problem's sources are.
#[derive(Clone, Copy, Debug)]
pub enum Sources {
    /// Charges, for this many right-hand sides.
    Charges(usize),
    Dipoles,
}

/// The targets are the sources. Complex numbers are kept as pairs of real ones.
pub struct Problem {
    pub kernel: AnyKernel,
    pub points: Vec<[f64; 3]>,
    sources: Sources,
    gradient: bool,
    strengths: Vec<f64>,
    /// The direct sums at the first targets.
    exact: OnceLock<Sums>,
}

pub struct Sums {
    pub values: Vec<f64>,
    pub gradients: Vec<f64>,
    pub timings: Timings,
}

/// One plan and one evaluation.
pub struct Run {
    pub report: Report,
    pub timings: Timings,
    pub error: f64,
}

impl Run {
    pub fn time(&self) -> Duration {
        self.report.plan + self.timings.total
    }

    pub fn m2l_flops(&self) -> f64 {
        self.report.levels.iter().map(|level| level.flops).sum()
    }
}

impl Problem {
    /// One set of charges. The kernel is written as on the command line.
    pub fn new(kernel: &str, geometry: Geometry, count: usize) -> Result<Self> {
        Self::general(kernel, geometry.points(count), Sources::Charges(1), false)
    }

    /// One set of charges on a standard workload.
    pub fn usual(kernel: &str, geometry: Geometry, scope: Scope) -> Result<Self> {
        Self::new(kernel, geometry, scope.points(geometry.usual_count()))
    }

    pub fn general(
        kernel: &str,
        points: Vec<[f64; 3]>,
        sources: Sources,
        gradient: bool,
    ) -> Result<Self> {
        let kernel: AnyKernel = kernel.parse()?;
        let entries = match sources {
            Sources::Charges(sides) => sides * kernel.components(),
            Sources::Dipoles => 3,
        };
        let strengths = strengths(points.len() * entries * parts(&kernel), 1);
        Ok(Self { kernel, points, sources, gradient, strengths, exact: OnceLock::new() })
    }

    /// The options that the problem calls for, and the defaults for the rest.
    pub fn fmm(&self) -> Fmm {
        let fmm = Fmm::new(self.kernel.clone()).gradient(self.gradient);
        match self.sources {
            Sources::Charges(sides) => fmm.right_hand_sides(sides),
            Sources::Dipoles => fmm.dipoles(true),
        }
    }

    pub fn evaluate(&self, plan: &Plan) -> Result<Sums> {
        Ok(self.sum(plan, None)?)
    }

    /// The relative L2 error at a sample of the targets: the larger of the values' and gradients'.
    pub fn error(&self, plan: &Plan, sums: &Sums) -> Result<f64> {
        let exact = match self.exact.get() {
            Some(exact) => exact,
            None => {
                let count = (CHECKED_PAIRS / self.points.len()).max(200).min(self.points.len());
                let exact = self.sum(plan, Some(&self.points[..count]))?;
                self.exact.get_or_init(|| exact)
            }
        };
        let values = relative_error(&sums.values, &exact.values);
        Ok(match self.gradient {
            true => values.max(relative_error(&sums.gradients, &exact.gradients)),
            false => values,
        })
    }

    /// Plans and evaluates once.
    pub fn run(&self, fmm: &Fmm) -> Result<Run> {
        let plan = fmm.plan(&self.points)?;
        let sums = self.evaluate(&plan)?;
        let error = self.error(&plan, &sums)?;
        Ok(Run { report: plan.report().clone(), timings: sums.timings, error })
    }

    /// Fills the options' cache, and keeps the fastest of a few runs from it.
    pub fn warm_run(&self, fmm: &Fmm) -> Result<Run> {
        fmm.build_for(&self.points, None)?;
        best_of(3, Run::time, || self.run(fmm))
    }

    /// By the FMM, or directly at the given targets.
    fn sum(&self, plan: &Plan, direct_at: Option<&[[f64; 3]]>) -> std::result::Result<Sums, Error> {
        match self.kernel.is_complex() {
            true => self.sum_as::<Complex64>(plan, direct_at),
            false => self.sum_as::<f64>(plan, direct_at),
        }
    }

    fn sum_as<T: Scalar + Pod>(
        &self,
        plan: &Plan,
        direct_at: Option<&[[f64; 3]]>,
    ) -> std::result::Result<Sums, Error> {
        let numbers: &[T] = cast_slice(&self.strengths);
        let strengths = match self.sources {
            Sources::Charges(sides) => Strengths::charges(numbers).right_hand_sides(sides),
            Sources::Dipoles => Strengths::dipoles(numbers),
        };
        let sums = match direct_at {
            Some(targets) => plan.direct(strengths, targets)?,
            None => plan.evaluate_with(strengths)?,
        };
        let (values, gradients) = (cast_vec(sums.values), cast_vec(sums.gradients));
        Ok(Sums { values, gradients, timings: sums.timings })
    }
}

/// The real numbers in one of the kernel's values.
pub fn parts(kernel: &AnyKernel) -> usize {
    if kernel.is_complex() { 2 } else { 1 }
}

/// Over the length of `exact`.
fn relative_error(found: &[f64], exact: &[f64]) -> f64 {
    let miss: f64 = found.iter().zip(exact).map(|(a, b)| (a - b).powi(2)).sum();
    (miss / exact.iter().map(|b| b * b).sum::<f64>()).sqrt()
}
