//! `fmm-cache build`: fills the cache ahead of time.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use clap::parser::ValueSource;
use clap::{Arg, ArgGroup, ArgMatches, Args};
use fmm_cache::{AnyKernel, BuildReport, CacheMode, Compression, Fmm, Variant};

use crate::failure::Failure;
use crate::inputs::{Files, Inputs, Layers};
use crate::options::{Choice, Extras, Global, KERNELS, Periodic, Precision, Run, Tree};
use crate::text::{counted, size, time};
use crate::{log, output, parse};

const EXAMPLES: &str = "\
One archive serves all points for laplace, stokes, kelvin, power, linear and cubic. Other kernels
need --for or --box. Any `eval POINTS ...` also works as `build --for POINTS ...`.

Examples:
  fmm-cache build --tol 1e-6
  fmm-cache build --kernel laplace --kernel stokes --acc 3..7 --variant auto,iablk
  fmm-cache build --kernel helmholtz:k=2 --for points.npy --gradient
  fmm-cache build --periodic 1,1,2 --gradient
  fmm-cache build --kernel yukawa:kappa=2 --box 10";

#[derive(Debug, Args)]
#[command(after_help = format!("{KERNELS}\n\n{EXAMPLES}"), next_help_heading = "Operators")]
#[command(group = ArgGroup::new("extent").args(["points", "root_width"]).multiple(true))]
#[command(mut_args = adapt)]
pub struct Arguments {
    /// A kernel from the list below. Repeat the option for several
    #[arg(long, value_name = "K", default_value = "laplace")]
    kernel: Vec<AnyKernel>,
    /// The paper's accuracies, from 2 to 16: 5, or 3,5, or 3..9 with both ends
    #[arg(long, value_name = "N", value_delimiter = ',', value_parser = parse::accuracies)]
    acc: Vec<RangeInclusive<u32>>,
    /// Tolerances, from 1e-1 to 1e-12: 1e-3, or 1e-3,1e-6 [default: 1e-6]
    #[arg(long, value_name = "E", value_delimiter = ',', value_parser = parse::tolerance)]
    #[arg(conflicts_with = "acc")]
    tol: Vec<f64>,
    /// M2L variants, with commas between them
    #[arg(long, value_name = "V", value_delimiter = ',', default_value = "auto")]
    #[arg(value_parser = parse::variant(), ignore_case = true)]
    variant: Vec<Variant>,
    /// How operators are brought to low rank
    #[arg(long, value_name = "HOW", value_delimiter = ',', default_value = "aca")]
    #[arg(value_parser = parse::compression())]
    compress: Vec<Compression>,
    #[command(flatten)]
    extras: Extras,
    /// Build for sums with dipoles. Beside --for, name their file
    #[arg(long, value_name = "FILE")]
    dipoles: Option<Option<PathBuf>>,
    /// Build for sums with stresslets. Beside --for, name their file
    #[arg(long, value_name = "FILE")]
    stresslets: Option<Option<PathBuf>>,
    /// Build all that `eval` needs for this file with the same options
    #[arg(long = "for", value_name = "POINTS", help_heading = "Input")]
    points: Option<PathBuf>,
    #[command(flatten)]
    files: Files,
    #[command(flatten)]
    tree: Tree,
    /// Accepted so that a command line of `eval` can be reused.
    #[command(flatten)]
    _run: Run,
}

/// Gives the options that are shared with `eval` the meaning that they have here.
fn adapt(arg: Arg) -> Arg {
    match arg.get_id().as_str() {
        "gradient" => arg.help("Build for sums with gradients"),
        "hessian" => arg.help("Build for sums with Hessians"),
        "pressure" => arg.help("Build for Stokes flows with their pressure"),
        "root_width" => arg.help("Build all that `eval --box W` can need, for any points"),
        "depth" => arg.requires("extent").help(format!(
            "The level of the leaves, at which --box stops [default for --box: {}]",
            Fmm::MAX_DEPTH
        )),
        "leaf_size" => arg.requires("extent"),
        _ if Run::has(arg.get_id()) => arg.hide(true).requires("points"),
        _ => arg,
    }
}

