//! Keeps the tolerance for the strengths at hand.
//!
//! An archive's error is measured for random charges. A sum that cancels has the same absolute
//! error and a smaller result, so each evaluation is compared with direct sums at a few targets.
//! One that misses is repeated with tighter operators, and in the end directly.

mod sample;
mod tail;

use std::sync::OnceLock;

use self::sample::{Sample, Sampler};
use crate::error::Error;
use crate::passes::{Loaded, Passes, Timings, direct, timed};
use crate::plan::{Catalogue, Layout, Planned};
use crate::settings::Precision;
use crate::slices::first_beyond;
use crate::store::CacheMode;

/// The fallbacks' tolerances are the powers of ten, down to this many digits.
const MOST_DIGITS: usize = 13;

/// The targets of ever larger samples, and the share of the tolerance within which each settles
/// the matter.
const SAMPLES: [(usize, f64); 3] = [(40, 0.5), (80, 0.65), (256, 0.8)];

/// The pairs of 1/r that are summed directly rather than with a fallback, and as a last resort.
const DIRECT_AT_ONCE: f64 = 1e8;
const DIRECT_AT_LAST: f64 = 2e10;

/// Layouts of the plan's trees by their number of digits, each made when it is first needed.
#[derive(Default)]
pub(crate) struct Fallbacks([OnceLock<Layout>; MOST_DIGITS + 1]);

/// What the safeguard did for one batch.
#[derive(Default)]
pub(crate) struct Guarded {
    pub estimated_error: Option<f64>,
    /// The archives that it had to build.
    pub misses: usize,
}

/// What the samples say of one attempt.
struct Verdict {
    error: f64,
    passed: bool,
    sample: Sample,
}

/// The safeguard of one plan.
pub(crate) struct Safeguard<'a> {
    pub plan: &'a Planned,
    pub fallbacks: &'a Fallbacks,
}

