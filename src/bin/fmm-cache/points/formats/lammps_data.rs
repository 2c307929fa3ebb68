//! Reads the `Atoms` section of a LAMMPS data file, whose columns depend on the atom style.

use super::announced::{Announced, expect, leading_reals, sink_for};
use crate::points::cell::Cell;
use crate::points::error::{Fault, quoted};
use crate::points::layout::Layout;
use crate::points::lines::{Delimiter, Head, Line, Record, Text};
use crate::points::select::Request;
use crate::points::sink::Sink;

/// The columns of each style. Three image flags may follow them.
const STYLES: [(&[&str], &str); 12] = [
    (&["atomic"], "id type x y z"),
    (&["charge"], "id type q x y z"),
    (&["full"], "id molecule_id type q x y z"),
    (&["molecular", "bond", "angle"], "id molecule_id type x y z"),
    (&["dipole"], "id type q x y z mux muy muz"),
    (&["sphere"], "id type diameter mass_density x y z"),
    (&["ellipsoid"], "id type flag mass_density x y z"),
    (&["line", "tri"], "id molecule_id type flag mass_density x y z"),
    (&["body"], "id type flag mass x y z"),
    (&["peri"], "id type volume mass_density x y z"),
    (&["electron"], "id type q spin radius x y z"),
    (&["spin"], "id type x y z spx spy spz sp"),
];

/// The keywords that give the cell, each after its numbers.
const BOX: [&str; 8] =
    ["xlo xhi", "ylo yhi", "zlo zhi", "xy xz yz", "avec", "bvec", "cvec", "abc origin"];

/// A title such as "3 atoms" is not enough: another line of the heading must follow.
pub(super) fn recognises(head: &Head) -> bool {
    let heading = head.content().take(50);
    let has = |keyword: &str| heading.clone().any(|line| numbers_before(line, keyword).is_some());
    has("atoms") && (has("atom types") || has(BOX[0]) || heading.clone().any(is_atoms))
}

/// The numbers of a line such as `0 5 xlo xhi`, if `keyword` follows them.
fn numbers_before(line: &str, keyword: &str) -> Option<Vec<f64>> {
    let line = without_remark(line);
    let numbers = line.ends_with(char::is_alphabetic).then(|| leading_reals(line))?;
    let rest = line.split_whitespace().skip(numbers.len());
    (!numbers.is_empty() && rest.eq(keyword.split(' '))).then_some(numbers)
}

fn without_remark(line: &str) -> &str {
    line.split('#').next().unwrap_or(line).trim()
}

fn is_atoms(line: &str) -> bool {
    without_remark(line) == "Atoms"
}

fn is_section(line: &str) -> bool {
    line.starts_with(char::is_uppercase)
}

pub(super) fn read(text: &mut Text, request: Request) -> Result<Sink, Fault> {
    let (mut atoms, mut sizes) = (None, [None; BOX.len()]);
    let section = loop {
        let line = expect(text, "its section Atoms")?;
        if is_atoms(&line.text) {
            break line;
        } else if numbers_before(&line.text, "atoms").is_some() {
            atoms = Some(Announced::parse(&line.text, &line, "atoms")?);
        }
        for (k, keyword) in BOX.iter().enumerate() {
            sizes[k] = match (numbers_before(&line.text, keyword).as_deref(), k) {
                (None, _) => sizes[k],
                (Some(&[low, high]), ..3) => Some([high - low, 0.0, 0.0]),
                (Some(&[x, y, z]), 3..) => Some([x, y, z]),
                _ => return Err(line.fault(format!("{keyword} has too few or too many numbers"))),
            };
        }
    };
    let atoms = atoms.ok_or_else(|| section.fault("no line above gives the number of atoms"))?;
    let head = text.head()?;
    let rows: Vec<Record> = head.rows(Delimiter::Blanks).take(atoms.count.min(2000)).collect();
    let rows = rows.split(|row| is_section(row.text)).next().unwrap_or_default();
    let (layout, doubt) = layout(&section, rows, request)?;
    let mut sink = sink_for(layout, &section, request)?;
    doubt.into_iter().for_each(|doubt| sink.doubt(doubt));
    sink.cell = cell(sizes);
    let model = format!("line {}", rows.first().map_or(section.number, |row| row.line));
    atoms.read(text, &mut sink, &model, |record| is_section(record.text))?;
    match text.content()? {
        Some(line) if !is_section(&line.text) => Err(atoms.exceeded(&line)),
        _ => Ok(sink),
    }
}

