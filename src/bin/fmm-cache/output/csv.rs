//! Writes CSV with the shortest numbers that read back exactly.

use std::io::{self, Write};

use rayon::prelude::*;

use super::Entries;

/// About so many numbers are formatted as one task.
const TASK: usize = 1 << 14;

pub(super) fn write(
    out: &mut dyn Write,
    entries: Entries,
    names: &[impl AsRef<str>],
) -> io::Result<()> {
    write_header(out, entries, names)?;
    write_rows(out, entries.floats(), (names.len() * entries.parts()).max(1))
}

/// Of the `entries`, only the type counts.
pub(super) fn write_header(
    out: &mut dyn Write,
    entries: Entries,
    names: &[impl AsRef<str>],
) -> io::Result<()> {
    let suffixes: &[&str] = match entries {
        Entries::Real(_) => &[""],
        Entries::Complex(_) => &["_re", "_im"],
    };
    let header: Vec<String> = names
        .iter()
        .flat_map(|name| suffixes.iter().map(|suffix| cell(name.as_ref().to_owned() + suffix)))
        .collect();
    writeln!(out, "{}", header.join(","))
}

pub(super) fn write_rows(out: &mut dyn Write, numbers: &[f64], width: usize) -> io::Result<()> {
    let task = TASK.next_multiple_of(width);
    for batch in numbers.chunks(task * (4 * rayon::current_num_threads()).min(256)) {
        let texts: Vec<String> = batch.par_chunks(task).map(|rows| lines(rows, width)).collect();
        texts.iter().try_for_each(|text| out.write_all(text.as_bytes()))?;
    }
    Ok(())
}

fn lines(numbers: &[f64], width: usize) -> String {
    let (mut digits, mut text) = (zmij::Buffer::new(), String::with_capacity(25 * numbers.len()));
    for row in numbers.chunks(width) {
        for &value in row {
            text.push_str(digits.format(value));
            text.push(',');
        }
        text.pop();
        text.push('\n');
    }
    text
}

/// A name as a cell that stays text, also in a spreadsheet, which would run it as a formula.
fn cell(mut name: String) -> String {
    if name.starts_with(['=', '+', '-', '@']) {
        name.insert(0, '\'');
    }
    if name.chars().all(|c| c.is_alphanumeric() || c == '_') {
        name
    } else {
        format!("\"{}\"", name.replace('"', "\"\""))
    }
}
