//! Reads the vertices of PLY in ASCII, whose properties are the columns.

use super::announced::{Announced, expect, sink_for};
use super::foreign;
use crate::points::error::Fault;
use crate::points::layout::Layout;
use crate::points::lines::{Head, Text};
use crate::points::select::Request;
use crate::points::sink::Sink;

pub(super) fn recognises(head: &Head) -> bool {
    let mut lines = head.content();
    lines.next() == Some("ply") && lines.take(50).any(|line| line.starts_with("format "))
}

pub(super) fn read(text: &mut Text, request: Request) -> Result<Sink, Fault> {
    // `later` is whether the elements after the vertices have any rows, once one has begun.
    let (mut vertices, mut names, mut later) = (None, Vec::new(), None);
    let end = loop {
        let line = expect(text, "end_header")?;
        let words: Vec<&str> = line.text.split_whitespace().take(4).collect();
        match words[..] {
            ["end_header"] => break line,
            ["format", kind, ..] if kind != "ascii" => return Err(foreign::mesh("binary PLY")),
            ["element", _, count] if vertices.is_some() => later = later.max(Some(count != "0")),
            ["element", "vertex", count] => {
                vertices = Some(Announced::parse(count, &line, "vertices")?);
            }
            ["element", ..] => return Err(foreign::mesh("PLY that does not begin with vertices")),
            ["property", _, name] if later.is_none() => names.push(name.to_owned()),
            ["property", "list", ..] if later.is_none() => {
                return Err(foreign::mesh("PLY with a list in each vertex"));
            }
            _ => {}
        }
    };
    let vertices = vertices.ok_or_else(|| end.fault("the header has no element vertex"))?;
    let mut sink = sink_for(Layout::declared(names), &end, request)?;
    vertices.read(text, &mut sink, "the header's element vertex", |_| false)?;
    match text.content()? {
        Some(line) if later != Some(true) => Err(vertices.exceeded(&line)),
        _ => Ok(sink),
    }
}
