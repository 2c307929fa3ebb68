//! Whether an attempt keeps the tolerance, from as small a sample as will settle it.

use super::risk;
use super::sample::{Estimate, Sample, Sampler, Terms};
use crate::error::Error;
use crate::passes::Sums;
use crate::plan::{Layout, Planned, pairs_per_target};

/// How many times the least number of targets ever larger samples have, and the share of the
/// tolerance that the bound on the error must keep within for each to settle the matter.
const STAGES: [(usize, f64); 3] = [(1, 0.7), (3, 0.75), (9, 0.8)];

/// Where the error is expected to pass the tolerance, it is also likely to sit in a few targets.
const WARY_STAGES: [(usize, f64); 2] = [(4, 0.4), (12, 0.55)];

/// A sum is zero to rounding if it is within this share of what it would be without cancelling.
const ZERO: f64 = 1e-13;

/// The bounds on one group's error, in the units of the scaled results.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    pub relative: f64,
    pub absolute: f64,
}

/// How one group fares.
#[derive(Clone, Copy, Debug)]
pub(super) struct Finding {
    pub error: f64,
    /// The norm of the results, and the best guess at that of the exact ones.
    pub computed: f64,
    pub norm: f64,
    pub allowed: f64,
    pub passed: bool,
}

impl Finding {
    fn new(estimate: Estimate, computed: f64, demand: Demand, share: f64) -> Self {
        // Results that are mostly error say nothing of the sum's size.
        let norm = if estimate.error > 0.3 * computed { estimate.norm } else { computed };
        let allowed = (demand.relative * norm).max(demand.absolute);
        Self {
            error: estimate.error,
            computed,
            norm,
            allowed,
            passed: estimate.bound <= share * allowed,
        }
    }

    pub fn relative_error(self) -> f64 {
        if self.error > 0.0 { self.error / self.computed.max(self.error) } else { 0.0 }
    }

    pub fn is_zero(self, terms: Terms) -> bool {
        self.norm < ZERO * terms.gross
    }

    /// Counts the rounding that a direct sum shares with the sample, and so hides from it.
    pub fn of_direct_sum(self, terms: Terms) -> Self {
        let error = self.error.hypot(rounding(terms));
        Self { error, passed: error <= self.allowed, ..self }
    }
}

/// The least error of any sum in double precision.
pub(super) fn rounding(terms: Terms) -> f64 {
    f64::EPSILON * terms.random
}

pub(super) struct Verdict {
    /// For each group.
    pub findings: Vec<Finding>,
    pub sample: Sample,
}

impl Verdict {
    pub fn passed(&self) -> bool {
        self.findings.iter().all(|finding| finding.passed)
    }

    /// Each attempt gets its own samples, since they follow its expansions and its results. There
    /// is no verdict on results that are not finite.
    pub fn on(
        sampler: &Sampler<'_>,
        layout: &Layout,
        sums: &Sums,
        tails: &[Sample],
        demands: &[Demand],
    ) -> Result<Option<Self>, Error> {
        let (groups, Planned { settings, trees, layout: planned }) =
            (&sampler.groups, sampler.plan);
        let norms = groups.norms(&sums.results, &settings.team)?;
        if !norms.whole.iter().all(|norm| norm.is_finite()) {
            return Ok(None);
        }
        let judge = |sample: Sample, share: f64| -> Result<Self, Error> {
            let each = sampler
                .estimates(&sample, &sums.results)?
                .into_iter()
                .zip(&norms.whole)
                .zip(demands);
            let findings = each
                .map(|((estimate, &norm), &demand)| Finding::new(estimate, norm, demand, share));
            Ok(Self { findings: findings.collect(), sample })
        };
        for tail in tails {
            let verdict = judge(tail.clone(), 0.9)?;
            if !verdict.passed() {
                return Ok(Some(verdict));
            }
        }
        let allowed: Vec<f64> = norms
            .whole
            .iter()
            .zip(demands)
            .map(|(norm, demand)| demand.absolute.max(demand.relative * norm))
            .collect();
        let risks = risk::by_leaf(sampler.plan, layout, (sampler.loaded, sums), groups, &allowed);
        let expected: f64 =
            groups.leaves.iter().zip(&risks).map(|(leaf, risk)| groups.count(leaf.2) * risk).sum();
        let expected = settings.team.sum(expected)?;
        let sides = (sampler.loaded.sums.len() / sampler.loaded.shape.per_side) as f64;
        let stages: &[(usize, f64)] = if expected > 4.0 * sides { &WARY_STAGES } else { &STAGES };

        // The least sample takes a few hundredths of the time of the sum.
        let [sources, targets] = trees.census.points;
        let pairs = 1e6 + 0.01 * planned.all_near_pairs + 8.0 * (sources + targets);
        let least = ((pairs / pairs_per_target(settings, sources)) as usize).clamp(40, 2000);
        let mut verdict = None;
        for &(factor, share) in stages {
            let picks = sampler.draw(factor * least, &sums.results, &norms, &risks)?;
            let latest: &Self = verdict.insert(judge(sampler.at(picks, Some(layout))?, share)?);
            if latest.passed()
                || latest.findings.iter().any(|finding| finding.error > finding.allowed)
            {
                break;
            }
        }
        Ok(verdict)
    }
}
