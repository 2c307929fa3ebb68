//! Threads, other holders of a lock, refused locks and a concurrent `gc`.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Barrier, mpsc};
use std::thread::{self, ThreadId};
use std::time::Duration;

use rayon::prelude::*;

use super::fixture::*;
use super::samples::{assert_right, contents, numbered, recipe, request};
use super::{faults, log};
use crate::store::*;

/// Turns a deadlock into a failure.
fn without_hanging(test: impl FnOnce() + Send + 'static) {
    let (done, finished) = mpsc::channel();
    thread::spawn(move || {
        test();
        done.send(()).unwrap();
    });
    finished.recv_timeout(Duration::from_secs(120)).expect("the test failed or hung");
}

/// Returns once a thread has said that it waits for `whom` to finish the sample recipe.
fn until_waiting(thread: ThreadId, whom: &str) {
    let says_why = |message: &String| message.contains(whom) && message.contains("yukawa");
    while !log::take(thread, tracing::Level::INFO).iter().any(says_why) {
        thread::sleep(Duration::from_millis(1));
    }
}

#[test]
fn threads_build_once_and_the_others_say_why_they_wait() {
    for refused in ["nothing", "lock", "open"] {
        without_hanging(move || {
            let (fixture, recipe) = (Fixture::new(), recipe());
            let in_build = Barrier::new(2);
            let build = || {
                in_build.wait();
                in_build.wait();
                Ok::<_, CacheError>(contents(&recipe))
            };
            let first = || fixture.cache.fetch(&request(&recipe), build).unwrap().1;
            let later = || fetch(&Cache::open(&fixture.root).unwrap(), &recipe).unwrap();
            thread::scope(|scope| {
                let builder =
                    scope.spawn(|| faults::refusing(refused, ErrorKind::Unsupported, first));
                in_build.wait();
                let waiters = [(); 7].map(|()| scope.spawn(later));
                waiters.iter().for_each(|it| until_waiting(it.thread().id(), "another thread"));
                in_build.wait();
                assert_eq!(builder.join().unwrap(), Origin::Built);
                assert_eq!(waiters.map(|waiter| waiter.join().unwrap()), [Origin::Hit; 7]);
            });
            assert_eq!((fixture.assert_sound(), fixture.count("locks")), (1, 0));
        });
    }
}

/// A lock on another descriptor is to the store what another process's lock is.
#[test]
fn a_waiter_uses_what_the_holder_publishes_or_builds_if_it_dies() {
    for expected in [Origin::Hit, Origin::Built] {
        without_hanging(move || {
            let (fixture, recipe) = (Fixture::new(), recipe());
            let path = fixture.root.join(format!("v1/locks/{}.lock", recipe.key()));
            write(&path, "");
            let holder = File::open(&path).unwrap();
            holder.lock().unwrap();
            thread::scope(|scope| {
                let waiter = scope.spawn(|| fetch(&fixture.cache, &recipe).unwrap());
                until_waiting(waiter.thread().id(), "another process");
                if expected == Origin::Hit {
                    let theirs = Fixture::holding(&[&recipe]);
                    fixture.plant(&recipe, &fs::read(theirs.object(&recipe)).unwrap());
                    fs::remove_file(&path).unwrap();
                }
                drop(holder);
                assert_eq!(waiter.join().unwrap(), expected);
            });
            assert_eq!((fixture.assert_sound(), fixture.count("locks")), (1, 0));
        });
    }
}

/// Calls `intrude` before the Nth file operation of a build without locks, for every N.
fn at_every_step(intrude: impl Fn(&Cache) + Clone + 'static, check: impl Fn(&Fixture)) {
    for n in 0.. {
        let fixture = Fixture::new();
        let (cache, intrude, mut step) = (fixture.cache.clone(), intrude.clone(), 0);
        let (intruded, did_intrude) = mpsc::channel();
        let hook = move |action| {
            if step == n {
                intrude(&cache);
                intruded.send(()).unwrap();
            }
            step += 1;
            if action == "lock" { Err(ErrorKind::Unsupported.into()) } else { Ok(()) }
        };
        faults::with(hook, || build(&fixture.cache, &recipe()).unwrap());
        if did_intrude.try_recv().is_err() {
            return assert!(n > 20);
        }
        check(&fixture);
    }
}

