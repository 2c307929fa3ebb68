//! Reads XYZ: a count, a title, and then an element, x, y and z for each atom.
//!
//! In extended XYZ, the title is a list of `key=value`. `Properties` declares the columns, and
//! `Lattice` and `pbc` the cell. In plain XYZ, any further columns are charges.

use super::Format;
use super::announced::{Announced, expect, leading_reals, sink_for};
use crate::points::cell::Cell;
use crate::points::columns::MAX_COLUMNS;
use crate::points::error::{Fault, quoted};
use crate::points::layout::{Kind, Layout};
use crate::points::lines::{Delimiter, Head, Line, Record, Text, has_content};
use crate::points::number::Number;
use crate::points::select::Request;
use crate::points::sink::Sink;
use crate::points::text::{column_kind, title_as_header};

/// How many atoms are looked at to tell the columns.
const SAMPLE: usize = 200;

/// A table may also stand below its count. It is XYZ if its rows begin with elements, and if the
/// second line is not one of them.
pub(super) fn recognise(head: &Head, is_named: bool) -> Option<Format> {
    let mut lines = head.text.lines().skip_while(|line| !has_content(line));
    let count: usize = lines.next()?.trim().parse().ok()?;
    let title = lines.next().unwrap_or("");
    if ["properties", "lattice"].iter().any(|key| value_of(title, key).is_some()) {
        return Some(Format::Extxyz);
    }
    let atoms = lines.filter(|line| has_content(line)).take(count.min(SAMPLE));
    // Between tabs, a label such as `site 1` is one cell.
    if atoms.clone().any(|atom| atom.split_once('\t').is_some_and(|(label, _)| is_site(label))) {
        return None;
    }
    let atoms = atoms.map(words);
    let atoms: Vec<Vec<&str>> = atoms.take_while(|atom| atom.len() > 1).collect();
    let Some(first) = atoms.first() else { return is_named.then_some(Format::Xyz) };
    let is_atom = |words: &[&str]| {
        words.get(1..4).is_some_and(|xyz| xyz.iter().all(|x| Number::parse(x).is_some()))
    };
    let is_label = |word: &str| word.starts_with(char::is_alphabetic) && !word.contains([',', ';']);
    let is_atomic_number = |atom: &Vec<&str>| matches!(atom[0].parse(), Ok(0..=118_u8));
    let has_decimals =
        |k: usize| atoms.iter().any(|atom| atom.get(k).is_some_and(|x| x.contains('.')));
    let has_elements = (is_label(first[0]) && Number::parse(first[0]).is_none())
        || (atoms.iter().all(is_atomic_number) && (is_named || (1..4).all(has_decimals)));
    let title = words(title);
    let is_symbol = |word: &str| word.trim_end_matches(|c: char| c.is_ascii_digit()).len() <= 2;
    let lacks_title = is_atom(&title)
        && title.len() == first.len()
        && is_symbol(title[0])
        && title[0].starts_with(char::is_alphanumeric)
        && (count > SAMPLE || atoms.len() < count);
    (is_atom(first) && has_elements && !lacks_title).then_some(Format::Xyz)
}

fn is_site(label: &str) -> bool {
    matches!(words(label)[..], [_, number] if number.parse::<u64>().is_ok())
}

fn words(line: &str) -> Vec<&str> {
    line.split_whitespace().take(MAX_COLUMNS).collect()
}

/// `is_vouched` is whether the file's name or the user says that it is XYZ.
pub(super) fn read(text: &mut Text, is_vouched: bool, request: Request) -> Result<Sink, Fault> {
    let line = expect(text, "the number of atoms")?;
    let atoms = Announced::parse(&line.text, &line, "atoms")?;
    let title = text.line()?.unwrap_or(Line { number: line.number + 1, text: String::new() });
    let is_count = |record: &Record| matches!(record.cells[..], [n] if n.parse::<u64>().is_ok());
    let (mut sink, model) = if let Some(properties) = value_of(&title.text, "properties") {
        let layout = declared(properties).map_err(|cause| title.fault(cause))?;
        (sink_for(layout, &title, request)?, format!("Properties on line {}", title.number))
    } else {
        let head = text.head()?;
        let rows = head.rows(Delimiter::Blanks).take(atoms.count.min(SAMPLE));
        let rows: Vec<Record> = rows.take_while(|row| !is_count(row)).collect();
        let mut sink = sink_for(plain(&title, &rows), &title, request)?;
        let has_numbers = column_kind(&rows, 0) == Kind::Numbers;
        let is_guess = sink.layout().names.is_none() && request.overrides.columns.is_none();
        let has_decimals = |k| rows.iter().any(|row| row.cells.get(k).is_some_and(is_decimal));
        if has_numbers && is_guess && !(is_vouched && (1..4).all(has_decimals)) {
            let remedy = request.wanted.position_option();
            sink.doubt(format!(
                "column 1 is taken for the atomic numbers of XYZ; confirm or choose with {remedy}"
            ));
        }
        (sink, format!("line {}", rows.first().map_or(title.number + 1, |row| row.line)))
    };
    sink.cell = cell(&title.text).map_err(|cause| title.fault(cause))?;
    atoms.read(text, &mut sink, &model, is_count)?;
    match text.content()? {
        Some(line) if line.text.parse::<u64>().is_ok() => {
            Err(line.fault("a second frame begins; keep one frame a file"))
        }
        Some(line) => Err(atoms.exceeded(&line)),
        None => Ok(sink),
    }
}

