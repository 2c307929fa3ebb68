//! Writes CSV with the shortest numbers that read back exactly.

use std::io::{self, Write};

use super::Entries;

pub(super) fn write(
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
    writeln!(out, "{}", header.join(","))?;
    let (mut digits, mut line) = (zmij::Buffer::new(), String::new());
    for row in entries.floats().chunks(header.len().max(1)) {
        line.clear();
        for &value in row {
            line.push_str(digits.format(value));
            line.push(',');
        }
        line.pop();
        line.push('\n');
        out.write_all(line.as_bytes())?;
    }
    Ok(())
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
