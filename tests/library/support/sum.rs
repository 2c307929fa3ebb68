//! A sum of any sources for any outputs, each of which is held to the tolerance on its own.

use fmm_cache::{AnyKernel, Complex64, Evaluation, Fmm, Outputs, Plan, Scalar, Strengths};

use super::points::{Point, complexes};
use super::quotients::{Kinds, Law, Source};
use super::{relative_error, shared_cache};

/// The targets at which the slow difference quotients are taken.
const SAMPLE: usize = 12;

const KINDS: [(&str, Outputs); 4] = [
    ("values", Outputs::VALUES),
    ("gradients", Outputs::GRADIENTS),
    ("hessians", Outputs::HESSIANS),
    ("pressures", Outputs::PRESSURES),
];

/// Random strengths, for a plan that offers all that `offers` names.
pub struct Sum {
    pub kernel: AnyKernel,
    pub law: Law,
    pub sources: Vec<Point>,
    pub targets: Vec<Point>,
    /// Any of charges, dipoles, stresslets, gradients, hessians and pressures.
    pub offers: &'static str,
    pub sides: usize,
    pub complex: bool,
    pub tolerance: f64,
    /// Whether the targets are reached through the field of a plan that does not know them.
    pub through_field: bool,
}

impl Sum {
    pub fn new(kernel: &str, offers: &'static str, points: [Vec<Point>; 2]) -> Self {
        Self::with_law(kernel.parse().unwrap(), Law::named(kernel), offers, points)
    }

    pub fn with_law(
        kernel: AnyKernel,
        law: Law,
        offers: &'static str,
        [sources, targets]: [Vec<Point>; 2],
    ) -> Self {
        let (complex, sides, tolerance, through_field) = (kernel.is_complex(), 1, 1e-3, false);
        Self { kernel, law, sources, targets, offers, sides, complex, tolerance, through_field }
    }

    /// Plans with these options, on top of the shared cache and no safeguard.
    pub fn plan(&self, options: impl FnOnce(Fmm) -> Fmm) -> Plan {
        let has = |name: &str| self.offers.contains(name);
        let fmm = Fmm::new(self.kernel.clone()).cache(shared_cache()).safeguard(false);
        let fmm = fmm.dipoles(has("dipoles")).stresslets(has("stresslets"));
        let fmm =
            fmm.gradient(has("gradients")).hessian(has("hessians")).pressure(has("pressures"));
        let fmm = options(fmm.tolerance(self.tolerance));
        match self.through_field || self.sources == self.targets {
            true => fmm.plan(&self.sources).unwrap(),
            false => fmm.plan_with_targets(&self.sources, &self.targets).unwrap(),
        }
    }

    /// Checks all that the sum offers, on a plan in which the M2L runs.
    #[track_caller]
    pub fn check(&self, options: impl FnOnce(Fmm) -> Fmm) -> Plan {
        let plan = self.plan(options);
        assert!(plan.report().levels.iter().any(|level| level.pairs > 0), "no M2L was planned");
        self.check_only(&plan, self.offers, plan.outputs());
        plan
    }

    /// Checks these outputs of the sources that are named, and returns them.
    #[track_caller]
    pub fn check_only(&self, plan: &Plan, sources: &str, outputs: Outputs) -> Kinds {
        let c = self.kernel.components();
        let strengths =
            [("charges", c), ("dipoles", 3 * c), ("stresslets", 6)].map(|(name, each)| {
                let count = usize::from(sources.contains(name)) * self.sources.len() * self.sides;
                let all = complexes(count * each, each as u64).into_iter();
                all.map(|x| if self.complex { x } else { x.re.into() }).collect::<Vec<Complex64>>()
            });
        let [found, direct] = match self.complex {
            true => self.evaluate(plan, &strengths, outputs, |x| x),
            false => self.evaluate(plan, &strengths, outputs, |x| x.re),
        };
        let widths = [c, 3 * c, 6, 1];
        let widths = [0, 1, 2, 3].map(|i| widths[i] * usize::from(outputs.contains(KINDS[i].1)));
        let all: Vec<usize> = (0..self.targets.len()).collect();
        let sample: Vec<usize> = all.iter().copied().step_by(all.len().div_ceil(SAMPLE)).collect();
        for side in 0..self.sides {
            let exact: Vec<Kinds> =
                sample.iter().map(|&i| self.by_quotients(&strengths, i, side, widths)).collect();
            for (kind, width) in widths.into_iter().enumerate() {
                let (name, found, direct) = (KINDS[kind].0, &found[kind], &direct[kind]);
                assert_eq!(found.len(), all.len() * self.sides * width, "{name}");
                let rows = |numbers: &[Complex64], rows: &[usize]| -> Vec<Complex64> {
                    let row = |i: &usize| &numbers[(i * self.sides + side) * width..][..width];
                    rows.iter().flat_map(row).copied().collect()
                };
                // The quotients vouch for the library's direct sums, and those for every target.
                let exact: Vec<Complex64> = exact.iter().flat_map(|at| at[kind].clone()).collect();
                let error = relative_error(&rows(direct, &sample), &exact);
                assert!(error <= 2e-5, "the direct {name} of {sources} are off by {error:.1e}");
                let error = relative_error(&rows(found, &all), &rows(direct, &all));
                assert!(error <= self.tolerance, "the {name} of {sources} are off by {error:.1e}");
            }
        }
        found
    }

    /// By the FMM and directly.
    fn evaluate<T: Scalar>(
        &self,
        plan: &Plan,
        strengths: &[Vec<Complex64>; 3],
        outputs: Outputs,
        narrow: fn(Complex64) -> T,
    ) -> [Kinds; 2] {
        let [charges, dipoles, stresslets]: [Vec<T>; 3] =
            strengths.each_ref().map(|all| all.iter().copied().map(narrow).collect());
        let strengths = match (charges.is_empty(), dipoles.is_empty()) {
            (true, true) => Strengths::stresslets(&stresslets),
            (true, false) => Strengths::dipoles(&dipoles),
            (false, true) => Strengths::charges(&charges),
            (false, false) => Strengths::charges(&charges).with_dipoles(&dipoles),
        };
        let all =
            if stresslets.is_empty() { strengths } else { strengths.with_stresslets(&stresslets) };
        let all = all.right_hand_sides(self.sides);
        let found = match self.through_field {
            true => plan.field(all).unwrap().at_only(&self.targets, outputs),
            false => plan.evaluate_only(all, outputs),
        };
        [found, plan.direct_only(all, &self.targets, outputs)].map(|evaluation| {
            let Evaluation { values, gradients, hessians, pressures, .. } = evaluation.unwrap();
            [values, gradients, hessians, pressures].map(|x| x.into_iter().map(T::into).collect())
        })
    }

    fn by_quotients(
        &self,
        strengths: &[Vec<Complex64>; 3],
        target: usize,
        side: usize,
        widths: [usize; 4],
    ) -> Kinds {
        let (x, mut sums) = (self.targets[target], widths.map(|n| vec![Complex64::ZERO; n]));
        for (j, y) in self.sources.iter().enumerate() {
            let [charge, dipole, stresslet] = strengths.each_ref().map(|all| {
                let each = all.len() / (self.sources.len() * self.sides);
                &all[(j * self.sides + side) * each..][..each]
            });
            let d = [0, 1, 2].map(|axis| x[axis] - y[axis]);
            self.law.add(d, Source { charge, dipole, stresslet }, &mut sums);
        }
        sums
    }
}