fn is_decimal(cell: &&str) -> bool {
    cell.parse::<i64>().is_err()
}

/// The first column is the element, whatever it holds. A title that names x, y and z among just
/// as many columns is their header.
fn plain(title: &Line, rows: &[Record]) -> Layout {
    let width = rows.first().map_or(4, |row| row.cells.len());
    let kind = |column| match column {
        0 => Kind::Labels,
        1..4 => Kind::Numbers,
        _ => column_kind(rows, column),
    };
    let kinds = (0..width).map(kind).collect();
    Layout { names: title_as_header(&title.text, width), kinds, ..Layout::unnamed(0) }
}

/// The columns of `species:S:1:pos:R:3`, where those of a vector are `pos_x`, `pos_y` and `pos_z`.
fn declared(properties: &str) -> Result<Layout, String> {
    let (mut names, mut kinds, mut position) = (Vec::new(), Vec::new(), None);
    let fields: Vec<&str> = properties.split(':').collect();
    for property in fields.chunks(3) {
        let damaged =
            || format!("{} in Properties is no name:type:count", quoted(&property.join(":")));
        let &[name, kind, count] = property else { return Err(damaged()) };
        let kind = match &*kind.to_ascii_uppercase() {
            "R" | "I" => Kind::Numbers,
            "S" | "L" => Kind::Labels,
            _ => return Err(damaged()),
        };
        let count = count.parse().ok().filter(|&count: &usize| count > 0).ok_or_else(damaged)?;
        if count > MAX_COLUMNS - names.len() || name.len() > 256 {
            return Err(format!("Properties declares more than {MAX_COLUMNS} columns can hold"));
        }
        if count == 3 && ["pos", "positions"].iter().any(|pos| name.eq_ignore_ascii_case(pos)) {
            position = Some([0, 1, 2].map(|k| names.len() + k));
        }
        match count {
            1 => names.push(name.to_owned()),
            3 => names.extend(["x", "y", "z"].map(|axis| format!("{name}_{axis}"))),
            _ => names.extend((1..=count).map(|k| format!("{name}_{k}"))),
        }
        kinds.resize(names.len(), kind);
    }
    Ok(Layout { kinds, position, ..Layout::declared(names) })
}

/// A lattice is periodic unless `pbc` says otherwise.
fn cell(title: &str) -> Result<Option<Cell>, String> {
    let Some(lattice) = value_of(title, "lattice") else { return Ok(None) };
    let plain = |list: &str| list.replace([',', '[', ']'], " ");
    let numbers = leading_reals(&plain(lattice));
    let (&[a, b, c], []) = numbers.as_chunks() else {
        return Err(format!("the Lattice {} is not nine numbers", quoted(lattice)));
    };
    let pbc = value_of(title, "pbc").unwrap_or("T");
    let flag = |word: &str| match &*word.to_ascii_lowercase() {
        "t" | "true" | "1" => Some(true),
        "f" | "false" | "0" => Some(false),
        _ => None,
    };
    let flags: Option<Vec<bool>> = plain(pbc).split_whitespace().map(flag).collect();
    let periodic = match flags.as_deref() {
        Some(&[all]) => [all; 3],
        Some(&[a, b, c]) => [a, b, c],
        _ => return Err(format!("the pbc {} is not three of T and F", quoted(pbc))),
    };
    Ok(Some(Cell { vectors: [a, b, c], periodic }))
}

/// The value of `key=value` in a title, without its quotes or outer brackets. A `Lattice` that
/// does not begin with a number, or `Properties` without a colon, are words of a plain title.
fn value_of<'a>(title: &'a str, key: &str) -> Option<&'a str> {
    let mut rest = title;
    while !rest.is_empty() {
        let (name, after) = token(rest);
        let (value, after) = after.trim_start().strip_prefix('=').map_or(("", after), token);
        let is_sound = match key {
            "lattice" => value.split([' ', '\t', ',']).filter(|x| !x.is_empty()).count() > 3,
            "properties" => value.contains(':'),
            _ => !value.is_empty(),
        };
        if name.eq_ignore_ascii_case(key) && is_sound {
            return Some(value);
        }
        rest = after;
    }
    None
}

/// Splits off a key or a value: a word, or all within quotes or brackets.
fn token(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    let close = match text.as_bytes() {
        [b'"', ..] => "\"",
        [b'\'', ..] => "'",
        [b'{', ..] => "}",
        [b'[', b'[', ..] => "]]",
        [b'[', ..] => "]",
        _ => return text.split_at(text.find([' ', '\t', '=']).unwrap_or(text.len())),
    };
    let body = &text[1..];
    let end = body.match_indices(close).find(|&(at, _)| !body[..at].ends_with('\\'));
    end.map_or((body, ""), |(at, _)| (&body[..at], &body[at + close.len()..]))
}
