//! Keeps the tolerance for the strengths at hand.
//!
//! An archive's error is measured for random charges. A sum that cancels has the same absolute
//! error and a smaller result, so each evaluation is compared with direct sums at a few targets.
//! One that misses is repeated with tighter operators, or directly where that is cheaper or the
//! only way. One that cancels down to its rounding is returned with a warning.

mod groups;
mod repeats;
mod risk;
mod sample;
mod tail;
mod verdict;

use std::cell::OnceCell;

use self::groups::Groups;
pub(crate) use self::repeats::Repeats;
use self::repeats::{Attempt, MOST_DIGITS};
use self::sample::{Pick, Picks, Sampler, Terms};
use self::verdict::{Demand, Finding, Verdict, rounding};
use crate::error::{Error, ErrorKind};
use crate::passes::{Loaded, Passes, Timings, Upward, timed};
use crate::plan::{Planned, about, direct_seconds, pairs_per_target};
use crate::settings::Precision;
use crate::sum::{Outputs, Shape};

/// The seconds of a direct sum that is done in place of any repeat, that is announced, and that is
/// the longest to be done.
const DIRECT: [f64; 3] = [0.02, 2.0, 60.0];

/// What the safeguard did and found, over the batches of one evaluation.
#[derive(Default)]
pub(crate) struct Guarded {
    pub estimated_error: Option<f64>,
    /// The archives that it had to build.
    pub misses: usize,
    /// The largest root-mean-square error among the outputs that cancel to rounding, and its kind.
    shortfall: Option<(f64, usize)>,
}

impl Guarded {
    /// Warns if some output could not be held to a relative tolerance.
    pub fn warn(&self) {
        if let Some((error, kind)) = self.shortfall {
            tracing::warn!(
                "the {} cancel to rounding, and so miss the tolerance: their absolute error is about \
                 {error:.1e} (root mean square). Say what is small enough with an absolute \
                 tolerance, --atol",
                Outputs::EACH[kind].1
            );
        }
    }
}

/// The sums of one batch, under the safeguard if the plan has one.
pub(crate) fn guarded_sums(
    (plan, repeats): (&Planned, &Repeats),
    loaded: &Loaded,
    known: &[Upward],
    guarded: &mut Guarded,
    timings: &mut Timings,
) -> Result<Vec<f64>, Error> {
    let is_empty = plan.trees.census.pairs() == 0.0;
    let (Precision::Tolerance(tolerance), true) =
        (plan.settings.precision, plan.settings.safeguard && !is_empty)
    else {
        return Ok(Passes::new(plan, &plan.layout, loaded.shape)
            .run(loaded, known, false, timings)?
            .results);
    };
    let sampler = Sampler { plan, loaded, groups: Groups::new(&plan.trees.targets, loaded) };
    let targets = plan.trees.census.targets;
    let absolute =
        |sum: usize| plan.settings.absolute_tolerance * targets.sqrt() / loaded.scales[sum];
    let demands = sampler
        .groups
        .list
        .iter()
        .map(|group| Demand { relative: tolerance, absolute: absolute(group.sum) })
        .collect();
    let safeguard = Safeguard { sampler, repeats, demands, tolerance, terms: OnceCell::new() };
    match plan.layout.is_exact {
        true => safeguard.exact(guarded, timings),
        false => safeguard.run(known, guarded, timings),
    }
}

fn is_too_much(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::OutOfMemory | ErrorKind::TooSlow)
}

struct Safeguard<'a> {
    sampler: Sampler<'a>,
    repeats: &'a Repeats,
    /// For each group.
    demands: Vec<Demand>,
    tolerance: f64,
    terms: OnceCell<Vec<Terms>>,
}

