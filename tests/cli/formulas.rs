//! Formulas on the command line.

use crate::reference::*;
use crate::sandbox::*;

const SUM: &str = "points.csv --acc 4 --depth 2";

#[cfg(unix)]
#[test]
fn the_suggested_build_quotes_a_formula_and_inspect_shows_it() {
    let points = random(1, 1000, 4);
    let sandbox = Sandbox::with_points(&points);
    let eval = format!("{SUM} --cache-mode require --kernel");
    let message = sandbox.fails(1, &format!("eval {eval} formula:r**-1/(4*pi)"));
    let command = message.lines().last().unwrap().replacen("fmm-cache", BINARY, 1);
    run(sandbox.program("sh").args(["-c", &command]), 0);

    let (sums, report) = sandbox.eval(&format!("{eval} formula:(r^-1)/(4.0*pi)"));
    assert_close(&sums, &laplace(&points), 1e-3);
    assert_eq!(hits_and_misses(&report), (1, 0));
    sandbox.ok("build --acc 3 --box 1 --depth 2 --kernel formula:exp(2i*r)");
    assert_has(&sandbox.ok("inspect").out, &["formula:r^-1/(4*pi) ", "formula:exp(2i*r) "]);
    let counts = ["formula", "formula:exp((2i)*r)", "formula:exp(3i*r)", "laplace"]
        .map(|kernel| sandbox.archives(&format!("--kernel {kernel}")).len());
    assert_eq!(counts, [2, 1, 0, 0]);
}

#[test]
fn a_mistake_is_shown_in_its_place() {
    let message = Sandbox::new().fails(2, &format!("eval {SUM} --kernel formula:exp(-k*r)"));
    assert_has(&message, &["unknown name \"k\"", "\n  exp(-k*r)\n       ^\n", "erfc"]);
}
