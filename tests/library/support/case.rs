//! A sum, its evaluation by the library, and the error of that.

use std::sync::OnceLock;

use fmm_cache::{
    AnyKernel, Complex64, Error, Evaluation, Fmm, Kernel, Plan, Report, Scalar, Strengths, Timings,
};

use super::points::{Point, complexes};
use super::{Formula, relative_error, shared_cache};

/// About how many terms a reference may take. Larger sums are sampled.
const TERMS: usize = 1_000_000;

/// The least number of targets in a sample.
const SAMPLE: usize = 100;

/// A kernel, points and random strengths.
pub struct Case {
    kernel: AnyKernel,
    formula: Formula,
    sources: Vec<Point>,
    targets: Option<Vec<Point>>,
    charges: Option<Vec<f64>>,
    dipoles: bool,
    complex: bool,
    field: bool,
    sides: usize,
    terms: usize,
    reference: OnceLock<Reference>,
}

/// The sampled targets, and for each right-hand side the direct sums there.
type Reference = (Vec<usize>, Vec<Vec<[Complex64; 4]>>);

/// What the library made of a case.
#[derive(Debug)]
pub struct Outcome {
    pub report: Report,
    pub values: Vec<Complex64>,
    pub gradients: Vec<Complex64>,
    pub estimated_error: Option<f64>,
    pub timings: Timings,
    /// The worst relative L2 error over the right-hand sides, of values and of gradients.
    pub error: f64,
}

impl Case {
    /// For a built-in kernel.
    pub fn new(kernel: &str, sources: Vec<Point>) -> Self {
        Self::with_formula(kernel.parse::<AnyKernel>().unwrap(), Formula::named(kernel), sources)
    }

    /// For a user's kernel, whose `value` is the reference.
    pub fn custom<K: Kernel + Clone>(kernel: K, sources: Vec<Point>) -> Self {
        let copy = kernel.clone();
        let formula = Formula::General(Box::new(move |d| copy.value(d).into()));
        Self::with_formula(kernel, formula, sources)
    }

    pub fn with_formula(
        kernel: impl Into<AnyKernel>,
        formula: Formula,
        sources: Vec<Point>,
    ) -> Self {
        let kernel = kernel.into();
        Self {
            complex: kernel.is_complex(),
            kernel,
            formula,
            sources,
            targets: None,
            charges: None,
            dipoles: false,
            field: false,
            sides: 1,
            terms: TERMS,
            reference: OnceLock::new(),
        }
    }

    pub fn targets(self, targets: Vec<Point>) -> Self {
        Self { targets: Some(targets), ..self }
    }

    /// Reaches the targets through the field of a plan that knows only the sources.
    pub fn through_field(self) -> Self {
        Self { field: true, ..self }
    }

    /// Takes these charges in place of random ones.
    pub fn charges(self, charges: Vec<f64>) -> Self {
        Self { charges: Some(charges), ..self }
    }

    /// Adds dipoles to the charges.
    pub fn dipoles(self, dipoles: bool) -> Self {
        Self { dipoles, ..self }
    }

    /// Makes the strengths complex even if the kernel is real.
    pub fn complex(self) -> Self {
        Self { complex: true, ..self }
    }

    pub fn right_hand_sides(self, sides: usize) -> Self {
        Self { sides, ..self }
    }

    /// Checks every target in place of a sample.
    pub fn unsampled(self) -> Self {
        Self { terms: usize::MAX, ..self }
    }

    #[track_caller]
    pub fn run(&self, options: impl FnOnce(Fmm) -> Fmm) -> Outcome {
        self.try_run(options).unwrap()
    }

    /// Plans and evaluates with these options, on top of the shared cache and no safeguard.
    pub fn try_run(&self, options: impl FnOnce(Fmm) -> Fmm) -> Result<Outcome, Error> {
        let fmm = Fmm::new(self.kernel.clone()).cache(shared_cache());
        let fmm = options(fmm.safeguard(false).dipoles(self.dipoles));
        let plan = match &self.targets {
            Some(targets) if !self.field => fmm.plan_with_targets(&self.sources, targets)?,
            _ => fmm.plan(&self.sources)?,
        };
        match self.complex {
            true => self.evaluate(&plan, |x| x),
            false => self.evaluate(&plan, |x| x.re),
        }
    }

    /// For points that sit at few places in their cells, such as a lattice or a speck. They meet the
    /// interpolation's error at those places and not its mean, so only the safeguard can promise
    /// the tolerance. Asserts that it does, and returns the outcome without it.
    #[track_caller]
    pub fn run_uneven(&self, tolerance: f64, options: impl Fn(Fmm) -> Fmm) -> Outcome {
        self.run(|fmm| options(fmm.tolerance(tolerance)).safeguard(true)).assert_within(tolerance);
        let outcome = self.run(|fmm| options(fmm.tolerance(tolerance)));
        outcome.assert_within(10.0 * tolerance);
        outcome
    }

