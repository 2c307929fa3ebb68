//! Periodic sums: their errors in cells of each kind, and the time of a cold lattice operator.
//!
//! The exact sums are the library's own `direct`, which the tests hold to Ewald's method.

mod common;

use std::process::ExitCode;

use common::harness::Scope;
use common::table::{Table, count, figure, seconds};
use common::{Result, fresh_cache};
use fmm_cache::{AnyKernel, Fmm, Lattice, Strengths};

const CELLS: [(&str, &str); 8] = [
    ("cube", "1"),
    ("triclinic", "1,0,0; 0.3,1.1,0; -0.25,0.4,0.9"),
    ("face-centred", "1,1,0; 1,0,1; 0,1,1"),
    ("1:1:50", "0.2,0.2,10"),
    ("1:50:50", "0.05,2.5,2.5"),
    ("slab", "1,0,0; 0.5,0.87,0"),
    ("thick slab", "0.25,0.25,inf"),
    ("chain", "0.6,0.8,0;"),
];

/// Each kernel, the least number of vectors that it takes, and whether it has dipoles here.
const KERNELS: [(&str, usize, bool); 7] = [
    ("laplace", 1, false),
    ("laplace", 1, true),
    ("yukawa:kappa=0.5", 1, false),
    ("yukawa:kappa=40", 1, false),
    ("matern:nu=1.5,l=0.3", 1, false),
    ("stokes", 3, false),
    ("rpy:a=0.005", 3, false),
];

const TOLERANCES: [f64; 3] = [1e-3, 1e-6, 1e-9];
const SAMPLE: usize = 300;

fn main() -> ExitCode {
    common::harness::run(&[("sweep", sweep), ("cold", cold)])
}

fn sweep(scope: Scope) -> Result<()> {
    let (points, cache) = (scope.points(30_000), fresh_cache()?);
    let table = Table::new(
        "Periodic sums",
        &format!(
            "{} points in neutral pairs. The worse of the errors in values and in gradients at {SAMPLE} of \
             them, over the tolerance, with the safeguard and in brackets without.",
            count(points)
        ),
        "Cell | Kernel | 1e-3 | 1e-6 | 1e-9",
    );
    let mut worst = 0.0;
    for (index, (name, text)) in CELLS.into_iter().enumerate() {
        let lattice: Lattice = text.parse()?;
        // By default, kernels other than Laplace run in one cell of each rank.
        let is_chosen = |kernel: &&(&str, usize, bool)| {
            kernel.1 <= lattice.vectors().len()
                && (scope == Scope::All || kernel.0 == "laplace" || [1, 5, 7].contains(&index))
        };
        for &(kernel, _, dipoles) in KERNELS.iter().filter(is_chosen) {
            let sum = Sum::new(kernel.parse()?, lattice, points, dipoles);
            let mut row = vec![
                name.to_owned(),
                format!("{kernel}{}", if dipoles { " with dipoles" } else { "" }),
            ];
            for tolerance in TOLERANCES {
                let [guarded, bare] =
                    sum.shares(Fmm::new(sum.kernel.clone()).cache(&cache.0), tolerance)?;
                worst = guarded.max(worst);
                row.push(format!("{guarded:.2} ({bare:.2})"));
            }
            table.row(row);
        }
    }
    (worst <= 1.0)
        .then_some(())
        .ok_or_else(|| format!("an error is {worst:.2} times the tolerance").into())
}

struct Sum {
    kernel: AnyKernel,
    lattice: Lattice,
    points: Vec<[f64; 3]>,
    charges: Vec<f64>,
    dipoles: Option<Vec<f64>>,
}

impl Sum {
    /// Pairs of opposite strengths, a tenth of the mean spacing apart, in a cell that is one unit thick.
    fn new(kernel: AnyKernel, lattice: Lattice, count: usize, dipoles: bool) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut numbers =
            |count: usize| -> Vec<f64> { (0..count).map(|_| random.f64() - 0.5).collect() };
        let free = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
        let edges = [0, 1, 2].map(|i| lattice.vectors().get(i).copied().unwrap_or(free[i]));
        let (mut points, mut charges) = (Vec::new(), Vec::new());
        for _ in 0..count / 2 {
            let (place, step, strength) = (numbers(3), numbers(3), numbers(kernel.components()));
            let x = [0, 1, 2].map(|axis| (0..3).map(|i| place[i] * edges[i][axis]).sum::<f64>());
            points.extend([
                x,
                [0, 1, 2].map(|axis| x[axis] + 0.2 * step[axis] / (count as f64).cbrt()),
            ]);
            charges.extend(strength.iter().copied().chain(strength.iter().map(|w| -w)));
        }
        let dipoles = dipoles.then(|| numbers(3 * points.len()));
        Self { kernel, lattice, points, charges, dipoles }
    }

    /// The error over the tolerance, with the safeguard and without.
    fn shares(&self, fmm: Fmm, tolerance: f64) -> Result<[f64; 2]> {
        let fmm = fmm
            .periodic(self.lattice)
            .tolerance(tolerance)
            .gradient(true)
            .dipoles(self.dipoles.is_some());
        let strengths = self
            .dipoles
            .as_deref()
            .into_iter()
            .fold(Strengths::charges(&self.charges), Strengths::with_dipoles);
        let plans = [fmm.plan(&self.points)?, fmm.safeguard(false).plan(&self.points)?];
        let exact = plans[0].direct(strengths, &self.points[..SAMPLE])?;
        let mut shares = [0.0; 2];
        for (share, plan) in shares.iter_mut().zip(&plans) {
            let found = plan.evaluate_with(strengths)?;
            let errors =
                [error(&found.values, &exact.values), error(&found.gradients, &exact.gradients)];
            *share = errors[0].max(errors[1]) / tolerance;
        }
        Ok(shares)
    }
}

/// The root-mean-square error of the first results, over the root mean square of all. A few close
/// pairs hold most of a gradient's norm, and a sample would miss them.
fn error(found: &[f64], exact: &[f64]) -> f64 {
    let misses: f64 = found.iter().zip(exact).map(|(found, exact)| (found - exact).powi(2)).sum();
    let squares: f64 = found.iter().map(|x| x * x).sum();
    (misses / exact.len() as f64 / (squares / found.len() as f64)).sqrt()
}

fn cold(_: Scope) -> Result<()> {
    let table = Table::new(
        "Cold lattice operators",
        "Seconds to build one in an empty cache. It is the same at every tolerance.",
        "Kernel | Cell | Seconds | Megabytes | Its error",
    );
    for (kernel, least, _) in KERNELS.into_iter().filter(|kernel| !kernel.2) {
        for (name, text) in CELLS {
            let lattice: Lattice = text.parse()?;
            if lattice.vectors().len() < least {
                continue;
            }
            let (cache, _directory) = fresh_cache()?;
            let fmm = Fmm::new(kernel.parse::<AnyKernel>()?).cache(&cache).periodic(lattice);
            let report = fmm.build_for(&[[0.0; 3]], Some(&[]))?;
            let Some(archive) = report.archives.first() else { continue };
            let (size, error) =
                (figure(archive.bytes as f64 / 1e6), format!("{:.0e}", archive.measured_error));
            table.row([kernel.to_owned(), name.to_owned(), seconds(report.time), size, error]);
        }
    }
    Ok(())
}
