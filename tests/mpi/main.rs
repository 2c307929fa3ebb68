//! Sums across MPI ranks, on this machine's shared memory. They need Open MPI's `mpirun`.
//!
//! A test of the library starts copies of itself as the ranks. The exact sums are those of
//! `Plan::direct` in one process, which the library's own tests hold to independent ones.

mod caches;
mod command;
mod errors;
mod launch;
#[allow(dead_code, reason = "the tests of the library use the rest")]
#[path = "../library/support/points.rs"]
mod points;
mod sums;

use std::path::Path;

use fmm_cache::mpi::topology::SimpleCommunicator;
use fmm_cache::mpi::traits::Communicator;
use fmm_cache::mpi::{self, Threading};
use fmm_cache::{AnyKernel, Cache, Complex64, Fmm};

/// Runs the calling test's `body` on each of these numbers of ranks, with an empty directory.
fn on_ranks(counts: &[usize], body: impl Fn(&SimpleCommunicator, &Path)) {
    const DIRECTORY: &str = "FMM_CACHE_TEST_DIRECTORY";
    if let Some(directory) = std::env::var_os(DIRECTORY) {
        let (universe, _) = mpi::initialize_with_threading(Threading::Funneled).unwrap();
        let world = universe.world();
        let body = std::panic::AssertUnwindSafe(|| body(&world, directory.as_ref()));
        return std::panic::catch_unwind(body).unwrap_or_else(|_| world.abort(1));
    }
    let name = std::thread::current().name().unwrap().to_owned();
    for &count in counts {
        let directory = tempfile::tempdir().unwrap();
        let mut command = launch::mpirun(count, std::env::current_exe().unwrap());
        command.args(["--exact", &name, "--nocapture"]).env(DIRECTORY, directory.path());
        let output =
            command.env("RAYON_NUM_THREADS", if count > 2 { "1" } else { "2" }).output().unwrap();
        let [out, err] =
            [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
        assert!(
            output.status.success() && out.matches(" 1 passed").count() == count,
            "on {count} ranks:\n{out}\n{err}"
        );
    }
}

/// Options with the cache that all runs of these tests share.
fn fmm(kernel: &str, tolerance: f64) -> Fmm {
    let cache = Cache::open(Path::new(env!("CARGO_TARGET_TMPDIR")).join("mpi-cache")).unwrap();
    Fmm::new(kernel.parse::<AnyKernel>().unwrap()).tolerance(tolerance).cache(&cache)
}

/// This rank's rows, when they are dealt out like cards.
fn dealt<T: Clone>(world: &SimpleCommunicator, rows: &[T]) -> Vec<T> {
    rows.iter().skip(world.rank() as usize).step_by(world.size() as usize).cloned().collect()
}

fn squares<T: Copy + Into<Complex64>>(found: &[T], exact: &[T]) -> [f64; 2] {
    assert_eq!(found.len(), exact.len());
    let terms = found
        .iter()
        .zip(exact)
        .map(|(&a, &b)| [(a.into() - b.into()).norm_sqr(), b.into().norm_sqr()]);
    terms.fold([0.0; 2], |sums, term| [sums[0] + term[0], sums[1] + term[1]])
}
