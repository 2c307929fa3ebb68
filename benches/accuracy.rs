//! Whether the tolerance holds: for every kernel, for every source and output, and up to high frequencies.
//!
//! The safeguard is off, so the errors are the operators' own. The exit status is 1 if a tolerance
//! is missed, if a sum had no M2L to test, or if Laplace is far more accurate than it was asked to be.

mod common;

use std::process::ExitCode;

use common::harness::Scope;
use common::problem::{Problem, Run, Sources};
use common::table::{Table, count, percent};
use common::workload::Geometry;
use common::{Result, fresh_cache};
use fmm_cache::{Cache, Outputs};
use tempfile::TempDir;

/// Each geometry, with the length L that sets the kernels' parameters on it.
const GEOMETRIES: [(Geometry, f64); 3] =
    [(Geometry::Cube, 1.0), (Geometry::Sphere, 64.0), (Geometry::Plummer, 8.0)];

/// A kernel's label, and its text for a given L.
type Family = (&'static str, fn(f64) -> String);

/// A label, the sources, and what is asked of them beside the values.
type Sum = (&'static str, (Sources, Outputs));

/// A kernel, a sum, and whether the default takes it to the tightest tolerance.
type Row = (Family, Sum, bool);

const LAPLACE: Family = ("Laplace", |_| "laplace".to_owned());
const STOKES: Family = ("Stokes", |_| "stokes".to_owned());
const RPY: Family = ("RPY, a = L/200", |l| format!("rpy:a={}", l / 200.0));
const KELVIN: Family = ("Kelvin, ν = 0.3", |_| "kelvin:nu=0.3".to_owned());

const KERNELS: [Family; 11] = [
    LAPLACE,
    ("Helmholtz, k = 4/L", |l| format!("helmholtz:k={}", 4.0 / l)),
    ("Helmholtz, k = (2 + 0.1i)/L", |l| format!("helmholtz:k={}+{}i", 2.0 / l, 0.1 / l)),
    ("Yukawa, κ = 2/L", |l| format!("yukawa:kappa={}", 2.0 / l)),
    ("Power, n = 4", |_| "power:n=4".to_owned()),
    ("Gauss, σ = L/4", |l| format!("gauss:sigma={}", l / 4.0)),
    ("IMQ, c = L/10", |l| format!("imq:c={},n=1", l / 10.0)),
    ("Multiquadric, c = L/10", |l| format!("multiquadric:c={}", l / 10.0)),
    ("Linear", |_| "linear".to_owned()),
    ("Cubic", |_| "cubic".to_owned()),
    STOKES,
];

const TENSOR_SUMS: [Sum; 3] = [
    ("forces", (Sources::Charges(1), Outputs::VALUES)),
    ("gradients", (Sources::Charges(1), Outputs::GRADIENTS)),
    ("gradients of force dipoles", (Sources::Dipoles, Outputs::GRADIENTS)),
];

/// How many times below its tolerance Laplace may be. Excess accuracy is wasted time.
const EXCESS: f64 = 30.0;

const NOTE: &str = "Error / tolerance, with the safeguard off. Each cell gives the cube, the sphere \
    and the Plummer cluster, on which L is 1, 64 and 8.";

fn main() -> ExitCode {
    common::harness::run(&[
        ("kernels", kernels),
        ("derivatives", derivatives),
        ("hessians", hessians),
        ("tensors", tensors),
        ("rpy", rpy),
        ("frequency", frequency),
    ])
}

fn kernels(scope: Scope) -> Result<()> {
    let mut sweep = Sweep::new(scope)?;
    let tolerances = scope.pick([1e-2, 1e-3, 1e-4, 1e-6], [1e-3, 1e-6, 1e-9, 1e-12]);
    let table = sweep.table("Every kernel", "Kernel", &tolerances);
    for family in KERNELS {
        let is_laplace = family.0 == LAPLACE.0;
        let (tolerances, floor) =
            if is_laplace { (&tolerances[..], EXCESS.recip()) } else { (&tolerances[..3], 0.0) };
        let mut cells =
            sweep.cells(family, (Sources::Charges(1), Outputs::VALUES), tolerances, floor)?;
        cells.resize(4, String::new());
        table.row([family.0.to_owned()].into_iter().chain(cells));
    }
    sweep.verdict()
}

fn derivatives(scope: Scope) -> Result<()> {
    let sums = [
        ("gradients", (Sources::Charges(1), Outputs::GRADIENTS)),
        ("dipoles", (Sources::Dipoles, Outputs::VALUES)),
        ("both", (Sources::Dipoles, Outputs::GRADIENTS)),
    ];
    rows(scope, "Gradients and dipoles", scalar_rows(&sums))
}

fn hessians(scope: Scope) -> Result<()> {
    let sums = [
        ("charges", (Sources::Charges(1), Outputs::HESSIANS)),
        ("dipoles", (Sources::Dipoles, Outputs::HESSIANS)),
    ];
    rows(scope, "Hessians", scalar_rows(&sums))
}

fn tensors(scope: Scope) -> Result<()> {
    let (forces, values, gradients) = (Sources::Charges(1), Outputs::VALUES, Outputs::GRADIENTS);
    let stokes = [
        ("pressure", (forces, Outputs::PRESSURES)),
        ("gradients", (forces, gradients)),
        ("force dipoles", (Sources::Dipoles, values)),
        ("stresslets", (Sources::Stresslets, values)),
        ("stresslets, pressure", (Sources::Stresslets, Outputs::PRESSURES)),
        ("all sources and outputs", (Sources::All, gradients | Outputs::PRESSURES)),
    ];
    rows(
        scope,
        "Stokes and Kelvin",
        tensor_rows(STOKES, &stokes).chain(tensor_rows(KELVIN, &TENSOR_SUMS)),
    )
}

fn rpy(scope: Scope) -> Result<()> {
    rows(scope, "RPY", tensor_rows(RPY, &TENSOR_SUMS))
}

fn tensor_rows(family: Family, sums: &[Sum]) -> impl Iterator<Item = Row> {
    sums.iter().map(move |&sum| (family, sum, true))
}

/// Only Laplace goes to the tightest tolerance by default, since the builds there take minutes.
fn scalar_rows(sums: &[Sum]) -> impl Iterator<Item = Row> {
    let scalar_kernels = KERNELS.into_iter().filter(|family| family.0 != STOKES.0);
    scalar_kernels
        .flat_map(|family| sums.iter().map(move |&sum| (family, sum, family.0 == LAPLACE.0)))
}

fn rows(scope: Scope, title: &str, rows: impl Iterator<Item = Row>) -> Result<()> {
    let mut sweep = Sweep::new(scope)?;
    let tolerances: &[f64] = scope.pick(&[1e-1], &[1e-3, 1e-6, 1e-9]);
    let table = sweep.table(title, "Kernel | Sum", tolerances);
    for (family, (name, sum), is_tight) in rows {
        let all = scope != Scope::Default || is_tight;
        let mut cells =
            sweep.cells(family, sum, if all { tolerances } else { &tolerances[..2] }, 0.0)?;
        cells.resize(tolerances.len(), String::new());
        table.row([family.0.to_owned(), name.to_owned()].into_iter().chain(cells));
    }
    sweep.verdict()
}

fn frequency(scope: Scope) -> Result<()> {
    let mut sweep = Sweep::new(scope)?;
    let tolerances = scope.pick([1e-1, 1e-2], [1e-3, 1e-6]);
    let sizes: &[f64] = scope.pick(&[1e-6, 1.0, 64.0], &[1e-6, 1e-3, 1.0, 16.0, 64.0, 256.0]);
    let columns = tolerances.map(|x| format!("Error / {x:e} | Directional | Direct")).join(" | ");
    let table = Table::new(
        "Helmholtz from low to high frequency",
        "D is the diameter, and the safeguard is off. For each tolerance: the error, how many of \
         the levels with M2L are directional, and the share of all pairs that are summed directly.",
        &format!("Geometry | k·D | Points | {columns}"),
    );
    for (geometry, diameter) in [(Geometry::Sphere, 64.0), (Geometry::Cube, 3f64.sqrt())] {
        for &size in sizes {
            // Far pairs of wide cells pay only if the cells hold many points.
            let points = sweep.points * if size < 64.0 { 1 } else { 4 };
            let problem =
                Problem::new(&format!("helmholtz:k={:e}", size / diameter), geometry, points)?;
            let label = if size < 1.0 { format!("{size:e}") } else { size.to_string() };
            let mut row = vec![geometry.name().to_owned(), label, count(points)];
            for tolerance in tolerances {
                let (cell, run) = sweep.judge(&problem, geometry, tolerance, 0.0);
                row.push(cell);
                row.extend(run.map_or_else(Default::default, |run| far_field(&run, points)));
            }
            table.row(row);
        }
    }
    sweep.verdict()
}

fn far_field(run: &Run, points: usize) -> [String; 2] {
    let levels = || run.report.levels.iter().filter(|level| level.pairs > 0);
    let directional = levels().filter(|level| level.directional).count();
    let direct = run.report.near_pairs / (points as f64).powi(2);
    [format!("{directional} of {}", levels().count()), percent(direct)]
}

/// The sums of one table, which share a cache, and those of them that failed.
struct Sweep {
    scope: Scope,
    points: usize,
    cache: (Cache, TempDir),
    failures: Vec<String>,
}

impl Sweep {
    fn new(scope: Scope) -> Result<Self> {
        let points = scope.pick(3000, 50_000);
        Ok(Self { scope, points, cache: fresh_cache()?, failures: Vec::new() })
    }

    fn table(&self, title: &str, labels: &str, tolerances: &[f64]) -> Table {
        let columns: Vec<String> = tolerances.iter().map(|x| format!("{x:e}")).collect();
        let note = format!("{NOTE} Each has {} points.", count(self.points));
        Table::new(title, &note, &format!("{labels} | {}", columns.join(" | ")))
    }

    /// One cell for each tolerance, with the three geometries in it.
    fn cells(
        &mut self,
        family: Family,
        (sources, outputs): (Sources, Outputs),
        tolerances: &[f64],
        floor: f64,
    ) -> Result<Vec<String>> {
        let mut cells: Vec<Vec<String>> = vec![Vec::new(); tolerances.len()];
        for (geometry, length) in GEOMETRIES {
            let points = geometry.points(self.points);
            let problem = Problem::general(&family.1(length), points, sources, outputs)?;
            for (cell, &tolerance) in cells.iter_mut().zip(tolerances) {
                cell.push(self.judge(&problem, geometry, tolerance, floor).0);
            }
        }
        Ok(cells.iter().map(|cell| cell.join(" / ")).collect())
    }

    /// Runs one sum, whose error / tolerance must lie between `floor` and 1, and is bold if not.
    fn judge(
        &mut self,
        problem: &Problem,
        geometry: Geometry,
        tolerance: f64,
        floor: f64,
    ) -> (String, Option<Run>) {
        let fmm = problem.fmm().tolerance(tolerance).safeguard(false).cache(&self.cache.0);
        // Where so few points would not repay their operators, a given leaf size brings those in.
        let run = match fmm
            .plan(&problem.points)
            .map(|plan| plan.report().levels.iter().any(|level| level.pairs > 0))
        {
            Ok(true) if self.scope != Scope::Quick => problem.run(&fmm),
            _ => problem.run(&fmm.leaf_size(self.scope.pick(32, 400))),
        };
        let share = run.as_ref().map_or(f64::NAN, |run| run.error / tolerance);
        let fault = match &run {
            Err(error) => Some(error.to_string()),
            Ok(run) if run.m2l_flops() == 0.0 => Some("no M2L ran".to_owned()),
            Ok(_) if !(floor..=1.0).contains(&share) => {
                Some(format!("{share:.3} of the tolerance"))
            }
            Ok(_) => None,
        };
        let cell = match share {
            _ if run.is_err() => "failed".to_owned(),
            ..0.005 => format!("{share:.0e}"),
            _ => format!("{share:.2}"),
        };
        let Some(fault) = fault else { return (cell, run.ok()) };
        let (kernel, geometry) = (&problem.kernel, geometry.name());
        self.failures.push(format!("{kernel} on the {geometry} at {tolerance:e}: {fault}"));
        (format!("**{cell}**"), run.ok())
    }

    fn verdict(self) -> Result<()> {
        match self.failures.is_empty() {
            true => Ok(()),
            false => Err(format!("these sums failed:\n{}", self.failures.join("\n")).into()),
        }
    }
}
