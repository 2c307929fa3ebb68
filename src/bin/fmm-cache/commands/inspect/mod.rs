//! `fmm-cache inspect`: what the cache holds, as tables, JSON or a plot.

mod json;
mod level;
mod plot;
mod select;
mod tables;

use std::path::{Path, PathBuf};

use clap::Args;
use fmm_cache::ArchiveInfo;

use crate::failure::Failure;
use crate::log;
use crate::options::Global;
use crate::output::{Destination, ignore_closed_pipe, print};
use level::{Level, width_legend};
use select::Selection;
use tables::Detail;

const EXAMPLES: &str = "\
Without an ID or a filter, each level gets one row. A directional level has an archive for each
cone. A width is that of the cells, in units of the kernel's length: 1/|k|, 1/κ, σ or c.

Examples:
  fmm-cache inspect
  fmm-cache inspect 9f2c
  fmm-cache inspect --kernel laplace --acc 5 --json
  fmm-cache inspect --kernel helmholtz --width 4 --operators
  fmm-cache inspect --variant iablk --plot ranks.svg";

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    #[command(flatten)]
    selection: Selection,
    /// List every operator, also of directional levels
    #[arg(long, conflicts_with = "json")]
    operators: bool,
    /// Print a JSON list with one entry for each archive
    #[arg(long)]
    json: bool,
    /// Also draw the ranks and singular values
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, global: &Global) -> Result<(), Failure> {
    let Arguments { selection, operators, json, plot } = arguments;
    let plot = plot.as_deref().map(prepare_plot).transpose()?;
    let cache = global.existing_cache()?;
    let all = log::with_progress("reading the cache", || cache.archives())?;
    let nothing = match all.is_empty() {
        true => "the cache has no archives: `fmm-cache build` makes some",
        false => "no archive matches: `fmm-cache inspect` alone lists them all",
    };
    let archives = selection.apply(all, &cache)?;
    let levels = Level::group(&archives);

    if let Some(destination) = plot {
        // A lattice operator has no ranks.
        let mut levels = Level::group(&archives);
        levels.retain(|level| level.first().lattice.is_empty());
        if levels.is_empty() {
            return Err(Failure::new("there is nothing to plot").hint(nothing));
        }
        ignore_closed_pipe(destination.write(|out| plot::write(out, &levels)))?;
    }
    if *json {
        return Ok(print(json::list(&archives).map_err(Failure::new)?)?);
    }
    if levels.is_empty() {
        log::note(nothing);
        return Ok(());
    }
    let detail = match *operators || selection.has_id() {
        true => Some(Detail::Operators),
        false => selection.has_filter().then_some(Detail::Cones),
    };
    print(
        detail.map_or_else(|| tables::overview(&levels), |detail| tables::details(&levels, detail)),
    )?;
    if let Some(legend) = width_legend(&levels) {
        log::note(legend);
    }
    if detail.is_none() {
        log::note(
            "For operators, pass the start of an ID, or a filter such as --kernel or --width.",
        );
    }
    Ok(())
}

/// The tables of these archives, with every operator.
pub fn describe(archives: &[ArchiveInfo]) -> String {
    tables::details(&Level::group(archives), Detail::Operators)
}

fn prepare_plot(path: &Path) -> Result<Destination, Failure> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        let path = path.display();
        return Err(Failure::usage(format!("--plot writes SVG: end the name {path} with .svg")));
    }
    Ok(Destination::prepare(path)?)
}
