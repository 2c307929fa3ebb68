//! The layouts with which a plan repeats a sum, and what a warm start remembers of them.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

use crate::error::Error;
use crate::plan::{Layout, Planned, Purpose};
use crate::settings::{Precision, Settings};
use crate::store::CacheMode;

/// The tolerances of repeats are the powers of ten, down to this many digits.
pub(super) const MOST_DIGITS: usize = 13;

/// A warm start gives the operators another chance after this many direct sums.
const PATIENCE: u64 = 8;

/// One way to do a sum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Attempt {
    Planned,
    /// With the operators of a tolerance of this many digits.
    Tighter(usize),
    Direct,
}

#[derive(Default)]
pub(crate) struct Repeats {
    /// By their number of digits, each made when it is first needed.
    layouts: [OnceLock<Layout>; MOST_DIGITS + 1],
    /// For a warm start: the digits that the last sum needed, or more than the most for a direct
    /// sum, and the number of direct sums so far.
    needed: AtomicUsize,
    direct_sums: AtomicU64,
}

impl Repeats {
    pub(super) fn first(&self, settings: &Settings) -> Attempt {
        match self.needed.load(Ordering::Relaxed) {
            digits if digits == 0 || !settings.warm_start => Attempt::Planned,
            digits @ ..=MOST_DIGITS => Attempt::Tighter(digits),
            _ if self.direct_sums.load(Ordering::Relaxed).is_multiple_of(PATIENCE) => {
                Attempt::Planned
            }
            _ => Attempt::Direct,
        }
    }

    pub(super) fn remember(&self, attempt: Attempt) {
        let digits = match attempt {
            Attempt::Planned => 0,
            Attempt::Tighter(digits) => digits,
            Attempt::Direct => MOST_DIGITS + 1,
        };
        self.needed.store(digits, Ordering::Relaxed);
        self.direct_sums.fetch_add((attempt == Attempt::Direct).into(), Ordering::Relaxed);
    }

    /// The layout for this many digits, unless it would cost more than a direct sum of this many
    /// seconds. With a warm start, the direct sums that have been done count as well.
    pub(super) fn layout(
        &self,
        plan: &Planned,
        digits: usize,
        direct: f64,
        misses: &mut usize,
    ) -> Result<&Layout, Error> {
        let earlier =
            if plan.settings.warm_start { self.direct_sums.load(Ordering::Relaxed) } else { 0 };
        let allowance = direct * (1 + earlier) as f64;
        // Not `get_or_init`: a thread that waits inside it could steal a task that enters it again.
        let slot = &self.layouts[digits];
        if let Some(layout) = slot.get() {
            return Ok(layout);
        }
        let tolerance = (10u64.pow(digits as u32) as f64).recip();
        let settings =
            Settings { precision: Precision::Tolerance(tolerance), ..plan.settings.clone() };
        let required = settings.cache.mode() == CacheMode::Require;
        let mut catalogue = plan.catalogue();
        let layout = settings.team.together(|| {
            Layout::new(&settings, &plan.trees, Purpose::Repeat(allowance), &mut catalogue)
        })?;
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