/// A data file does not say where it is periodic, and LAMMPS's default is everywhere.
fn cell(sizes: [Option<[f64; 3]>; BOX.len()]) -> Option<Cell> {
    let vectors = match sizes {
        [.., Some(a), Some(b), Some(c), _] => [a, b, c],
        [Some([x, ..]), Some([y, ..]), Some([z, ..]), tilts, ..] => {
            let [xy, xz, yz] = tilts.unwrap_or_default();
            [[x, 0.0, 0.0], [xy, y, 0.0], [xz, yz, z]]
        }
        _ => return None,
    };
    Some(Cell { vectors, periodic: [true; 3] })
}

/// The columns, and what had to be assumed about them.
fn layout(
    section: &Line,
    rows: &[Record],
    request: Request,
) -> Result<(Layout, Option<String>), Fault> {
    let remark = section.text.split_once('#').map_or("", |(_, remark)| remark.trim());
    // A style may have an accelerator's suffix, as in `full/kk`. Other remarks are prose.
    let stated = remark.split('/').next().filter(|word| !word.is_empty() && !word.contains(' '));
    let style = stated.or_else(|| infer(rows));
    let columns = STYLES.iter().find(|(names, _)| style.is_some_and(|own| names.contains(&own)));
    let mut names: Vec<&str> = columns.map_or(Vec::new(), |style| style.1.split(' ').collect());
    let width = rows.first().map_or(names.len(), |row| row.cells.len());
    if !names.is_empty() && width == names.len() + 3 {
        names.extend(["ix", "iy", "iz"]);
    }
    let (is_listed, option) = (request.overrides.columns.is_some(), request.wanted.option());
    let Some(style) = style.filter(|_| width == names.len() && width > 0) else {
        let cause = match stated {
            _ if is_listed => return Ok((Layout::unnamed(width), None)),
            Some(style) if names.is_empty() => {
                format!("the atom style {} is unknown", quoted(style))
            }
            Some(style) => format!("the style {style} has {} columns, not {width}", names.len()),
            None => "the atom style is not stated; write it as in \"Atoms # full\"".into(),
        };
        return Err(section.fault(format!("{cause}, or choose with {option}")));
    };
    let doubt = (stated.is_none() && !is_listed).then(|| {
        let columns = names.join(" ");
        format!(
            "the atom style is not stated, and is taken as {style}: {columns}; confirm with \
             \"Atoms # {style}\" on line {}, or choose with {option}",
            section.number
        )
    });
    Ok((Layout::declared(names), doubt))
}

/// The usual style that has so many columns, with whole numbers where these rows have them.
fn infer(rows: &[Record]) -> Option<&'static str> {
    let all = |column: usize, test: fn(i64) -> bool| {
        rows.iter().all(|row| row.cells.get(column).is_some_and(|x| x.parse().is_ok_and(test)))
    };
    let mut width = rows.first()?.cells.len();
    if width >= 8 && (width - 3..width).all(|column| all(column, |_| true)) {
        width -= 3;
    }
    match (width, all(2, |kind| kind > 0)) {
        (5, _) => Some("atomic"),
        (6, false) => Some("charge"),
        (6, true) => Some("molecular"),
        (7, true) => Some("full"),
        _ => None,
    }
}
