//! What the cache saves, and what opening an archive costs in time and memory.

#[path = "../common/mod.rs"]
mod common;

mod heap;

use std::fmt;
use std::fs::{self, File};
use std::process::ExitCode;
use std::time::Duration;

use common::harness::Scope;
use common::problem::Problem;
use common::table::{Table, figure, megabytes, milliseconds, ratio, seconds, yes_or_no};
use common::timing::{best_of, best_time};
use common::workload::Geometry;
use common::{Result, fresh_cache};
use fmm_cache::{Access, AnyKernel, BuildReport, Cache, CacheMode, Fmm, Plan, Variant};
use rayon::ThreadPoolBuilder;

/// A kernel, and `auto` at a tolerance or one of the paper's variants at an accuracy.
#[derive(Clone, Copy)]
enum Setting {
    Auto(&'static str, f64),
    Named(Variant, u32),
}

use Setting::{Auto, Named};

impl Setting {
    fn kernel(self) -> &'static str {
        match self {
            Auto(kernel, _) => kernel,
            Named(..) => "laplace",
        }
    }

    fn fmm(self, cache: &Cache) -> Result<Fmm> {
        let fmm = Fmm::new(self.kernel().parse::<AnyKernel>()?).cache(cache);
        Ok(match self {
            Auto(_, tolerance) => fmm.tolerance(tolerance),
            Named(variant, accuracy) => fmm.variant(variant).accuracy(accuracy),
        })
    }
}

impl fmt::Display for Setting {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Auto(kernel, tolerance) => write!(f, "`{kernel}` at {tolerance:e}"),
            Named(variant, accuracy) => write!(f, "`laplace`, {variant} at Acc {accuracy}"),
        }
    }
}

fn main() -> ExitCode {
    common::harness::run(&[("build", build), ("open", open), ("heap", heap)])
}

fn build(scope: Scope) -> Result<()> {
    let settings = [
        Auto("laplace", 1e-3),
        Auto("laplace", 1e-6),
        Auto("laplace", scope.pick(1e-7, 1e-9)),
        Auto("laplace", scope.pick(1e-8, 1e-12)),
        Auto("stokes", scope.pick(1e-3, 1e-6)),
        Auto("yukawa:kappa=2", scope.pick(1e-3, 1e-6)),
        Auto(scope.pick("helmholtz:k=4", "helmholtz:k=32"), 1e-4),
        Named(Variant::IaBlk, scope.pick(4, 7)),
        Named(Variant::SaRcmp, scope.pick(4, 7)),
    ];
    let table = Table::new(
        "Cold build against warm open",
        "The archives that the points of the unit cube need: building and storing them in an empty \
         cache, opening and verifying them while planning, and one evaluation of that plan.",
        "Operators | Archives | MB | Cold build, s | Warm open, ms | Evaluate, s \
             | Build / open | Build / evaluate",
    );
    for setting in settings {
        let problem = Problem::usual(setting.kernel(), Geometry::Cube, scope)?;
        let cold = || -> Result<(BuildReport, _)> {
            let fresh = fresh_cache()?;
            Ok((setting.fmm(&fresh.0)?.build_for(&problem.points, None)?, fresh))
        };
        let (built, (cache, _directory)) = best_of(3, |cold| cold.0.time, cold)?;
        let fmm = setting.fmm(&cache)?;
        let warm = || Ok(fmm.plan(&problem.points)?);
        let plan = best_of(3, |plan: &Plan| plan.report().operators, warm)?;
        if plan.report().misses > 0 {
            return Err(format!("{setting} missed the cache that was built for it").into());
        }
        let (open, evaluate) = (plan.report().operators, best_time(2, || problem.evaluate(&plan))?);
        table.row([
            setting.to_string(),
            built.archives.len().to_string(),
            megabytes(built.archives.iter().map(|archive| archive.bytes).sum()),
            seconds(built.time),
            milliseconds(open),
            seconds(evaluate),
            ratio(built.time, open),
            ratio(built.time, evaluate),
        ]);
    }
    Ok(())
}

