//! Holds the library's `tracing` events until a call returns.
//!
//! Events arise on worker threads, some under a lock of the cache. Calling the user's code there
//! could deadlock, on Python's GIL for one, so the caller's own thread delivers them afterwards.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fmt, mem};

use fmm_cache::PerProcess;
use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

/// A warning, or a note on progress.
pub struct Message {
    pub is_warning: bool,
    pub text: String,
}

/// Runs `work`, and returns with its result the messages of any thread that nobody has taken yet.
pub fn collect<T>(work: impl FnOnce() -> T) -> (T, Vec<Message>) {
    static INSTALL: Once = Once::new();
    // This fails only in a program with Rust of its own, whose subscriber then gets the events.
    INSTALL.call_once(|| drop(tracing::subscriber::set_global_default(Collector)));
    let result = work();
    (result, mem::take(&mut pending()))
}

fn pending() -> MutexGuard<'static, Vec<Message>> {
    static PENDING: PerProcess<Mutex<Vec<Message>>> = PerProcess::new();
    PENDING.get().lock().unwrap_or_else(PoisonError::into_inner)
}

struct Collector;

impl Subscriber for Collector {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && *metadata.level() <= Level::INFO
    }

    fn event(&self, event: &Event<'_>) {
        let is_warning = *event.metadata().level() <= Level::WARN;
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            if field.name() == "message" {
                pending().push(Message { is_warning, text: format!("{value:?}") });
            }
        });
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}

    fn record_follows_from(&self, _: &Id, _: &Id) {}

    fn enter(&self, _: &Id) {}

    fn exit(&self, _: &Id) {}
}
