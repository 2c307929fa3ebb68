//! The cache modes, a cache that is damaged or cannot be written, and where the cache is.

use crate::reference::*;
use crate::sandbox::*;

const SUM: &str = "points.csv --acc 4 --depth 2";

/// Evaluates, checks the result, and gives the hits and misses and any remarks.
fn evaluate(sandbox: &Sandbox, options: &str) -> ((u64, u64), String) {
    let said = sandbox.ok(&format!("eval {SUM} {options} --report report.json"));
    assert_close(&parse_csv(&said.out), &laplace(&points()), 1e-3);
    (hits_and_misses(&sandbox.json("report.json")), said.remarks())
}

fn points() -> Rows {
    random(1, 1000, 4)
}

#[test]
fn only_read_write_stores_and_only_off_ignores_the_cache() {
    let sandbox = Sandbox::with_points(&points());
    assert_eq!(evaluate(&sandbox, "--cache-mode off").0, (0, 1));
    assert_eq!(evaluate(&sandbox, "--cache-mode read-only").0, (0, 1));
    sandbox.fails(1, &format!("eval {SUM} --cache-mode require -o out.npy"));
    assert!(!sandbox.path("cache").exists() && !sandbox.path("out.npy").exists());

    assert_eq!(evaluate(&sandbox, "").0, (0, 1));
    let stored = sandbox.files("cache");
    for mode in ["read-write", "read-only", "require", "require --no-mmap"] {
        assert_eq!(evaluate(&sandbox, &format!("--cache-mode {mode}")), ((1, 0), String::new()));
    }
    assert_eq!(evaluate(&sandbox, "--cache-mode off").0, (0, 1));
    assert!(sandbox.files("cache") == stored);
}

#[test]
fn damage_is_computed_around_in_read_only_and_healed_in_read_write() {
    let sandbox = Sandbox::with_points(&points());
    evaluate(&sandbox, "");
    let path = sandbox.damage_archive();
    for (mode, status_of_verify) in [("read-only", 1), ("read-write", 0)] {
        let (counts, warning) = evaluate(&sandbox, &format!("--cache-mode {mode}"));
        assert_eq!(counts, (0, 1));
        assert_has(&warning, &["warning: ", &path, "damaged"]);
        run(&mut sandbox.command("verify"), status_of_verify);
    }
}

/// Runs the command on the last line of a message, as someone who pastes it into a shell does.
#[cfg(unix)]
fn paste(sandbox: &Sandbox, shell: &str, message: &str) {
    let line = message.lines().last().unwrap().trim();
    assert!(line.starts_with("fmm-cache build "), "{message}");
    let directory = std::path::Path::new(BINARY).parent().unwrap().display();
    let path = format!("{directory}:{}", std::env::var("PATH").unwrap());
    let mut command = sandbox.program(shell);
    run(command.args(["-c", line]).env("PATH", path).env("FMM_CACHE_DIR", "elsewhere"), 0);
}

#[cfg(unix)]
#[test]
fn require_prints_the_command_that_mends_a_miss_or_damage() {
    for (shell, name) in [("sh", "it's $HOME; a \"file\".csv"), ("bash", "two\nlines\x1b.csv")] {
        let sandbox = Sandbox::new();
        sandbox.save(name, &random(2, 1500, 6));
        sandbox.save("-targets.csv", &sphere(3, 1000, 0.5, 0.0));
        let mut eval = sandbox.command(
            "eval --kernel imq:c=0.5,n=2 --tol 1e-2 --gradient --compress svd --leaf-size 30 \
             --columns 1..3,5 --targets=-targets.csv --cache-mode require --report report.json",
        );
        eval.arg(name);
        paste(&sandbox, shell, &run(&mut eval, 1).err);
        run(&mut eval, 0);
        let built = sandbox.archives("").len() as u64;
        assert_eq!(hits_and_misses(&sandbox.json("report.json")), (built, 0));

        let path = sandbox.damage_archive();
        let message = run(&mut eval, 1).err;
        assert_has(&message, &[&path, "damaged"]);
        paste(&sandbox, shell, &message);
        run(&mut eval, 0);
        sandbox.ok("verify");
    }
}

#[test]
fn an_unwritable_cache_fails_build_and_earns_one_warning_from_eval() {
    let sandbox = Sandbox::with_points(&points());
    // Permissions would not stop root.
    sandbox.write("cache/v1/tmp", "a file in place of a directory");
    assert_has(&sandbox.fails(1, "build --acc 3"), &["error: cannot", "tmp", "--cache-dir"]);

    let line = "eval points.csv --kernel helmholtz:k=1 --tol 1e-3 --depth 3 --report report.json";
    let said = sandbox.ok(line);
    assert!(hits_and_misses(&sandbox.json("report.json")).1 > 1);
    assert_eq!(said.remarks().lines().count(), 1, "{}", said.err);
    assert_has(&said.err, &["warning: cannot", "computed in memory"]);
    assert_close(&parse_csv(&said.out), &helmholtz(&points(), 1.0), 1e-3);
    assert_eq!(sandbox.ok(&format!("{line} -q")).err, "");
}

#[test]
fn the_option_comes_before_the_variable_and_that_before_the_platform() {
    let sandbox = Sandbox::new();
    let exists = |name: &str| sandbox.path(name).join("v1/objects").exists();
    sandbox.ok("--cache-dir named build --acc 2");
    assert!(exists("named") && !exists("cache"));
    sandbox.ok("build --acc 2");
    assert!(exists("cache"));
    if cfg!(target_os = "linux") {
        let mut command = sandbox.command("build --acc 2");
        run(command.env_remove("FMM_CACHE_DIR").env("XDG_CACHE_HOME", sandbox.path("home")), 0);
        assert!(exists("home/fmm-cache"));
    }
}

#[test]
fn operators_for_a_sum_that_cancels_count_as_misses_and_are_no_error() {
    // Rock salt, seen from outside, at too many targets for a direct sum to be the cheaper repeat.
    let ion = |n: u32| {
        let [i, j, k] = [n % 22, n / 22 % 22, n / (22 * 22)].map(f64::from);
        vec![i / 22.0, j / 22.0, k / 22.0, 1.0 - 2.0 * ((i + j + k) % 2.0)]
    };
    let sandbox = Sandbox::with_points(&(0..22 * 22 * 22).map(ion).collect());
    sandbox.save("targets.csv", &sphere(2, 20_000, 3.0, 0.5));
    let line = "points.csv --targets targets.csv --tol 1e-2 --depth 3";
    sandbox.ok(&format!("build --for {line}"));
    let said = sandbox.ok(&format!("eval {line} --cache-mode require --report report.json"));
    assert_has(&said.err, &["operators for the tolerance 1e-"]);
    assert!(matches!(hits_and_misses(&sandbox.json("report.json")), (1, 1..)));
}
