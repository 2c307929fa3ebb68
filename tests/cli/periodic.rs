//! `--periodic`, and lattice operators in the cache.

use std::f64::consts::PI;

use crate::sandbox::*;

const SALT: &str = "2\nLattice=\"1 1 0 1 0 1 0 1 1\" Properties=species:S:1:pos:R:3:charge:R:1 \
                    pbc=\"T T T\"\nNa 0 0 0 1\nCl 1 0 0 -1\n";

fn madelung(sandbox: &Sandbox, line: &str) -> f64 {
    4.0 * PI * sandbox.eval(line).0[1][0]
}

#[test]
fn the_cell_comes_from_the_option_or_from_the_file() {
    let sandbox = Sandbox::new();
    sandbox.write("salt.xyz", SALT);
    sandbox
        .write("chain.xyz", SALT.replace("1 1 0 1 0 1", "2 0 0 1 0 1").replace("T T T", "T F F"));
    for (line, constant) in [
        ("salt.xyz --periodic file", 1.747_564_594_633),
        ("chain.xyz --periodic file", 2.0 * 2f64.ln()),
        ("salt.xyz --periodic -1,1,0;1,1,0", 1.615_542_626_713),
        ("salt.xyz --periodic 2,inf,inf", 2.0 * 2f64.ln()),
    ] {
        assert!((madelung(&sandbox, line) - constant).abs() < 1e-6, "{line}");
    }
    sandbox.write("plain.csv", "0,0,0,1\n0.5,0,0,0.5\n");
    assert_has(&sandbox.fails(1, "eval plain.csv --periodic file"), &["states no cell"]);
    assert_has(
        &sandbox.fails(1, "eval plain.csv --periodic 1,1,inf"),
        &["add up to 1.5", "diverges"],
    );
    assert_has(&sandbox.fails(2, "eval plain.csv --periodic 1,0,0;2,0,0"), &["degenerate"]);
    assert_has(&sandbox.fails(2, "eval plain.csv --periodic 1 --kernel cubic"), &["diverges"]);
    assert_has(&sandbox.fails(2, "build --periodic file"), &["--for"]);
}

#[test]
fn the_lattice_operator_is_built_listed_verified_and_collected() {
    let sandbox = Sandbox::new();
    sandbox.write("salt.xyz", SALT);
    let eval = "eval salt.xyz --periodic 2,2,4 --tol 1e-2 --cache-mode require";
    assert_has(&sandbox.fails(1, eval), &["lattice operator", "--periodic 2,2,4"]);
    sandbox.ok("build --periodic 1,1,2 --tol 1e-2");
    sandbox.ok(eval);
    assert_has(&sandbox.ok("inspect").out, &["lattice 1:1:2"]);
    assert_has(&sandbox.ok("inspect --variant lattice").out, &["(0.5, 0, 0)", "far images"]);
    assert_eq!(sandbox.archives("--variant lattice")[0]["lattice"][2][2], 1.0);
    assert!(sandbox.archives("--variant auto")[0]["lattice"].is_null());
    sandbox.ok("inspect --plot ranks.svg");
    assert_has(&sandbox.ok("verify").out, &["2 sound archives"]);
    sandbox.ok("gc --max-size 0");
    assert!(sandbox.archives("").is_empty());
}
