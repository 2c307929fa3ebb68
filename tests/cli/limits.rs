//! Jobs under a limit on their address space.

use std::process::Command;

use crate::reference::*;
use crate::sandbox::*;

fn limited(sandbox: &Sandbox, megabytes: u32, line: &str) -> Command {
    let mut command = sandbox.program("sh");
    let script = format!("ulimit -v {} && exec \"$0\" {line} --threads 2", 1000 * megabytes);
    command.args(["-c", &script, BINARY]);
    command
}

#[test]
fn operators_beyond_the_limit_are_refused() {
    let line = "build --acc 8 --variant na";
    assert_has(
        &run(&mut limited(&Sandbox::new(), 500, line), 1).err,
        &["operators", "GB of memory"],
    );
}

#[test]
fn a_deep_tree_is_refused_by_the_cells_that_it_really_has() {
    let mut points = random(1, 30_000, 4);
    let sandbox = Sandbox::with_points(&points);
    let line = "eval points.csv --depth 20 -o out.npy";
    assert_has(&run(&mut limited(&sandbox, 1500, line), 1).err, &["a tree of depth 20"]);
    assert!(sandbox.files("cache").is_empty());

    points.truncate(50);
    sandbox.save("points.csv", &(0..600).flat_map(|_| points.clone()).collect());
    run(&mut limited(&sandbox, 1500, line), 0);
}

/// The file is read before anything can be estimated.
#[test]
fn any_allocation_that_fails_is_an_error_and_not_an_abort() {
    let sandbox = Sandbox::new();
    let mut command = sandbox.program("sh");
    let script = "ulimit -v 200000 && yes 1,2,3,4 | head -n 100000000 | \"$0\" eval - --threads 1";
    assert_has(&run(command.args(["-c", script, BINARY]), 1).err, &["memory"]);
}
