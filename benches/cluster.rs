//! Sums across MPI ranks on this machine: their speed, memory, balance and traffic.
//!
//! Each measurement starts this program anew, under Open MPI's `mpirun` or alone, with one thread.

mod common;
#[path = "../tests/mpi/launch.rs"]
mod launch;

use std::env;
use std::path::Path;
use std::process::{Command, ExitCode};
use std::time::Instant;

use common::harness::{Scope, proc_field};
use common::table::{Table, count, figure};
use common::{Result, fresh_cache};
use fmm_cache::mpi::traits::{Communicator, CommunicatorCollectives};
use fmm_cache::mpi::{self, Threading};
use fmm_cache::{Cache, Fmm, Laplace};
use serde::{Deserialize, Serialize};

/// Tells a process that it is to measure, and what.
const JOB: &str = "FMM_CACHE_BENCH_JOB";

#[derive(Clone, Copy, Deserialize, Serialize)]
struct Job {
    /// None for a process without MPI.
    ranks: usize,
    points: usize,
    is_clustered: bool,
}

/// What one rank measured. The counts are of one evaluation.
#[derive(Clone, Copy, Default, Deserialize, Serialize)]
struct Measured {
    plan: f64,
    evaluate: f64,
    peak_bytes: f64,
    points: f64,
    work: f64,
    /// The processor time of the thread that does the rank's share, which leaves out all waiting.
    busy: f64,
    row_bytes: f64,
    halo_bytes: f64,
    halo_messages: f64,
    collective_bytes: f64,
    collectives: f64,
}

fn main() -> ExitCode {
    let Ok(job) = env::var(JOB) else {
        return common::harness::run(&[
            ("speed", speed),
            ("balance", balance),
            ("traffic", traffic),
        ]);
    };
    let measured = serde_json::from_str(&job).map_err(Into::into).and_then(measure);
    println!("{}", serde_json::json!(measured.expect("the sum works")));
    ExitCode::SUCCESS
}

/// Each rank draws its share of the points from all over, which is the worst way to hold them.
fn measure(job: Job) -> Result<Measured> {
    let universe =
        (job.ranks > 0).then(|| mpi::initialize_with_threading(Threading::Funneled)).flatten();
    let world = universe.as_ref().map(|(universe, _)| universe.world());
    let mut random =
        fastrand::Rng::with_seed(world.as_ref().map_or(0, |world| world.rank() as u64));
    let mut point = || {
        let (x, mass) = ([(); 3].map(|()| random.f64() - 0.5), 0.999 * random.f64());
        let (radius, (sin, cos)) =
            ((mass.powf(-2.0 / 3.0) - 1.0).powf(-0.5), (std::f64::consts::TAU * x[0]).sin_cos());
        let across = (1.0 - 4.0 * x[2] * x[2]).sqrt();
        if job.is_clustered {
            [across * cos, across * sin, 2.0 * x[2]].map(|u| radius * u)
        } else {
            x
        }
    };
    let points: Vec<[f64; 3]> = (0..job.points / job.ranks.max(1)).map(|_| point()).collect();
    let charges: Vec<f64> = points.iter().map(|_| random.f64() - 0.5).collect();
    let fmm = Fmm::new(Laplace).cache(&Cache::open_default()?);
    world.iter().for_each(|world| world.barrier());
    let (start, mut measured) = (Instant::now(), Measured::default());
    if let Some(world) = &world {
        let plan = fmm.plan_distributed(world, &points, None)?;
        measured.plan = start.elapsed().as_secs_f64();
        let (before, busy) = (plan.share(), busy_seconds()?);
        let evaluation = Instant::now();
        plan.evaluate(&charges)?;
        (measured.evaluate, measured.busy) =
            (evaluation.elapsed().as_secs_f64(), busy_seconds()? - busy);
        (measured.points, measured.work) = (before.targets as f64, before.work);
        [
            measured.row_bytes,
            measured.halo_bytes,
            measured.halo_messages,
            measured.collective_bytes,
            measured.collectives,
        ] = {
            let [before, after] = [before.traffic, plan.share().traffic].map(|sent| {
                [
                    sent.row_bytes,
                    sent.halo_bytes,
                    sent.halo_messages,
                    sent.collective_bytes,
                    sent.collectives,
                ]
            });
            std::array::from_fn(|i| (after[i] - before[i]) as f64)
        };
    } else {
        let plan = fmm.plan(&points)?;
        measured.plan = start.elapsed().as_secs_f64();
        plan.evaluate(&charges)?;
        measured.evaluate = start.elapsed().as_secs_f64() - measured.plan;
    }
    let kilobytes = proc_field("/proc/self/status", "VmHWM").ok_or("this needs Linux")?;
    Ok(Measured {
        peak_bytes: 1024.0 * kilobytes.trim_end_matches(" kB").parse::<f64>()?,
        ..measured
    })
}

