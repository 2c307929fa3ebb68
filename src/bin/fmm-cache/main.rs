//! The `fmm-cache` command line.

mod output;
mod points;

fn main() {}
