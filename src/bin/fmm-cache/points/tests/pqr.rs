//! PQR as its various writers lay it out.

use super::*;

pub(super) const SAMPLE: &str = "\
REMARK   1 three made-up atoms, 1.0 2.0 3.0 4.0 5.0
ATOM      1  N   GLY     1       0.500  -1.250   2.000  0.0010 1.8240
ATOM      2  CA  GLY A   1    1500.000   0.000  -0.750 -2.0000 1.9080
TER
HETATM10003  O   HOH B1002A      3.000   4.500   6.125  1.0000 1.6612           O
END
";

#[test]
fn with_and_without_chain_letters() {
    assert_eq!(points(SAMPLE), Ok(expected()));
    assert_eq!(points(SAMPLE.replace('\n', "\r")), Ok(expected()));
    let squeezed =
        SAMPLE.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join("\t"));
    assert_eq!(points(squeezed.collect::<Vec<_>>().join("\r\n")), Ok(expected()));
    assert_eq!(charges(SAMPLE, 3).ok(), expected().charges);
    let radii = "x,y,z,radius".parse().unwrap();
    let read = with_file("in", SAMPLE, |path| read_points(path, Some(&radii).into(), 1));
    assert_eq!(read.unwrap().charges, Some(real(1, &[1.824, 1.908, 1.6612])));
}

#[test]
fn columns_that_run_together() {
    let text = "\
ATOM      1  N   GLY A   1    -100.125-200.250-300.500-10.5000 1.8240
ATOM      2 HD11 LEU A1000    1000.1252000.2503000.500  0.2500 1.0000
ATOM      3  C   GLY    -3       1.000   2.000   3.000 -0.750012.5000
ATOM 4 NA ION 4 1 2e-1 -3 1 2
";
    let positions = vec![
        [-100.125, -200.25, -300.5],
        [1000.125, 2000.25, 3000.5],
        [1.0, 2.0, 3.0],
        [1.0, 0.2, -3.0],
    ];
    let charges = Some(real(1, &[-10.5, 0.25, -0.75, 1.0]));
    assert_eq!(points(text), Ok(Points { positions, charges, cell: None }));
}

#[test]
fn broken_atoms_are_refused() {
    for radius in [" 1.8240", " 1.9080"] {
        assert_refused(points(SAMPLE.replace(radius, "")), "an atom must end with");
    }
    assert_refused(points(SAMPLE.replace("-2.0000", "    nan")), "line 3: \"nan\" in column 4");
    assert_refused(points(SAMPLE.replace("1500.000", "********")), "line 3: \"********\"");
    for (start, line) in [("ATOM      1", 2), ("ATOM      2", 3)] {
        let damaged = points(SAMPLE.replace(start, &format!("?{start}")));
        assert_refused(damaged, &format!("line {line}: \"?ATOM"));
    }
    assert_refused(points(SAMPLE.replace("TER", "MODEL 2")), "line 4: a second model");
}

#[test]
fn pdb_is_not_taken_for_pqr() {
    let pdb = "ATOM      1  N   GLY A   1       0.500  -1.250   2.000  1.00 20.00           N\n";
    assert_refused(points(pdb), "looks like PDB");
    let named = with_file("a.pqr", pdb, |path| read_charges(path, None, 1, 1));
    assert_eq!(named, Ok(real(1, &[1.0])));
}

#[test]
fn names_and_numbers_may_be_placeholders() {
    for start in ["ATOM # # UNK #", "ATOM 7 0 ### 0", "HETATM ***** X RES A ****"] {
        let atom = |[x, y, z, q]: [f64; 4]| format!("{start} {x:.3} {y:.3} {z:.3} {q:.4} 1.5\n");
        assert_eq!(points(ROWS.map(atom).concat()), Ok(expected()), "{start}");
    }
    assert_refused(named("a.pqr", &SAMPLE.replace("ATOM ", "ATAM ")), "line 2: \"ATAM");
}
