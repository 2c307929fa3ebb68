//! The formats that are not read. Each is refused by its name, with a way to convert it.

use std::path::Path;

use crate::points::error::Fault;
use crate::points::path::has_extension;

const SAVE: &str = "save the table as NPY or CSV";
const MESH: &str = "convert it with: meshio convert FILE points.obj";
const ATOMS: &str = "convert it with: ase convert FILE atoms.extxyz";
const MOLECULE: &str = "convert it with: obabel FILE -O atoms.mol2";

/// By their first bytes.
const MAGIC: [(&[u8], &str, &str); 15] = [
    (b"\xd0\xcf\x11\xe0", "an Excel workbook", "save the sheet as CSV"),
    (b"\x1f\x8b", "compressed with gzip", "unpack it, or pipe it from zcat and give - as the file"),
    (b"BZh91AY", "compressed with bzip2", "unpack it with: bunzip2 FILE"),
    (b"\xfd7zXZ", "compressed with xz", "unpack it with: unxz FILE"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd", "unpack it with: unzstd FILE"),
    (b"\x89HDF", "an HDF5 file", SAVE),
    (b"CDF\x01", "a NetCDF file", SAVE),
    (b"CDF\x02", "a NetCDF file", SAVE),
    (b"MATLAB 5.0 MAT", "a MATLAB file", "save the table with writematrix"),
    (b"MATLAB 7.3 MAT", "a MATLAB file", "save the table with writematrix"),
    (b"PAR1\x15", "a Parquet file", SAVE),
    (b"LASF", "a LAS point cloud", "convert it with: pdal translate FILE points.csv"),
    (b"T\0\0\0CORD", "a DCD trajectory", SAVE),
    (b"\xff\xfe\0\0", "UTF-32 text", "save it as UTF-8"),
    (b"\0\0\xfe\xff", "UTF-32 text", "save it as UTF-8"),
];

/// By how one of their first lines begins.
const SIGNATURES: [(&str, &str, &str); 16] = [
    ("$MeshFormat", "a Gmsh mesh", MESH),
    ("$NOD", "a Gmsh mesh", MESH),
    ("# vtk DataFile", "VTK", MESH),
    ("<VTKFile", "VTK", MESH),
    ("facet normal", "STL", MESH),
    ("format binary_", "binary PLY", MESH),
    ("MeshVersionFormatted", "a Medit mesh", MESH),
    ("*ELEMENT,", "an Abaqus mesh", MESH),
    ("*Element,", "an Abaqus mesh", MESH),
    ("BEGIN BULK", "a Nastran mesh", MESH),
    ("VIEWPOINT ", "a PCD point cloud", "convert it with: pcl_pcd2ply -format 0 FILE points.ply"),
    ("object 1 class grid", "an OpenDX grid", "save its points as NPY or CSV"),
    ("_atom_site", "CIF", MOLECULE),
    ("_entry.id", "mmCIF", MOLECULE),
    ("PRIMCOORD", "XSF", ATOMS),
    ("%FLAG ", "an Amber topology", "write PQR with: ambpdb -p FILE -c COORDINATES -pqr"),
];

fn refusal(what: &str, remedy: &str) -> Fault {
    Fault::new(format!("this is {what}; {remedy}"))
}

/// The refusal of a kind of mesh.
pub(super) fn mesh(what: &str) -> Fault {
    refusal(what, MESH)
}

pub(in crate::points) fn check_magic(start: &[u8]) -> Result<(), Fault> {
    if start.starts_with(b"PK\x03\x04") {
        // The name of the first member is near the start.
        return Err(match start.windows(4).any(|name| name == b".npy") {
            true => refusal("NPZ, a ZIP archive of NPY files", "unpack them with: unzip FILE"),
            false => refusal("a ZIP archive, as .npz and .xlsx are", SAVE),
        });
    }
    let found = MAGIC.iter().find(|(magic, ..)| start.starts_with(magic));
    found.map_or(Ok(()), |(_, what, remedy)| Err(refusal(what, remedy)))
}

/// The refusal of a file that is not text, though it may begin with some.
pub(in crate::points) fn binary(start: &[u8], path: &Path) -> Fault {
    match text(&String::from_utf8_lossy(start), path) {
        Some(fault) => fault,
        None if has_extension(path, "stl") => mesh("binary STL"),
        None => {
            refusal("neither text nor NPY, as it has zero bytes", "save the table as CSV or NPY")
        }
    }
}

/// The refusal of a text that begins with `head`, if it is of a known format.
pub(super) fn text(head: &str, path: &Path) -> Option<Fault> {
    let lines: Vec<&str> = head.lines().take(200).collect();
    let line = |index: usize| lines.get(index).map_or("", |line| line.trim());
    let has = |start: &str| lines.iter().any(|line| line.trim_start().starts_with(start));
    let signed = SIGNATURES.iter().find(|(start, ..)| has(start));
    let keyword = line(0).trim_end_matches(|c: char| c == ' ' || c.is_ascii_digit());
    let (what, remedy) = match signed {
        Some(&(_, what, remedy)) => (what, remedy),
        None if matches!(keyword, "OFF" | "COFF" | "NOFF") => ("OFF", MESH),
        None if ["V2000", "V3000"].iter().any(|end| line(3).ends_with(end)) => {
            ("an MDL molfile or SDF", MOLECULE)
        }
        None if line(1).parse::<u64>().is_ok() && lines.get(2).is_some_and(|l| is_gro_atom(l)) => {
            ("GROMACS GRO", "convert it, from nm to Å, with: ase convert FILE atoms.extxyz")
        }
        None if line(1).parse::<f64>().is_ok() && (6..9).any(|k| is_vasp_mode(line(k))) => {
            ("a VASP POSCAR", ATOMS)
        }
        None if has_extension(path, "cube") => ("a Gaussian cube", ATOMS),
        None if has_extension(path, "pdbqt") => ("PDBQT", MOLECULE),
        None => return None,
    };
    Some(refusal(what, remedy))
}

/// The residue's number and name, and the atom's name and number, take five places each.
fn is_gro_atom(line: &str) -> bool {
    let field = |k: usize| line.get(5 * k..5 * k + 5).unwrap_or("");
    let is_number = |k| field(k).trim_start().parse::<u32>().is_ok();
    is_number(0)
        && field(1).contains(char::is_alphabetic)
        && is_number(3)
        && line.get(20..).is_some_and(|position| position.find('.') == Some(4))
}

fn is_vasp_mode(line: &str) -> bool {
    ["direct", "cartesian"].iter().any(|mode| line.eq_ignore_ascii_case(mode))
}