impl Safeguard<'_> {
    /// Replaces `sums` if they miss the tolerance.
    pub fn guard(
        &self,
        loaded: &Loaded,
        sums: &mut Vec<f64>,
        timings: &mut Timings,
    ) -> Result<Guarded, Error> {
        let Precision::Tolerance(tolerance) = self.plan.settings.precision else {
            return Ok(Guarded::default());
        };
        if !self.plan.settings.safeguard
            || self.plan.layout.is_exact()
            || first_beyond(sums, f64::MAX).is_some()
        {
            return Ok(Guarded::default());
        }
        let sampler = Sampler::new(self.plan, loaded);
        let tails = timed(&mut timings.safeguard, || tail::samples(self.plan, loaded, &sampler));
        let judge = |sums: &[f64]| judge(&sampler, &tails, sums, tolerance);
        let mut verdict = timed(&mut timings.safeguard, || judge(sums));
        let (mut digits, mut misses, mut stalled) = (-tolerance.log10(), 0, false);
        while !verdict.passed && digits < MOST_DIGITS as f64 {
            let wanted = (digits + (verdict.error / (0.3 * tolerance)).log10()).ceil();
            let hopeless = stalled || wanted > MOST_DIGITS as f64;
            if self.direct_work() <= if hopeless { DIRECT_AT_LAST } else { DIRECT_AT_ONCE } {
                break;
            }
            let error = verdict.error;
            tracing::info!(
                "the error is about {error:.1e}, so the sum is repeated more accurately"
            );
            digits = if hopeless { MOST_DIGITS as f64 } else { wanted };
            match timed(&mut timings.safeguard, || self.fallback(digits as usize, &mut misses)) {
                Ok(layout) => {
                    *sums = Passes::new(self.plan, layout, loaded.shape).run(loaded, &[], timings)
                }
                Err(Error::OutOfMemory { .. } | Error::TooSlow { .. }) => break,
                Err(error) => return Err(error),
            }
            verdict = timed(&mut timings.safeguard, || judge(sums));
            stalled = verdict.error > 0.5 * error;
        }
        let error = match verdict.passed {
            true => verdict.error,
            false => timed(&mut timings.safeguard, || {
                self.last_resort(loaded, &sampler, sums, &verdict, tolerance)
            })?,
        };
        Ok(Guarded { estimated_error: Some(error), misses })
    }

    /// Sums directly if that is affordable. Returns the estimated error of `sums`.
    fn last_resort(
        &self,
        loaded: &Loaded,
        sampler: &Sampler<'_>,
        sums: &mut Vec<f64>,
        verdict: &Verdict,
        tolerance: f64,
    ) -> Result<f64, Error> {
        if self.direct_work() <= DIRECT_AT_LAST {
            let targets = &self.plan.targets.points;
            let points: Vec<[f64; 3]> = (0..targets.len()).map(|i| targets.get(i)).collect();
            *sums = direct(&self.plan.settings.kernel, &self.plan.sources, loaded, &points);
            return Ok(0.0);
        }
        // Where the terms cancel down to their rounding, a direct sum would do no better.
        let estimate = verdict.error;
        let uncancelled = sampler.estimated_norms(&verdict.sample, &with_random_signs(loaded));
        if sampler.error(&verdict.sample, sums, &uncancelled) > 1e-12 {
            return Err(Error::ToleranceMissed { tolerance, estimate });
        }
        tracing::warn!(
            "the sum cancels to rounding, so its relative error is about {estimate:.1e}"
        );
        Ok(estimate)
    }

    /// The time of a direct sum, in pairs of 1/r.
    fn direct_work(&self) -> f64 {
        self.plan.sources.points.len() as f64
            * self.plan.targets.points.len() as f64
            * self.plan.settings.kernel.formula().cost()
    }

    fn fallback(&self, digits: usize, misses: &mut usize) -> Result<&Layout, Error> {
        // Not `get_or_init`: a thread that waits inside it could steal a task that enters it again.
        let slot = &self.fallbacks.0[digits];
        if let Some(layout) = slot.get() {
            return Ok(layout);
        }
        let mut settings = self.plan.settings.clone();
        settings.precision = Precision::Tolerance((10u64.pow(digits as u32) as f64).recip());
        let required = settings.cache.mode() == CacheMode::Require;
        if required {
            // No build could have foreseen these strengths.
            settings.cache = settings.cache.with_mode(CacheMode::ReadOnly);
        }
        let mut catalogue = Catalogue::new(&settings, false);
        let layout =
            Layout::new(&settings, [&self.plan.sources, &self.plan.targets], None, &mut catalogue)?;
        *misses += catalogue.misses();
        if required && catalogue.misses() > 0 {
            tracing::warn!(
                "this sum needs operators for the tolerance 1e-{digits}, which were computed in \
                 memory: build those too, to spare later runs the time"
            );
        }
        Ok(slot.get_or_init(|| layout))
    }
}

/// Each attempt gets its own samples, since they follow the sizes of its results.
fn judge(sampler: &Sampler<'_>, tails: &[Sample], sums: &[f64], tolerance: f64) -> Verdict {
    let norms = sampler.norms(sums);
    let verdict = |sample: Sample, share: f64| -> Verdict {
        let error = sampler.error(&sample, sums, &norms);
        Verdict { error, passed: error <= share * tolerance, sample }
    };
    let [small @ .., large] = SAMPLES;
    let mut of_tails = tails.iter().map(|sample| verdict(sample.clone(), large.1));
    let drawn = |(count, share): (usize, f64)| verdict(sampler.draw(count, sums, &norms), share);
    let settled = || small.into_iter().map(drawn).find(|verdict| verdict.passed);
    of_tails.find(|tail| !tail.passed).or_else(settled).unwrap_or_else(|| drawn(large))
}

fn with_random_signs(loaded: &Loaded) -> Loaded {
    let mut rng = fastrand::Rng::with_seed(0);
    let flipped =
        |channel: &Vec<f64>| channel.iter().map(|&x| if rng.bool() { x } else { -x }).collect();
    let channels = loaded.channels.iter().map(flipped).collect();
    Loaded { sums: loaded.sums.clone(), scales: loaded.scales.clone(), channels, ..*loaded }
}
