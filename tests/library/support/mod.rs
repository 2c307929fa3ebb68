//! Seeded points, direct sums, and cases that compare the library with them.

mod case;
mod direct;
pub mod points;
mod quotients;
mod sum;
pub mod warnings;

use std::fmt::Debug;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::OnceLock;

pub use case::{Case, Outcome};
pub use direct::{Formula, distance, relative_error};
use fmm_cache::Cache;
pub use quotients::Law;
pub use sum::Sum;
use tempfile::TempDir;

pub const SCALAR_KERNELS: [&str; 9] = [
    "laplace",
    "helmholtz:k=3+0.2i",
    "yukawa:kappa=2",
    "power:n=2.5",
    "gauss:sigma=0.5",
    "imq:c=0.1,n=1",
    "multiquadric:c=0.1",
    "linear",
    "cubic",
];

/// The cache that all tests share. Each run starts with it empty.
pub fn shared_cache() -> &'static Cache {
    static CACHE: OnceLock<Cache> = OnceLock::new();
    CACHE.get_or_init(|| {
        let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("library-cache");
        if directory.exists() {
            std::fs::remove_dir_all(&directory).unwrap();
        }
        Cache::open(directory).unwrap()
    })
}

/// An empty cache, for a test that counts hits and misses.
pub fn private_cache() -> (TempDir, Cache) {
    let directory = TempDir::new_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let cache = Cache::open(directory.path()).unwrap();
    (directory, cache)
}

/// Runs `test` on every item even if some fail, and then names all that did.
#[track_caller]
pub fn each<T: Debug>(items: impl IntoIterator<Item = T>, test: impl Fn(T)) {
    let failure = |item: T| {
        let name = format!("{item:?}");
        println!("{name}:");
        catch_unwind(AssertUnwindSafe(|| test(item))).is_err().then_some(name)
    };
    let failed: Vec<String> = items.into_iter().filter_map(failure).collect();
    assert!(failed.is_empty(), "failed for {}", failed.join(", "));
}

/// Asserts that the message of `error` has all of these parts.
#[track_caller]
pub fn assert_says(error: &impl ToString, parts: &[&str]) {
    let message = error.to_string();
    for part in parts {
        assert!(message.contains(part), "{part:?} is not in {message:?}");
    }
}
