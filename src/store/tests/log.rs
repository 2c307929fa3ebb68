//! Records what the store says through `tracing`, thread by thread.

use std::fmt::Debug;
use std::sync::{Mutex, Once};
use std::thread::{self, ThreadId};

use tracing::field::Field;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

static MESSAGES: Mutex<Vec<(ThreadId, Level, String)>> = Mutex::new(Vec::new());

pub fn start() {
    static START: Once = Once::new();
    START.call_once(|| {
        let store = Targets::new().with_target("fmm_cache::store", Level::TRACE);
        let subscriber = tracing_subscriber::registry().with(store).with(Recorder);
        tracing::subscriber::set_global_default(subscriber).unwrap();
    });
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

impl<S: Subscriber> Layer<S> for Recorder {
    fn on_event(&self, event: &Event<'_>, _: Context<'_, S>) {
        let mut text = String::new();
        event.record(&mut |_: &Field, value: &dyn Debug| text += &format!("{value:?}"));
        MESSAGES.lock().unwrap().push((thread::current().id(), *event.metadata().level(), text));
    }
}
