//! Turns a miss in `--cache-mode require` into the `build` command that mends it.

use std::ffi::OsStr;
use std::path::Path;

use clap::parser::ValueSource;
use clap::{ArgMatches, Args};
use fmm_cache::{Cache, CacheError, Error, ErrorKind};

use super::Arguments;
use crate::failure::Failure;
use crate::options::Run;
use crate::text::shell_word;

/// The failure for an error of planning.
pub fn explain(error: Error, cache: &Cache, arguments: &Arguments, given: &ArgMatches) -> Failure {
    let (failure, directory) = match (&error, cache.directory()) {
        (Error::OnRank { kind: ErrorKind::CacheMiss, .. }, Some(directory)) => {
            (Failure::from(error), directory.to_owned())
        }
        (Error::Cache(CacheError::Missing { directory, .. }), _) => {
            (Failure::new(&error), directory.clone())
        }
        // A build replaces a damaged file, so no repair has to come first.
        (Error::Cache(CacheError::Damaged { directory, path, reason, .. }), _) => {
            (Failure::new(format!("{} is damaged: {reason}", path.display())), directory.clone())
        }
        _ => return error.into(),
    };
    let input = match arguments.files.standard_inputs(&arguments.points, arguments.layers()) {
        0 => "",
        _ => ", with the same standard input",
    };
    let command = build_command(given, &directory);
    failure.hint(format!("build the operators with this command{input}:\n  {command}"))
}

/// The options as they were typed, so that a new one cannot be forgotten here. The cache is
/// always named, because the next shell may have another `FMM_CACHE_DIR`.
fn build_command(given: &ArgMatches, directory: &Path) -> String {
    let mut words: Vec<String> = vec!["fmm-cache build".into()];
    for arg in Arguments::augment_args(clap::Command::default()).get_arguments() {
        let id = arg.get_id().as_str();
        if Run::has(arg.get_id()) || given.value_source(id) != Some(ValueSource::CommandLine) {
            continue;
        }
        // The only argument without a name is POINTS.
        let name = arg.get_long().unwrap_or("for");
        match arg.get_action().takes_values() {
            true => words.extend(given.get_raw(id).into_iter().flatten().map(|v| option(name, v))),
            false => words.push(format!("--{name}")),
        }
    }
    words.push(option("cache-dir", directory.as_os_str()));
    words.join(" ")
}

fn option(name: &str, value: &OsStr) -> String {
    let looks_like_option = value.len() > 1 && value.as_encoded_bytes().starts_with(b"-");
    format!("--{name}{}{}", if looks_like_option { '=' } else { ' ' }, shell_word(value))
}
