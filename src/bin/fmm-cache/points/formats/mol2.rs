//! Reads the atoms of one molecule in Tripos mol2.

use super::announced::{Announced, expect, sink_for};
use crate::points::error::{Fault, quoted};
use crate::points::layout::Layout;
use crate::points::lines::{Delimiter, Head, Step, Text};
use crate::points::select::Request;
use crate::points::sink::Sink;

/// All after the type are optional, and flags may follow the charge.
const COLUMNS: [&str; 9] =
    ["id", "name", "x", "y", "z", "type", "substructure_id", "substructure", "charge"];

pub(super) fn recognises(head: &Head) -> bool {
    head.content().take(50).any(|line| section(line).is_some())
}

fn section(line: &str) -> Option<&str> {
    line.strip_prefix("@<TRIPOS>").map(str::trim)
}

pub(super) fn read(text: &mut Text, request: Request) -> Result<Sink, Fault> {
    let is_molecule = |line: &str| section(line) == Some("MOLECULE");
    text.find(is_molecule)?.ok_or_else(|| Fault::new("@<TRIPOS>MOLECULE is missing"))?;
    // The molecule's name may be empty.
    text.line()?;
    let counts = expect(text, "the number of atoms")?;
    let atoms = Announced::parse(&counts.text, &counts, "atoms")?;
    let mut has_charges = true;
    let line = loop {
        let line = expect(text, "@<TRIPOS>ATOM")?;
        has_charges &= line.text != "NO_CHARGES";
        if section(&line.text) == Some("ATOM") {
            break line;
        }
    };
    let first = text.head()?.content().next().map_or(0, |atom| atom.split_whitespace().count());
    let width = first.clamp(6, COLUMNS.len());
    let mut names = COLUMNS[..width].to_vec();
    // Some writers say NO_CHARGES above charges that mean something, so a list may still ask.
    if !has_charges && request.overrides.columns.is_none() {
        names.truncate(COLUMNS.len() - 1);
    }
    let mut sink = sink_for(Layout::declared(names), &line, request)?;
    // Names such as H5" and #1 are neither quotes nor comments.
    text.read_rows(&mut sink, Delimiter::Line, usize::MAX, |record| {
        if section(record.text).is_some() {
            return Ok(Step::End);
        }
        record.split_words();
        if record.cells.len().min(COLUMNS.len()) != width {
            let (atom, columns) = (quoted(record.text), COLUMNS[..width].join(", "));
            return Err(Fault::new(format!("{atom} does not have the columns {columns}")));
        }
        Ok(Step::Row)
    })?;
    atoms.check(sink.rows())?;
    match text.find(is_molecule)? {
        Some(line) => Err(line.fault("a second molecule begins; keep one molecule a file")),
        None => Ok(sink),
    }
}
