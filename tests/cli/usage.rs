//! Exit statuses, messages, help, pipes, completions and the demo.

use crate::reference::*;
use crate::sandbox::*;

#[test]
fn wrong_usage_exits_with_2_and_does_nothing() {
    let sandbox = Sandbox::with_points(&random(1, 10, 4));
    for (line, expected) in [
        ("", "Usage"),
        ("eval", "<POINTS>"),
        ("eval points.csv --acc 17", "from 2 to 16"),
        ("eval points.csv --acc 3..5", "from 2 to 16"),
        ("eval points.csv --tol nan", "from 1e-12 to 1e-1"),
        ("eval points.csv --acc 3 --tol 1e-3", "cannot be used with"),
        ("eval points.csv --kernel coulomb", "laplace, helmholtz:k=1"),
        ("eval points.csv --kernel gauss:sigma=0", "sigma"),
        ("eval points.csv --kernel stokes --hessian", "scalar kernel"),
        ("eval points.csv --pressure", "only stokes"),
        ("eval points.csv --kernel rpy:a=1 --stresslets points.csv", "only stokes"),
        ("eval points.csv --kernel kelvin:nu=0.7", "from −1 to 0.5"),
        ("eval points.csv --stresslet-columns 1..6", "--stresslets"),
        ("eval points.csv --atol -1", "from 0 up"),
        ("eval points.csv --atol nan", "from 0 up"),
        ("eval points.csv --atol 1e-9 --acc 3", "cannot be used with"),
        ("eval - --kernel stokes --stresslets -", "only one"),
        ("build --kernel stokes --stresslets points.csv", "--for"),
        ("eval points.csv --variant fast", "iablk"),
        ("eval points.csv --cache-mode write", "read-only"),
        ("eval points.csv --box -1", "from 1e-100"),
        ("eval points.csv --depth 21", "from 0 to 20"),
        ("eval points.csv --depth 2 --leaf-size 9", "cannot be used with"),
        ("eval points.csv --columns x,y", "x, y and z"),
        ("eval points.csv --dipole-columns 1..3", "--dipoles"),
        ("eval points.csv --threads 0", "from 1 to 1024"),
        ("eval points.csv --threads 1000000", "from 1 to 1024"),
        ("eval points.csv -o out.txt", ".npy or .csv"),
        ("eval points.csv -o out.csv --report ./out.csv", "same place"),
        ("eval points.csv --report -", "same place"),
        ("eval - --charges -", "only one"),
        ("build --for - --targets -", "only one"),
        ("build --for - --kernel laplace --kernel stokes", "name a file"),
        ("build --acc 5..3", "backwards"),
        ("build --acc 3,99", "from 2 to 16"),
        ("build --kernel laplace --kernel stokes --hessian", "scalar kernel"),
        ("build --kernel yukawa:kappa=1", "--for POINTS or --box W"),
        ("build --kernel laplace --kernel yukawa:kappa=1", "--for POINTS or --box W"),
        ("build points.csv", "--for POINTS"),
        ("eval points.csv targets.npy", "--targets"),
        ("eval points.csv --variant sarcmpblk", "iablk"),
        ("gc --max-size 20", "with a unit"),
        ("build --depth 3", "--box"),
        ("build --targets points.csv", "--for"),
        ("build --dipoles points.csv", "--for"),
        ("inspect laplace", "--kernel"),
        ("inspect --plot ranks.png", ".svg"),
        ("gc --max-size lots", "20G"),
        ("gc --older-than 90", "90d"),
        ("completions dos", "bash"),
    ] {
        assert_has(&sandbox.fails(2, line), &[expected]);
    }
    assert_eq!(sandbox.files("").len(), 1);
}

