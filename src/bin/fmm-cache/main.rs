//! The `fmm-cache` command line.

fn main() {}
