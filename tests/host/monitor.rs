//! Following and cancelling calls.

use std::fs::{self, File};
use std::thread;
use std::time::{Duration, Instant};

use fmm_cache::{Cache, Error, Fmm, Helmholtz, Laplace, Monitor, Progress};
use rayon::prelude::*;

use crate::points::{cube, reals};

/// Runs `call` until its progress is as awaited, then runs `meanwhile` and cancels it.
fn cancel_when<T: Send>(
    is_reached: impl Fn(&Progress) -> bool,
    call: impl FnOnce() -> Result<T, Error> + Send,
    meanwhile: impl FnOnce(),
) {
    let monitor = Monitor::new();
    thread::scope(|scope| {
        let caller = scope.spawn(|| monitor.watch(call));
        while !is_reached(&monitor.progress()) {
            assert!(!caller.is_finished(), "it ended at {:?}", monitor.progress());
            thread::sleep(Duration::from_millis(1));
        }
        meanwhile();
        let start = Instant::now();
        monitor.cancel();
        assert!(matches!(caller.join().unwrap(), Err(Error::Cancelled)));
        assert!(start.elapsed() < Duration::from_secs(1), "it took {:?}", start.elapsed());
    });
}

fn at(step: &str) -> impl Fn(&Progress) -> bool {
    move |progress| progress.step.starts_with(step)
}

#[test]
fn a_build_and_those_who_wait_for_it_can_be_cancelled() {
    let directory = tempfile::tempdir().unwrap();
    let cache = Cache::open(directory.path()).unwrap();
    let fmm = Fmm::new(Helmholtz::new(9.0)).tolerance(1e-12).hessian(true).cache(&cache);
    let fmm = fmm.root_width(4.0);
    let locks = || fs::read_dir(directory.path().join("v1/locks")).unwrap();
    let mut lock = None;
    cancel_when(
        at("building"),
        || fmm.build(),
        || {
            lock = Some(locks().next().unwrap().unwrap().path());
            cancel_when(at("waiting for another thread"), || fmm.build(), || ());
        },
    );
    assert_eq!(locks().count(), 0);

    // To the library, the holder of this lock is another process.
    let held = File::create(lock.unwrap()).unwrap();
    held.lock().unwrap();
    cancel_when(at("waiting for another process"), || fmm.build(), || ());
    assert!(cache.verify().unwrap().damaged.is_empty() && cache.archives().unwrap().is_empty());
}

#[test]
fn an_evaluation_stops_partway() {
    let plan = Fmm::new(Laplace).accuracy(2).depth(1).plan(&cube(400_000)).unwrap();
    let charges = reals(400_000, 1);
    let has_begun = |progress: &Progress| progress.fraction.is_some_and(|done| done > 0.0);
    cancel_when(has_begun, || plan.evaluate(&charges), || ());
}

/// Workers steal tasks of one call while they lead another.
#[test]
fn cancelling_spares_the_plan_and_other_calls_on_the_same_threads() {
    let plan = Fmm::new(Laplace).tolerance(1e-3).depth(3).plan(&cube(8000)).unwrap();
    let charges = reals(8000, 1);
    let expected = plan.evaluate(&charges).unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(4).build().unwrap();
    let is_cancelled = |call: u64| {
        let monitor = Monitor::new();
        let outcome = thread::scope(|scope| match call % 3 {
            0 => plan.evaluate(&charges),
            1 => monitor.watch(|| plan.evaluate(&charges)),
            _ => {
                scope.spawn(|| {
                    thread::sleep(Duration::from_micros(50 * call));
                    monitor.cancel();
                });
                monitor.watch(|| plan.evaluate(&charges))
            }
        });
        match &outcome {
            Err(Error::Cancelled) => assert!(monitor.is_cancelled()),
            _ => assert!(outcome.as_ref().unwrap() == &expected),
        }
        outcome.is_err()
    };
    let calls = (0..60_usize).into_par_iter().with_max_len(1);
    assert!(pool.install(|| calls.filter(|&call| is_cancelled(call as u64)).count()) > 0);
    assert_eq!(plan.evaluate(&charges).unwrap(), expected);
}
