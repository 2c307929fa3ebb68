//! Tests of every form of file, through the module's public functions.

mod blocks;
mod columns;
mod formats;
mod fuzz;
mod lammps;
mod npy;
mod pqr;
mod text;

use std::fs;
use std::io::Cursor;

use super::*;

/// The table that most samples spell in their own way.
const ROWS: [[f64; 4]; 3] =
    [[0.5, -1.25, 2.0, 0.001], [1500.0, 0.0, -0.75, -2.0], [3.0, 4.5, 6.125, 1.0]];
const BODY: &str = "0.5,-1.25,2,0.001\n1500,0,-0.75,-2\n3,4.5,6.125,1\n";

fn expected() -> Points {
    let positions = ROWS.map(|[x, y, z, _]| [x, y, z]).into();
    Points { positions, charges: Some(real(1, &ROWS.map(|row| row[3]))), cell: None }
}

fn real(columns: usize, values: &[f64]) -> Table {
    Table { values: Values::Real(values.into()), columns }
}

fn complex(columns: usize, values: &[(f64, f64)]) -> Table {
    let values = values.iter().map(|&(re, im)| Complex64::new(re, im)).collect();
    Table { values: Values::Complex(values), columns }
}

/// Saves `contents` as `name` and reads it. An error comes back as its message from the name on.
fn with_file<T>(
    name: &str,
    contents: impl AsRef<[u8]>,
    read: impl FnOnce(&Path) -> Result<T, ReadError>,
) -> Result<T, String> {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join(name);
    fs::write(&path, contents).unwrap();
    read(&path).map_err(|error| error.to_string().replace(path.to_str().unwrap(), name))
}

fn points(contents: impl AsRef<[u8]>) -> Result<Points, String> {
    with_file("in", contents, |path| read_points(path, None.into(), 1))
}

/// Reads from memory, in blocks of this size. The name gives the extension.
fn in_blocks(name: &str, contents: &[u8], given: Overrides, size: usize) -> Result<Points, String> {
    let (reader, length) = (Box::new(Cursor::new(contents.to_vec())), Some(contents.len() as u64));
    let request = Request { wanted: Wanted::Points(1), overrides: given };
    let read = parse(Input { reader, length, block_bytes: size }, Path::new(name), request);
    read.map(|(_, sink)| sink.into_points()).map_err(|f| f.in_file(Path::new(name)).to_string())
}

fn named(name: &str, text: &str) -> Result<Points, String> {
    in_blocks(name, text.as_bytes(), Overrides::default(), 1 << 16)
}

/// The positions of [`ROWS`], without charges.
fn bare() -> Points {
    Points { charges: None, ..expected() }
}

fn charges(contents: impl AsRef<[u8]>, rows: usize) -> Result<Table, String> {
    with_file("in", contents, |path| read_charges(path, None, 1, rows))
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: Result<T, String>, message: &str) {
    let error = result.expect_err(message);
    assert!(error.contains(message), "{error:?} does not contain {message:?}");
}

#[test]
fn other_files_are_named_for_what_they_are() {
    assert_refused(points(b"PK\x03\x04\x14\0"), "in: this is a ZIP archive");
    assert_refused(points(b"\x1f\x8b\x08\0"), "gzip");
    assert_refused(points(1.5_f64.to_le_bytes()), "neither text nor NPY");
    assert_refused(with_file("a.npy", "", |path| read_targets(path, None)), "numpy.save");
    let missing = read_targets(Path::new("no-such-file.csv"), None).unwrap_err();
    assert!(missing.to_string().starts_with("no-such-file.csv: cannot be read"));
}

/// The test runs itself again, with a pipe for its standard input.
#[test]
fn a_dash_is_standard_input() {
    use std::io::Write;
    use std::process::{Command, Stdio};

    if std::env::var_os("FMM_CACHE_TEST_PIPED").is_some() {
        return assert_eq!(read_points(Path::new("-"), None.into(), 1).unwrap(), expected());
    }
    for contents in [BODY.into(), npy::sample()] {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .arg("a_dash_is_standard_input")
            .env("FMM_CACHE_TEST_PIPED", "1")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child.stdin.take().unwrap().write_all(&contents).unwrap();
        let report = String::from_utf8(child.wait_with_output().unwrap().stdout).unwrap();
        assert!(report.contains("ok. 1 passed"), "{report}");
    }
}
