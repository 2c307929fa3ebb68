//! Tests of the `fmm-cache` binary.
