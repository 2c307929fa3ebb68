//! `fmm-cache demo`: the whole product on the paper's sphere.

use std::f64::consts::TAU;

use fmm_cache::{Cache, CacheMode, Fmm, Laplace, Strengths};

use super::{build, inspect};
use crate::check::Check;
use crate::failure::Failure;
use crate::log::with_progress;
use crate::options::{Global, Precision};
use crate::output::print;
use crate::ranks::Ranks;
use crate::text::{counted, printable, time};

const POINTS: usize = 168_931;
const RADIUS: f64 = 32.0;
const TOLERANCE: f64 = Precision::DEFAULT_TOLERANCE;

pub fn run(global: &Global) -> Result<(), Failure> {
    let cache = global.cache(CacheMode::ReadWrite)?;
    let fmm = Fmm::new(Laplace).tolerance(TOLERANCE).cache(&cache);
    let directory = cache.directory().map(|path| printable(&path.to_string_lossy()));
    print(format!(
        "1. Build the Laplace operators for a tolerance of {TOLERANCE:e} in {}\n\n",
        directory.unwrap_or_default()
    ))?;
    let built = with_progress("building", || fmm.build())?;
    print(format!("{}\n\n", build::outcome(&built)))?;

    print(format!("2. Inspect their ranks\n\n{}\n", inspect::describe(&built.archives)))?;

    print(format!("3. Set up the sum over {POINTS} points on a sphere of radius {RADIUS}\n\n"))?;
    let (points, charges) = sphere();
    let set_up = |name: &str, how: &str, fmm: &Fmm| -> Result<_, Failure> {
        let plan = with_progress("planning", || Ranks::alone().plan(fmm, &points, None))?;
        let report = plan.report();
        print(format!(
            "{name} set-up {:>9} = tree {:>9} + operators {:>9}, {how}\n",
            time(report.plan),
            time(report.tree),
            time(report.operators)
        ))?;
        Ok(plan)
    };
    // Without a cache it is cold on every run, whatever earlier ones have stored.
    set_up("cold", "computed", &fmm.clone().cache(&Cache::off()))?;
    let plan = set_up("warm", "from the cache", &fmm.cache(&cache.with_mode(CacheMode::Require)))?;

    print("\n4. Evaluate and check\n\n")?;
    let strengths = Strengths::charges(&charges);
    let evaluation = with_progress("evaluating", || plan.evaluate_with(strengths))?;
    let timings = evaluation.timings;
    print(format!(
        "evaluated in {} (M2L {}, P2P {}) on {} with {}\n",
        time(timings.total),
        time(timings.m2l),
        time(timings.p2p),
        counted(rayon::current_num_threads(), "thread"),
        fmm_cache::instruction_set()
    ))?;
    let check = Check::of(&evaluation, (&plan, &Ranks::alone()), strengths, 1, &points)?;
    print(format!("{check}\n"))?;
    if check.error > TOLERANCE {
        return Err(Failure::new(format!("the error is above the tolerance {TOLERANCE:e}")));
    }
    Ok(print(
        "\nFor a file of your own, with rows of x y z q: fmm-cache eval points.csv --check\n",
    )?)
}

/// Uniform points, and charges uniform in [−0.5, 0.5). On a sphere, the height is uniform too.
fn sphere() -> (Vec<[f64; 3]>, Vec<f64>) {
    let mut rng = fastrand::Rng::with_seed(0);
    let point = |_| {
        let (z, (sin, cos)) = (2.0 * rng.f64() - 1.0, (TAU * rng.f64()).sin_cos());
        let ring = (1.0 - z * z).sqrt();
        ([ring * cos, ring * sin, z].map(|x| RADIUS * x), rng.f64() - 0.5)
    };
    (0..POINTS).map(point).unzip()
}
