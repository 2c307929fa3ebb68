//! `eval`: its results, their shapes, and its report.

use std::fs::{self, File};

use crate::reference::*;
use crate::sandbox::*;

#[test]
fn the_default_is_laplace_to_1e_6_as_csv_and_nothing_else() {
    let points = random(1, 3000, 4);
    let said = Sandbox::with_points(&points).ok("eval points.csv");
    assert!(said.out.starts_with("f\n"));
    assert_eq!(said.remarks(), "");
    assert_close(&parse_csv(&said.out), &laplace(&points), 1e-6);
}

#[test]
fn charges_and_dipoles_give_gradients_at_other_targets() {
    let (sources, targets) = (random(2, 2000, 7), sphere(3, 1500, 0.45, 0.0));
    let sandbox = Sandbox::with_points(&columns(&sources, 0..3));
    sandbox.save("all.csv", &sources);
    sandbox.save("targets.csv", &targets.iter().map(|row| [&[7.0], &row[..]].concat()).collect());
    let (found, report) = sandbox.eval(
        "points.csv --charges all.csv --charge-columns 4 --dipoles all.csv --dipole-columns 5..7 \
         --targets targets.csv --target-columns 2..4 --gradient --tol 1e-4 --depth 2 --check",
    );
    let exact = direct(&sources, &targets, |d, r, rest| {
        let (q, v, cubed) = (rest[0], &rest[1..], green(r) / (r * r));
        let slope = |i: usize| cubed * (v[i] - q * d[i] - 3.0 * dot(v, &d) * d[i] / (r * r));
        [q * green(r) + dot(v, &d) * cubed, slope(0), slope(1), slope(2)]
    });
    assert_eq!(hits_and_misses(&report), (0, 1));
    for part in [0..1, 1..4] {
        assert_close(&columns(&found, part.clone()), &columns(&exact, part), 1e-4);
    }
    assert!(report["check"]["gradient_error"].as_f64().unwrap() > 0.0);
}

#[test]
fn dipoles_need_no_charges() {
    let points = random(4, 1500, 6);
    let sandbox = Sandbox::with_points(&points);
    let dipoles = "--dipoles points.csv --dipole-columns 4..6 --tol 1e-3 --depth 2";
    let exact = direct(&points, &points, |d, r, v| [dot(v, &d) * green(r) / (r * r)]);
    assert_close(&sandbox.eval(&format!("points.csv --columns 1..3 {dipoles}")).0, &exact, 1e-3);
    let refusal = sandbox.fails(1, &format!("eval points.csv {dipoles}"));
    assert_has(&refusal, &["3 right-hand sides", "--columns 1..3"]);
}

#[test]
fn each_right_hand_side_has_its_value_and_then_its_gradient() {
    let points = random(5, 1500, 5);
    let said = Sandbox::with_points(&points).ok("eval points.csv --gradient --tol 1e-3 --depth 2");
    assert!(said.out.starts_with("f1,df1_dx,df1_dy,df1_dz,f2,df2_dx,df2_dy,df2_dz\n"));
    let found = parse_csv(&said.out);
    for side in 0..2 {
        let exact = direct(&points, &points, |d, r, q| {
            let slope = d.map(|x| -q[side] * green(r) * x / (r * r));
            [q[side] * green(r), slope[0], slope[1], slope[2]]
        });
        assert_close(&columns(&found, 4 * side..4 * side + 1), &columns(&exact, 0..1), 1e-3);
        assert_close(&columns(&found, 4 * side + 1..4 * side + 4), &columns(&exact, 1..4), 1e-3);
    }
}

#[test]
fn stokes_takes_three_columns() {
    let points = random(6, 1500, 6);
    let exact = direct(&points, &points, |d, r, f| {
        [0, 1, 2].map(|i| 0.5 * green(r) * (f[i] + d[i] * dot(&d, f) / (r * r)))
    });
    let line = "points.csv --kernel stokes --tol 1e-3 --depth 2";
    assert_close(&Sandbox::with_points(&points).eval(line).0, &exact, 1e-3);
}

#[test]
fn real_and_complex_numbers_mix() {
    let points = random(7, 1500, 5);
    let sandbox = Sandbox::with_points(&points);
    let said =
        sandbox.ok("eval points.csv --columns 1..4 --kernel helmholtz:k=3 --tol 1e-4 --depth 2");
    assert!(said.out.starts_with("f_re,f_im\n"));
    assert_close(&parse_csv(&said.out), &helmholtz(&points, 3.0), 1e-4);

    sandbox.write("complex.csv", format!("x,y,z,q_re,q_im\n{}", sandbox.read("points.csv")));
    let exact = direct(&points, &points, |_, r, q| [q[0] * green(r), q[1] * green(r)]);
    assert_close(&sandbox.eval("complex.csv --tol 1e-4 --depth 2").0, &exact, 1e-4);
}

