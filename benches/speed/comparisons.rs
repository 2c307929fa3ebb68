//! One sum in two ways: by two variants, on two numbers of threads, and with more sides or outputs.

use std::time::Duration;

use fmm_cache::{Outputs, Variant};
use rayon::ThreadPoolBuilder;

use crate::common::harness::Scope;
use crate::common::problem::{Problem, Run, Sources, Sums};
use crate::common::table::{Table, figure, percent, ratio, seconds, small, yes_or_no};
use crate::common::timing::best_of;
use crate::common::workload::Geometry;
use crate::common::{Result, fresh_cache};
use crate::peak;

pub fn m2l(scope: Scope) -> Result<()> {
    let (peak, (cache, _directory)) = (peak::double(scope), fresh_cache()?);
    let table = Table::new(
        "The M2L of auto against IAblk",
        "Laplace at Acc 7 on uniform trees. Speed and error are also given relative to IAblk's.",
        "Points | Depth | Variant | M2L, s | GFLOP | Of the f64 peak | Error | Relative speed \
         | Relative error",
    );
    for (geometry, width, depth) in [(Geometry::Cube, 1.0, 5), (Geometry::Sphere, 64.0, 6)] {
        let (problem, depth) = (Problem::usual("laplace", geometry, scope)?, scope.pick(3, depth));
        let fmm = problem.fmm().root_width(width).depth(depth).accuracy(7).cache(&cache);
        let run = |variant: Variant| -> Result<Run> {
            let fmm = fmm.clone().variant(variant);
            best_of(3, |run: &Run| run.timings.m2l, || problem.run(&fmm))
        };
        let (iablk, auto) = (run(Variant::IaBlk)?, run(Variant::Auto)?);
        for (variant, run) in [(Variant::IaBlk, &iablk), (Variant::Auto, &auto)] {
            table.row([
                geometry.name().to_owned(),
                depth.to_string(),
                variant.to_string(),
                seconds(run.timings.m2l),
                figure(run.m2l_flops() / 1e9),
                percent(run.m2l_flops() / run.timings.m2l.as_secs_f64() / peak),
                small(run.error),
                ratio(iablk.timings.m2l, run.timings.m2l),
                figure(run.error / iablk.error),
            ]);
        }
    }
    Ok(())
}

pub fn threads(scope: Scope) -> Result<()> {
    let (cache, _directory) = fresh_cache()?;
    let problem = Problem::usual("laplace", Geometry::Cube, scope)?;
    let fmm = problem.fmm().cache(&cache);
    fmm.build()?;
    let whole = |(plan, sums): &(Duration, Sums)| *plan + sums.timings.total;
    let all = rayon::current_num_threads();
    let counts = if all > 2 { vec![1, 2, all] } else { vec![1, 2] };
    // The counts take turns, so that a busy spell of the machine cannot favour one of them.
    let mut best: Vec<(Duration, Sums)> = Vec::new();
    for (turn, &threads) in counts.iter().cycle().take(6 * counts.len()).enumerate() {
        let run =
            ThreadPoolBuilder::new().num_threads(threads).build()?.install(|| -> Result<_> {
                let plan = fmm.plan(&problem.points)?;
                Ok((plan.report().plan, problem.evaluate(&plan)?))
            })?;
        match best.get_mut(turn % counts.len()) {
            Some(best) if whole(&run) < whole(best) => *best = run,
            Some(_) => {}
            None => best.push(run),
        }
    }
    let table = Table::new(
        "Threads",
        "Laplace on the cube at 1e-6, in seconds.",
        "Threads | Plan | Evaluate | Whole | Speed-up | Same bits as on one",
    );
    let one = &best[0];
    let row = |threads: usize, run: &(Duration, Sums)| {
        let bits = |sums| bytemuck::cast_slice::<f64, u64>(sums);
        table.row([
            threads.to_string(),
            seconds(run.0),
            seconds(run.1.timings.total),
            seconds(whole(run)),
            ratio(whole(one), whole(run)),
            yes_or_no(bits(&run.1.values) == bits(&one.1.values)),
        ]);
    };
    counts.iter().zip(&best).for_each(|(&threads, run)| row(threads, run));
    Ok(())
}

pub fn right_hand_sides(scope: Scope) -> Result<()> {
    let (cache, _directory) = fresh_cache()?;
    let table = Table::new(
        "Right-hand sides",
        "Laplace on the cube at 1e-6, in seconds. Each plan is tuned for its number of sides.",
        "Sides | Depth | Evaluate | Whole | Error | Relative evaluate | Relative whole",
    );
    let mut first: Option<[Duration; 2]> = None;
    for sides in [1, 8] {
        let points = Geometry::Cube.points(scope.points(Geometry::Cube.usual_count()));
        let problem =
            Problem::general("laplace", points, Sources::Charges(sides), Outputs::VALUES)?;
        let run = problem.warm_run(&problem.fmm().cache(&cache))?;
        let [evaluate, whole] = *first.get_or_insert([run.timings.total, run.time()]);
        table.row([
            sides.to_string(),
            run.report.depth.to_string(),
            seconds(run.timings.total),
            seconds(run.time()),
            small(run.error),
            ratio(run.timings.total, evaluate),
            ratio(run.time(), whole),
        ]);
    }
    Ok(())
}

pub fn outputs(scope: Scope) -> Result<()> {
    let (cache, _directory) = fresh_cache()?;
    let tolerance = scope.pick(1e-2, 1e-6);
    let table = Table::new(
        "More outputs and more sources",
        &format!(
            "The paper's sphere at {tolerance:e}, in seconds. Each sum is relative to the first of \
             its kernel, and the whole is plan plus evaluate."
        ),
        "Kernel | Sum | Depth | M2L | P2P | Evaluate | Whole | Error | Relative whole | At most",
    );
    let charges = Sources::Charges(1);
    let laplace =
        [("gradients", charges, Outputs::GRADIENTS), ("Hessians", charges, Outputs::HESSIANS)];
    let stokes = [
        ("Stokeslets", charges, Outputs::VALUES),
        ("with stresslets", Sources::ChargesAndStresslets, Outputs::VALUES),
    ];
    let points = Geometry::Sphere.points(scope.points(Geometry::Sphere.usual_count()));
    for (kernel, sums, most) in [("laplace", laplace, "2"), ("stokes", stokes, "2.5")] {
        let mut first: Option<Duration> = None;
        for ((name, sources, outputs), most) in sums.into_iter().zip(["", most]) {
            let problem = Problem::general(kernel, points.clone(), sources, outputs)?;
            let run = problem.warm_run(&problem.fmm().tolerance(tolerance).cache(&cache))?;
            let times = [run.timings.m2l, run.timings.p2p, run.timings.total, run.time()];
            let label = [kernel.to_owned(), name.to_owned(), run.report.depth.to_string()];
            let relative = ratio(run.time(), *first.get_or_insert(run.time()));
            let verdict = [small(run.error), relative, most.to_owned()];
            table.row(label.into_iter().chain(times.map(seconds)).chain(verdict));
        }
    }
    Ok(())
}
