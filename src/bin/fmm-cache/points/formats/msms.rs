//! Reads the vertices of a molecular surface, as MSMS and NanoShaper write them.
//!
//! Two comments and a line of counts come first, unless MSMS ran with `-no_header`.

use super::announced::{Announced, expect};
use crate::points::error::Fault;
use crate::points::layout::{Kind, Layout};
use crate::points::lines::{Delimiter, Head, Step, Text, check_width};
use crate::points::number::Number;
use crate::points::select::Request;
use crate::points::sink::Sink;

/// The atom's name is optional.
const COLUMNS: [&str; 10] =
    ["x", "y", "z", "nx", "ny", "nz", "face_id", "sphere_id", "type", "name"];

/// Without the counts, only the name tells these rows from a table with six charges.
pub(super) fn recognises(head: &Head, is_named: bool) -> bool {
    let mut lines = head.content();
    match (lines.next(), lines.next()) {
        (Some(first), _) if is_vertex(first) => is_named,
        (Some(counts), Some(first)) if is_counts(counts) && is_vertex(first) => {
            is_named || counts.split_whitespace().count() == 4
        }
        _ => false,
    }
}

fn is_counts(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().take(5).collect();
    matches!(words[..], [count, ..] if words.len() <= 4 && count.parse::<usize>().is_ok())
}

fn is_vertex(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().take(11).collect();
    matches!(words.len(), 9 | 10)
        && words[..6].iter().all(|word| Number::parse(word).is_some())
        && words[6..9].iter().all(|word| word.parse::<i64>().is_ok())
}

pub(super) fn read(text: &mut Text, head: &Head, request: Request) -> Result<Sink, Fault> {
    let mut vertices = None;
    if head.content().next().is_some_and(is_counts) {
        let line = expect(text, "the number of vertices")?;
        vertices = Some(Announced::parse(&line.text, &line, "vertices")?);
    }
    let mut layout = Layout::declared(COLUMNS);
    layout.kinds[9] = Kind::Labels;
    let mut sink = Sink::new(layout.clone(), request)?;
    text.read_rows(&mut sink, Delimiter::Blanks, usize::MAX, |record| {
        check_width(record, &layout, Delimiter::Blanks, "a vertex with its atom's name")?;
        Ok(Step::Row)
    })?;
    vertices.map_or(Ok(()), |vertices| vertices.check(sink.rows()))?;
    Ok(sink)
}
