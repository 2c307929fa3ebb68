//! Reads one frame of a LAMMPS dump, of the style `atom` or `custom`.

use super::announced::{Announced, expect, leading_reals, next_width, sink_for};
use crate::points::cell::Cell;
use crate::points::error::{Fault, quoted};
use crate::points::layout::Layout;
use crate::points::lines::{Delimiter, Head, Line, Record, Step, Text, check_width};
use crate::points::select::Request;
use crate::points::sink::Sink;

/// What follows x, y and z in the names of coordinates, by preference: wrapped or unwrapped, and
/// then the same as fractions of the cell.
const LENGTHS: [&str; 2] = ["", "u"];
const FRACTIONS: [&str; 2] = ["s", "su"];

pub(super) fn recognises(head: &Head) -> bool {
    let items = ["TIMESTEP", "NUMBER OF", "BOX BOUNDS", "ATOMS"];
    let mut found = head.content().take(20).filter_map(item);
    found.any(|item| items.iter().any(|known| item.starts_with(known)))
}

fn item(line: &str) -> Option<&str> {
    line.strip_prefix("ITEM:").map(str::trim_start)
}

pub(super) fn read(text: &mut Text, request: Request) -> Result<Sink, Fault> {
    let (mut atoms, mut bounds) = (None, None);
    let (line, names) = loop {
        let line = expect(text, "ITEM: ATOMS")?;
        let Some(item) = item(&line.text) else {
            if line.text.contains("ITEM:") {
                return Err(line.fault(format!("{} has text before ITEM:", quoted(&line.text))));
            }
            continue;
        };
        let item = item.split_whitespace().collect::<Vec<_>>().join(" ");
        if item.starts_with("NUMBER OF ATOMS") {
            let line = expect(text, "the number of atoms")?;
            atoms = Some(Announced::parse(&line.text, &line, "atoms")?);
        } else if let Some(kind) = item.strip_prefix("BOX BOUNDS") {
            bounds = Some(read_box(text, kind)?);
        } else if let Some(names) = item.strip_prefix("ATOMS") {
            let names: Vec<String> = names.split_whitespace().map(String::from).collect();
            break (line, names);
        } else if item.starts_with("ENTRIES") {
            return Err(line.fault("this dump is of the style local, which lists no atoms"));
        }
    };
    let axes = |suffix: &str| {
        let column = |axis| names.iter().position(|name| name.strip_prefix(axis) == Some(suffix));
        Some([column('x')?, column('y')?, column('z')?])
    };
    let fractions = FRACTIONS.map(axes);
    let position = LENGTHS.map(axes).into_iter().chain(fractions).flatten().next();
    let layout = match (&names[..], request.overrides.columns) {
        ([], None) => {
            let option = request.wanted.option();
            return Err(line.fault(format!("ITEM: ATOMS names no columns; choose with {option}")));
        }
        ([], Some(_)) => Layout::unnamed(next_width(text)?.unwrap_or(0)),
        _ => Layout { position, ..Layout::declared(names) },
    };
    let mut sink = sink_for(layout.clone(), &line, request)?;
    let model = format!("ITEM: ATOMS on line {}", line.number);
    text.read_rows(&mut sink, Delimiter::Blanks, usize::MAX, |record: &mut Record| {
        match item(record.text) {
            Some(_) => Ok(Step::End),
            None => check_width(record, &layout, Delimiter::Blanks, &model).map(|()| Step::Row),
        }
    })?;
    atoms.map_or(Ok(()), |atoms| atoms.check(sink.rows()))?;
    if let Some(line) = text.content()? {
        let item = quoted(&line.text);
        return Err(line.fault(format!("a second frame begins with {item}; keep one frame a file")));
    }
    sink.cell = bounds.map(|(cell, _)| cell);
    if sink.position_columns().is_some_and(|taken| fractions.contains(&Some(taken))) {
        let cause = "the coordinates are fractions of a box, but ITEM: BOX BOUNDS is missing";
        let (cell, origin) = bounds.ok_or_else(|| line.fault(cause))?;
        sink.scale(|fractions| cell.point(origin, fractions))?;
    }
    Ok(sink)
}

/// The cell and its origin. `kind` is the rest of the item's line, such as `xy xz yz pp pp fs`.
fn read_box(text: &mut Text, kind: &str) -> Result<(Cell, [f64; 3]), Fault> {
    let words: Vec<&str> = kind.split_whitespace().collect();
    let (count, flags) = match &words[..] {
        ["abc", "origin", flags @ ..] => (4, flags),
        ["xy", "xz", "yz", flags @ ..] => (3, flags),
        flags => (2, flags),
    };
    let mut rows = [[0.0; 4]; 3];
    for row in &mut rows {
        let line: Line = expect(text, "the end of ITEM: BOX BOUNDS")?;
        let numbers = leading_reals(&line.text);
        if numbers.len() != count {
            let found = quoted(&line.text);
            return Err(line.fault(format!("expected {count} numbers of the box, not {found}")));
        }
        row[..count].copy_from_slice(&numbers);
    }
    // Old dumps give no flags, and LAMMPS's default is periodic.
    let periodic = [0, 1, 2].map(|k| flags.get(k).is_none_or(|flag| flag.starts_with('p')));
    if count == 4 {
        let vectors = rows.map(|[x, y, z, _]| [x, y, z]);
        return Ok((Cell { vectors, periodic }, rows.map(|row| row[3])));
    }
    // The bounds are those of the box around the tilted cell.
    let [[x0, x1, xy, _], [y0, y1, xz, _], [z0, z1, yz, _]] = rows;
    let (x0, x1) = (x0 - xy.min(0.0) - xz.min(0.0), x1 - xy.max(0.0) - xz.max(0.0));
    let (y0, y1) = (y0 - yz.min(0.0), y1 - yz.max(0.0));
    let vectors = [[x1 - x0, 0.0, 0.0], [xy, y1 - y0, 0.0], [xz, yz, z1 - z0]];
    Ok((Cell { vectors, periodic }, [x0, y0, z0]))
}
