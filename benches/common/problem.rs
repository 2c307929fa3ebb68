//! A sum to measure: its kernel, points and strengths, and the error of a result.

use std::sync::OnceLock;
use std::time::Duration;

use bytemuck::{Pod, cast_slice, cast_vec};
use fmm_cache::{
    AnyKernel, Complex64, Error, Fmm, Outputs, Plan, Report, Scalar, Strengths, Timings,
};

use super::Result;
use super::harness::Scope;
use super::timing::best_of;
use super::workload::{Geometry, strengths};

/// The direct sum that measures an error takes about this many pairs.
const CHECKED_PAIRS: usize = 400_000_000;

/// A few close pairs hold most of a gradient's norm, and fewer targets than this would miss them.
const FEWEST_CHECKED: usize = 2000;

/// What a problem's sources are.
#[derive(Clone, Copy, Debug)]
pub enum Sources {
    /// Charges, for this many right-hand sides.
    Charges(usize),
    Dipoles,
    Stresslets,
    ChargesAndStresslets,
    /// Charges, dipoles and stresslets.
    All,
}

impl Sources {
    /// The numbers of charges, of dipoles and of stresslets at a point.
    fn counts(self) -> [usize; 3] {
        match self {
            Self::Charges(sides) => [sides, 0, 0],
            Self::Dipoles => [0, 1, 0],
            Self::Stresslets => [0, 0, 1],
            Self::ChargesAndStresslets => [1, 0, 1],
            Self::All => [1; 3],
        }
    }
}

/// The targets are the sources. Complex numbers are kept as pairs of real ones.
pub struct Problem {
    pub kernel: AnyKernel,
    pub points: Vec<[f64; 3]>,
    sources: Sources,
    outputs: Outputs,
    /// The charges, the dipoles and the stresslets.
    strengths: [Vec<f64>; 3],
    /// The direct sums at the first targets.
    exact: OnceLock<Sums>,
}

pub struct Sums {
    pub values: Vec<f64>,
    /// The gradients, the Hessians and the pressures.
    pub others: [Vec<f64>; 3],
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
        Self::general(kernel, geometry.points(count), Sources::Charges(1), Outputs::VALUES)
    }

    /// One set of charges on a standard workload.
    pub fn usual(kernel: &str, geometry: Geometry, scope: Scope) -> Result<Self> {
        Self::new(kernel, geometry, scope.points(geometry.usual_count()))
    }

    pub fn general(
        kernel: &str,
        points: Vec<[f64; 3]>,
        sources: Sources,
        outputs: Outputs,
    ) -> Result<Self> {
        let kernel: AnyKernel = kernel.parse()?;
        let (entries, counts) =
            ([kernel.components(), 3 * kernel.components(), 6], sources.counts());
        let numbers = points.len() * parts(&kernel);
        let strengths = [0, 1, 2].map(|i| {
            // Dipoles that are alone have the numbers that charges would.
            let seed = 1 + counts[..i].iter().sum::<usize>();
            strengths(numbers * entries[i] * counts[i], seed as u64)
        });
        Ok(Self { kernel, points, sources, outputs, strengths, exact: OnceLock::new() })
    }

    /// The options that the problem calls for, and the defaults for the rest.
    pub fn fmm(&self) -> Fmm {
        let [charges, dipoles, stresslets] = self.sources.counts();
        Fmm::new(self.kernel.clone())
            .right_hand_sides(charges.max(1))
            .dipoles(dipoles > 0)
            .stresslets(stresslets > 0)
            .gradient(self.outputs.contains(Outputs::GRADIENTS))
            .hessian(self.outputs.contains(Outputs::HESSIANS))
            .pressure(self.outputs.contains(Outputs::PRESSURES))
    }

    pub fn evaluate(&self, plan: &Plan) -> Result<Sums> {
        Ok(self.sum(plan, None)?)
    }

    /// The relative L2 error at a sample of the targets: the largest among the kinds of output.
    pub fn error(&self, plan: &Plan, sums: &Sums) -> Result<f64> {
        let exact = match self.exact.get() {
            Some(exact) => exact,
            None => {
                let count =
                    (CHECKED_PAIRS / self.points.len()).max(FEWEST_CHECKED).min(self.points.len());
                let exact = self.sum(plan, Some(&self.points[..count]))?;
                self.exact.get_or_init(|| exact)
            }
        };
        let others = sums.others.iter().zip(&exact.others).filter(|(_, exact)| !exact.is_empty());
        let errors = others.map(|(found, exact)| relative_error(found, exact));
        Ok(errors.fold(relative_error(&sums.values, &exact.values), f64::max))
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
        let [charges, dipoles, stresslets] =
            self.strengths.each_ref().map(|x| cast_slice::<_, T>(x));
        let strengths = match self.sources {
            Sources::Charges(sides) => Strengths::charges(charges).right_hand_sides(sides),
            Sources::Dipoles => Strengths::dipoles(dipoles),
            Sources::Stresslets => Strengths::stresslets(stresslets),
            Sources::ChargesAndStresslets => {
                Strengths::charges(charges).with_stresslets(stresslets)
            }
            Sources::All => {
                Strengths::charges(charges).with_dipoles(dipoles).with_stresslets(stresslets)
            }
        };
        let sums = match direct_at {
            Some(targets) => plan.direct(strengths, targets)?,
            None => plan.evaluate_with(strengths)?,
        };
        let others = [sums.gradients, sums.hessians, sums.pressures].map(cast_vec);
        Ok(Sums { values: cast_vec(sums.values), others, timings: sums.timings })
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
