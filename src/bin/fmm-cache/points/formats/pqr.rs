//! Reads PQR, the PDB format with a charge and a radius for each atom.
//!
//! Writers disagree on the columns' widths and on the chain letter, but every atom ends with x, y,
//! z, charge and radius. So a line is read from its end, and by PDB's fixed columns only where
//! numbers run together without a sign between them.

use crate::points::error::{Fault, quoted};
use crate::points::layout::Layout;
use crate::points::lines::{Delimiter, Head, Step, Text};
use crate::points::number::Number;
use crate::points::select::Request;
use crate::points::sink::Sink;

const COLUMNS: [&str; 5] = ["x", "y", "z", "charge", "radius"];
const RECORDS: [&str; 2] = ["ATOM", "HETATM"];
/// How the lines begin that may stand among the atoms, or that end in numbers as atoms do.
const OTHER_RECORDS: [&str; 8] =
    ["REMARK", "TER", "END", "MODEL", "CONECT", "MASTER", "ANISOU", "CRYST1"];

/// Whether the text is PQR or PDB: its first atom comes before any row of plain numbers.
pub(super) fn recognises(head: &Head, is_named: bool) -> bool {
    let is_table = |line: &&str| line.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let mut atoms = head.content().take_while(|line| !is_table(line)).filter(|line| is_atom(line));
    atoms.any(|line| {
        let words: Vec<&str> = line.split_whitespace().take(16).collect();
        // Names and numbers may be placeholders, but they have no decimals.
        let has_placeholders = (is_named || (words.len() >= 10 && RECORDS.contains(&words[0])))
            && words.iter().take(if is_named { 3 } else { 5 }).all(|word| !word.contains('.'))
            && has_numbers(line);
        has_placeholders || (words.len() >= 6 && has_atom_name(line))
    })
}

/// `is_vouched`, by the file's name or the user, settles the case of a charge and a radius that
/// are laid out as PDB's occupancy and temperature factor are.
pub(super) fn read(
    text: &mut Text,
    head: &Head,
    is_vouched: bool,
    request: Request,
) -> Result<Sink, Fault> {
    if !is_vouched && head.text.lines().filter(|line| is_atom(line.trim_start())).all(is_pdb_atom) {
        return Err(Fault::new(
            "this looks like PDB, which has no charges; convert it with pdb2pqr, or name it .pqr \
             if its last two columns are charge and radius",
        ));
    }
    let mut sink = Sink::new(Layout::declared(COLUMNS), request)?;
    for (limit, has_begun) in [(1, false), (usize::MAX, true)] {
        text.read_rows(&mut sink, Delimiter::Line, limit, |record| {
            let Some(cells) = atom(record.text, has_begun)? else { return Ok(Step::Skip) };
            record.cells.clear();
            record.cells.extend(cells);
            Ok(Step::Row)
        })?;
    }
    if sink.rows() == 0 {
        return Err(Fault::new("no line begins with ATOM or HETATM"));
    }
    Ok(sink)
}

/// The five cells of an atom, or `None` for any other record.
fn atom(line: &str, has_begun: bool) -> Result<Option<[&str; 5]>, Fault> {
    let line = line.trim();
    if line.starts_with("MODEL") && has_begun {
        return Err(Fault::new("a second model begins; keep one model a file"));
    }
    if !is_atom(line) {
        // Any other line may be a damaged atom, unless it is one of the many kinds of heading.
        let is_known = OTHER_RECORDS.iter().any(|name| line.starts_with(name));
        if is_known || !(has_begun || has_numbers(line)) {
            return Ok(None);
        }
        return Err(Fault::new(format!("{} does not begin with ATOM or HETATM", quoted(line))));
    }
    let cells = from_the_end(line).or_else(|| from_fixed_columns(line));
    let cause = "an atom must end with its residue number, x, y, z, charge and radius";
    cells.map(Some).ok_or_else(|| Fault::new(cause))
}

/// Whether a line ends as an atom does.
fn has_numbers(line: &str) -> bool {
    from_the_end(line).is_some_and(|cells| {
        cells[0].contains('.') && cells.iter().all(|cell| Number::parse(cell).is_some())
    })
}

fn is_atom(line: &str) -> bool {
    let begins =
        |name: &str| line.get(..name.len()).is_some_and(|own| own.eq_ignore_ascii_case(name));
    RECORDS.into_iter().any(begins)
}

/// Whether a serial number and a name follow the record's name, as they do not in a table whose
/// rows or header merely begin with "atom".
fn has_atom_name(line: &str) -> bool {
    let serial = line.trim_start_matches(char::is_alphabetic).trim_start();
    let mut words = serial.split_whitespace();
    words.next().is_some_and(|serial| serial.parse::<u64>().is_ok())
        && words.next().is_some_and(|name| Number::parse(name).is_none())
        && words.next().is_some_and(|residue| !residue.contains('.'))
}

/// PDB has two numbers of six places and two decimals after the coordinates.
fn is_pdb_atom(line: &str) -> bool {
    let bytes = line.as_bytes();
    [34, 42, 50, 57, 63].iter().all(|&at| bytes.get(at) == Some(&b'.'))
        && !bytes.get(66).is_some_and(u8::is_ascii_digit)
}

fn from_the_end(line: &str) -> Option<[&str; 5]> {
    let mut rest = without_element(line);
    let mut cells = [""; 5];
    for cell in cells.iter_mut().rev() {
        (rest, *cell) = split_last_number(rest);
        if cell.matches('.').count() > 1 {
            return None;
        }
    }
    // A line that lacks a number would otherwise give its residue number as x.
    let residue = rest.split_whitespace().next_back()?;
    let is_complete = cells[0].contains('.')
        || (residue.contains(|c: char| c.is_ascii_digit()) && rest.split_whitespace().count() >= 5);
    (is_complete && !residue.contains('.')).then_some(cells)
}

fn from_fixed_columns(line: &str) -> Option<[&str; 5]> {
    let coordinate =
        |start: usize| line.get(start..start + 8).filter(|cell| cell.find('.') == Some(4));
    let [x, y, z] = [coordinate(30)?, coordinate(38)?, coordinate(46)?].map(str::trim);
    let rest = without_element(line).get(54..)?;
    let (charge, radius) = match split_last_number(rest) {
        ("", _) => rest.split_at_checked(8).filter(|(charge, _)| charge.find('.') == Some(3))?,
        apart => apart,
    };
    let (charge, radius) = (charge.trim(), radius.trim());
    (!radius.is_empty() && !charge.contains(' ')).then_some([x, y, z, charge, radius])
}

/// Drops the element symbol that some writers put after the radius.
fn without_element(line: &str) -> &str {
    let is_symbol = |word: &str| word.len() <= 2 && word.chars().all(char::is_alphabetic);
    match line.rsplit_once(char::is_whitespace) {
        Some((rest, word)) if is_symbol(word) => rest.trim_end(),
        _ => line,
    }
}

/// Splits at the last blank, or at a minus sign that follows a digit.
fn split_last_number(text: &str) -> (&str, &str) {
    let bytes = text.as_bytes();
    let begins_number = |&at: &usize| {
        bytes[at - 1].is_ascii_whitespace() || (bytes[at] == b'-' && bytes[at - 1].is_ascii_digit())
    };
    let (rest, number) = text.split_at((1..bytes.len()).rev().find(begins_number).unwrap_or(0));
    (rest.trim_end(), number)
}
