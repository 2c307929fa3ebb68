//! The machine's peak: what large matrix products reach when every thread runs its own.

use std::sync::{Barrier, OnceLock};
use std::time::{Duration, Instant};

use faer::linalg::matmul::matmul;
use faer::traits::ComplexField;
use faer::traits::math_utils::{from_f64, one};
use faer::{Accum, Mat, Par};

use crate::common::Result;
use crate::common::harness::Scope;
use crate::common::table::{Table, figure};

const RUNS: usize = 8;

pub fn section(scope: Scope) -> Result<()> {
    let note = format!(
        "Each thread multiplies its own matrices of size {} with faer. The best of {RUNS} runs.",
        size(scope)
    );
    let table = Table::new("The machine's peak", &note, "Type | GFLOP/s");
    table.row(["f64".to_owned(), figure(double(scope) / 1e9)]);
    table.row(["f32".to_owned(), figure(measure::<f32>(size(scope)) / 1e9)]);
    Ok(())
}

/// Operations a second in double precision. All sections use one measurement.
pub fn double(scope: Scope) -> f64 {
    static PEAK: OnceLock<f64> = OnceLock::new();
    *PEAK.get_or_init(|| measure::<f64>(size(scope)))
}

fn size(scope: Scope) -> usize {
    scope.pick(256, 1536)
}

fn measure<T: ComplexField>(n: usize) -> f64 {
    let threads = rayon::current_num_threads();
    let barrier = Barrier::new(threads);
    let times: Vec<[Duration; RUNS]> = rayon::broadcast(|_| {
        let matrix = || Mat::<T>::from_fn(n, n, |i, j| from_f64(((i + 3 * j) % 7) as f64 - 3.0));
        let (a, b, mut product) = (matrix(), matrix(), matrix());
        [(); RUNS].map(|()| {
            barrier.wait();
            let start = Instant::now();
            matmul(&mut product, Accum::Replace, &a, &b, one::<T>(), Par::Seq);
            std::hint::black_box(&product);
            start.elapsed()
        })
    });
    let slowest = |run: usize| times.iter().map(|own| own[run].as_secs_f64()).fold(0.0, f64::max);
    (2 * threads * n.pow(3)) as f64 / (0..RUNS).map(slowest).fold(f64::INFINITY, f64::min)
}
