//! Holds the library's `tracing` events until a calling thread takes them.
//!
//! Events arise on worker threads, some under a lock of the cache. Calling the user's code there
//! could deadlock, on Python's GIL for one, so the caller's own thread delivers them.

use std::sync::{Mutex, MutexGuard, Once, PoisonError};
use std::{fmt, mem};

use fmm_cache::PerProcess;
use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::LevelFilter;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

/// A warning, or a note on progress.
pub struct Message {
    pub is_warning: bool,
    pub text: String,
}

/// Runs `work`, and returns with its result the messages of any thread that nobody has taken yet.
pub fn collect<T>(work: impl FnOnce() -> T) -> (T, Vec<Message>) {
    static INSTALL: Once = Once::new();
    // This fails only in a program with Rust of its own, whose subscriber then gets the events.
    INSTALL.call_once(|| {
        let subscriber = tracing_subscriber::registry().with(LevelFilter::INFO).with(Collector);
        let _ = tracing::subscriber::set_global_default(subscriber);
    });
    let result = work();
    (result, take())
}

/// Those messages so far, for a call that is still running.
pub fn take() -> Vec<Message> {
    mem::take(&mut pending())
}

fn pending() -> MutexGuard<'static, Vec<Message>> {
    static PENDING: PerProcess<Mutex<Vec<Message>>> = PerProcess::new();
    PENDING.get().lock().unwrap_or_else(PoisonError::into_inner)
}

struct Collector;

impl<S: Subscriber> Layer<S> for Collector {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let is_warning = *event.metadata().level() <= Level::WARN;
        event.record(&mut |field: &Field, value: &dyn fmt::Debug| {
            if field.name() == "message" {
                pending().push(Message { is_warning, text: format!("{value:?}") });
            }
        });
    }
}
