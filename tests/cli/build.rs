//! `build`, and that `eval` then finds all that it needs.

use std::collections::BTreeSet;

use crate::reference::*;
use crate::sandbox::*;

#[test]
fn a_second_build_does_no_work_and_says_so() {
    let sandbox = Sandbox::new();
    assert_has(&sandbox.ok("build --acc 3").out, &["laplace, acc 3", "built 1 archive"]);
    let before = sandbox.files("cache");
    let said = sandbox.ok("build --acc 3 -v");
    assert_has(&said.out, &["nothing to build", "already in the cache"]);
    assert_eq!(said.err, "");
    assert!(sandbox.files("cache") == before);
}

#[test]
fn lists_and_ranges_build_every_combination() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --kernel laplace --kernel power:n=4 --acc 2..3,5 --variant iasym,iablk");
    let archives = sandbox.archives("");
    let name = |a: &serde_json::Value| format!("{} {} {}", a["kernel"], a["order"], a["variant"]);
    assert_eq!(archives.iter().map(name).collect::<BTreeSet<_>>().len(), 12);
    let orders: BTreeSet<u64> = archives.iter().map(|a| a["order"].as_u64().unwrap()).collect();
    assert_eq!(orders, [2, 3, 5].into());

    sandbox.ok("build --tol 1e-1,1e-2 --gradient --dipoles");
    for tolerance in ["1e-1", "1e-2"] {
        assert_eq!(sandbox.archives(&format!("--tol {tolerance}"))[0]["derivatives"], 2);
    }
}

#[test]
fn one_build_serves_other_processes_geometries_and_scales() {
    let sandbox = Sandbox::new();
    sandbox.ok("build --acc 5");
    for points in [random(1, 4000, 4), sphere(2, 4000, 3e-7, 0.0), sphere(3, 4000, 5e4, 1e6)] {
        sandbox.save("points.csv", &points);
        let (found, report) = sandbox.eval("points.csv --acc 5 --cache-mode require");
        assert_eq!(hits_and_misses(&report), (1, 0));
        assert_close(&found, &laplace(&points), 1e-4);
    }
}

#[test]
fn a_build_for_a_box_serves_any_points_in_it() {
    let sandbox = Sandbox::new();
    let options = "--kernel yukawa:kappa=2 --tol 1e-3 --box 2";
    sandbox.ok(&format!("build {options}"));
    for points in [random(4, 3000, 4), sphere(5, 3000, 1e-3, 0.3)] {
        sandbox.save("points.csv", &points);
        let (found, report) = sandbox.eval(&format!("points.csv {options} --cache-mode require"));
        assert!(matches!(hits_and_misses(&report), (1.., 0)));
        let exact = direct(&points, &points, |_, r, q| [q[0] * (-2.0 * r).exp() * green(r)]);
        assert_close(&found, &exact, 1e-3);
    }
}

#[test]
fn the_command_line_of_eval_builds_exactly_what_it_needs() {
    let points = random(6, 4000, 11);
    for options in [
        "--columns 1..4 --kernel helmholtz:k=2",
        "--kernel yukawa:kappa=1",
        "--columns 1..3 --charges complex.csv --kernel yukawa:kappa=1",
        "--columns 1..4 --targets targets.csv --gradient --kernel yukawa:kappa=1",
        "--columns 1..3 --dipoles points.csv --dipole-columns 4..9 --kernel yukawa:kappa=1",
        "--columns 1..4 --box 1.5 --leaf-size 20 --kernel gauss:sigma=1",
    ] {
        let sandbox = Sandbox::with_points(&points);
        sandbox.save("targets.csv", &sphere(7, 3000, 0.6, 0.1));
        sandbox.save("complex.csv", &columns(&points, 3..5));
        sandbox.write("complex.csv", format!("q_re,q_im\n{}", sandbox.read("complex.csv")));
        let line = format!("points.csv {options} --acc 3 --cache-mode require --check -o out.npy");
        assert_has(&sandbox.ok(&format!("build --for {line}")).err, &["build ignores -o"]);
        assert!(!sandbox.path("out.npy").exists());
        let built = sandbox.archives("").len() as u64;
        assert_eq!(hits_and_misses(&sandbox.eval(&line).1), (built, 0), "{options}");
    }
}

#[test]
fn points_without_charges_count_as_one_right_hand_side() {
    let points = random(8, 4000, 4);
    let sandbox = Sandbox::with_points(&points);
    sandbox.save("bare.csv", &columns(&points, 0..3));
    sandbox.ok("build --for bare.csv --kernel yukawa:kappa=1 --acc 3");
    let (_, report) =
        sandbox.eval("points.csv --kernel yukawa:kappa=1 --acc 3 --cache-mode require");
    assert_eq!(hits_and_misses(&report), (sandbox.archives("").len() as u64, 0));
}

#[test]
fn operators_that_cannot_fit_are_refused_with_a_way_out() {
    let sandbox = Sandbox::new();
    let refusal = sandbox.fails(1, "build --kernel helmholtz:k=1 --acc 16 --variant na --box 512");
    assert_has(&refusal, &["GB of memory", "--variant"]);
    assert!(sandbox.files("cache").is_empty());
}

#[test]
fn a_large_build_first_says_how_large_and_how_long() {
    let sandbox = Sandbox::new();
    let line = "build --kernel helmholtz:k=1 --acc 2 --variant ia --box 24 --depth 4";
    let said = sandbox.ok(line);
    let count = sandbox.archives("").len();
    assert_has(&said.err, &[&format!("building {count} archives"), " MB and "]);
    assert_eq!(sandbox.ok(line).err, "");
}
