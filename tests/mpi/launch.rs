//! Starts ranks that stay on this machine.

use std::ffi::OsStr;
use std::process::{Command, Stdio};

/// `mpirun` for this many ranks of a program. It ends them all if they hang.
pub fn mpirun(ranks: usize, program: impl AsRef<OsStr>) -> Command {
    let mut words = include_str!("mpirun.txt").split_whitespace();
    let mut command = Command::new(words.next().unwrap());
    command.args(words).args(["--timeout", "300", "-n", &ranks.to_string()]).arg(program);
    command.stdin(Stdio::null());
    command
}