#[test]
fn npy_results_have_the_documented_shapes_and_the_numbers_of_csv() {
    let sandbox = Sandbox::with_points(&random(8, 20, 9));
    for (options, descr, shape) in [
        ("--columns 1..4", "<f8", "(20,)"),
        ("--columns 1..5", "<f8", "(20,2)"),
        ("--columns 1..4 --gradient", "<f8", "(20,4)"),
        ("--columns 1..5 --gradient", "<f8", "(20,2,4)"),
        ("--columns 1..6 --kernel stokes", "<f8", "(20,3)"),
        ("--kernel stokes", "<f8", "(20,2,3)"),
        ("--columns 1..4 --hessian", "<f8", "(20,10)"),
        ("--columns 1..5 --hessian --gradient", "<f8", "(20,2,10)"),
        ("--columns 1..6 --kernel stokes --pressure", "<f8", "(20,4)"),
        ("--columns 1..6 --kernel rpy:a=0.1 --gradient", "<f8", "(20,12)"),
        ("--kernel stokes --gradient --pressure", "<f8", "(20,2,13)"),
        ("--columns 1..4 --kernel helmholtz:k=1", "<c16", "(20,)"),
    ] {
        assert_eq!(sandbox.ok(&format!("eval points.csv {options} -o out.npy")).out, "");
        let bytes = fs::read(sandbox.path("out.npy")).unwrap();
        let (header, data) = bytes[10..].split_at(u16::from_le_bytes([bytes[8], bytes[9]]).into());
        let header = str::from_utf8(header).unwrap().replace(' ', "");
        assert_has(&header, &[descr, shape]);
        let numbers: Vec<f64> = data.as_chunks().0.iter().map(|&x| f64::from_le_bytes(x)).collect();
        assert_eq!(numbers, sandbox.eval(&format!("points.csv {options}")).0.concat());
    }
}

#[test]
fn no_points_and_standard_input_work() {
    let sandbox = Sandbox::with_points(&Vec::new());
    assert_eq!(sandbox.ok("eval points.csv --check").out, "f\n");
    let points = random(9, 50, 4);
    sandbox.save("points.csv", &points);
    let said =
        run(sandbox.command("eval -").stdin(File::open(sandbox.path("points.csv")).unwrap()), 0);
    assert_close(&parse_csv(&said.out), &laplace(&points), 1e-6);
}

#[test]
fn the_check_prints_the_error_of_the_worst_right_hand_side() {
    // Its sample holds all of so few targets.
    let points = random(10, 350, 5);
    let sandbox = Sandbox::with_points(&points);
    let said = sandbox.ok("eval points.csv --acc 2 --depth 2 --check --report report.json -q");
    let error = |side: usize| {
        let exact = direct(&points, &points, |_, r, q| [q[side] * green(r)]);
        relative_error(&columns(&parse_csv(&said.out), side..side + 1), &exact)
    };
    let (worst, check) = (error(0).max(error(1)), &sandbox.json("report.json")["check"]);
    assert!(worst > 1e-5 && (check["error"].as_f64().unwrap() / worst - 1.0).abs() < 1e-6);
    assert_has(&said.err, &[&format!("{worst:.2e}"), "350 targets"]);
}

#[test]
fn the_report_has_the_documented_keys() {
    let sandbox = Sandbox::with_points(&random(11, 3000, 4));
    let (_, report) =
        sandbox.eval("points.csv --acc 5 --variant iablk --compress svd --box 1 --depth 2");
    let seconds = |key: &str| report["seconds"][key].as_f64().unwrap();
    assert!(seconds("plan") > seconds("operators").max(seconds("tree")));
    assert!(seconds("evaluate") > seconds("m2l").max(seconds("p2p")));
    assert_eq!(hits_and_misses(&report), (0, 1));
    assert_eq!((report["root_width"].as_f64(), report["depth"].as_u64()), (Some(1.0), Some(2)));
    let level = &report["levels"][0];
    for (key, value) in [("level", 2), ("cells", 64), ("transfers", 316), ("transfers_sym", 16)] {
        assert_eq!(level[key], value, "{key}");
    }
    assert_eq!(level["directional"], false);
    assert!((level["mean_rank"].as_f64().unwrap() - 212.0 / 16.0).abs() <= 1.0);
}

#[test]
fn the_safeguard_runs_unless_it_is_turned_off() {
    let sandbox = Sandbox::with_points(&random(12, 1500, 4));
    let estimate = |line: &str| sandbox.eval(line).1["estimated_error"].as_f64();
    assert!(estimate("points.csv --tol 1e-3 --depth 2").unwrap() < 1e-3);
    assert_eq!(estimate("points.csv --tol 1e-3 --depth 2 --no-safeguard"), None);
}

#[test]
fn archives_and_results_are_the_same_bytes_for_any_number_of_threads() {
    let points = random(13, 3000, 4);
    for options in
        ["--tol 1e-6 --leaf-size 40", "--kernel helmholtz:k=9 --acc 3 --variant iablk --depth 3"]
    {
        let outcome = |threads: u64| {
            let sandbox = Sandbox::with_points(&points);
            let said = sandbox
                .ok(&format!("eval points.csv {options} --threads {threads} --report r.json"));
            assert_eq!(sandbox.json("r.json")["threads"], threads);
            assert!(hits_and_misses(&sandbox.json("r.json")).1 > 0);
            (said.out, sandbox.files("cache"))
        };
        let alone = outcome(1);
        assert!(outcome(2) == alone && outcome(5) == alone, "{options}");
    }
}

#[test]
fn the_portable_instruction_set_gives_the_right_answer() {
    let points = random(14, 3000, 4);
    let sandbox = Sandbox::with_points(&points);
    let mut command =
        sandbox.command("eval points.csv --leaf-size 40 --no-safeguard --report r.json");
    let said = run(command.env("FMM_CACHE_SIMD", "portable"), 0);
    assert_eq!(sandbox.json("r.json")["instruction_set"], "portable");
    assert_eq!(hits_and_misses(&sandbox.json("r.json")), (0, 1));
    assert_close(&parse_csv(&said.out), &laplace(&points), 1e-6);
}
