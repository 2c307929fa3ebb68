//! Standard error: messages, the library's `tracing` events, and a line of progress at a terminal.

use std::fmt::Debug;
use std::io::{self, IsTerminal, Write};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};
use std::{env, thread};

use tracing::field::{Field, Visit};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};
use unicode_width::UnicodeWidthStr;

use crate::text::printable;

/// How often progress is drawn. Work that is over sooner shows none.
const TICK: Duration = Duration::from_millis(250);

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
static SCREEN: Mutex<Screen> = Mutex::new(Screen { task: None, drawn: 0 });

/// Takes over the `tracing` events of all threads.
pub fn start(verbosity: Verbosity) {
    VERBOSITY.get_or_init(|| verbosity);
    // Neither this nor a missing thread for the progress is a reason to give up the work.
    let _ = tracing::subscriber::set_global_default(Printer);
    let is_capable = io::stderr().is_terminal() && env::var_os("TERM").is_none_or(|t| t != "dumb");
    if is_capable && verbosity > Verbosity::Quiet {
        let _ = thread::Builder::new().spawn(|| {
            loop {
                thread::sleep(TICK);
                screen().draw();
            }
        });
    }
}

/// Says something even under `-q`.
pub fn always(message: &str) {
    let lines: String = message.lines().map(|line| printable(line) + "\n").collect();
    let mut screen = screen();
    screen.erase();
    emit(&lines);
}

/// Says something unless `-q` was given.
pub fn note(message: &str) {
    say(Verbosity::Normal, message);
}

/// Runs `work` with a line of progress. It must not write to standard output, which may be the
/// same terminal.
pub fn with_progress<T>(doing: &str, work: impl FnOnce() -> T) -> T {
    screen().task = Some(Task { doing: doing.to_owned(), since: Instant::now() });
    let result = work();
    let mut screen = screen();
    screen.task = None;
    screen.erase();
    result
}

fn say(from: Verbosity, message: &str) {
    if VERBOSITY.get().is_some_and(|&verbosity| verbosity >= from) {
        always(message);
    }
}

/// If standard error is closed, there is nobody left to tell.
fn emit(text: &str) {
    let _ = io::stderr().write_all(text.as_bytes());
}

fn screen() -> MutexGuard<'static, Screen> {
    SCREEN.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The line of progress. It needs no escape codes, only carriage returns.
struct Screen {
    task: Option<Task>,
    /// The width of what is on the line now.
    drawn: usize,
}

struct Task {
    doing: String,
    since: Instant,
}

impl Screen {
    fn draw(&mut self) {
        let Some(task) = self.task.as_ref().filter(|task| task.since.elapsed() >= TICK) else {
            return;
        };
        let mut line = format!("[{} s] {}", task.since.elapsed().as_secs(), printable(&task.doing));
        // A line that wraps could not be erased.
        let columns = terminal_size::terminal_size_of(io::stderr()).map_or(80, |size| size.0.0);
        while line.width() >= columns.into() && line.pop().is_some() {}
        emit(&format!("\r{line}{}", " ".repeat(self.drawn.saturating_sub(line.width()))));
        self.drawn = line.width();
    }

    fn erase(&mut self) {
        if self.drawn > 0 {
            emit(&format!("\r{}\r", " ".repeat(self.drawn)));
            self.drawn = 0;
        }
    }
}

/// The fields of an event. One that announces a build counts the archives of its level.
#[derive(Default)]
struct Fields {
    message: String,
    done: Option<u64>,
    total: Option<u64>,
    /// Whether the work stands still until another job has finished a build.
    waiting: bool,
}

impl Visit for Fields {
    fn record_u64(&mut self, field: &Field, value: u64) {
        match field.name() {
            "done" => self.done = Some(value),
            "total" => self.total = Some(value),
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

impl Subscriber for Printer {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= Level::DEBUG
    }

    fn event(&self, event: &Event<'_>) {
        let mut fields = Fields::default();
        event.record(&mut fields);
        let Fields { mut message, done, total, waiting } = fields;
        if let (Some(done), Some(total)) = (done, total) {
            if total > 1 {
                message = format!("({}/{total}) {message}", done + 1);
            }
            if let Some(task) = &mut screen().task {
                task.doing.clone_from(&message);
            }
        }
        match *event.metadata().level() {
            Level::ERROR | Level::WARN => note(&format!("warning: {message}")),
            // The log of a batch job should show why it stood still.
            Level::INFO if waiting => note(&message),
            _ => say(Verbosity::Verbose, &message),
        }
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
