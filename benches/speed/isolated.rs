//! Runs one case in a process of its own, so that the process's peak memory is the case's.

use std::env;
use std::process::{Command, ExitCode, Stdio};
use std::time::Duration;

use fmm_cache::{Cache, Fmm, Outputs};

use crate::common::harness::proc_field;
use crate::common::problem::{Problem, Sources};
use crate::common::timing::best_of;
use crate::common::workload::Geometry;
use crate::common::{Result, fresh_cache};

/// The first argument of a child process.
const CHILD: &str = "--child";

/// The kinds of case. A child learns its own from its place in [`Series::ALL`].
#[derive(Clone, Copy, Debug)]
pub enum Series {
    /// Laplace on the cube at 1e-6.
    Tolerance,
    /// The same with forces.
    Forces,
    /// Helmholtz on the sphere at 1e-4.
    Helmholtz,
}

#[derive(Clone, Copy, Debug)]
pub struct Case {
    pub series: Series,
    pub points: usize,
    /// Used by Helmholtz alone.
    pub wavenumber: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Measurement {
    /// Building the archives in an empty cache.
    pub build: Duration,
    /// Opening them again.
    pub open: Duration,
    /// Plan plus evaluate, from the warm cache.
    pub time: Duration,
    pub error: f64,
    /// The largest resident size in bytes, where the system reports it.
    pub peak: Option<u64>,
}

impl Series {
    const ALL: [Self; 3] = [Self::Tolerance, Self::Forces, Self::Helmholtz];
}

impl Case {
    /// Builds the archives here, and leaves the sum to a child.
    pub fn measure(self) -> Result<Measurement> {
        let (cache, directory) = fresh_cache()?;
        let build = {
            let (problem, fmm) = self.set_up(&cache)?;
            fmm.build_for(&problem.points, None)?.time
        };
        let child = Command::new(env::current_exe()?)
            .args([CHILD, &(self.series as usize).to_string()])
            .args([self.points.to_string(), self.wavenumber.to_string()])
            .arg(directory.path())
            .stderr(Stdio::inherit())
            .output()?;
        let text = String::from_utf8(child.stdout)?;
        let [open, time, error, peak] = text.split_whitespace().collect::<Vec<&str>>()[..] else {
            return Err(format!("the process for {self:?} ended with {}", child.status).into());
        };
        Ok(Measurement {
            build,
            open: Duration::from_secs_f64(open.parse()?),
            time: Duration::from_secs_f64(time.parse()?),
            error: error.parse()?,
            peak: peak.parse().ok(),
        })
    }

    fn set_up(self, cache: &Cache) -> Result<(Problem, Fmm)> {
        let (kernel, geometry) = match self.series {
            Series::Helmholtz => (format!("helmholtz:k={}", self.wavenumber), Geometry::Sphere),
            _ => ("laplace".to_owned(), Geometry::Cube),
        };
        let outputs = if matches!(self.series, Series::Forces) {
            Outputs::GRADIENTS
        } else {
            Outputs::VALUES
        };
        let problem =
            Problem::general(&kernel, geometry.points(self.points), Sources::Charges(1), outputs)?;
        let fmm = match self.series {
            Series::Tolerance | Series::Forces => problem.fmm().tolerance(1e-6),
            Series::Helmholtz => problem.fmm().tolerance(1e-4),
        };
        Ok((problem, fmm.cache(cache)))
    }
}

/// Does a child's work, if this process is one.
pub fn serve() -> Option<ExitCode> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let (_, arguments) = arguments.split_first().filter(|(first, _)| *first == CHILD)?;
    let outcome = child(arguments).inspect_err(|error| eprintln!("error: {error}"));
    Some(outcome.map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS))
}

fn child(arguments: &[String]) -> Result<()> {
    let [series, points, wavenumber, directory] = arguments else {
        return Err("a child takes a series, a count, a wavenumber and a cache".into());
    };
    let series = *Series::ALL.get(series.parse::<usize>()?).ok_or("no such series")?;
    let case = Case { series, points: points.parse()?, wavenumber: wavenumber.parse()? };
    let (problem, fmm) = case.set_up(&Cache::open(directory)?)?;

    // The peak is the first run's, before the direct sum or the allocator's leftovers add to it.
    let mut peak: Option<Option<u64>> = None;
    let run = || -> Result<(Duration, Duration, f64)> {
        let plan = fmm.plan(&problem.points)?;
        let (report, sums) = (plan.report(), problem.evaluate(&plan)?);
        peak.get_or_insert_with(peak_memory);
        Ok((report.operators, report.plan + sums.timings.total, problem.error(&plan, &sums)?))
    };
    let (open, time, error) = best_of(3, |run| run.1, run)?;
    let peak = peak.flatten().map_or("unavailable".to_owned(), |bytes| bytes.to_string());
    println!("{} {} {error:e} {peak}", open.as_secs_f64(), time.as_secs_f64());
    Ok(())
}

fn peak_memory() -> Option<u64> {
    let field = proc_field("/proc/self/status", "VmHWM")?;
    Some(1024 * field.strip_suffix(" kB")?.parse::<u64>().ok()?)
}