/// The processor time of all threads but the first, which does nothing but MPI.
fn busy_seconds() -> Result<f64> {
    let mut seconds = 0.0;
    for task in std::fs::read_dir("/proc/self/task")? {
        let task = task?.path();
        if !task.ends_with(std::process::id().to_string()) {
            let text = std::fs::read_to_string(task.join("schedstat"))?;
            seconds += 1e-9 * text.split(' ').next().unwrap_or_default().parse::<f64>()?;
        }
    }
    Ok(seconds)
}

fn run(job: Job, cache: &Path) -> Result<Vec<Measured>> {
    let program = env::current_exe()?;
    let mut command =
        if job.ranks == 0 { Command::new(program) } else { launch::mpirun(job.ranks, program) };
    command
        .env(JOB, serde_json::to_string(&job)?)
        .env("FMM_CACHE_DIR", cache)
        .env("RAYON_NUM_THREADS", "1");
    let output = command.output()?;
    if !output.status.success() {
        return Err(String::from_utf8_lossy(&output.stderr).into());
    }
    Ok(serde_json::Deserializer::from_slice(&output.stdout)
        .into_iter()
        .collect::<serde_json::Result<_>>()?)
}

fn warm_cache() -> Result<tempfile::TempDir> {
    let (cache, directory) = fresh_cache()?;
    Fmm::new(Laplace).cache(&cache).build()?;
    Ok(directory)
}

fn most(ranks: &[Measured], of: fn(&Measured) -> f64) -> f64 {
    ranks.iter().map(of).fold(0.0, f64::max)
}

fn speed(scope: Scope) -> Result<()> {
    let (points, cache) = (scope.points(4_000_000), warm_cache()?);
    let note = format!(
        "{} points in a cube at 1e-6: the best of 5 runs, which take turns.",
        count(points)
    );
    let table = Table::new(
        "Speed and memory",
        &note,
        "Ranks | Plan, s | Evaluate, s | Times as fast | Largest peak, MB | Of that without MPI",
    );
    let (counts, total) =
        ([0, 1, 2, 8], |ranks: &[Measured]| most(ranks, |rank| rank.plan + rank.evaluate));
    let mut best: [Vec<Measured>; 4] = Default::default();
    for _ in 0..scope.pick(1, 5) {
        for (best, ranks) in best.iter_mut().zip(counts) {
            let next = run(Job { ranks, points, is_clustered: false }, cache.path())?;
            if best.is_empty() || total(&next) < total(best) {
                *best = next;
            }
        }
    }
    for (ranks, count) in best.iter().zip(counts) {
        let peak = most(ranks, |rank| rank.peak_bytes);
        let times = [
            most(ranks, |rank| rank.plan),
            most(ranks, |rank| rank.evaluate),
            total(&best[0]) / total(ranks),
        ];
        let name = if count == 0 { "no MPI".to_owned() } else { count.to_string() };
        table.row([name].into_iter().chain(
            times.into_iter().chain([peak / 1e6, peak / best[0][0].peak_bytes]).map(figure),
        ));
    }
    Ok(())
}

fn balance(scope: Scope) -> Result<()> {
    let (points, cache) = (scope.points(2_000_000), warm_cache()?);
    let note = format!(
        "{} Plummer points at 1e-6: the largest over the mean of the ranks.",
        count(points)
    );
    let table = Table::new("Balance", &note, "Ranks | Points | Modelled work | Processor time");
    for ranks in [2, 3, 4, 7, 8, 16] {
        let all = run(Job { ranks, points, is_clustered: true }, cache.path())?;
        let ratio = |of: fn(&Measured) -> f64| {
            figure(most(&all, of) * ranks as f64 / all.iter().map(of).sum::<f64>())
        };
        table.row([
            ranks.to_string(),
            ratio(|rank| rank.points),
            ratio(|rank| rank.work),
            ratio(|rank| rank.busy),
        ]);
    }
    Ok(())
}

fn traffic(scope: Scope) -> Result<()> {
    let (each, cache) = (scope.points(250_000), warm_cache()?);
    let note = format!(
        "One evaluation of {} points a rank in a cube at 1e-6: the most that any rank sends.",
        count(each)
    );
    let table = Table::new(
        "Traffic",
        &note,
        "Ranks | Halo, MB | Its messages | Rows, MB | Collective, kB | Collective steps | Peak, MB",
    );
    for ranks in [2, 4, 8, 16, 27, 32] {
        let all = run(Job { ranks, points: each * ranks, is_clustered: false }, cache.path())?;
        let columns: [fn(&Measured) -> f64; 6] = [
            |rank| rank.halo_bytes / 1e6,
            |rank| rank.halo_messages,
            |rank| rank.row_bytes / 1e6,
            |rank| rank.collective_bytes / 1e3,
            |rank| rank.collectives,
            |rank| rank.peak_bytes / 1e6,
        ];
        table.row([ranks.to_string()].into_iter().chain(columns.map(|of| figure(most(&all, of)))));
    }
    Ok(())
}
