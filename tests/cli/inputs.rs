//! Inputs are kept from harm, and doubtful readings of them are pointed out.

use crate::reference::*;
use crate::sandbox::*;

#[test]
fn no_output_overwrites_an_input() {
    let sandbox = Sandbox::with_points(&random(1, 10, 4));
    sandbox.save("other.csv", &random(2, 10, 3));
    let before = sandbox.files("");
    for line in [
        "-o points.csv",
        "--report ./points.csv",
        "--targets other.csv -o other.csv",
        "--charges other.csv -o other.csv",
        "--dipoles other.csv --report other.csv",
        "--kernel stokes --stresslets other.csv -o other.csv",
    ] {
        assert_has(&sandbox.fails(2, &format!("eval points.csv {line}")), &["would overwrite"]);
    }
    assert!(sandbox.files("") == before);
}

#[cfg(target_os = "linux")]
#[test]
fn nor_one_that_has_another_name() {
    let sandbox = Sandbox::with_points(&random(1, 10, 4));
    std::os::unix::fs::symlink("points.csv", sandbox.path("link.csv")).unwrap();
    for line in
        ["eval link.csv -o points.csv", "eval points.csv -o link.csv", "eval - -o points.csv"]
    {
        let input = std::fs::File::open(sandbox.path("points.csv")).unwrap();
        assert_has(&run(sandbox.command(line).stdin(input), 2).err, &["would overwrite"]);
    }
}

#[test]
fn doubtful_columns_are_pointed_out_unless_they_are_listed() {
    let sandbox = Sandbox::new();
    for (text, expected) in [
        ("0 0.5 0.1 0.2\n1 0.3 0.4 0.6\n2 0.7 0.8 0.9\n", "column 1 counts the rows"),
        ("1 0.5 0.1 0.2\n2 0.3 0.4 0.6\n3 0.7 0.8 0.9\n", "column 1 counts the rows"),
        ("x,y,z,radius\n0,0,0,1\n1,1,1,2\n", "taken from 4 (\"radius\")"),
        ("0 0 0 1 2\n1 1 1 3 4\n", "2 right-hand sides, from columns 4, 5"),
    ] {
        sandbox.write("in.txt", text);
        assert_has(&sandbox.ok("eval in.txt").err, &[expected, "--columns"]);
        assert_eq!(sandbox.ok("eval in.txt -q").err, "");
        assert_eq!(sandbox.ok("eval in.txt --columns 1..4").remarks(), "");
    }
    for text in [
        "0 0 0 0.5\n1 0 0 0.5\n2 0 0 0.5\n",
        "0 0.5 0 1\n1 0.5 0 1\n3 0.5 0 1\n",
        "x,y,z,q1,q2\n0,0.5,0,1,2\n1,0.5,0,1,2\n2,0.5,0,1,2\n",
    ] {
        sandbox.write("in.txt", text);
        assert_eq!(sandbox.ok("eval in.txt").remarks(), "", "{text}");
    }
}

#[test]
fn one_frame_of_a_lammps_dump_is_read() {
    let frame = "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS pp pp pp\n\
                 0 9\n0 9\n0 9\nITEM: ATOMS id type x y z q\n\
                 1 1 0 0 0 -0.8\n2 2 0.96 0 0 0.4\n3 2 0 0.96 0 0.4\n";
    let atoms =
        vec![vec![0.0, 0.0, 0.0, -0.8], vec![0.96, 0.0, 0.0, 0.4], vec![0.0, 0.96, 0.0, 0.4]];
    let sandbox = Sandbox::new();
    sandbox.write("one.dump", frame);
    assert_close(&sandbox.eval("one.dump").0, &laplace(&atoms), 1e-6);
    sandbox.write("two.dump", frame.repeat(2));
    assert_has(&sandbox.fails(1, "eval two.dump"), &["line 13", "TIMESTEP"]);
}

#[test]
fn a_large_direct_sum_gets_one_warning() {
    let sandbox = Sandbox::with_points(&random(3, 15_000, 4));
    let said = sandbox.ok("eval points.csv --kernel helmholtz:k=1e5 --tol 1e-2");
    assert_has(&said.err, &["warning: all", "summed directly", "units"]);
    assert_eq!(said.remarks().lines().count(), 1, "{}", said.err);
    assert_eq!(sandbox.ok("eval points.csv --tol 1e-2").remarks(), "");
}
