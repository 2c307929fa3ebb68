//! XYZ, mol2, MSMS, OBJ and PLY by their own rules, and the formats that are refused by name.

use super::*;

const ATOMS: &str = "C 0.5 -1.25 2.0 0.001\nNa 1500 0 -0.75 -2\nO 3 4.5 6.125 1\n";
pub(super) const XYZ: &str =
    "3\nmade up\n6 0.5 -1.25 2.0 0.001\n11 1500 0 -0.75 -2\n8 3 4.5 6.125 1\n";
pub(super) const EXTXYZ: &str = "3
note=\"a \\\" pbc=F\" Lattice=\"4 0 0 1 5 0 2 3 6\" pbc=\"T F T\" \
Properties=species:S:1:forces:R:3:masses:R:1:pos:R:3:initial_charges:R:1:fixed:L:1
C 1 2 3 12 0.5 -1.25 2 0.001 T
Na 4 5 6 23 1500 0 -0.75 -2 F
O 7 8 9 16 3 4.5 6.125 1 F
";
pub(super) const MOL2: &str = "# made up
@<TRIPOS>MOLECULE

 3 1 1
SMALL
GASTEIGER

@<TRIPOS>ATOM
 1 \"C 0.5 -1.25 2.0 C.3 1 LIG 0.001 BACKBONE
 2 #2 1500 0 -0.75 Na 1 LIG -2
 3 O5' 3 4.5 6.125 O.2 1 LIG 1
@<TRIPOS>BOND
 1 1 3 2
";
pub(super) const MSMS: &str = "# made up\n#vertex #sphere density probe_r\n 3 2 1.00 1.50
 0.500 -1.250 2.000 0.6 0.0 -0.8 0 1 2
 1500.000 0.000 -0.750 0.0 1.0 0.0 -4 2 1 CA_GLY_1
 3.000 4.500 6.125 1.0 0.0 0.0 0 2 2
";
pub(super) const OBJ: &str = "# made up\nmtllib \"a.mtl\no part\nv 0.5 -1.25 2\nvn 0 0 1
v 1500 0 -0.75 1.0\nvt 0.5 0.5\nf 1 2 -1\nv 3 4.5 6.125 # last\nf 1//1 2//1 3//1\n";
pub(super) const PLY: &str = "ply\nformat ascii 1.0\ncomment 1 2 3\nelement vertex 3
property uchar red\nproperty float x\nproperty float y\nproperty float z
element face 1\nproperty list uchar int vertex_indices\nend_header
9 0.5 -1.25 2\n9 1500 0 -0.75\n9 3 4.5 6.125\n3 0 1 2\n";

#[test]
fn the_title_of_xyz_may_say_anything() {
    for title in ["", "one two three four five", "1 2 3", "box 9 9 9 9", "# \"", "7", "lattice=fcc"]
    {
        assert_eq!(points(format!("3\n{title}\n{ATOMS}\n")), Ok(expected()), "{title}");
    }
    assert_eq!(points(format!("3\n{ATOMS}")), Ok(expected()));
    let sites = points("1\nname\tx\ty\tz\tq\nsite 1\t5\t6\t7\t8\n").unwrap();
    assert_eq!(sites.positions, [[5.0, 6.0, 7.0]]);
    let headed = points("1\nelement x y z mass q\nC 1 2 3 12 0.5\n").unwrap();
    assert_eq!(headed.charges, Some(real(1, &[0.5])));
}