#[test]
fn failures_exit_with_1_and_name_the_cause() {
    let sandbox = Sandbox::with_points(&random(2, 1000, 4));
    sandbox.write("bare.csv", "0,0,0\n1.5,1,1\n");
    sandbox.write("nan.csv", "0,0,0,1\n1.5,nan,1,1\n");
    sandbox.write("odd.csv", "x,y,height\n0,0,0\n");
    sandbox.write("kept.csv", "an earlier result");
    for (line, expected) in [
        ("eval missing.csv", "missing.csv"),
        ("eval bare.csv", "neither charges nor dipoles"),
        ("eval nan.csv -o kept.csv", "nan.csv, line 2"),
        ("eval points.csv --charges bare.csv", "2 rows of charges for 1000 points"),
        ("eval points.csv --targets odd.csv", "--target-columns"),
        ("eval points.csv --box 0.5", "larger --box"),
        ("eval points.csv --depth 2 -o nowhere/out.npy", "no directory nowhere"),
        ("eval points.csv --depth 2 --report nowhere/report.json", "no directory nowhere"),
        ("build --cache-dir points.csv", "not a directory"),
    ] {
        assert_has(&sandbox.fails(1, line), &["error: ", expected]);
    }
    assert_eq!(sandbox.read("kept.csv"), "an earlier result");
    assert!(!sandbox.path("cache").exists(), "work began before the paths were checked");
}

#[test]
fn verbose_tells_the_steps_and_a_pipe_gets_no_progress() {
    let said = Sandbox::with_points(&random(3, 1000, 4)).ok("eval points.csv --depth 2 -v");
    assert_has(&said.err, &["1000 rows", "building laplace", "planned in", "evaluated in"]);
    assert!(!said.err.contains('\r'));
}

#[test]
fn a_closed_pipe_is_quiet_and_changes_neither_files_nor_status() {
    let sandbox = Sandbox::with_points(&random(4, 100, 4));
    let into_closed_pipe = |line: &str, status: i32| {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        run(sandbox.command(line).stdout(writer), status).err
    };
    for line in [
        "build --acc 2,3",
        "eval points.csv --report report.json",
        "inspect --acc 2",
        "inspect --json",
        "verify",
        "gc",
        "completions bash",
        "--help",
    ] {
        let read =
            "points.csv: table, 100 points; positions from columns 1, 2, 3; charges from 4\n";
        let expected = if line.starts_with("eval") { read } else { "" };
        assert_eq!(into_closed_pipe(line, 0), expected, "{line}");
    }
    assert_eq!(sandbox.archives("--acc 3").len(), 1);
    assert_eq!(sandbox.json("report.json")["targets"], 100);
    sandbox.damage_archive();
    into_closed_pipe("verify", 1);
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_behind_standard_output_is_a_failure() {
    let sandbox = Sandbox::with_points(&random(5, 10, 4));
    let full = std::fs::File::options().write(true).open("/dev/full").unwrap();
    let said = run(sandbox.command("eval points.csv").stdout(full), 1);
    assert_has(&said.err, &["cannot write standard output"]);
}

#[test]
fn the_examples_in_the_help_are_valid_usage() {
    let sandbox = Sandbox::new();
    // With a file for a cache, each example fails as soon as it has been understood.
    sandbox.write("cache", "");
    for command in ["", "build", "inspect", "eval", "verify", "gc"] {
        let help = sandbox.ok(&format!("{command} --help")).out;
        let examples = help.lines().filter_map(|line| line.strip_prefix("  fmm-cache "));
        let examples: Vec<&str> =
            examples.map(|line| line.split(" --cache-dir").next().unwrap()).collect();
        assert!(examples.len() > 1, "{help}");
        examples.iter().for_each(|line| assert_has(&sandbox.fails(1, line), &["not a directory"]));
    }
}

#[test]
fn completions_know_the_options() {
    for shell in ["bash", "zsh", "fish"] {
        let script = Sandbox::new().ok(&format!("completions {shell}")).out;
        assert_has(&script, &["fmm-cache", "older-than", "iablk"]);
    }
}

#[test]
fn the_demo_is_cold_even_when_the_cache_is_warm() {
    let sandbox = Sandbox::new();
    sandbox.ok("build");
    let said = sandbox.ok("demo -v");
    assert_has(
        &said.out,
        &["already in the cache", "(2, 0, 0)", "168931", "cold set-up", "warm set-up"],
    );
    assert_eq!(said.err.matches("building laplace").count(), 1, "{}", said.err);
    let error = said.out.split("relative L2 error ").nth(1).unwrap().split(',').next().unwrap();
    assert!((1e-12..=1e-6).contains(&error.parse::<f64>().unwrap()));
}