#[cfg(unix)]
#[test]
fn without_locks_a_rival_may_publish_at_any_step_and_its_file_is_never_replaced() {
    use std::os::unix::fs::MetadataExt;
    let rival = |cache: &Cache| {
        let recipe = recipe();
        let archive = Archive::from_contents(&recipe, request(&recipe).probes, contents(&recipe));
        let stored = cache.files().unwrap().publish(&archive.unwrap()).unwrap();
        let root = cache.directory().unwrap();
        fs::hard_link(root.join(stored.info().path.unwrap()), root.join("witness")).unwrap();
    };
    at_every_step(rival, |fixture| {
        assert_eq!(fixture.require(&recipe()).unwrap(), Origin::Hit);
        assert_eq!(fs::metadata(fixture.root.join("witness")).unwrap().nlink(), 2);
        assert_eq!(fixture.assert_sound(), 1);
    });
}

#[test]
fn without_locks_gc_may_run_at_any_step() {
    let gc = |cache: &Cache| drop(cache.gc(GcOptions::default().max_size(0)).unwrap());
    at_every_step(gc, |fixture| assert_eq!(fixture.assert_sound(), fixture.count("recipes")));
}

#[test]
fn threads_race_with_gc() {
    for refused in ["nothing", "lock"] {
        let fixture = Fixture::new();
        let work = |seed| {
            let mut random = fastrand::Rng::with_seed(seed);
            for _ in 0..40 {
                build(&fixture.cache, &numbered(random.u32(..4))).unwrap();
            }
        };
        let mut removed = 0;
        thread::scope(|scope| {
            let worker =
                |seed| move || faults::refusing(refused, ErrorKind::Unsupported, || work(seed));
            let workers: Vec<_> = (0..8).map(|seed| scope.spawn(worker(seed))).collect();
            while !workers.iter().all(|worker| worker.is_finished()) {
                removed +=
                    fixture.cache.gc(GcOptions::default().max_size(0)).unwrap().removed.len();
            }
        });
        assert!(removed + fixture.assert_sound() >= 4);
        assert_eq!(fixture.count("tmp"), 0);
    }
}

#[test]
fn plans_on_rayon_workers_do_not_deadlock_and_keep_their_thread_count() {
    without_hanging(|| {
        let (fixture, builds) = (Fixture::new(), AtomicUsize::new(0));
        let plan = |job: u32| {
            let recipe = numbered(job % 2);
            let build = || {
                builds.fetch_add(1, SeqCst);
                assert_eq!(rayon::current_num_threads(), 3);
                (0..32).into_par_iter().for_each(|_| thread::sleep(Duration::from_millis(1)));
                Ok::<_, CacheError>(contents(&recipe))
            };
            assert_right(&fixture.cache.fetch(&request(&recipe), build).unwrap().0, &recipe);
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(3).build().unwrap();
        pool.install(|| (0..64).into_par_iter().with_max_len(1).for_each(plan));
        assert_eq!(builds.into_inner(), 2);
    });
}

/// A plain thread's build would otherwise use the global pool, whose workers may all be waiting.
#[test]
fn a_build_on_a_plain_thread_gets_a_pool_of_its_own_too() {
    let (fixture, recipe) = (Fixture::new(), recipe());
    let global = rayon::broadcast(|_| thread::current().id());
    let build = || {
        let own = rayon::broadcast(|_| thread::current().id());
        assert!(own.len() == global.len() && own.iter().all(|id| !global.contains(id)));
        Ok::<_, CacheError>(contents(&recipe))
    };
    assert_eq!(fixture.cache.fetch(&request(&recipe), build).unwrap().1, Origin::Built);
}