#[test]
fn atomic_numbers_are_no_coordinates() {
    assert_eq!(points(XYZ), Ok(expected()));
    let whole = "2\n\n1 0 0 1\n2 0 0 -1\n";
    assert_eq!(named("a.xyz", whole).unwrap().positions, [[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]);
    assert_eq!(named("a.txt", whole).unwrap().positions, [[1.0, 0.0, 0.0], [2.0, 0.0, 0.0]]);
    assert_eq!(named("a.xyz", &format!("3\n\n{}", BODY.replace(',', " "))), Ok(expected()));
}

#[test]
fn the_count_of_xyz_is_checked() {
    assert_refused(points(XYZ.repeat(2)), "line 6: a second frame begins");
    assert_refused(points(format!("4\n\n{ATOMS}")), "line 1: 4 atoms were announced, but 3 found");
    assert_refused(points(format!("4\n\n{ATOMS}{XYZ}")), "4 atoms were announced, but 3 found");
    assert_refused(points(format!("2\n\n{ATOMS}")), "line 5: \"O 3 4.5 6.125 1\" follows the 2");
    assert_refused(points(XYZ.replace(" -2\n", "\n")), "has 4 cells, but line 3 has 5");
}

#[test]
fn extended_xyz_declares_its_columns_and_its_cell() {
    let vectors = [[4.0, 0.0, 0.0], [1.0, 5.0, 0.0], [2.0, 3.0, 6.0]];
    let cell = Some(Cell { vectors, periodic: [true, false, true] });
    assert_eq!(points(EXTXYZ), Ok(Points { cell, ..expected() }));
    let arrays = EXTXYZ.replace("\"4 0 0 1 5 0 2 3 6\"", "[[4, 0, 0], [1, 5, 0], [2, 3, 6]]");
    assert_eq!(points(arrays.replace("=\"T F T\"", " = [T, F, T]")).unwrap().cell, cell);
    assert_eq!(
        points(EXTXYZ.replace("pbc=\"T", "a=\"T")).unwrap().cell.unwrap().periodic,
        [true; 3]
    );
    assert_eq!(points(EXTXYZ.replace("charges", "magmoms")), Ok(Points { cell, ..bare() }));
    let forces = with_file("in", EXTXYZ, |path| read_points(path, None.into(), 3)).unwrap();
    assert_eq!(forces.charges, Some(real(3, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0])));
    for (old, new, cause) in [
        (" 3 6\"", " 3\"", "line 2: the Lattice"),
        ("T F T", "T F", "line 2: the pbc"),
        ("pos:R:3", "pos:R", "line 2: \"pos:R:initial_charges\" in Properties"),
        ("pos:R:3", "vel:R:3", "no x, y and z"),
        ("masses:R:1", "masses:R:2", "has 10 cells, but Properties on line 2 has 11"),
        ("masses:R:1", "masses:R:99999999999", "more than 100000 columns"),
    ] {
        assert_refused(points(EXTXYZ.replace(old, new)), cause);
    }
}

#[test]
fn mol2_has_charges_unless_it_says_otherwise() {
    assert_eq!(points(MOL2), Ok(expected()));
    assert_eq!(points(MOL2.replace("GASTEIGER", "NO_CHARGES")), Ok(bare()));
    assert_refused(points(MOL2.replace(" 3 1 1", " 4 1 1")), "line 4: 4 atoms were announced");
    assert_refused(points(MOL2.replace("Na 1", "1")), "line 10: ");
    assert_refused(points(MOL2.repeat(2)), "line 15: a second molecule");
}

#[test]
fn msms_has_normals_and_no_charges() {
    assert_eq!(points(MSMS), Ok(bare()));
    let headless = MSMS.split_once("1.50\n").unwrap().1;
    assert_eq!(named("a.vert", headless), Ok(bare()));
    let normals = with_file("in", MSMS, |path| read_dipoles(path, None, 3, &bare().positions));
    assert_eq!(normals, Ok(real(3, &[0.6, 0.0, -0.8, 0.0, 1.0, 0.0, 1.0, 0.0, 0.0])));
    assert_refused(points(MSMS.replace(" 3 2 1", " 2 2 1")), "2 vertices were announced, but 3");
}

