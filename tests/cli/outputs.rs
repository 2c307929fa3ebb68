//! Hessians, the Stokes family, the other tensor kernels, and the absolute tolerance.

use std::array::from_fn;
use std::f64::consts::PI;

use crate::reference::*;
use crate::sandbox::*;

fn delta(i: usize, j: usize) -> f64 {
    f64::from(i == j)
}

#[test]
fn each_right_hand_side_has_its_hessian_after_its_gradient() {
    let points = random(1, 350, 5);
    let sandbox = Sandbox::with_points(&points);
    let said = sandbox.ok("eval points.csv --hessian --tol 1e-2 --depth 2 --check --report r.json");
    let header =
        "f1,df1_dx,df1_dy,df1_dz,d2f1_dxx,d2f1_dyy,d2f1_dzz,d2f1_dxy,d2f1_dxz,d2f1_dyz,f2,";
    assert!(said.out.starts_with(header));
    let error = |side: usize| {
        let exact = direct(&points, &points, |d, r, q| {
            let entry = |(i, j): (usize, usize)| 3.0 * d[i] * d[j] / (r * r) - delta(i, j);
            let axes = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
            axes.map(|axes| q[side] * green(r) / (r * r) * entry(axes))
        });
        relative_error(&columns(&parse_csv(&said.out), 10 * side + 4..10 * side + 10), &exact)
    };
    // The check's sample holds all of so few targets.
    let (worst, report) = (error(0).max(error(1)), sandbox.json("r.json"));
    assert!(worst <= 1e-2 && hits_and_misses(&report).1 > 0);
    assert!((report["check"]["hessian_error"].as_f64().unwrap() / worst - 1.0).abs() < 1e-3);
    assert!(report["check"]["pressure_error"].is_null());
    assert_has(
        &said.err,
        &["in the values, ", "in the gradients and ", "in the Hessians, against"],
    );
}

#[test]
fn forces_and_stresslets_give_a_velocity_and_a_pressure_from_what_build_stored() {
    let (points, targets) = (random(2, 800, 12), sphere(3, 500, 0.9, 0.0));
    let sandbox = Sandbox::with_points(&points);
    sandbox.save("targets.csv", &targets);
    sandbox.ok("build --kernel stokes --stresslets --pressure --tol 1e-2");
    let line = "points.csv --columns 1..6 --kernel stokes --stresslets points.csv --pressure \
                --stresslet-columns 7..12 --targets targets.csv --tol 1e-2 --depth 2 --atol 1e-9 \
                --cache-mode require --check";
    assert_has(&sandbox.ok(&format!("build --for {line}")).out, &["already in the cache"]);
    let (found, report) = sandbox.eval(line);
    let exact = direct(&points, &targets, |d, r, rest| {
        let (f, mu, nu, cubed) = (&rest[..3], &rest[3..6], &rest[6..], green(r) / (r * r));
        let layer = 3.0 * dot(&d, mu) * dot(&d, nu) / (r * r);
        let u = |i: usize| 0.5 * green(r) * f[i] + cubed * d[i] * (0.5 * dot(&d, f) + layer);
        [u(0), u(1), u(2), cubed * (dot(&d, f) + 2.0 * (layer - dot(mu, nu)))]
    });
    assert_eq!(hits_and_misses(&report), (2, 0));
    for part in [0..3, 3..4] {
        assert_close(&columns(&found, part.clone()), &columns(&exact, part), 1e-2);
    }
    assert!(report["check"]["pressure_error"].as_f64().unwrap() > 0.0);
}

/// ∂K_ij/∂d_k of Kelvin's kernel at ν = 0.25.
fn kelvin_slope(d: [f64; 3], r: f64, [i, j, k]: [usize; 3]) -> f64 {
    let linear = delta(i, k) * d[j] + delta(j, k) * d[i] - 2.0 * delta(i, j) * d[k];
    (linear - 3.0 * d[i] * d[j] * d[k] / (r * r)) / (12.0 * PI * r.powi(3))
}

#[test]
fn the_last_index_of_a_tensor_runs_fastest() {
    let points = random(4, 50, 12);
    let sandbox = Sandbox::with_points(&points);
    let said = sandbox.ok("eval points.csv --columns 1..6 --kernel kelvin:nu=0.25 --gradient");
    assert!(said.out.starts_with("fx,fy,fz,dfx_dx,dfx_dy,dfx_dz,dfy_dx,"));
    let exact = direct::<9>(&points, &points, |d, r, f| {
        from_fn(|n| (0..3).map(|j| kelvin_slope(d, r, [n / 3, j, n % 3]) * f[j]).sum())
    });
    assert_close(&columns(&parse_csv(&said.out), 3..12), &exact, 1e-6);

    let line = "points.csv --columns 1..3 --kernel kelvin:nu=0.25 --dipoles";
    let exact = direct::<3>(&points, &points, |d, r, dipole| {
        from_fn(|i| (0..9).map(|n| -kelvin_slope(d, r, [i, n / 3, n % 3]) * dipole[n]).sum())
    });
    assert_close(
        &sandbox.eval(&format!("{line} points.csv --dipole-columns 4..12")).0,
        &exact,
        1e-6,
    );

    let by_columns = |row: &Vec<f64>| (0..9).map(|n| row[3 + n % 3 * 3 + n / 3]).collect();
    sandbox.save("d.csv", &points.iter().map(by_columns).collect());
    sandbox
        .write("d.csv", format!("Dxx,Dyx,Dzx,Dxy,Dyy,Dzy,Dxz,Dyz,Dzz\n{}", sandbox.read("d.csv")));
    assert_close(&sandbox.eval(&format!("{line} d.csv")).0, &exact, 1e-6);
}

