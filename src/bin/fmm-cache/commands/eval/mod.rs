//! `fmm-cache eval`: reads points, evaluates their sum and writes the result.

mod remedy;
mod report;
mod result;

use std::path::{Path, PathBuf};

use clap::{ArgMatches, Args};
use fmm_cache::{AnyKernel, Compression, Scalar, Strengths, Variant};

use crate::check::Check;
use crate::failure::Failure;
use crate::inputs::{Files, Inputs, Layers};
use crate::options::{Choice, Extras, Global, KERNELS, Precision, Run, Tree};
use crate::output::{Destination, Entries, ResultFile, ignore_closed_pipe};
use crate::points::{Table, is_standard_input};
use crate::ranks::{Plan, Ranks};
use crate::text::{counted, time};
use crate::{log, parse};
use result::Shape;

const EXAMPLES: &str = "\
Examples:
  fmm-cache eval points.csv --check
  fmm-cache eval points.npy --kernel helmholtz:k=2 --tol 1e-4 -o field.npy
  fmm-cache eval protein.pqr --targets surface.vert --gradient -o field.csv
  fmm-cache eval surface.vert --columns 1..3 --dipoles surface.vert --dipole-columns 4..6
  fmm-cache eval points.npy --kernel stokes --stresslets layer.npy --pressure -o flow.npy
  fmm-cache eval water.xyz --periodic file --gradient -o field.npy
  fmm-cache eval points.npy --cache-mode require --report run.json -o out.npy";

#[derive(Debug, Args)]
#[command(after_help = format!("{KERNELS}\n\n{EXAMPLES}"), next_help_heading = "Operators")]
pub struct Arguments {
    /// Rows of x, y, z and charges: a table, NPY, or a format that --format lists. - is standard input
    #[arg(help_heading = None)]
    points: PathBuf,
    /// Add the dipoles of this file: a row for each point, with 3 columns a side, or 9 for a tensor kernel
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    dipoles: Option<PathBuf>,
    /// Add the stresslets of this file to a Stokes flow: rows of a density and a normal
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    stresslets: Option<PathBuf>,
    /// The largest relative L2 error of the result, from 1e-1 to 1e-12 [default: 1e-6]
    #[arg(long, value_name = "E", value_parser = parse::tolerance, conflicts_with = "acc")]
    #[arg(help_heading = None)]
    tol: Option<f64>,
    /// A kernel from the list below
    #[arg(long, value_name = "K", default_value = "laplace")]
    kernel: AnyKernel,
    /// The paper's accuracy, from 2 to 16: order N and ε = 10^−N
    #[arg(long, value_name = "N", value_parser = parse::accuracy)]
    acc: Option<u32>,
    /// The M2L. `auto` is the fastest, and those from `na` on are the paper's
    #[arg(long, value_name = "V", default_value = "auto")]
    #[arg(value_parser = parse::variant(), ignore_case = true)]
    variant: Variant,
    /// How operators are brought to low rank
    #[arg(long, value_name = "HOW", default_value = "aca", value_parser = parse::compression())]
    compress: Compression,
    #[command(flatten)]
    extras: Extras,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    tree: Tree,
    #[command(flatten)]
    run: Run,
}

pub fn run(
    arguments: &Arguments,
    global: &Global,
    given: &ArgMatches,
    ranks: &Ranks,
) -> Result<(), Failure> {
    let Arguments { points, kernel, files, tree, run, .. } = arguments;
    let fmm = arguments.choice().fmm(tree)?;
    let outputs = ranks.leads().then(|| Outputs::prepare(run)).transpose()?;
    if let Some(outputs) = &outputs {
        files
            .paths(points, arguments.layers())
            .try_for_each(|input| outputs.check_spares(input))?;
    }
    let cache = global.cache(run.cache_mode)?;
    let steps = ranks.gather(&[run.check, run.report.is_some()].map(u8::from))?;
    if steps[ranks.rank()] != steps[0] {
        return Err(Failure::usage("the options differ between ranks in --check or --report"));
    }
    let mut inputs = files.read_across(ranks, points, arguments.layers(), kernel)?;
    if inputs.tables().iter().all(Option::is_none) {
        return Err(Failure::new("the points have neither charges nor dipoles").hint(
            "pass --charges FILE, --unit-charges, --dipoles FILE or --stresslets FILE, or name the \
             charges' column with --columns",
        ));
    }

    let fmm = inputs.complete(fmm, kernel, tree)?.cache(&cache).safeguard(!run.no_safeguard);
    let fmm = fmm.absolute_tolerance(run.atol.unwrap_or(0.0));
    ranks.agree(Ok(()))?;
    let plan = log::with_progress("planning", || {
        ranks.plan(&fmm, &inputs.sources, inputs.targets.as_deref())
    });
    let plan = plan.map_err(|error| remedy::explain(error, &cache, arguments, given))?;
    let report = plan.report();
    let (took, archives) = (time(report.plan), counted(report.hits, "archive"));
    tracing::info!("planned in {took}, with {archives} from the cache and {} built", report.misses);

    let counts = [inputs.sources.len(), inputs.target_positions().len()];
    if !run.check {
        // The plan has its own copy.
        (inputs.sources, inputs.targets) = (Vec::new(), None);
    }
    let job = Job { arguments, counts, inputs: &inputs, plan: &plan, ranks, outputs };
    let tables = inputs.tables();
    if kernel.is_complex() || inputs.is_complex() {
        let tables = tables.map(|table| table.map(Table::complex));
        job.finish(tables.each_ref().map(Option::as_deref))
    } else {
        job.finish(tables.map(|table| table.and_then(Table::real)))
    }
}