#[test]
fn only_the_vertices_of_a_mesh_are_points() {
    assert_eq!(points(OBJ), Ok(bare()));
    assert_refused(named("a.obj", &OBJ.replace("v 1500", "v1500")), "line 6: \"v1500\" is no");
    assert_refused(points(OBJ.replace(" 6.125 # last", "")), "line 9: the cell in column 4");
    assert_refused(named("a.obj", "f 1 2 3\n"), "no line is a vertex");
    assert_eq!(
        points(BODY.lines().map(|row| format!("v {row}\n")).collect::<String>().replace(',', " ")),
        Ok(expected())
    );
    assert_eq!(points(PLY), Ok(bare()));
    assert_refused(points(PLY.replace("face 1", "face 0")), "line 15: \"3 0 1 2\" follows the 3");
    assert_refused(points(PLY.split("9 3 ").next().unwrap()), "3 vertices were announced, but 2");
}

#[test]
fn other_formats_are_refused_by_name_with_a_remedy() {
    let gro = "made up\n 1\n    1ION     NA    1   0.500   1.250   2.000\n 3.0 3.0 3.0\n";
    let files: [(&str, &[u8], &str); 13] = [
        (
            "in",
            b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n1\n1 0 0 0\n",
            "a Gmsh mesh; convert",
        ),
        ("in", b"solid a\n facet normal 0 0 1\n outer loop\n vertex 0 0 0\n", "STL; convert"),
        ("a.STL", &[0; 84], "binary STL; convert"),
        ("in", b"ply\nformat binary_little_endian 1.0\nend_header\n\0\0", "binary PLY; convert"),
        ("in", b"ply\nformat binary_big_endian 1.0\nend_header\n", "binary PLY; convert"),
        (
            "in",
            b"# vtk DataFile Version 2.0\na\nASCII\nPOINTS 2 float\n0 0 0 1 1 1\n",
            "VTK; convert",
        ),
        ("in", b"<?xml version=\"1.0\"?>\n<VTKFile type=\"PolyData\">\n0 0 0\n", "VTK; convert"),
        ("in", b"OFF\n1 0 0\n0.5 0.5 0.5\n", "OFF; convert"),
        ("in", gro.as_bytes(), "GROMACS GRO; convert"),
        ("in", b"a\n1.0\n2 0 0\n0 2 0\n0 0 2\nNa\n1\nDirect\n0 0 0\n", "a VASP POSCAR; convert"),
        (
            "in",
            b"a\n\n\n  1  0  0  0999 V2000\n 0.0 0.0 0.0 C 0\n",
            "an MDL molfile or SDF; convert",
        ),
        ("in", b"data_a\nloop_\n_atom_site.id\nATOM 1 N N . GLY 0.5 1.5 2.5\n", "CIF; convert"),
        ("in", b"PK\x03\x04\x14\0\0\0arr_0.npy", "NPZ, a ZIP archive of NPY files; unpack"),
    ];
    for (name, contents, what) in files {
        assert_refused(in_blocks(name, contents, None.into(), 64), &format!("this is {what}"));
    }
}

#[test]
fn the_user_overrides_what_is_recognised() {
    let read = |text: &str, format, skip_rows| {
        in_blocks(
            "in",
            text.as_bytes(),
            Overrides { part: None, columns: None, format, skip_rows },
            64,
        )
    };
    assert_eq!(read(XYZ, Some(Format::Table), None).unwrap().positions[0], [6.0, 0.5, -1.25]);
    assert_eq!(
        read("1\n\n8 1 2 3\n", Some(Format::Xyz), None).unwrap().positions,
        [[1.0, 2.0, 3.0]]
    );
    assert_eq!(read(&format!("OFF\n3,0,0,0\n{BODY}"), None, Some(2)), Ok(expected()));
    assert_eq!(read(&format!("1\n\nH 0 0 0\n{XYZ}"), None, Some(3)), Ok(expected()));
    assert_refused(read(&format!("a\n{BODY}1,2\n"), None, Some(1)), "line 5: ");
    assert_refused(read(BODY, None, Some(4)), "fewer than the 4 lines of --skip-rows");
    for format in <Format as clap::ValueEnum>::value_variants() {
        let result = read(BODY, Some(*format), None);
        assert_eq!(result.is_ok(), *format == Format::Table, "{format:?}: {result:?}");
    }
}
