//! The standard cases: where their time goes, and how well each pass uses the machine.

use std::time::Duration;

use fmm_cache::Outputs;

use crate::common::harness::Scope;
use crate::common::problem::{Problem, Run, Sources, parts};
use crate::common::table::{Table, count, percent, seconds, small};
use crate::common::workload::Geometry;
use crate::common::{Result, fresh_cache};
use crate::peak;

const CASES: [(&str, &str, Geometry, f64, Outputs); 10] = [
    ("forces-3", "laplace", Geometry::Cube, 1e-3, Outputs::GRADIENTS),
    ("forces-6", "laplace", Geometry::Cube, 1e-6, Outputs::GRADIENTS),
    ("forces-9", "laplace", Geometry::Cube, 1e-9, Outputs::GRADIENTS),
    ("plummer-forces-6", "laplace", Geometry::Plummer, 1e-6, Outputs::GRADIENTS),
    ("cube-3", "laplace", Geometry::Cube, 1e-3, Outputs::VALUES),
    ("cube-6", "laplace", Geometry::Cube, 1e-6, Outputs::VALUES),
    ("cube-9", "laplace", Geometry::Cube, 1e-9, Outputs::VALUES),
    ("sphere-6", "laplace", Geometry::Sphere, 1e-6, Outputs::VALUES),
    ("plummer-6", "laplace", Geometry::Plummer, 1e-6, Outputs::VALUES),
    ("helmholtz-4", "helmholtz:k=1", Geometry::Sphere, 1e-4, Outputs::VALUES),
];

/// 3 for the offset, 5 for r², 1 for 1/r, and 2 at each end to add the product with a charge.
const LAPLACE_PAIR: f64 = 13.0;

/// 9 up to 1/r, 2 for k·r, 2 for the sine and cosine, 2 to scale them, and 8 at each end.
const HELMHOLTZ_PAIR: f64 = 31.0;

pub fn section(scope: Scope) -> Result<()> {
    let peak = peak::double(scope);
    let times = Table::new(
        "The standard cases",
        "Seconds from a warm cache. The whole is plan plus evaluate, and includes opening the \
         archives and sorting the charges and results.",
        "Case | Points | Tree | P2M | M2M | M2L | L2L | L2P | M2P, P2L | P2P | Safeguard \
         | Whole | Error",
    );
    let mut shares: Vec<Vec<String>> = Vec::new();
    for (name, kernel, geometry, tolerance, outputs) in CASES {
        let (cache, _directory) = fresh_cache()?;
        let points = geometry.points(scope.points(geometry.usual_count()));
        let problem = Problem::general(kernel, points, Sources::Charges(1), outputs)?;
        let run = problem.warm_run(&problem.fmm().tolerance(tolerance).cache(&cache))?;
        let (tree, t) = (run.report.tree, run.timings);
        let passes = [
            tree,
            t.p2m,
            t.m2m,
            t.m2l,
            t.l2l,
            t.l2p,
            t.m2p + t.p2l,
            t.p2p,
            t.safeguard,
            run.time(),
        ];
        let label = [name.to_owned(), count(problem.points.len())];
        times.row(label.into_iter().chain(passes.map(seconds)).chain([small(run.error)]));

        if outputs != Outputs::VALUES {
            continue;
        }
        let order = run.report.levels.last().map_or(0, |level| level.order);
        let label = [name.to_owned(), run.report.depth.to_string(), order.to_string()];
        let share = |(flops, time): (f64, Duration)| match flops > 0.0 {
            true => percent(flops / time.as_secs_f64() / peak),
            false => String::new(),
        };
        shares.push(label.into_iter().chain(work(&problem, &run, order).map(share)).collect());
    }

    let note = format!(
        "Shares of the f64 peak of {:.1} GFLOP/s. A pass that runs in f32 can pass 100%. M2L counts \
         its matrix products. P2P counts {LAPLACE_PAIR} operations for both ends of a pair for Laplace and \
         {HELMHOLTZ_PAIR} for Helmholtz, with a root, sine or cosine as one. P2M and L2P count 2ℓ³ a \
         point, and M2M and L2L 6ℓ⁴ for each expansion of a child, twice that if complex.",
        peak / 1e9
    );
    let columns = "Case | Depth | ℓ at the leaves | P2M | M2M | M2L | L2L | L2P | P2P";
    let table = Table::new("Each pass's share of the peak", &note, columns);
    shares.into_iter().for_each(|row| table.row(row));
    Ok(())
}

/// The operations and the time of P2M, M2M, M2L, L2L, L2P and P2P.
fn work(problem: &Problem, run: &Run, leaf_order: usize) -> [(f64, Duration); 6] {
    let (levels, parts, t) = (&run.report.levels, parts(&problem.kernel), run.timings);
    let leaves = (2 * parts * leaf_order.pow(3) * problem.points.len()) as f64;
    let children = levels.iter().skip(1);
    let between = children.map(|l| (6 * parts * l.order.pow(4) * l.expansions) as f64).sum();
    let pair = if problem.kernel.is_complex() { HELMHOLTZ_PAIR } else { LAPLACE_PAIR };
    [
        (leaves, t.p2m),
        (between, t.m2m),
        (run.m2l_flops(), t.m2l),
        (between, t.l2l),
        (leaves, t.l2p),
        (0.5 * pair * run.report.near_pairs, t.p2p),
    ]
}
