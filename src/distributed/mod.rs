//! Runs the engine across MPI ranks.
//!
//! The engine works on a pool of threads, and hands each collective step to the thread that called
//! the library. So MPI is only ever called from that thread, and needs no more than
//! `MPI_THREAD_FUNNELED`.

mod wire;

use std::cell::{Cell, RefCell};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};

use mpi::traits::Communicator;

pub use self::wire::Traffic;
use self::wire::Wire;
use crate::error::{Error, ErrorKind};
use crate::host::{Watch, beside, in_standard_mode};
use crate::memory::shared_by;
use crate::team::{Cargo, Link, Reduction, Team, Words};

/// A collective step, or none once the engine is done.
type Step = Option<Box<dyn FnOnce(&mut Wire) + Send>>;

thread_local! {
    static THREADS: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Runs `work`, whose calls across ranks get this many threads and not as many as the current pool.
pub fn with_threads<T>(count: usize, work: impl FnOnce() -> T) -> T {
    let before = THREADS.replace(Some(count));
    let result = work();
    THREADS.set(before);
    result
}

/// Fails on all ranks if any has a `fault`. It is for a caller that checks arguments of its own.
pub fn agree(
    communicator: &impl Communicator,
    fault: Option<(ErrorKind, String)>,
) -> Result<(), Error> {
    wire::first_fault(communicator, fault)
}

/// The calling thread's end of a team.
pub(crate) struct Port {
    wire: RefCell<Wire>,
    steps: Receiver<Step>,
    funnel: Arc<Funnel>,
}

impl Port {
    pub fn new(communicator: &impl Communicator) -> Self {
        let (sender, steps) = mpsc::channel();
        let (rank, size) = (communicator.rank() as usize, communicator.size() as usize);
        Self {
            wire: Wire::new(communicator).into(),
            steps,
            funnel: Arc::new(Funnel { rank, size, sender }),
        }
    }

    pub fn team(&self) -> Team {
        Team(Some(self.funnel.clone()))
    }

    pub fn traffic(&self) -> Traffic {
        self.wire.borrow().traffic
    }

    pub fn agree(&self, fault: Option<(ErrorKind, String)>) -> Result<(), Error> {
        self.wire.borrow_mut().first_fault(fault)
    }

    /// Runs the body of a public method, which then has failed on all ranks or on none.
    pub fn run<T: Send>(&self, body: impl FnOnce() -> Result<T, Error> + Send) -> Result<T, Error> {
        let (wire, sender) = (&mut *self.wire.borrow_mut(), &self.funnel.sender);
        let (threads, neighbours) =
            (THREADS.get().unwrap_or_else(rayon::current_num_threads), wire.neighbours);
        let outcome = Watch::accepting(|watch| {
            let engine = || {
                let led = || watch.lead(body).unwrap_or(Err(Error::Cancelled));
                let outcome = shared_by(neighbours, || catch_unwind(AssertUnwindSafe(led)));
                let _ = sender.send(None);
                outcome
            };
            let serve = || self.steps.iter().map_while(|step| step).for_each(|step| step(wire));
            beside(threads, engine, || in_standard_mode(serve))
        });
        let outcome = outcome.unwrap_or_else(|cause| {
            Ok(Err(Error::unsupported(format!("cannot start threads: {cause}"))))
        });
        match outcome {
            Ok(Ok(result)) => wire.agree(Ok(())).map(|()| result),
            Ok(Err(error)) => Err(wire.agree(Err(error)).expect_err("an error was passed")),
            Err(panic) => {
                let _ = wire.agree(Err(Error::unsupported("the call ended in a panic")));
                resume_unwind(panic)
            }
        }
    }
}

/// The engine's end.
#[derive(Debug)]
struct Funnel {
    rank: usize,
    size: usize,
    sender: Sender<Step>,
}

impl Funnel {
    fn ask<T: Send + 'static>(&self, step: impl FnOnce(&mut Wire) -> T + Send + 'static) -> T {
        let (reply, answer) = mpsc::channel();
        let _ = self.sender.send(Some(Box::new(move |wire| drop(reply.send(step(wire))))));
        answer.recv().expect("the calling thread serves until the engine is done")
    }
}

impl Link for Funnel {
    fn rank(&self) -> usize {
        self.rank
    }

    fn size(&self) -> usize {
        self.size
    }

    fn exchange(&self, cargo: Cargo, messages: Vec<Words>) -> Result<Vec<Words>, Error> {
        self.ask(move |wire| wire.step(|wire| wire.exchange(cargo, messages)))
    }

    fn gather(&self, own: Words) -> Result<Vec<Words>, Error> {
        self.ask(move |wire| wire.step(|wire| wire.gather(own)))
    }

    fn broadcast(&self, root: usize, words: Words) -> Result<Words, Error> {
        self.ask(move |wire| wire.step(|wire| wire.broadcast(root, words)))
    }

    fn reduce(&self, how: Reduction, numbers: Vec<f64>) -> Result<Vec<f64>, Error> {
        self.ask(move |wire| wire.step(|wire| wire.reduce(how, numbers)))
    }

    fn agree(&self, outcome: Result<(), Error>) -> Result<(), Error> {
        self.ask(move |wire| wire.agree(outcome))
    }
}
