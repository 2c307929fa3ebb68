//! NPY in every order and type, built here byte by byte from the format's description.

use super::*;
use crate::points::select::{Request, Wanted};

fn file(descr: &str, fortran_order: bool, shape: &str, data: &[u8]) -> Vec<u8> {
    let order = if fortran_order { "True" } else { "False" };
    let header = format!("{{'descr': {descr}, 'fortran_order': {order}, 'shape': {shape}, }}  \n");
    let length = (header.len() as u16).to_le_bytes();
    [b"\x93NUMPY\x01\x00", &length[..], header.as_bytes(), data].concat()
}

fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

pub(super) fn sample() -> Vec<u8> {
    file("'<f8'", false, "(3, 4)", &doubles(ROWS.as_flattened()))
}

/// Reads as from a pipe, whose length is unknown.
fn piped(bytes: &[u8]) -> Result<Points, String> {
    let request = Request { wanted: Wanted::Points(1), overrides: Overrides::default() };
    let sink = crate::points::npy::read(bytes, None, request);
    sink.map(Sink::into_points).map_err(|fault| fault.in_file(Path::new("-")).to_string())
}

#[test]
fn every_type_in_either_order_and_byte_order() {
    // Long enough for several blocks in each order.
    const LENGTH: usize = 9000;
    for code in ["f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "c8", "c16"] {
        let shift = if code.starts_with('u') { 0 } else { 125 };
        let entry = |row: usize, column: usize| ((row * 7 + column * 61) % 251) as i64 - shift;
        for (mark, fortran_order) in [('<', false), ('<', true), ('>', false), ('>', true)] {
            let mut data = Vec::new();
            for k in 0..4 * LENGTH {
                let (row, column) =
                    if fortran_order { (k % LENGTH, k / LENGTH) } else { (k / 4, k % 4) };
                let parts = [entry(row, column), i64::from(column == 3)];
                for &part in &parts[..if code.starts_with('c') { 2 } else { 1 }] {
                    let start = data.len();
                    match code {
                        "f4" | "c8" => data.extend((part as f32).to_le_bytes()),
                        "f8" | "c16" => data.extend((part as f64).to_le_bytes()),
                        _ => data.extend(&part.to_le_bytes()[..code[1..].parse().unwrap()]),
                    }
                    if mark == '>' {
                        data[start..].reverse();
                    }
                }
            }
            let positions =
                (0..LENGTH).map(|row| [0, 1, 2].map(|k| entry(row, k) as f64)).collect();
            let last = (0..LENGTH).map(|row| entry(row, 3) as f64);
            let charges = if code.starts_with('c') {
                complex(1, &last.map(|re| (re, 1.0)).collect::<Vec<_>>())
            } else {
                real(1, &last.collect::<Vec<_>>())
            };
            let expected = Ok(Points { positions, charges: Some(charges), cell: None });
            let bytes =
                file(&format!("'{mark}{code}'"), fortran_order, &format!("({LENGTH}, 4)"), &data);
            assert!(points(&bytes) == expected, "{mark}{code}, Fortran order: {fortran_order}");
            assert!(
                piped(&bytes) == expected,
                "piped {mark}{code}, Fortran order: {fortran_order}"
            );
        }
    }
}

#[test]
fn shapes() {
    let data = doubles(&[1.0, 2.0, 3.0, 4.0, 5.0, 6.0]);
    let read =
        |fortran_order, shape, rows| charges(file("'<f8'", fortran_order, shape, &data), rows);
    assert_eq!(read(false, "(6,)", 6), Ok(real(1, &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0])));
    assert_eq!(read(true, "(3L, 2L)", 3), Ok(real(2, &[1.0, 4.0, 2.0, 5.0, 3.0, 6.0])));
    assert_eq!(read(true, "(1, 2, 3)", 1), Ok(real(6, &[1.0, 3.0, 5.0, 2.0, 4.0, 6.0])));
    assert_refused(read(false, "()", 1), "is no table");
    assert_refused(points(file("'<f8'", false, "(6,)", &data)), "a point needs x, y and z");
    assert_refused(points(file("'<f8'", false, "(3, 20)", &[0; 480])), "transpose");
    assert_refused(points(file("'<f8'", false, "(2, 2, 3)", &[0; 96])), "reshape");
    for shape in ["(0,)", "(0, 4)"] {
        assert!(points(file("'<f8'", true, shape, &[])).unwrap().positions.is_empty());
    }
}

#[test]
fn named_fields_are_a_header() {
    let descr =
        "[('id', '<i2'), ('atom', '<U1'), ('q', '<f8'), ('x', '<f8'), ('y', '<f8'), ('z', '<f8')]";
    let data = ROWS.map(|[x, y, z, q]| [&b"\x07\0C\0\0\0"[..], &doubles(&[q, x, y, z])].concat());
    assert_eq!(points(file(descr, false, "(3,)", &data.concat())), Ok(expected()));
}

#[test]
fn later_versions_have_a_longer_length() {
    let mut bytes = sample();
    bytes[6] = 2;
    bytes.splice(10..10, [0, 0]);
    assert_eq!(points(&bytes), Ok(expected()));
    bytes[11] = 0xff;
    assert_refused(points(&bytes), "the NPY header claims to be");
}

#[test]
fn a_header_must_tell_the_truth() {
    for fortran_order in [false, true] {
        for (shape, cause) in [
            ("(3, 4)", "claims 3 rows in 96 bytes, but 64 bytes follow it"),
            ("(1000000000000, 4)", "cut short"),
            ("(1, 4)", "save one array a file"),
            ("(18446744073709551615, 4)", "cut short"),
            ("(2, 4294967296, 4294967296)", "columns"),
            ("(-2, 4)", "the NPY header is damaged"),
        ] {
            let bytes = file("'<f8'", fortran_order, shape, &[0; 64]);
            assert_refused(points(&bytes), cause);
            assert_refused(piped(&bytes), cause);
        }
    }
    assert_refused(points(&sample()[..30]), "ends inside its NPY header");
    assert_refused(points(file("'|O'", false, "(1, 4)", &[])), "the type \"|O\" cannot be read");
    assert_refused(points(file("'<U1'", false, "(1, 4)", &[0; 16])), "holds no numbers");
}

#[test]
fn non_finite_entries_are_named() {
    let data = doubles(&[0.0, 0.0, 0.0, 0.0, 0.0, f64::NAN, 0.0, 0.0]);
    let read = |fortran_order| points(file("'<f8'", fortran_order, "(2, 4)", &data));
    assert_refused(read(false), "in, row 2 (index 1): NaN in column 2 is not finite");
    assert_refused(read(true), "in, row 2 (index 1): NaN in column 3 is not finite");
}
