//! One of the paper's experiments. Several tables draw on each, and it runs only once.

use std::sync::{Mutex, OnceLock};
use std::time::Duration;

use fmm_cache::Variant::{self, Auto, Ia, IaBlk, Na, Sa};
use fmm_cache::{Compression, Error, Fmm, LevelReport, Report};

use crate::common::Result;
use crate::common::harness::Scope;
use crate::common::problem::Problem;
use crate::common::workload::Geometry;

/// In the order of the paper's tables.
pub const GEOMETRIES: [Geometry; 3] = [Geometry::Sphere, Geometry::Oblate, Geometry::Prolate];

/// What an experiment measured, or the words that stand for it in a table.
pub type Measured = std::result::Result<Outcome, &'static str>;

/// In the order of the paper's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kernel {
    Laplace,
    Helmholtz,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Experiment {
    pub kernel: Kernel,
    pub geometry: Geometry,
    pub variant: Variant,
    pub accuracy: u32,
    pub compression: Compression,
}

#[derive(Clone, Debug)]
pub struct Outcome {
    pub report: Report,
    pub m2l: Duration,
    pub error: f64,
}

impl Kernel {
    pub const BOTH: [Self; 2] = [Self::Laplace, Self::Helmholtz];

    /// The problem on a geometry, and the options of the paper's tree.
    pub fn on(self, geometry: Geometry, scope: Scope) -> Result<(&'static Problem, Fmm)> {
        // Experiments share their problem, so that its direct sums are computed once.
        static PROBLEMS: [[OnceLock<Problem>; 3]; 2] =
            [const { [const { OnceLock::new() }; 3] }; 2];
        let place =
            GEOMETRIES.iter().position(|&g| g == geometry).ok_or("not the paper's geometry")?;
        let text = if self == Self::Laplace { "laplace" } else { "helmholtz:k=1" };
        let slot = &PROBLEMS[self as usize][place];
        let problem = match slot.get() {
            Some(problem) => problem,
            None => {
                let problem = Problem::usual(text, geometry, scope)?;
                slot.get_or_init(|| problem)
            }
        };
        let depth = if geometry == Geometry::Prolate { 7 } else { 6 };
        let fmm = problem.fmm().root_width(64.0).depth(depth).safeguard(false);
        Ok((problem, fmm))
    }
}

impl Experiment {
    pub fn new(kernel: Kernel, geometry: Geometry, variant: Variant, accuracy: u32) -> Self {
        Self { kernel, geometry, variant, accuracy, compression: Compression::Aca }
    }

    pub fn measure(self, scope: Scope) -> Result<Measured> {
        static KNOWN: Mutex<Vec<(Experiment, Measured)>> = Mutex::new(Vec::new());
        if !self.is_within(scope) {
            return Ok(Err("not run"));
        }
        let mut known = KNOWN.lock().expect("no experiment has panicked");
        if let Some((_, measured)) = known.iter().find(|entry| entry.0 == self) {
            return Ok(measured.clone());
        }
        let measured = match self.run(scope) {
            Err(error) if matches!(error.downcast_ref(), Some(Error::OutOfMemory { .. })) => {
                Err("refused")
            }
            outcome => Ok(outcome?),
        };
        known.push((self, measured.clone()));
        Ok(measured)
    }

    /// The default run stops where a variant takes too long to build or to apply.
    pub fn is_within(self, scope: Scope) -> bool {
        let highest = match (scope, self.kernel, self.variant, self.compression) {
            (Scope::Quick, ..) => 3,
            (Scope::All, ..) | (_, _, IaBlk, _) | (_, Kernel::Laplace, Auto, _) => 9,
            (_, Kernel::Laplace, ..) => 7,
            (_, _, Na, _) | (_, _, Sa | Ia, Compression::Svd) => 3,
            _ => 5,
        };
        self.accuracy <= highest
    }

    /// Without a cache, so that the time for the operators is their precomputation alone.
    fn run(self, scope: Scope) -> Result<Outcome> {
        let (problem, fmm) = self.kernel.on(self.geometry, scope)?;
        let fmm = fmm.variant(self.variant).accuracy(self.accuracy).compression(self.compression);
        let run = problem.run(&fmm)?;
        Ok(Outcome { report: run.report, m2l: run.timings.m2l, error: run.error })
    }
}

impl Outcome {
    pub fn level(&self, level: usize) -> Option<&LevelReport> {
        self.report.levels.iter().find(|report| report.level == level)
    }
}

/// One figure of an experiment as a cell of a table.
pub fn cell(measured: &Measured, figure: impl FnOnce(&Outcome) -> String) -> String {
    measured.as_ref().map_or_else(|&words| words.to_owned(), figure)
}

/// Our figure, with the paper's in brackets if it has one.
pub fn beside(ours: String, papers: f64) -> String {
    if papers.is_nan() { ours } else { format!("{ours} ({papers})") }
}

/// The paper's figure as a cell of a CSV file.
pub fn or_empty(papers: f64) -> String {
    if papers.is_nan() { String::new() } else { papers.to_string() }
}
