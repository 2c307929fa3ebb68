//! The `fmm-cache` command line.
//!
//! Results go to standard output, through [`output`], and all else to standard error, through
//! [`log`]. The exit status is 0 on success, 1 on failure and 2 on wrong usage.

mod allocator;
mod check;
mod commands;
mod failure;
mod inputs;
mod log;
mod options;
mod output;
mod parse;
mod points;
mod progress;
mod ranks;
mod table;
mod text;

use std::env;
use std::ffi::OsString;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use commands::{build, completions, demo, eval, gc, inspect, verify};
use failure::Failure;
use options::Global;
use ranks::Ranks;
use text::printable;

const EXAMPLES: &str = "\
\"The paper\" is Messner, Bramas, Coulaud and Darve, Optimized M2L Kernels for the Chebyshev
Interpolation based Fast Multipole Method.

Examples:
  fmm-cache demo
  fmm-cache eval points.csv --tol 1e-6 --check -o potentials.npy
  fmm-cache build --kernel helmholtz:k=2 --for points.csv
  fmm-cache inspect

`fmm-cache COMMAND --help` has more examples.";

/// Fast N-body sums, f_i = Σ K(x_i − y_j) w_j, with M2L operators from a cache
#[derive(Debug, Parser)]
#[command(name = "fmm-cache", version, after_help = EXAMPLES, max_term_width = 100)]
// So that `--box -1` is told what a width must be, and not that there is no option `-1`.
#[command(mut_subcommands = |command| command.allow_negative_numbers(true))]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    global: Global,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Build, inspect and evaluate a built-in example
    Demo,
    /// Compute operators and store them in the cache
    Build(build::Arguments),
    /// List the archives in the cache, or the operators of some
    Inspect(inspect::Arguments),
    /// Evaluate a sum over the points of a file
    Eval(eval::Arguments),
    /// Check every file of the cache
    Verify(verify::Arguments),
    /// Trim the cache, least recently used first
    Gc(gc::Arguments),
    /// Print a completion script for a shell
    Completions(completions::Arguments),
}

fn main() -> ExitCode {
    // A preloaded library may have changed the mode, which the workers would inherit.
    fmm_cache::in_standard_mode(parse_and_run)
}

fn parse_and_run() -> ExitCode {
    let ranks = Ranks::join();
    if !ranks.leads() {
        log::mute();
    }
    let parsed = Cli::command().try_get_matches().map_err(|error| as_text(with_tip(error)));
    let outcome = match parsed.and_then(|matches| Ok((Cli::from_arg_matches(&matches)?, matches))) {
        Ok((cli, matches)) => {
            log::start(cli.global.verbosity());
            run(&cli, &matches, &ranks)
        }
        Err(error) if ranks.size() == 1 || !error.use_stderr() => {
            let _ = ranks.leads().then(|| error.print());
            return ExitCode::from(error.exit_code() as u8);
        }
        Err(error) => Err(Failure::usage(error.to_string().trim_start_matches("error: "))),
    };
    let outcome = ranks.agree(outcome);
    log::pool_warnings(&ranks);
    outcome.map_or_else(Failure::report, |()| ExitCode::SUCCESS)
}

/// Escapes the control characters of the arguments that a usage error repeats. The message of a
/// value's own parser may repeat any part of one.
fn as_text(mut error: clap::Error) -> clap::Error {
    let is_plain = |word: OsString| !word.to_string_lossy().contains(char::is_control);
    if !error.use_stderr() || env::args_os().all(is_plain) {
        return error;
    }
    let context: Vec<_> = error.context().map(|(kind, value)| (kind, value.clone())).collect();
    for (kind, value) in context {
        let escaped = match value {
            ContextValue::String(text) => ContextValue::String(printable(&text)),
            ContextValue::StyledStrs(tips) => ContextValue::StyledStrs(
                tips.iter().map(|tip| printable(&tip.to_string()).into()).collect(),
            ),
            other => other,
        };
        error.insert(kind, escaped);
    }
    let cause = std::error::Error::source(&error).map(ToString::to_string).unwrap_or_default();
    if !cause.contains(char::is_control) {
        return error;
    }
    let [option, value] = [ContextKind::InvalidArg, ContextKind::InvalidValue]
        .map(|kind| error.get(kind).map(ToString::to_string).unwrap_or_default());
    let message = format!("invalid value '{value}' for '{option}': {}\n", printable(&cause));
    clap::Error::raw(error.kind(), message)
}

/// A file that is given without its option is told which option it probably lacks.
fn with_tip(mut error: clap::Error) -> clap::Error {
    let word = error.get(ContextKind::InvalidArg).map(ToString::to_string);
    if error.kind() != ErrorKind::UnknownArgument || word.is_none_or(|word| word.starts_with('-')) {
        return error;
    }
    let understood = Cli::command().ignore_errors(true).try_get_matches().unwrap_or_default();
    let tip = match understood.subcommand_name() {
        Some("build") => "to build for the points of a file, pass --for POINTS",
        Some("eval") => "a second file needs an option: --targets, --charges, --dipoles or -o",
        _ => return error,
    };
    error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    error
}

fn run(Cli { command, global }: &Cli, matches: &ArgMatches, ranks: &Ranks) -> Result<(), Failure> {
    let names = ranks.gather(matches.subcommand_name().unwrap_or_default().as_bytes())?;
    if names[ranks.rank()] != names[0] {
        return Err(Failure::usage("the command differs from that of rank 0"));
    }
    let share = ranks.threads()?;
    let is_shared = matches!(command, Command::Eval(_));
    if !is_shared && !ranks.leads() {
        return Ok(());
    }
    global.start_threads(share.filter(|_| is_shared))?;
    let given = matches.subcommand().map_or(matches, |(_, given)| given);
    match command {
        Command::Demo => demo::run(global),
        Command::Build(arguments) => build::run(arguments, global, given),
        Command::Inspect(arguments) => inspect::run(arguments, global),
        Command::Eval(arguments) => eval::run(arguments, global, given, ranks),
        Command::Verify(arguments) => verify::run(arguments, global),
        Command::Gc(arguments) => gc::run(arguments, global),
        Command::Completions(arguments) => completions::run(arguments),
    }
}
