//! The `fmm-cache` command line.

mod points;

fn main() {}