    fn evaluate<T: Scalar>(
        &self,
        plan: &Plan,

        narrow: fn(Complex64) -> T,
    ) -> Result<Outcome, Error> {
        let [charges, dipoles]: [Vec<T>; 2] =
            self.strengths().map(|all| all.into_iter().map(narrow).collect());
        let mut strengths = Strengths::charges(&charges).right_hand_sides(self.sides);
        if self.dipoles {
            strengths = strengths.with_dipoles(&dipoles);
        }
        let Evaluation { values, gradients, estimated_error, timings, .. } = match self.field {
            true => plan.field(strengths)?.at(self.target_points())?,
            false => plan.evaluate_with(strengths)?,
        };
        let [values, gradients]: [Vec<Complex64>; 2] =
            [values, gradients].map(|all| all.into_iter().map(Into::into).collect());
        let mut error = self.error(&values, 0..self.kernel.components());
        if !gradients.is_empty() {
            error = error.max(self.error(&gradients, 1..4));
        }
        let report = plan.report().clone();
        let levels: Vec<_> = report.levels.iter().map(|l| (l.level, l.order, l.pairs)).collect();
        let estimate = estimated_error.map_or(String::new(), |x| format!(" (estimated {x:.2e})"));
        println!("  error {error:.2e}{estimate}, M2L by (level, order, pairs): {levels:?}");
        Ok(Outcome { report, values, gradients, estimated_error, timings, error })
    }

    fn target_points(&self) -> &[Point] {
        self.targets.as_ref().unwrap_or(&self.sources)
    }

    /// The charges and the dipoles.
    fn strengths(&self) -> [Vec<Complex64>; 2] {
        let random = |each: usize, seed: u64| -> Vec<Complex64> {
            let all = complexes(self.sources.len() * self.sides * each, seed);
            all.into_iter().map(|x| if self.complex { x } else { x.re.into() }).collect()
        };
        let charges = match &self.charges {
            Some(charges) => charges.iter().map(Into::into).collect(),
            None => random(self.kernel.components(), 1),
        };
        [charges, random(if self.dipoles { 3 } else { 0 }, 2)]
    }

    /// The error of `results`, which hold these entries of the terms.
    fn error(&self, results: &[Complex64], entries: std::ops::Range<usize>) -> f64 {
        let each = entries.len();
        assert_eq!(results.len(), self.target_points().len() * self.sides * each);
        let (sample, sums) = self.reference.get_or_init(|| self.direct_sums());
        let of_side = |(side, sums): (usize, &Vec<[Complex64; 4]>)| {
            let row = |target: &usize| &results[(target * self.sides + side) * each..][..each];
            let found: Vec<_> = sample.iter().flat_map(row).copied().collect();
            let exact: Vec<_> = sums.iter().flat_map(|sum| sum[entries.clone()].to_vec()).collect();
            relative_error(&found, &exact)
        };
        sums.iter().enumerate().map(of_side).fold(0.0, f64::max)
    }

    fn direct_sums(&self) -> Reference {
        let (targets, [charges, dipoles]) = (self.target_points(), self.strengths());
        let mut sample: Vec<usize> = (0..targets.len()).collect();
        fastrand::Rng::with_seed(3).shuffle(&mut sample);
        sample.truncate(SAMPLE.max(self.terms / (self.sources.len() * self.sides).max(1)));
        let (per_charge, per_dipole) = (self.kernel.components(), 3 * usize::from(self.dipoles));
        let sum = |x: Point, side: usize| {
            let mut sum = [Complex64::ZERO; 4];
            for (j, y) in self.sources.iter().enumerate() {
                let at = j * self.sides + side;
                let term = self.formula.term(
                    [x[0] - y[0], x[1] - y[1], x[2] - y[2]],
                    &charges[at * per_charge..][..per_charge],
                    &dipoles[at * per_dipole..][..per_dipole],
                );
                (0..4).for_each(|i| sum[i] += term[i]);
            }
            sum
        };
        let of_side = |side| sample.iter().map(|&i| sum(targets[i], side)).collect();
        let sums = (0..self.sides).map(of_side).collect();
        (sample, sums)
    }
}

impl Outcome {
    #[track_caller]
    pub fn assert_within(&self, bound: f64) -> &Self {
        assert!(self.error <= bound, "the error {:.2e} is above {bound:e}", self.error);
        self
    }

    #[track_caller]
    pub fn assert_m2l(&self) -> &Self {
        assert!(self.report.levels.iter().any(|level| level.pairs > 0), "no M2L was planned");
        // The report is the plan's, and says nothing of a field's targets.
        assert!(!self.timings.m2l.is_zero(), "no M2L ran");
        self
    }

    #[track_caller]
    pub fn assert_directional(&self) -> &Self {
        let ran = self.report.levels.iter().any(|level| level.directional && level.pairs > 0);
        assert!(ran, "no directional M2L was planned");
        self.assert_m2l()
    }

    /// Asserts that at most this many pairs were summed directly.
    #[track_caller]
    pub fn assert_near_pairs(&self, most: f64) -> &Self {
        assert!(self.report.near_pairs <= most, "{:e} near pairs", self.report.near_pairs);
        self
    }
}