impl Arguments {
    fn choice(&self) -> Choice<'_> {
        let tolerance = Precision::Tolerance(self.tol.unwrap_or(Precision::DEFAULT_TOLERANCE));
        Choice {
            kernel: &self.kernel,
            precision: self.acc.map_or(tolerance, Precision::Accuracy),
            variant: self.variant,
            compression: self.compress,
            extras: self.extras,
            dipoles: self.dipoles.is_some(),
            stresslets: self.stresslets.is_some(),
        }
    }

    fn layers(&self) -> Layers<'_> {
        Layers { dipoles: self.dipoles.as_deref(), stresslets: self.stresslets.as_deref() }
    }
}

/// The destinations, which are checked before any long work.
struct Outputs {
    result: ResultFile,
    report: Option<Destination>,
}

impl Outputs {
    fn prepare(run: &Run) -> Result<Self, Failure> {
        let result = ResultFile::prepare(run.output.as_deref())?;
        let report = run.report.as_deref().map(Destination::prepare).transpose()?;
        if report.as_ref().is_some_and(|report| result.clashes_with(report)) {
            return Err(Failure::usage("the result and the report would go to the same place")
                .hint("give -o and --report different files"));
        }
        Ok(Self { result, report })
    }

    fn check_spares(&self, input: &Path) -> Result<(), Failure> {
        // The shell may have opened a file as standard input.
        let path = if is_standard_input(input) { Path::new("/dev/stdin") } else { input };
        let option = match &self.report {
            _ if self.result.replaces(path) => "-o",
            Some(report) if report.replaces(path) => "--report",
            _ => return Ok(()),
        };
        Err(Failure::usage(format!("{option} would overwrite the input {}", input.display()))
            .hint(format!("give {option} another file")))
    }
}

/// What is left to do once the plan is made. It is the same for real and complex numbers.
struct Job<'a> {
    arguments: &'a Arguments,
    /// This rank's sources and targets. The inputs keep their positions only for a check.
    counts: [usize; 2],
    inputs: &'a Inputs,
    plan: &'a Plan,
    ranks: &'a Ranks,
    /// Only the first rank has them.
    outputs: Option<Outputs>,
}

impl Job<'_> {
    fn finish<T>(self, [charges, dipoles, stresslets]: [Option<&[T]>; 3]) -> Result<(), Failure>
    where
        T: Scalar,
        for<'a> &'a [T]: Into<Entries<'a>>,
    {
        let Self { arguments, counts, inputs, plan, ranks, outputs } = self;
        let (sides, targets) = (inputs.right_hand_sides, inputs.target_positions());
        let first = charges.map(Strengths::charges).or(dipoles.map(Strengths::dipoles));
        let strengths = first.unwrap_or(Strengths::stresslets(stresslets.unwrap_or_default()));
        let strengths = dipoles.into_iter().fold(strengths, Strengths::with_dipoles);
        let strengths = stresslets.into_iter().fold(strengths, Strengths::with_stresslets);
        let strengths = strengths.right_hand_sides(sides);
        let evaluation = log::with_progress("evaluating", || plan.evaluate_with(strengths))?;
        tracing::info!("evaluated in {}", time(evaluation.timings.total));

        // The result comes first, so that a check that fails or is interrupted does not lose it.
        let shape = Shape::new(counts[1], sides, &arguments.kernel, plan.outputs());
        shape.write(&evaluation, ranks, outputs.as_ref().map(|outputs| &outputs.result))?;
        let check = || Check::of(&evaluation, (plan, ranks), strengths, sides, targets);
        let check = arguments.run.check.then(check).transpose()?;
        if let Some(check) = check {
            log::always(&format!("check: {check}"));
        }
        let report = || report::Report::new((plan, ranks), counts, &evaluation, check);
        let report = arguments.run.report.is_some().then(report).transpose()?;
        if let Some((destination, report)) = outputs.and_then(|outputs| outputs.report).zip(report)
        {
            ignore_closed_pipe(destination.write(|out| {
                serde_json::to_writer_pretty(&mut *out, &report)?;
                writeln!(out)
            }))?;
        }
        Ok(())
    }
}