impl Safeguard<'_> {
    fn run(
        &self,
        known: &[Upward],
        guarded: &mut Guarded,
        timings: &mut Timings,
    ) -> Result<Vec<f64>, Error> {
        let Sampler { plan, loaded, .. } = self.sampler;
        let tails = timed(&mut timings.safeguard, || tail::samples(&self.sampler))?;
        let (direct, mut excess) = (OnceCell::new(), f64::INFINITY);
        let (mut attempt, mut latest) = (self.repeats.first(&plan.settings), None);
        loop {
            let layout = match attempt {
                Attempt::Planned => Ok(&plan.layout),
                Attempt::Direct => {
                    Ok(direct.get_or_init(|| plan.layout.direct(&plan.settings, &plan.trees)))
                }
                Attempt::Tighter(digits) => timed(&mut timings.safeguard, || {
                    self.repeats.layout(plan, digits, self.direct_seconds(), &mut guarded.misses)
                }),
            };
            let layout = match layout {
                Err(error) if is_too_much(&error) && self.direct_seconds() <= DIRECT[2] => {
                    attempt = self.directly();
                    continue;
                }
                Err(error) if is_too_much(&error) && latest.is_some() => break,
                layout => layout?,
            };
            drop(latest.take());
            let known = if attempt == Attempt::Planned { known } else { &[] };
            let sums = Passes::new(plan, layout, loaded.shape).run(loaded, known, true, timings)?;
            let judge = || Verdict::on(&self.sampler, layout, &sums, &tails, &self.demands);
            let Some(mut verdict) = timed(&mut timings.safeguard, judge)? else {
                return Ok(sums.results);
            };
            let next = timed(&mut timings.safeguard, || -> Result<Option<Attempt>, Error> {
                if attempt != Attempt::Direct && verdict.passed() {
                    return Ok(None);
                }
                let terms = self.terms(&verdict.sample.picks)?;
                Ok(self.next(attempt, (&mut verdict, terms), &mut excess))
            })?;
            latest = Some((sums.results, verdict, attempt));
            let Some(next) = next else { break };
            attempt = next;
        }
        let (results, verdict, attempt) = latest.expect("the loop ends after an attempt");
        self.conclude(&verdict, attempt, guarded)?;
        Ok(results)
    }

    /// What to try after this attempt, if anything can help. `excess` is the factor by which the
    /// attempt before missed, and becomes this one's.
    fn next(
        &self,
        attempt: Attempt,
        (verdict, terms): (&mut Verdict, &[Terms]),
        excess: &mut f64,
    ) -> Option<Attempt> {
        if attempt == Attempt::Direct {
            verdict
                .findings
                .iter_mut()
                .zip(terms)
                .for_each(|(finding, &terms)| *finding = finding.of_direct_sum(terms));
            return None;
        }
        let each = verdict.findings.iter().zip(terms).zip(&self.demands);
        let is_open = |((finding, terms), demand): &((&Finding, &Terms), &Demand)| {
            !finding.passed && (demand.absolute > 0.0 || !finding.is_zero(**terms))
        };
        let open: Vec<(&Finding, &Terms)> = each.filter(is_open).map(|group| group.0).collect();
        let worst =
            open.iter().map(|(finding, _)| finding.error / finding.allowed).reduce(f64::max)?;
        let has_stalled =
            worst > 0.5 * std::mem::replace(excess, worst) && attempt != Attempt::Planned;
        let digits = if let Attempt::Tighter(digits) = attempt {
            digits as f64
        } else {
            -self.tolerance.log10()
        };
        let is_hopeless = has_stalled
            || digits >= MOST_DIGITS as f64
            || digits + worst.log10() > MOST_DIGITS as f64;
        let direct_helps = open.iter().any(|&(finding, &terms)| rounding(terms) < finding.allowed);
        if self.direct_seconds() <= if is_hopeless && direct_helps { DIRECT[2] } else { DIRECT[0] }
        {
            return Some(self.directly());
        }
        tracing::info!("the error is about {worst:.1} times the tolerance, so the sum is repeated");
        let wanted = if is_hopeless {
            f64::INFINITY
        } else {
            (digits + (worst / 0.25).log10().max(0.5)).ceil()
        };
        (digits < MOST_DIGITS as f64)
            .then(|| Attempt::Tighter(wanted.min(MOST_DIGITS as f64) as usize))
    }

    fn directly(&self) -> Attempt {
        let pairs = self.sampler.plan.trees.census.pairs();
        match self.direct_seconds() {
            seconds if seconds > DIRECT[1] => tracing::warn!(
                "all {pairs:.1e} pairs are summed directly, which takes {}: the sum cancels heavily \
                 or lies far out in the kernel's tail. An absolute tolerance, --atol, may spare that",
                about(seconds)
            ),
            _ => tracing::info!("the sum misses the tolerance, so it is repeated directly"),
        }
        Attempt::Direct
    }

    /// Notes the errors, and fails if one is too large and not for rounding.
    fn conclude(
        &self,
        verdict: &Verdict,
        attempt: Attempt,
        guarded: &mut Guarded,
    ) -> Result<(), Error> {
        for (group, &finding) in verdict.findings.iter().enumerate() {
            let is_rounding = |terms: Terms| {
                attempt == Attempt::Direct
                    || finding.is_zero(terms)
                    || finding.error <= (1e-12 * terms.random).max(1e-14 * terms.gross)
            };
            if !finding.passed && !is_rounding(self.terms(&verdict.sample.picks)?[group]) {
                return Err(Error::ToleranceMissed {
                    tolerance: self.tolerance,
                    estimate: finding.relative_error(),
                });
            }
            self.note(group, finding, guarded);
        }
        // A sum that had digits to spare lets the next one start with fewer.
        let has_spare =
            verdict.findings.iter().all(|finding| finding.error < 0.005 * finding.allowed);
        self.repeats.remember(match attempt {
            Attempt::Tighter(digits)
                if has_spare && (digits - 1) as f64 > -self.tolerance.log10() =>
            {
                Attempt::Tighter(digits - 1)
            }
            Attempt::Tighter(_) if has_spare => Attempt::Planned,
            _ => attempt,
        });
        Ok(())
    }

    fn note(&self, group: usize, finding: Finding, guarded: &mut Guarded) {
        guarded.estimated_error =
            Some(finding.relative_error().max(guarded.estimated_error.unwrap_or(0.0)));
        let (group, targets) =
            (&self.sampler.groups.list[group], self.sampler.plan.trees.census.targets);
        let error = finding.error * self.sampler.loaded.scales[group.sum] / targets.sqrt();
        if !finding.passed && guarded.shortfall.is_none_or(|worst| error > worst.0) {
            guarded.shortfall = Some((error, group.kind));
        }
    }

    /// A plan that sums all pairs directly needs no check, but its sum can still be mere rounding.
    fn exact(&self, guarded: &mut Guarded, timings: &mut Timings) -> Result<Vec<f64>, Error> {
        let Sampler { plan, loaded, groups } = &self.sampler;
        let results =
            Passes::new(plan, &plan.layout, loaded.shape).run(loaded, &[], false, timings)?.results;
        let count = plan.trees.targets.points.len();
        let picks: Picks = (0..count)
            .step_by(count.div_ceil(2).max(1))
            .map(|point| (point, count as f64 / count.min(2) as f64))
            .collect();
        let terms = self.terms(&self.sampler.of_all_ranks(&picks)?)?;
        let each = groups
            .norms(&results, &plan.settings.team)?
            .whole
            .into_iter()
            .zip(terms)
            .zip(&self.demands);
        for (group, ((norm, &terms), demand)) in each.enumerate() {
            let finding = Finding {
                error: norm,
                computed: norm,
                norm,
                allowed: demand.absolute,
                passed: false,
            };
            if norm > 0.0 && finding.is_zero(terms) && demand.relative * norm < rounding(terms) {
                self.note(group, finding.of_direct_sum(terms), guarded);
            }
        }
        Ok(results)
    }

    fn terms(&self, picks: &[Pick]) -> Result<&[Terms], Error> {
        if let Some(terms) = self.terms.get() {
            return Ok(terms);
        }
        let terms = self.sampler.terms(picks, 8)?;
        Ok(self.terms.get_or_init(|| terms))
    }

    /// For the fullest sum that the plan offers, so that no call's choice depends on another's.
    fn direct_seconds(&self) -> f64 {
        let Planned { settings, trees, layout } = self.sampler.plan;
        let shape = Shape { sums: settings.right_hand_sides.max(1), ..settings.shape() };
        let [sources, targets] = trees.census.points;
        let is_mutual = layout.is_mutual && layout.periodic.is_none() && settings.team.is_alone();
        let pairs = targets * pairs_per_target(settings, sources) / settings.team.size() as f64;
        direct_seconds(settings, shape, pairs, is_mutual)
    }
}
