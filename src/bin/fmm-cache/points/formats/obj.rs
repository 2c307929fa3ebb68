//! Reads the vertices of Wavefront OBJ, which are its lines `v x y z`.

use super::announced::leading_reals;
use crate::points::columns::MAX_COLUMNS;
use crate::points::error::{Fault, quoted};
use crate::points::layout::Layout;
use crate::points::lines::{Delimiter, Head, Step, Text};
use crate::points::select::Request;
use crate::points::sink::Sink;

/// The other statements. Any further word may be a damaged vertex.
const STATEMENTS: &str = "f vn vt vp l p o g s mg usemtl mtllib usemap maplib cstype deg bmat step \
    curv curv2 surf parm trim hole scrv sp end con bevel c_interp d_interp lod shadow_obj \
    trace_obj ctech stech";

fn keyword(line: &str) -> &str {
    line.split_whitespace().next().unwrap_or("")
}

fn is_statement(word: &str) -> bool {
    STATEMENTS.split_ascii_whitespace().any(|known| known == word)
}

/// Rows that are all labelled `v`, with one number after z, are more likely charges than weights.
pub(super) fn recognises(head: &Head, is_named: bool) -> bool {
    let keywords = head.content().map(keyword);
    let Some(vertex) = first_vertex(head) else {
        return is_named && keywords.clone().all(is_statement);
    };
    let fits = match leading_reals(&vertex[1..]).len() {
        3 | 6 | 7 => true,
        4 => keywords.clone().any(|word| word != "v"),
        _ => false,
    };
    is_named || (fits && keywords.clone().all(|word| word == "v" || is_statement(word)))
}

fn first_vertex(head: &Head) -> Option<&str> {
    head.content().find(|line| keyword(line) == "v")
}

pub(super) fn read(text: &mut Text, head: &Head, request: Request) -> Result<Sink, Fault> {
    // A weight or a colour may follow z. Only a list can take them for charges.
    let width = first_vertex(head).map_or(0, |line| line.split_whitespace().count());
    let names = ["", "x", "y", "z"].into_iter().chain(std::iter::repeat(""));
    let mut sink = Sink::new(Layout::declared(names.take(width.clamp(4, MAX_COLUMNS))), request)?;
    text.read_rows(&mut sink, Delimiter::Line, usize::MAX, |record| match keyword(record.text) {
        "v" => {
            record.split_words();
            Ok(Step::Row)
        }
        _ if record.text.trim_end().ends_with('\\') => {
            Err(Fault::new("the line is continued with a backslash; join it to the next"))
        }
        word if is_statement(word) => Ok(Step::Skip),
        word => Err(Fault::new(format!("{} is no statement of OBJ", quoted(word)))),
    })?;
    if sink.rows() == 0 {
        return Err(Fault::new("no line is a vertex, as in \"v 0.1 0.2 0.3\""));
    }
    Ok(sink)
}
