//! The line of progress at a terminal: what is being done, the fraction of it and the time left.

use std::fs::File;
use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError, mpsc};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressState, ProgressStyle};

use crate::text::printable;

/// How often progress is drawn. Work that is over sooner shows none.
const TICK: Duration = Duration::from_millis(250);

static IS_ENABLED: AtomicBool = AtomicBool::new(false);
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Says that standard error is a terminal, and that progress is wanted there.
pub fn enable() {
    IS_ENABLED.store(true, Ordering::Relaxed);
}

/// Runs `work` with a line of progress. It must not write to standard output, which may be the
/// same terminal.
pub fn with_progress<T>(doing: &str, work: impl FnOnce() -> T) -> T {
    if !IS_ENABLED.load(Ordering::Relaxed) {
        return work();
    }
    let bar = &ProgressBar::hidden().with_style(style()).with_message(printable(doing));
    set_current(Some(bar.clone()));
    let (running, ended) = mpsc::channel::<()>();
    let draw = move || {
        while ended.recv_timeout(TICK) == Err(mpsc::RecvTimeoutError::Timeout) {
            if bar.is_hidden() {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            bar.tick();
        }
    };
    let result = thread::scope(|scope| {
        let _running = running;
        // A missing thread for the progress is no reason to give up the work.
        let _ = thread::Builder::new().spawn_scoped(scope, draw);
        work()
    });
    set_current(None);
    bar.finish_and_clear();
    result
}

/// Starts the fraction afresh, as that of so much work.
pub fn expect(work: u64) {
    if let Some(bar) = current() {
        bar.set_length(work);
        bar.set_position(0);
        bar.reset_eta();
    }
}

/// Counts some of the expected work as done.
pub fn advance(work: u64) {
    if let Some(bar) = current() {
        bar.inc(work);
    }
}

/// Names the step that begins after `done` of `total`.
pub fn describe(step: &str, done: u64, total: u64) {
    if done == 0 || current().is_some_and(|bar| bar.length() != Some(total)) {
        expect(total);
    }
    if let Some(bar) = current() {
        bar.set_message(printable(step));
        bar.set_position(done);
    }
}

/// A reader of `file` whose position is the progress. A pipe has no `length`.
pub fn of_reading(file: File, length: Option<u64>) -> Box<dyn Read + Send> {
    expect(length.unwrap_or(0));
    match current() {
        Some(bar) => Box::new(bar.wrap_read(file)),
        None => Box::new(file),
    }
}

/// Runs `write` while the line is off the screen.
pub fn suspended<T>(write: impl FnOnce() -> T) -> T {
    match current() {
        Some(bar) => bar.suspend(write),
        None => write(),
    }
}

fn current() -> Option<ProgressBar> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner).clone()
}

fn set_current(bar: Option<ProgressBar>) {
    *BAR.lock().unwrap_or_else(PoisonError::into_inner) = bar;
}

/// The fraction and the time left are shown only while they are known.
fn style() -> ProgressStyle {
    let outlook = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        if (1..state.len().unwrap_or(0)).contains(&state.pos()) {
            let (percent, left) = (100.0 * state.fraction(), state.eta().as_secs_f64().ceil());
            let _ = write!(out, ", {percent:.0}% done, about {left} s left");
        }
    };
    let style = ProgressStyle::with_template("[{elapsed}{outlook}] {wide_msg}");
    style.unwrap_or_else(|_| ProgressStyle::default_spinner()).with_key("outlook", outlook)
}