pub fn run(arguments: &Arguments, global: &Global, given: &ArgMatches) -> Result<(), Failure> {
    if given
        .ids()
        .any(|id| Run::has(id) && given.value_source(id.as_str()) == Some(ValueSource::CommandLine))
    {
        log::note(
            "note: build ignores -o, --report, --check, --cache-mode, --atol and --no-safeguard",
        );
    }
    // Every combination is checked before the first is built.
    let choices = arguments.choices();
    let options: Vec<Fmm> =
        choices.iter().map(|choice| choice.fmm(&arguments.tree)).collect::<Result<_, _>>()?;
    arguments.check_extent()?;
    arguments.check_files()?;
    let cache = global.cache(CacheMode::ReadWrite)?;

    // Scalar kernels read the files in one way, and tensor kernels in another.
    let mut read: [Option<Inputs>; 2] = [None, None];
    for (choice, fmm) in choices.iter().zip(options) {
        let (fmm, kernel) = (fmm.cache(&cache), choice.kernel);
        let inputs = &mut read[usize::from(kernel.components() > 1)];
        if let (Some(points), None) = (&arguments.points, &inputs) {
            *inputs = Some(arguments.files.read(points, arguments.layers(), kernel)?);
        }
        let report = log::with_progress(&choice.name(), || {
            build(fmm, kernel, &arguments.tree, inputs.as_ref())
        })?;
        output::print(format!("{}: {}\n", choice.name(), outcome(&report)))?;
        warn_of_unreached(&report);
    }
    Ok(())
}

impl Arguments {
    fn choices(&self) -> Vec<Choice<'_>> {
        let accuracies = self.acc.iter().cloned().flatten().map(Precision::Accuracy);
        let mut precisions: Vec<Precision> =
            accuracies.chain(self.tol.iter().copied().map(Precision::Tolerance)).collect();
        if precisions.is_empty() {
            precisions.push(Precision::Tolerance(Precision::DEFAULT_TOLERANCE));
        }
        let (dipoles, stresslets) = (self.dipoles.is_some(), self.stresslets.is_some());
        let mut choices = Vec::new();
        for kernel in &self.kernel {
            for &precision in &precisions {
                for &variant in &self.variant {
                    choices.extend(self.compress.iter().map(|&compression| Choice {
                        kernel,
                        precision,
                        variant,
                        compression,
                        extras: self.extras,
                        dipoles,
                        stresslets,
                    }));
                }
            }
        }
        choices
    }

    fn layers(&self) -> Layers<'_> {
        let [dipoles, stresslets] =
            [&self.dipoles, &self.stresslets].map(|option| option.as_ref()?.as_deref());
        Layers { dipoles, stresslets }
    }

    fn check_extent(&self) -> Result<(), Failure> {
        let has_extent = self.points.is_some() || self.tree.root_width.is_some();
        match self.kernel.iter().find(|kernel| !has_extent && !kernel.is_homogeneous()) {
            Some(kernel) => Err(Failure::usage(format!(
                "the operators of {kernel} depend on the size of the cells"
            ))
            .hint("pass --for POINTS or --box W")),
            None => Ok(()),
        }
    }

    fn check_files(&self) -> Result<(), Failure> {
        let Some(points) = &self.points else {
            if let Some(Periodic::FromFile) = self.tree.periodic {
                return Err(Failure::usage("--periodic file needs --for POINTS"));
            }
            let option = match self.layers() {
                Layers { dipoles: Some(_), .. } => "--dipoles",
                Layers { stresslets: Some(_), .. } => "--stresslets",
                _ => return Ok(()),
            };
            return Err(Failure::usage(format!("{option} takes a file only beside --for POINTS")));
        };
        let is_mixed = self.kernel.iter().any(|k| k.components() != self.kernel[0].components());
        if is_mixed && self.files.standard_inputs(points, self.layers()) > 0 {
            return Err(Failure::usage(
                "standard input (-) cannot serve a tensor kernel and a scalar one",
            )
            .hint("name a file, or build for each --kernel in turn"));
        }
        Ok(())
    }
}

fn build(
    fmm: Fmm,
    kernel: &AnyKernel,
    tree: &Tree,
    inputs: Option<&Inputs>,
) -> Result<BuildReport, Failure> {
    Ok(match inputs {
        Some(inputs) => inputs
            .complete(fmm, kernel, tree)?
            .build_for(&inputs.sources, inputs.targets.as_deref())?,
        None => fmm.build()?,
    })
}

/// What a build did, as a clause.
pub fn outcome(report: &BuildReport) -> String {
    let bytes = size(report.archives.iter().map(|archive| archive.bytes).sum());
    let all = format!("{} ({bytes})", counted(report.archives.len(), "archive"));
    match (report.hits, report.misses) {
        (0, 0) => "nothing to build: no cells are far enough apart to need operators".into(),
        (_, 0) => format!("nothing to build: {all} already in the cache"),
        (0, _) => format!("built {all} in {}", time(report.time)),
        (_, misses) => format!("built {misses} of {all} in {}", time(report.time)),
    }
}

fn warn_of_unreached(report: &BuildReport) {
    let levels = report.archives.iter().filter(|archive| archive.lattice.is_empty());
    let count = levels.filter(|archive| !archive.reached).count();
    if count > 0 {
        tracing::warn!(
            "interpolation cannot reach the tolerance on {}, where eval will sum directly; a \
             larger --tol may avoid that",
            counted(count, "level")
        );
    }
}