#[test]
fn a_sphere_alone_moves_by_stokes_law() {
    let sandbox = Sandbox::with_points(&vec![vec![1.0, 2.0, 3.0, 3.0 * PI, 0.0, -6.0 * PI]]);
    assert_close(
        &sandbox.eval("points.csv --kernel rpy:a=0.5").0,
        &vec![vec![1.0, 0.0, -2.0]],
        1e-6,
    );
}

#[test]
fn stresslets_are_found_by_name_and_doubts_are_told() {
    let sandbox = Sandbox::with_points(&vec![vec![1.0, 0.0, 0.0]]);
    sandbox.write("target.csv", "1 0 2\n");
    let line = "eval points.csv --kernel stokes --targets target.csv --pressure --stresslets s.csv";
    sandbox.write("s.csv", "x,y,z,mu_x,nx,mu_y,ny,mu_z,nz,area\n1,0,0,1,0,0,0,2,4,9\n");
    let said = sandbox.ok(line);
    assert!(said.out.starts_with("fx,fy,fz,p\n") && !said.err.contains("warning"), "{}", said.err);
    assert_close(&parse_csv(&said.out), &vec![vec![0.0, 0.0, 1.5 / PI, 1.0 / PI]], 1e-6);
    sandbox.write("s.csv", "1 0 0 0 0 1\n");
    assert_has(&sandbox.ok(line).err, &["warning", "repeat the points' positions"]);
    for (text, words) in [
        ("1 2 3\n", "6 columns for each"),
        ("nx,ny,nz,mux,muy,area\n1,2,3,4,5,6\n", "cannot tell"),
        ("1 0 0 4 5 6 7 8 9 10 11 12\n", "--stresslet-columns 4..9"),
    ] {
        sandbox.write("s.csv", text);
        assert_has(&sandbox.fails(1, line), &[words, "--stresslet-columns"]);
    }
    sandbox.write("s.csv", "2 0 0 4 5 6 7 8 9 10 11 12\n");
    let refusal = sandbox.fails(1, &format!("{line} --charges target.csv"));
    assert_has(&refusal, &["1 right-hand side, but the stresslets have 2"]);
}

#[test]
fn an_absolute_tolerance_spares_the_repeat_of_a_sum_that_cancels() {
    // Odd charges cancel on the plane z = 0, almost exactly.
    let half = random(5, 1500, 4);
    let mirrored = half.iter().map(|p| vec![p[0], p[1], -p[2] * 1.00001, -p[3]]).collect();
    let points = [half, mirrored].concat();
    let targets: Rows = random(6, 1500, 2).iter().map(|p| vec![p[0], p[1], 0.0]).collect();
    let sandbox = Sandbox::with_points(&points);
    sandbox.save("targets.csv", &targets);
    let exact = direct(&points, &targets, |_, r, q| [q[0] * green(r)]);
    let line = "points.csv --targets targets.csv --tol 1e-2 --depth 2";
    let (found, report) = sandbox.eval(&format!("{line} --atol 0.1"));
    assert_eq!(hits_and_misses(&report), (0, 1));
    let size = (dot(&exact.concat(), &exact.concat()) / 1500.0).sqrt();
    assert!((1e-2..0.1 / size).contains(&relative_error(&found, &exact)));
    assert_close(&sandbox.eval(line).0, &exact, 1e-2);
}

#[test]
fn inspect_tells_hessians_from_the_gradients_of_dipoles() {
    for (options, goal, derivatives, hessians) in [
        ("--gradient --dipoles", "tol 1e-1 +2d ", 2, false),
        ("--hessian", "tol 1e-1 +hess ", 2, true),
        ("--hessian --dipoles", "tol 1e-1 +hess+1d ", 3, true),
    ] {
        let sandbox = Sandbox::new();
        sandbox.ok(&format!("build --tol 1e-1 {options}"));
        assert_has(&sandbox.ok("inspect").out, &[goal]);
        let archive = &sandbox.archives("")[0];
        assert!(archive["derivatives"] == derivatives && archive["hessians"] == hessians);
    }
}
