//! Records what the store says through `tracing`, thread by thread.

use std::fmt::Debug;
use std::sync::{Mutex, Once};
use std::thread::{self, ThreadId};

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Level, Metadata, Subscriber};

static MESSAGES: Mutex<Vec<(ThreadId, Level, String)>> = Mutex::new(Vec::new());

pub fn start() {
    static START: Once = Once::new();
    START.call_once(|| tracing::subscriber::set_global_default(Recorder).unwrap());
}

/// Removes and returns what a thread has said at one level.
pub fn take(thread: ThreadId, level: Level) -> Vec<String> {
    let mut messages = MESSAGES.lock().unwrap();
    messages.extract_if(.., |said| (said.0, said.1) == (thread, level)).map(|said| said.2).collect()
}

/// The current thread's warnings since the last call.
pub fn warnings() -> Vec<String> {
    take(thread::current().id(), Level::WARN)
}

struct Recorder;

impl Subscriber for Recorder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.is_event() && metadata.target().starts_with("fmm_cache::store")
    }

    fn event(&self, event: &Event<'_>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| text += &format!("{value:?}"));
        MESSAGES.lock().unwrap().push((thread::current().id(), *event.metadata().level(), text));
    }

    fn new_span(&self, _: &Attributes<'_>) -> Id {
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
