//! `fmm-cache gc`: trims the cache, and clears what killed jobs left behind.

use std::time::Duration;

use clap::Args;
use fmm_cache::GcOptions;

use crate::failure::Failure;
use crate::options::Global;
use crate::text::{counted, size};
use crate::{log, output, parse};

const EXAMPLES: &str = "\
Without a limit, only the leftovers of killed jobs are removed. Other jobs may run meanwhile.

Examples:
  fmm-cache gc --max-size 20G --dry-run
  fmm-cache gc --older-than 90d";

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Remove archives until the rest take at most this much: 500M, 20G, 1.5TiB
    #[arg(long, value_name = "SIZE", value_parser = parse::size)]
    max_size: Option<u64>,
    /// Remove archives that have not been used for this long: 30m, 12h, 90d, 2w
    #[arg(long, value_name = "AGE", value_parser = parse::age)]
    older_than: Option<Duration>,
    /// List what would be removed, and remove nothing
    #[arg(long)]
    dry_run: bool,
}

pub fn run(arguments: &Arguments, global: &Global) -> Result<(), Failure> {
    let mut options = GcOptions::default();
    if let Some(bytes) = arguments.max_size {
        options = options.max_size(bytes);
    }
    if let Some(age) = arguments.older_than {
        options = options.older_than(age);
    }
    if arguments.dry_run {
        options = options.dry_run();
    }
    let cache = global.existing_cache()?;
    let report = log::with_progress("trimming", || cache.gc(options))?;

    let (remove, keep) =
        if arguments.dry_run { ("would remove", "would keep") } else { ("removed", "kept") };
    let paths = report.removed.iter().chain(&report.leftovers);
    let list: String = paths.map(|path| format!("{remove} {}\n", path.display())).collect();
    output::print(format!(
        "{list}{remove} {} and {} ({}); {keep} {} ({})\n",
        counted(report.removed.len(), "archive"),
        counted(report.leftovers.len(), "leftover"),
        size(report.freed_bytes),
        counted(report.kept, "archive"),
        size(report.kept_bytes),
    ))?;

    for path in &report.unsupported {
        tracing::warn!("{} is in a newer format, and is left alone", path.display());
    }
    if report.failed.is_empty() {
        return Ok(());
    }
    let reasons: String = report.failed.iter().map(|each| format!("\n  {}", each.reason)).collect();
    Err(Failure::new(format!(
        "could not remove {}:{reasons}",
        counted(report.failed.len(), "file")
    )))
}
