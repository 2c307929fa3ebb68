//! Standard error: messages, and the library's `tracing` events.

use std::collections::HashSet;
use std::env;
use std::fmt::Debug;
use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use tracing::field::{Field, Visit};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use crate::progress;
pub use crate::progress::with_progress;
use crate::ranks::Ranks;
use crate::text::printable;

/// How much is said.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verbosity {
    /// Errors, and what was asked for.
    Quiet,
    /// Also warnings, notes and progress.
    Normal,
    /// Also each step.
    Verbose,
}

static VERBOSITY: OnceLock<Verbosity> = OnceLock::new();

/// Whether this is a rank of a job other than the first, which speaks for all.
static IS_MUTE: AtomicBool = AtomicBool::new(false);

/// The warnings so far, whether they were shown or not.
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Makes this process say nothing itself.
pub fn mute() {
    IS_MUTE.store(true, Ordering::Relaxed);
}

/// Shows, once each, the warnings that only other ranks than the first have had.
pub fn pool_warnings(ranks: &Ranks) {
    let own = serde_json::to_vec(&*WARNINGS.lock().unwrap_or_else(PoisonError::into_inner));
    let mut seen: HashSet<String> = HashSet::new();
    for (rank, bytes) in ranks.gather_bytes(&own.unwrap_or_default()).iter().enumerate() {
        for warning in serde_json::from_slice::<Vec<String>>(bytes).unwrap_or_default() {
            if seen.insert(warning.clone()) && rank > 0 {
                note(&format!("warning: on rank {rank}: {warning}"));
            }
        }
    }
}

/// Takes over the `tracing` events of all threads.
pub fn start(verbosity: Verbosity) {
    VERBOSITY.get_or_init(|| verbosity);
    let is_capable = io::stderr().is_terminal() && env::var_os("TERM").is_none_or(|t| t != "dumb");
    let mut level = LevelFilter::DEBUG;
    if is_capable && !IS_MUTE.load(Ordering::Relaxed) && verbosity > Verbosity::Quiet {
        progress::enable();
        // The library reports the work of an evaluation at this level.
        level = LevelFilter::TRACE;
    }
    // A failure here is no reason to give up the work.
    let subscriber = tracing_subscriber::registry().with(level).with(Printer);
    let _ = tracing::subscriber::set_global_default(subscriber);
}

/// Says something even under `-q`.
pub fn always(message: &str) {
    if IS_MUTE.load(Ordering::Relaxed) {
        return;
    }
    let lines: String = message.lines().map(|line| printable(line) + "\n").collect();
    // If standard error is closed, there is nobody left to tell.
    let _ = progress::suspended(|| io::stderr().write_all(lines.as_bytes()));
}

/// Says something unless `-q` was given.
pub fn note(message: &str) {
    say(Verbosity::Normal, message);
}

fn say(from: Verbosity, message: &str) {
    if VERBOSITY.get().is_some_and(|&verbosity| verbosity >= from) {
        always(message);
    }
}

/// The fields of an event. One that announces a build counts the archives of its level.
#[derive(Default)]
struct Fields {
    message: String,
    done: Option<u64>,
    total: Option<u64>,
    /// The work that an evaluation expects, and an amount of it that has just been done.
    work: Option<u64>,
    worked: Option<u64>,
    /// Whether the work stands still until another job has finished a build.
    waiting: bool,
}

impl Visit for Fields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "done" => self.done = Some(value),
            "total" => self.total = Some(value),
            "work" => self.work = Some(value),
            "worked" => self.worked = Some(value),
            _ => {}
        }
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.waiting |= field.name() == "waiting" && value;
    }

    fn record_debug(&mut self, field: &Field, value: &dyn Debug) {
        if field.name() == "message" {
            self.message = format!("{value:?}");
        }
    }
}

struct Printer;

impl<S: Subscriber> Layer<S> for Printer {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let Fields { mut message, done, total, work, worked, waiting } = fields;
        work.into_iter().for_each(progress::expect);
        worked.into_iter().for_each(progress::advance);
        if let (Some(done), Some(total)) = (done, total) {
            if total > 1 {
                message = format!("({}/{total}) {message}", done + 1);
            }
            progress::describe(&message, done, total);
        }
        match *event.metadata().level() {
            Level::ERROR | Level::WARN => {
                let mut warnings = WARNINGS.lock().unwrap_or_else(PoisonError::into_inner);
                if !warnings.contains(&message) {
                    note(&format!("warning: {message}"));
                    warnings.push(message);
                }
            }
            // The log of a batch job should show why it stood still.
            Level::INFO if waiting => note(&message),
            Level::TRACE => {}
            _ => say(Verbosity::Verbose, &message),
        }
    }
}