/// Settings whose one archive ranges from tiny to large.
fn single_archives(scope: Scope) -> [Setting; 5] {
    [
        Auto("laplace", 1e-3),
        Auto("laplace", 1e-6),
        Auto("laplace", scope.pick(1e-7, 1e-9)),
        Named(Variant::IaBlk, scope.pick(5, 9)),
        Named(Variant::NaBlk, scope.pick(5, 9)),
    ]
}

fn open(scope: Scope) -> Result<()> {
    const RUNS: usize = 20;
    let table = Table::new(
        "Opening against hashing",
        "A verified open of one archive, against BLAKE3 of its file and of its bytes in memory, in \
         milliseconds. The bound is twice the time for the file, plus 1 ms.",
        "Operators | MB | Open | Hash the file | Hash in memory | Within the bound",
    );
    let (cache, directory) = fresh_cache()?;
    for setting in single_archives(scope) {
        let info = setting.fmm(&cache)?.operators(1.0)?.info();
        let path = directory.path().join(info.path.ok_or("the archive was not stored")?);
        let fmm = setting.fmm(&cache.clone().with_mode(CacheMode::Require))?;
        let open = best_time(RUNS, || Ok(fmm.operators(1.0)?))?;
        let hash_file = || Ok(blake3::Hasher::new().update_reader(File::open(&path)?)?.finalize());
        let (file, bytes) = (best_time(RUNS, hash_file)?, fs::read(&path)?);
        table.row([
            setting.to_string(),
            megabytes(info.bytes),
            milliseconds(open),
            milliseconds(file),
            milliseconds(best_time(RUNS, || Ok(blake3::hash(&bytes)))?),
            yes_or_no(open <= 2 * file + Duration::from_millis(1)),
        ]);
    }
    Ok(())
}

fn heap(scope: Scope) -> Result<()> {
    let table = Table::new(
        "Operators stay in the map",
        "Kilobytes allocated on the heap by one thread, freed or not. The plan has one point in each \
         of 64 cells and uses all 316 transfer vectors. Its bytes are lists, expansions and scratch \
         space, which follow the order and not the archive's size: compare the last two rows. The \
         last column reads the archive into memory instead, to show what a copy adds.",
        "Operators | Archive | Open | Plan | Evaluate | Open without mapping",
    );
    let (cache, _directory) = fresh_cache()?;
    let pool = ThreadPoolBuilder::new().num_threads(1).build()?;
    let centres = (0..64).map(|i| [i % 4, i / 4 % 4, i / 16].map(|x| f64::from(x) - 1.5));
    let (points, charges): (Vec<[f64; 3]>, _) = (centres.collect(), [1.0; 64]);
    for setting in single_archives(scope) {
        let fmm = setting.fmm(&cache)?.root_width(4.0).depth(2).safeguard(false);
        let plan = fmm.plan(&points)?;
        if !plan.report().levels.iter().any(|level| level.transfers == 316) {
            return Err(format!("the plan for {setting} does not use every operator").into());
        }
        // The first products allocate the thread's packing buffers, once and for all.
        pool.install(|| plan.evaluate(&charges))?;
        let reading = fmm.clone().cache(&cache.clone().with_access(Access::Read));
        let bytes = [
            fmm.operators(1.0)?.info().bytes,
            heap::allocated(|| Ok(fmm.operators(1.0)?))?,
            heap::allocated(|| Ok(pool.install(|| fmm.plan(&points))?))?,
            heap::allocated(|| Ok(pool.install(|| plan.evaluate(&charges))?))?,
            heap::allocated(|| Ok(reading.operators(1.0)?))?,
        ];
        let kilobytes = bytes.map(|bytes| figure(bytes as f64 / 1e3));
        table.row([setting.to_string()].into_iter().chain(kilobytes));
    }
    Ok(())
}
