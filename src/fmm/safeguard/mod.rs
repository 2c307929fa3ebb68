//! Keeps the tolerance for the strengths at hand.
//!
//! An archive's error is measured for random charges. A sum that cancels has the same absolute
//! error and a smaller result, so each evaluation is compared with direct sums at a few targets.
//! One that misses is repeated with tighter operators, and in the end directly.

mod sample;

use std::sync::OnceLock;

use self::sample::{Sample, Sampler};
use super::catalogue::Catalogue;
use super::evaluation::timed;
use super::layout::Layout;
use super::options::Precision;
use super::passes::direct;
use super::strengths::Loaded;
use super::{Plan, Timings};
use crate::slices::first_beyond;
use crate::{CacheMode, Error};

/// Each fallback's tolerance is this many times below the one before.
const TIGHTENING: f64 = 30.0;

/// No fallback aims lower.
const TIGHTEST: f64 = 1e-13;

/// The targets of the first sample, and the share of the tolerance within which it settles the
/// matter. Otherwise the second does.
const SAMPLES: [(usize, f64); 2] = [(40, 0.5), (256, 0.8)];

/// The pairs of 1/r that are summed directly rather than with a fallback, and as a last resort.
const DIRECT_AT_ONCE: f64 = 1e8;
const DIRECT_AT_LAST: f64 = 2e10;

/// Layouts of the plan's trees at ever tighter tolerances, each made when it is first needed.
#[derive(Default)]
pub(super) struct Fallbacks([OnceLock<Layout>; 9]);

impl Plan {
    /// Replaces `sums` if they miss the tolerance. Returns their estimated error.
    pub(super) fn safeguard(
        &self,
        loaded: &Loaded,
        sums: &mut Vec<f64>,
        timings: &mut Timings,
    ) -> Result<Option<f64>, Error> {
        let Precision::Tolerance(tolerance) = self.fmm.precision else { return Ok(None) };
        if !self.fmm.safeguard || self.layout.is_exact() || first_beyond(sums, f64::MAX).is_some() {
            return Ok(None);
        }
        let (sources, targets) = (&self.sources.points, &self.targets.points);
        let work = sources.len() as f64 * targets.len() as f64 * self.fmm.kernel.formula().cost();
        let steps_to = |ratio: f64| ratio.log(TIGHTENING).ceil() as usize;
        let sampler = Sampler::new(self, loaded);
        let (mut samples, mut step): (Vec<Sample>, usize) = (Vec::new(), 0);
        let estimate = loop {
            let (norms, mut estimate) =
                (timed(&mut timings.safeguard, || sampler.norms(sums)), 0.0);
            for (i, (count, share)) in SAMPLES.into_iter().enumerate() {
                if samples.len() == i {
                    samples
                        .push(timed(&mut timings.safeguard, || sampler.draw(count, sums, &norms)));
                }
                estimate = sampler.error(&samples[i], sums, &norms);
                if estimate <= share * tolerance {
                    return Ok(Some(estimate));
                }
            }
            let last = steps_to(tolerance / TIGHTEST);
            if step == last || work <= DIRECT_AT_ONCE {
                break estimate;
            }
            tracing::info!(
                "the error is about {estimate:.1e}, so the sum is repeated more accurately"
            );
            step = last.min(step.saturating_add(steps_to(estimate / (SAMPLES[0].1 * tolerance))));
            let layout = timed(&mut timings.safeguard, || self.fallback(tolerance, step))?;
            *sums = self.passes(layout, loaded.shape).run(loaded, &[], timings);
        };
        timed(&mut timings.safeguard, || {
            if work <= DIRECT_AT_LAST {
                let points: Vec<[f64; 3]> = (0..targets.len()).map(|i| targets.get(i)).collect();
                *sums = direct(&self.fmm.kernel, &self.sources, loaded, &points);
                return Ok(Some(0.0));
            }
            // Where the terms cancel down to their rounding, a direct sum would do no better.
            let uncancelled = sampler.estimated_norms(&samples[0], &with_random_signs(loaded));
            match sampler.error(&samples[1], sums, &uncancelled) <= 10.0 * TIGHTEST {
                true => {
                    tracing::warn!(
                        "the sum cancels to rounding, so its relative error is about {estimate:.1e}"
                    );
                    Ok(Some(estimate))
                }
                false => Err(Error::ToleranceMissed { tolerance, estimate }),
            }
        })
    }

    fn fallback(&self, tolerance: f64, step: usize) -> Result<&Layout, Error> {
        // Not `get_or_init`: a thread that waits inside it could steal a task that enters it again.
        let slot = &self.fallbacks.0[step - 1];
        if let Some(layout) = slot.get() {
            return Ok(layout);
        }
        let mut fmm =
            self.fmm.clone().tolerance((tolerance / TIGHTENING.powi(step as i32)).max(TIGHTEST));
        let required = fmm.cache.mode() == CacheMode::Require;
        if required {
            // No build could have foreseen these strengths.
            fmm.cache = fmm.cache.with_mode(CacheMode::ReadOnly);
        }
        let mut catalogue = Catalogue::new(&fmm, false);
        let layout = Layout::new(&fmm, [&self.sources, &self.targets], None, &mut catalogue)?;
        if required && catalogue.misses() > 0 {
            tracing::warn!(
                "the sum cancels, so it needs operators for the tolerance {:e}; the cache has none, \
                 and they were computed in memory",
                fmm.aim()
            );
        }
        Ok(slot.get_or_init(|| layout))
    }
}

fn with_random_signs(loaded: &Loaded) -> Loaded {
    let mut rng = fastrand::Rng::with_seed(0);
    let flipped =
        |channel: &Vec<f64>| channel.iter().map(|&x| if rng.bool() { x } else { -x }).collect();
    let channels = loaded.channels.iter().map(flipped).collect();
    Loaded {
        shape: loaded.shape,
        sums: loaded.sums.clone(),
        scales: loaded.scales.clone(),
        channels,
    }
}
