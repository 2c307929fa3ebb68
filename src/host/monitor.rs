//! Lets a caller follow its calls, and cancel them.
//!
//! A cancelled call unwinds from its next check to the public method that it came in by, so no
//! partial result can be taken for a whole one, and locks and buffers are released on the way.
//!
//! A worker that waits may steal a task of another call, so a thread's own state cannot say whose
//! task it is running. Only the code between a call's parallel loops may ask for its [`Watch`], and
//! the loops take a copy.

use std::any::Any;
use std::cell::RefCell;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::LocalKey;
use std::time::Duration;

use rayon::ThreadPoolBuilder;
use rayon::iter::{Inspect, PanicFuse, ParallelIterator};

use super::mode::Mode;

/// Follows and cancels calls from another thread. Its clones are handles to the same monitor.
///
/// ```
/// use fmm_cache::{Error, Fmm, Laplace, Monitor};
///
/// let plan = Fmm::new(Laplace).plan(&[[0.0, 0.0, 0.0], [0.0, 0.0, 2.0]])?;
/// let monitor = Monitor::new();
/// let handle = monitor.clone();
/// std::thread::spawn(move || handle.cancel()).join().unwrap();
/// assert!(matches!(monitor.watch(|| plan.evaluate(&[1.0, 1.0])), Err(Error::Cancelled)));
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, Default)]
pub struct Monitor(Arc<State>);

#[derive(Debug, Default)]
struct State {
    is_cancelled: AtomicBool,
    /// What is being done, and the work that it takes, or 0 if that is unknown.
    step: Mutex<(String, u64)>,
    done: AtomicU64,
}

/// What a watched call is doing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The step, in words for people. It is empty before the first call.
    pub step: String,
    /// How much of that step is done, from 0 to 1, where that is known.
    pub fraction: Option<f64>,
}

type Slot = LocalKey<RefCell<Option<Monitor>>>;

thread_local! {
    /// The monitor for the next call that the user's code makes on this thread.
    static OFFERED: RefCell<Option<Monitor>> = const { RefCell::new(None) };
    /// That of the innermost call that this thread is leading.
    static LEADING: RefCell<Option<Monitor>> = const { RefCell::new(None) };
    /// That of the only call that this thread's pool works for.
    static SERVED: RefCell<Option<Monitor>> = const { RefCell::new(None) };
}

impl Monitor {
    /// One that has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Runs `work`, and watches the builds, plans and evaluations that it asks for on this thread.
    /// Their results are the same as without it.
    pub fn watch<T>(&self, work: impl FnOnce() -> T) -> T {
        holding(&OFFERED, Some(self.clone()), work)
    }

    /// Makes watched calls, now and later, end with [`Error::Cancelled`](crate::Error::Cancelled).
    /// Plans and the cache stay sound. It only sets a flag, so a signal handler may call it.
    ///
    /// In a program built with `panic = "abort"`, a call that has begun runs to its end.
    pub fn cancel(&self) {
        self.0.is_cancelled.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_cancelled.load(Relaxed)
    }

    /// How far the latest watched call has come.
    pub fn progress(&self) -> Progress {
        let (step, work) = &*self.step();
        let fraction = (self.0.done.load(Relaxed) as f64 / *work as f64).min(1.0);
        Progress { step: step.clone(), fraction: (*work > 0).then_some(fraction) }
    }

