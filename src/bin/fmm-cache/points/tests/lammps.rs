//! The dumps and data files of LAMMPS.

use super::*;

/// The cell (8, 0, 0), (-2, 4, 0), (1, -1, 2) at (10, 20, 30), as the box around it.
pub(super) const DUMP: &str = "ITEM: UNITS\nreal\nITEM: TIMESTEP\n50\nITEM: NUMBER OF ATOMS\n2
ITEM: BOX BOUNDS xy xz yz pp fs pp\n8 19 -2\n19 24 1\n30 32 -1
ITEM: ATOMS id element mass q xs ys zs\n2 Na 23 1 0.5 0.25 0\n1 Cl 35.5 -1 0 0.5 1\n";
pub(super) const DATA: &str = "2 atoms and one more\n\n3 atoms # all\n1 atom types
-1 7 xlo xhi\n0 4 ylo yhi\n1 3 zlo zhi\n-2 1 -1 xy xz yz\n\nMasses\n\n1 12.0\n\nAtoms # full\n
1 9 1 0.001 0.5 -1.25 2 0 0 1\n2 9 1 -2 1500 0 -0.75 0 0 0 # far\n3 9 1 1 3 4.5 6.125 -1 0 0\n
Velocities\n\n1 0 0 0\n2 0 0 0\n3 0 0 0\n";
const VECTORS: [[f64; 3]; 3] = [[8.0, 0.0, 0.0], [-2.0, 4.0, 0.0], [1.0, -1.0, 2.0]];

#[test]
fn fractions_of_a_tilted_cell_are_scaled() {
    let read = Points {
        positions: vec![[13.5, 21.0, 30.0], [10.0, 21.0, 32.0]],
        charges: Some(real(1, &[1.0, -1.0])),
        cell: Some(Cell { vectors: VECTORS, periodic: [true, false, true] }),
    };
    let general = DUMP
        .replace("xy xz yz", "abc origin")
        .replace("8 19 -2\n19 24 1\n30 32 -1", "8 0 0 10\n-2 4 0 20\n1 -1 2 30");
    for text in [DUMP.into(), DUMP.replace("xs ys zs", "xsu ysu zsu"), general] {
        assert_eq!(points(&text).as_ref(), Ok(&read), "{text}");
    }
    let list = "xs,ys,zs,q".parse().unwrap();
    assert_eq!(in_blocks("in", DUMP.as_bytes(), Some(&list).into(), 64), Ok(read));
}

#[test]
fn lengths_are_not_scaled_and_no_other_column_is_a_charge() {
    for names in ["x y z", "xu yu zu"] {
        let text = DUMP.replace("mass q xs ys zs", &format!("radius vx {names}"));
        let read = points(text).unwrap();
        assert_eq!((read.positions, read.charges), (vec![[0.5, 0.25, 0.0], [0.0, 0.5, 1.0]], None));
    }
}

#[test]
fn a_broken_dump_is_refused_for_its_cause() {
    assert_refused(points(DUMP.repeat(2)), "line 14: a second frame begins");
    for (old, new, cause) in [
        ("ATOMS\n2", "ATOMS\n3", "line 6: 3 atoms were announced, but 2 found"),
        ("ATOMS\n2", "ATOMS\n1", "line 6: 1 atoms were announced, but 2 found"),
        ("0.5 1\n", "0.5", "has 6 cells, but ITEM: ATOMS on line 11 has 7"),
        ("19 24 1", "19 24", "line 9: expected 3 numbers of the box"),
        ("BOX BOUNDS", "BOX", "ITEM: BOX BOUNDS is missing"),
        ("ITEM: NUMBER", "> ITEM: NUMBER", "line 5: \"> ITEM: NUMBER OF ATOMS\" has text before"),
        ("xs ys zs", "vx vy vz", "no x, y and z"),
        (" id element mass q xs ys zs", "", "names no columns"),
        ("8 19 -2", "-1e308 1e308 0", "not finite"),
    ] {
        assert_refused(points(DUMP.replace(old, new)), cause);
    }
}

#[test]
fn the_atom_style_gives_the_columns_of_a_data_file() {
    let cell = Some(Cell { vectors: VECTORS, periodic: [true; 3] });
    let (charged, uncharged) = (Points { cell, ..expected() }, Points { cell, ..bare() });
    let charge = DATA.replace(" 9 1 ", " 1 ");
    let molecular = charge.replace(" 0.001 ", " 1 ").replace(" -2 1500", " 1 1500");
    for (text, style, read) in
        [(DATA, "full", &charged), (&charge, "charge", &charged), (&molecular, "bond", &uncharged)]
    {
        for remark in [format!("# {style}"), format!("# {style}/kk"), String::new()] {
            assert_eq!(points(text.replace("# full", &remark)).as_ref(), Ok(read), "{remark}");
        }
    }
    assert_eq!(points(DATA.replace("# full", "# sphere")), Ok(uncharged));
}

#[test]
fn a_broken_data_file_is_refused_for_its_cause() {
    for (old, new, cause) in [
        ("\n3 atoms", "\n4 atoms", "line 3: 4 atoms were announced, but 3 found"),
        ("\n3 atoms", "\n2 atoms", "follows the 2 atoms that line 3 announced"),
        ("# full", "# charge", "line 14: the style charge has 6 columns, not 10"),
        ("# full", "# sph", "the atom style \"sph\" is unknown"),
        ("Atoms # full", "", "ends before its section Atoms"),
        ("0 4 ylo", "4 ylo", "line 6: ylo yhi has too few"),
    ] {
        assert_refused(points(DATA.replace(old, new)), cause);
    }
}
