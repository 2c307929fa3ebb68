//! Each built-in scalar kernel against the same kernel typed as a formula.

use fmm_cache::Outputs;

use crate::common::harness::Scope;
use crate::common::problem::{Problem, Run, Sources};
use crate::common::table::{Table, ratio, seconds, small, yes_or_no};
use crate::common::workload::Geometry;
use crate::common::{Result, fresh_cache};

const KERNELS: [(&str, &str); 15] = [
    ("laplace", "1/(4*pi*r)"),
    ("helmholtz:k=4", "exp(4*i*r)/(4*pi*r)"),
    ("yukawa:kappa=2", "exp(-2*r)/(4*pi*r)"),
    ("power:n=4", "r^-4"),
    ("power:n=0.7", "r^-0.7"),
    ("gauss:sigma=0.25", "exp(-r^2/(2*0.25^2))"),
    ("imq:c=0.1,n=1", "1/sqrt(r^2+0.1^2)"),
    ("multiquadric:c=0.1", "sqrt(r^2+0.1^2)"),
    ("linear", "r"),
    ("cubic", "r^3"),
    ("matern:nu=0.5,l=0.3", "exp(-r/0.3)"),
    ("matern:nu=1.5,l=0.3", "(1+sqrt(3)*r/0.3)*exp(-sqrt(3)*r/0.3)"),
    ("matern:nu=2.5,l=0.3", "(1+sqrt(5)*r/0.3+5/3*(r/0.3)^2)*exp(-sqrt(5)*r/0.3)"),
    ("thin-plate", "r^2*log(r)"),
    ("log", "-log(r)/(2*pi)"),
];

/// The most that a formula may take, in times of its built-in kernel.
const SLOWEST: f64 = 2.5;

pub fn section(scope: Scope) -> Result<()> {
    let (tolerance, count) = (scope.pick(1e-3, 1e-6), scope.points(200_000));
    let table = Table::new(
        "Formulas against built-in kernels",
        &format!(
            "{count} points in the cube at {tolerance:e}. Times are plan plus evaluate, in seconds. \
             The error is the formula's, against direct sums of the built-in kernel."
        ),
        "Built-in kernel and its parameters | Kind of sum | Built in | Formula | Relative | Error | Within both",
    );
    let sums = [
        ("values", Sources::Charges(1), Outputs::VALUES),
        ("gradients", Sources::Charges(1), Outputs::GRADIENTS),
        ("dipoles", Sources::Dipoles, Outputs::VALUES),
        ("Hessians", Sources::Charges(1), Outputs::HESSIANS),
    ];
    let (points, mut misses) = (Geometry::Cube.points(count), 0);
    for (name, text) in KERNELS {
        let (cache, _directory) = fresh_cache()?;
        for &(sum, sources, outputs) in &sums[..if scope == Scope::All { 4 } else { 2 }] {
            let mut problem = Problem::general(name, points.clone(), sources, outputs)?;
            let run = |problem: &Problem| -> Result<Run> {
                problem.warm_run(&problem.fmm().tolerance(tolerance).cache(&cache))
            };
            let built_in = run(&problem)?;
            // The problem keeps the direct sums of its first run.
            problem.kernel = format!("formula:{text}").parse()?;
            let typed = run(&problem)?;
            let is_fast = scope == Scope::Quick || typed.time() <= built_in.time().mul_f64(SLOWEST);
            let passes = is_fast && typed.error <= tolerance;
            misses += usize::from(!passes);
            table.row([
                name.to_owned(),
                sum.to_owned(),
                seconds(built_in.time()),
                seconds(typed.time()),
                ratio(typed.time(), built_in.time()),
                small(typed.error),
                yes_or_no(passes),
            ]);
        }
    }
    match misses {
        0 => Ok(()),
        _ => {
            Err(format!("{misses} sums missed the tolerance or took over {SLOWEST} times as long")
                .into())
        }
    }
}
