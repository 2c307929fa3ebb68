//! `fmm-cache verify`: checks every file of the cache.

use clap::Args;
use fmm_cache::CacheMode;

use crate::failure::Failure;
use crate::options::Global;
use crate::text::{counted, printable, size};
use crate::{log, output};

const EXAMPLES: &str = "\
The exit status is 1 if damage remains, a file could not be checked or the cache does not exist.

Examples:
  fmm-cache verify
  fmm-cache verify --repair --cache-dir /project/fmm-cache";

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// Remove the damaged files
    #[arg(long)]
    repair: bool,
}

pub fn run(arguments: &Arguments, global: &Global) -> Result<(), Failure> {
    let cache = global.cache(CacheMode::ReadWrite)?;
    if let Some(directory) = cache.directory().filter(|directory| !directory.exists()) {
        return Err(Failure::new(format!("the cache {} does not exist", directory.display()))
            .hint("check --cache-dir and FMM_CACHE_DIR"));
    }
    let check = || if arguments.repair { cache.repair() } else { cache.verify() };
    let report = log::with_progress("verifying", check)?;

    let mut lines: Vec<String> = Vec::new();
    for (verdict, findings) in [
        ("damaged", &report.damaged),
        ("removed", &report.removed),
        ("not checked", &report.unchecked),
        ("left alone", &report.unsupported),
    ] {
        for finding in findings {
            lines.push(format!("{verdict}: {}: {}", finding.path.display(), finding.reason));
        }
    }
    for path in &report.foreign {
        lines.push(format!("left alone: {}: the cache did not write it", path.display()));
    }
    lines.push(format!("{} ({})", counted(report.archives, "sound archive"), size(report.bytes)));
    output::print(lines.iter().map(|line| printable(line) + "\n").collect::<String>())?;

    if report.is_sound() {
        return Ok(());
    }
    Err(match report.damaged.len() {
        0 => Failure::new(format!("could not check {}", counted(report.unchecked.len(), "file"))),
        count if arguments.repair => {
            Failure::new(format!("could not remove {}", counted(count, "damaged file")))
        }
        count => Failure::new(format!("the cache has {}", counted(count, "damaged file")))
            .hint("run this again with --repair to remove what is damaged"),
    })
}
