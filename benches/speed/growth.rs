//! How the cost grows with the number of points, the accuracy and the wavenumber.

use crate::common::harness::Scope;
use crate::common::problem::Problem;
use crate::common::table::{
    Csv, Table, count, figure, megabytes, milliseconds, ratio, seconds, small,
};
use crate::common::workload::Geometry;
use crate::common::{Result, fresh_cache};
use crate::isolated::{Case, Measurement, Series};

/// The columns that [`step`] fills.
const STEP: &str = "Points | Seconds | Time ratio | Peak, MB | Peak ratio | Error";

const STEP_NOTE: &str = "Plan plus evaluate from a warm cache. The peak is the resident memory of \
    a whole process, with its points, charges and results. Ratios are to the step before.";

pub fn points(scope: Scope) -> Result<()> {
    let table = Table::new(
        "More points",
        &format!("Laplace on the cube at 1e-6. {STEP_NOTE}"),
        &format!("Sum | {STEP}"),
    );
    for (goal, series) in [("Forces", Series::Forces), ("Potentials", Series::Tolerance)] {
        let mut before: Option<Measurement> = None;
        for power in 0..3 {
            let points = scope.points(100_000 * 10usize.pow(power));
            let now = Case { series, points, wavenumber: 0.0 }.measure()?;
            table.row([goal.to_owned()].into_iter().chain(step(points, now, before.replace(now))));
        }
    }
    Ok(())
}

pub fn helmholtz(scope: Scope) -> Result<()> {
    let table = Table::new(
        "Higher wavenumbers",
        &format!("Helmholtz at 1e-4 on the sphere of radius 32. {STEP_NOTE}"),
        &format!("k | {STEP} | Cold build, s | Warm open, ms | Build / open"),
    );
    let mut before: Option<Measurement> = None;
    for factor in [1, 2, 4] {
        let points = scope.points(Geometry::Sphere.usual_count() * factor * factor);
        let wavenumber = scope.pick(0.0625, 1.0) * factor as f64;
        let now = Case { series: Series::Helmholtz, points, wavenumber }.measure()?;
        let set_up = [seconds(now.build), milliseconds(now.open), ratio(now.build, now.open)];
        let step = step(points, now, before.replace(now));
        table.row([wavenumber.to_string()].into_iter().chain(step).chain(set_up));
    }
    Ok(())
}

pub fn tolerance(scope: Scope) -> Result<()> {
    let (cache, _directory) = fresh_cache()?;
    let problem = Problem::usual("laplace", Geometry::Cube, scope)?;
    let csv = Csv::create(scope, "tolerance.csv", "tolerance,error,seconds")?;
    let table = Table::new(
        "Time against error",
        "Laplace on the cube: plan plus evaluate from a warm cache.",
        "Tolerance | ℓ | Depth | Seconds | Error",
    );
    for digits in 2..=scope.pick(7, 12) {
        let tolerance = 10f64.powi(digits).recip();
        let run = problem.warm_run(&problem.fmm().tolerance(tolerance).cache(&cache))?;
        csv.line(&format!("{tolerance:e},{:e},{}", run.error, run.time().as_secs_f64()))?;
        table.row([
            format!("{tolerance:e}"),
            run.report.levels.last().map_or_else(String::new, |level| level.order.to_string()),
            run.report.depth.to_string(),
            seconds(run.time()),
            small(run.error),
        ]);
    }
    Ok(())
}

fn step(points: usize, now: Measurement, before: Option<Measurement>) -> [String; 6] {
    let peaks = now.peak.zip(before.and_then(|before| before.peak));
    [
        count(points),
        seconds(now.time),
        before.map_or_else(String::new, |before| ratio(now.time, before.time)),
        now.peak.map_or("unavailable".to_owned(), megabytes),
        peaks.map_or_else(String::new, |(now, before)| figure(now as f64 / before as f64)),
        small(now.error),
    ]
}