    fn step(&self) -> MutexGuard<'_, (String, u64)> {
        self.0.step.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn held(slot: &'static Slot) -> Option<Monitor> {
    // A thread that is exiting may have lost its storage already.
    slot.try_with(|slot| slot.borrow().clone()).ok().flatten()
}

fn holding<T>(slot: &'static Slot, monitor: Option<Monitor>, work: impl FnOnce() -> T) -> T {
    struct Restore(&'static Slot, Option<Monitor>);
    impl Drop for Restore {
        fn drop(&mut self) {
            let _ = self.0.try_with(|slot| slot.replace(self.1.take()));
        }
    }
    let _restore = Restore(slot, slot.try_with(|slot| slot.replace(monitor)).ok().flatten());
    work()
}

/// What a cancelled call unwinds with.
struct Cancelled;

/// A call's side of its monitor. Without one, it does nothing.
#[derive(Clone)]
pub(crate) struct Watch(Option<Monitor>);

impl Watch {
    /// How long a call sleeps between checks while it waits for others.
    pub const PAUSE: Duration = Duration::from_millis(20);

    /// Runs a public method with the monitor that its caller offers. Calls that this thread steals
    /// meanwhile are offered none.
    pub fn accepting<T>(method: impl FnOnce(Self) -> T) -> T {
        let watch = Self(held(&OFFERED));
        holding(&OFFERED, None, || method(watch))
    }

    /// Runs the body of that method, unless it is cancelled.
    pub fn lead<T>(self, body: impl FnOnce() -> T) -> Option<T> {
        if self.0.as_ref().is_some_and(Monitor::is_cancelled) {
            return None;
        }
        self.begin("preparing", 0);
        match catch_unwind(AssertUnwindSafe(|| holding(&LEADING, self.0, body))) {
            Ok(result) => Some(result),
            Err(cause) if cause.is::<Cancelled>() => None,
            Err(panic) => resume_unwind(panic),
        }
    }

    /// That of the call that this thread is leading. It must not be asked for in a parallel loop.
    pub fn current() -> Self {
        Self(held(&LEADING))
    }

    pub fn is_on(&self) -> bool {
        self.0.is_some()
    }

    /// Ends the call if it has been cancelled.
    #[inline]
    pub fn check(&self) {
        if cfg!(panic = "unwind") && self.0.as_ref().is_some_and(Monitor::is_cancelled) {
            resume_unwind(Box::new(Cancelled));
        }
    }

    /// Names the next step, which takes so much work, or 0 if that is unknown.
    pub fn begin(&self, step: impl Display, work: u64) {
        if let Some(monitor) = &self.0 {
            let mut current = monitor.step();
            *current = (step.to_string(), work);
            monitor.0.done.store(0, Relaxed);
        }
    }

    /// Counts some of the step's work as done.
    pub fn advance(&self, work: u64) {
        if let Some(monitor) = &self.0 {
            monitor.0.done.fetch_add(work, Relaxed);
        }
    }

    /// Runs `work` on a pool that a cancelled call can leave behind, since a factorisation cannot
    /// be stopped halfway. The work then ends unheard, at its next [`Watch::check_apart`].
    pub fn apart<T: Send + 'static>(&self, work: impl FnOnce() -> T + Send + 'static) -> T {
        let Some(monitor) = self.0.clone() else { return work() };
        let builder = ThreadPoolBuilder::new().num_threads(rayon::current_num_threads());
        let start = move |_| {
            Mode::STANDARD.set();
            SERVED.set(Some(monitor.clone()));
        };
        let Ok(pool) = builder.start_handler(start).build() else { return work() };
        let dispatch = tracing::dispatcher::get_default(Clone::clone);
        let (sender, receiver) = mpsc::channel::<Result<T, Box<dyn Any + Send>>>();
        pool.spawn(move || {
            let work = || tracing::dispatcher::with_default(&dispatch, work);
            let _ = sender.send(catch_unwind(AssertUnwindSafe(work)));
        });
        loop {
            match receiver.recv_timeout(Self::PAUSE) {
                Ok(outcome) => return outcome.unwrap_or_else(|cause| resume_unwind(cause)),
                Err(_) => self.check(),
            }
        }
    }

    /// Ends work that runs [`apart`](Self::apart) for a cancelled call. It may be called anywhere.
    pub fn check_apart() {
        Self(held(&SERVED)).check();
    }
}

/// Parallel loops that a monitor can cancel.
pub(crate) trait Watched: ParallelIterator {
    /// Checks before each item. The loop must not be inside another.
    fn watched(self) -> PanicFuse<Inspect<Self, impl Fn(&Self::Item) + Send + Sync>> {
        let watch = Watch::current();
        self.inspect(move |_| watch.check()).panic_fuse()
    }
}

impl<I: ParallelIterator> Watched for I {}
