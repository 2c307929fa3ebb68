//! `fmm-cache completions`: a completion script for a shell.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::failure::Failure;
use crate::{Cli, output};

const EXAMPLES: &str = "\
Examples:
  fmm-cache completions bash > ~/.local/share/bash-completion/completions/fmm-cache
  fmm-cache completions zsh > ~/.zfunc/_fmm-cache
  fmm-cache completions fish > ~/.config/fish/completions/fmm-cache.fish";

#[derive(Debug, Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The shell that will read the script
    shell: Shell,
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    // The generator panics if its writer fails, which a vector cannot.
    let mut script: Vec<u8> = Vec::new();
    clap_complete::generate(arguments.shell, &mut Cli::command(), "fmm-cache", &mut script);
    Ok(output::print(String::from_utf8_lossy(&script))?)
}
