//! What the user is told about a file, and the options that override it.

use crate::reference::*;
use crate::sandbox::*;

const ROWS: &str = "0.5 0 0 2\n0 1.5 0 -1\n0 0 2.5 3\n";

fn atoms(charges: [f64; 3]) -> Rows {
    let [a, b, c] = charges;
    vec![vec![0.5, 0.0, 0.0, a], vec![0.0, 1.5, 0.0, b], vec![0.0, 0.0, 2.5, c]]
}

#[test]
fn one_line_for_each_file_gives_its_format_count_columns_and_cell() {
    let sandbox = Sandbox::new();
    let title = "Lattice=\"4 0 0 0 5 0 1 0 6\" pbc=\"T T F\" Properties=pos:R:3:charge:R:1";
    sandbox.write("in.xyz", format!("3\n{title}\n{ROWS}"));
    sandbox.write("at.obj", "v 1 1 1\nf 1 1 1\n");
    assert_eq!(
        sandbox.ok("eval in.xyz --targets at.obj").err,
        "in.xyz: extended XYZ, 3 points; positions from columns 1 (\"pos_x\"), 2 (\"pos_y\"), \
         3 (\"pos_z\"); charges from 4 (\"charge\"); cell (4, 0, 0) (0, 5, 0) (1, 0, 6), periodic \
         along a, b\n\
         at.obj: OBJ vertices, 1 point; positions from columns 2 (\"x\"), 3 (\"y\"), 4 (\"z\")\n"
    );
    assert_eq!(sandbox.ok("eval in.xyz -q").err, "");
    assert_has(&sandbox.fails(1, "eval at.obj"), &["; no charges", "--unit-charges"]);
}

#[test]
fn each_guess_is_pointed_out() {
    let sandbox = Sandbox::new();
    let dump = "ITEM: ATOMS x y z mass\n";
    let data = "a\n1 atoms\n1 atom types\nAtoms\n\n1 1 0.5 0 0 0\n";
    for (text, expected) in [
        (String::new(), "empty or only a header"),
        ("x,y,z,q\n".into(), "empty or only a header"),
        (format!("# the charge follows x, y and z\n{ROWS}"), "line 1 speaks of x, y and z"),
        (format!("# a: x\n# b: y\n# c: z\n# d: q\n{ROWS}"), "line 3 speaks of x, y and z"),
        ("n,x,y,z,q\na,0,0,0,1\n#2,1,0,0,1\n".into(), "line 3 looks like a row"),
        ("n,x,y,z,q\n#1,0,0,0,1\nb,1,0,0,1\n".into(), "line 2 looks like a row"),
        ("a 0 0 0 1\n# 1 0 0 1\n# 2 0 0 1\n".into(), "2 comments from line 2 on look like rows"),
        (format!("3 3 0 0\n{ROWS}"), "line 1 is taken as a point, but its 3 may count the rows"),
        ("1\n\n8 0.5 1.5 2.5 1\n".into(), "column 1 is taken for the atomic numbers"),
        (format!("{dump}{ROWS}"), "taken from 4 (\"mass\")"),
        (data.into(), "is taken as charge: id type q x y z"),
    ] {
        sandbox.write("in.txt", &text);
        let remarks = sandbox.ok("eval in.txt").remarks();
        assert_has(&remarks, &["warning: in.txt: ", expected]);
        assert_eq!(remarks.lines().count(), 1, "{remarks}");
    }
    for above in ["# x y z q\n", "# run 5 of 7\n", "3\n", "# 1:x 2:y 3:z 4:partial charge\n"] {
        sandbox.write("in.txt", format!("{above}{ROWS}"));
        assert_eq!(sandbox.ok("eval in.txt").remarks(), "", "{above}");
    }
}

#[test]
fn format_and_skip_rows_override_a_guess() {
    let sandbox = Sandbox::new();
    sandbox.write("counted.txt", format!("3 3 0 0\n{ROWS}"));
    sandbox.write("narrow.txt", format!("3 4\n{ROWS}"));
    sandbox.write("off.txt", format!("OFF\n{ROWS}"));
    assert_has(&sandbox.fails(1, "eval narrow.txt"), &["--skip-rows 1"]);
    assert_has(&sandbox.fails(1, "eval counted.txt --format mol2"), &["MOLECULE is missing"]);
    assert_has(&sandbox.fails(2, "eval counted.txt --format vtk"), &["lammps-dump"]);
    for line in ["counted.txt --skip-rows 1", "narrow.txt --skip-rows 1", "off.txt --format table"]
    {
        let said = sandbox.ok(&format!("eval {line}"));
        assert_close(&parse_csv(&said.out), &laplace(&atoms([2.0, -1.0, 3.0])), 1e-6);
        assert_eq!(said.remarks(), "");
        sandbox.ok(&format!("build --for {line}"));
    }
}

#[test]
fn unit_charges_need_no_file() {
    let sandbox = Sandbox::with_points(&atoms([2.0, -1.0, 3.0]));
    assert_close(&sandbox.eval("points.csv --unit-charges").0, &laplace(&atoms([1.0; 3])), 1e-6);
    assert_has(&sandbox.fails(2, "eval points.csv --unit-charges --kernel stokes"), &["scalar"]);
    sandbox.fails(2, "eval points.csv --unit-charges --charges points.csv");
}

#[test]
fn the_help_of_eval_begins_with_the_inputs_and_the_tolerance() {
    let help = Sandbox::new().ok("eval --help").out;
    let places =
        ["--tol <E>", "--charges <", "--skip-rows <", "Operators:", "--kernel <", "--acc <"]
            .map(|text| help.find(text).expect(text));
    assert!(places.is_sorted(), "{help}");
}

#[test]
fn control_characters_stay_text_in_usage_errors() {
    let sandbox = Sandbox::new();
    let word = "a\x1b[2J\x07\r\nb\u{9b}";
    let option = format!("--{word}");
    for arguments in [
        &[word][..],
        &["eval", "in", word],
        &["eval", "in", &option],
        &["eval", "in", "--tol", word],
        &["eval", "in", "--kernel", word],
        &["eval", "in", "--format", word],
        &["eval", "in", "--tol", "1e-3\t", "--acc", word],
    ] {
        let said = run(sandbox.command("").args(arguments), 2).err;
        assert!(!said.contains(|c: char| c.is_control() && c != '\n'), "{said:?}");
        assert_has(&said, &[r"a\u{1b}[2J\u{7}\r\nb"]);
    }
}
