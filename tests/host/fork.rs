//! A child that is forked during a build.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;
use std::{fs, thread};

use fmm_cache::{Cache, Fmm, Kernel};

use crate::points::{cube, reals};

static BUILDING: AtomicBool = AtomicBool::new(false);
static MAY_FINISH: AtomicBool = AtomicBool::new(false);

/// A kernel whose build stands still once it holds its lock.
struct Stalling {
    locks: PathBuf,
}

impl Kernel for Stalling {
    type Scalar = f64;
    fn name(&self) -> &str {
        "stalling"
    }
    fn value(&self, [x, y, z]: [f64; 3]) -> f64 {
        let is_locked = || fs::read_dir(&self.locks).is_ok_and(|files| files.count() > 0);
        while !MAY_FINISH.load(SeqCst) && is_locked() {
            BUILDING.store(true, SeqCst);
            thread::sleep(Duration::from_millis(10));
        }
        1.0 / (1.0 + x * x + y * y + z * z)
    }
}

/// The parent's build does not end before the child does, as if the parent had died.
#[test]
fn needs_neither_its_parents_threads_nor_its_lock() {
    let directory = tempfile::tempdir().unwrap();
    let cache = Cache::open(directory.path()).unwrap();
    let kernel = Stalling { locks: directory.path().join("v1/locks") };
    let fmm = Fmm::new(kernel).tolerance(1e-3).depth(2).cache(&cache);
    let (points, charges) = (cube(3000), reals(3000, 1));
    let sum = || fmm.plan(&points).unwrap().evaluate(&charges).unwrap();
    let childs_sum = directory.path().join("sum");
    let (mut status, text) = (0, |values: Vec<f64>| format!("{values:?}"));
    let parents_sum = thread::scope(|scope| {
        let builder = scope.spawn(sum);
        while !BUILDING.load(SeqCst) && !builder.is_finished() {
            thread::sleep(Duration::from_millis(1));
        }
        // SAFETY: the child only calls the library, and ends without running any destructor.
        unsafe {
            let child = libc::fork();
            if child == 0 {
                libc::alarm(120);
                MAY_FINISH.store(true, SeqCst);
                let work = AssertUnwindSafe(|| fs::write(&childs_sum, text(sum())).unwrap());
                libc::_exit(catch_unwind(work).is_err().into());
            }
            libc::waitpid(child, &raw mut status, 0);
        }
        MAY_FINISH.store(true, SeqCst);
        builder.join().unwrap()
    });
    assert_eq!((BUILDING.load(SeqCst), status), (true, 0));
    assert!(fs::read_to_string(childs_sum).unwrap() == text(parents_sum));
    assert!(cache.verify().unwrap().is_sound());
}
