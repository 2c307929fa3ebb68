//! Timing as the best of a few runs.

use std::time::{Duration, Instant};

use super::Result;

/// No further run starts after this long. A long run is steady enough on its own.
const PATIENCE: Duration = Duration::from_secs(4);

/// Repeats `work` up to `runs` times, and keeps the outcome with the least `time`.
pub fn best_of<T>(
    runs: usize,
    time: impl Fn(&T) -> Duration,
    mut work: impl FnMut() -> Result<T>,
) -> Result<T> {
    let start = Instant::now();
    let mut best = work()?;
    for _ in (1..runs).take_while(|_| start.elapsed() < PATIENCE) {
        let next = work()?;
        if time(&next) < time(&best) {
            best = next;
        }
    }
    Ok(best)
}

/// The least time that `work` takes in up to `runs` runs.
pub fn best_time<T>(runs: usize, mut work: impl FnMut() -> Result<T>) -> Result<Duration> {
    let timed = || {
        let start = Instant::now();
        let _outcome = std::hint::black_box(work()?);
        Ok(start.elapsed())
    };
    best_of(runs, |&time| time, timed)
}
