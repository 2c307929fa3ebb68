//! Points out the lines around a table that may have been misunderstood.

use super::dialect::Dialect;
use super::header::names_axes;
use crate::points::lines::{Head, Record, Records, is_like_row};
use crate::points::select::Request;
use crate::points::sink::Sink;

/// Notes in the sink what the lines above the rows, and the first row, leave in doubt.
pub(super) fn note(head: &Head, dialect: &Dialect, request: Request, sink: &mut Sink) {
    let (slots, layout) = (sink.slots(), &dialect.layout);
    let (mut like_row, mut with_axes, mut axes) = (None, None, [false; 3]);
    let mut records = Records::new(&head.text, head.line, dialect.delimiter);
    let mut record = Record::default();
    while !matches!(records.read(&mut record), Ok(false)) && record.line < dialect.first_line {
        let is_understood =
            record.line == dialect.model_line || dialect.count.is_some_and(|c| c.0 == record.line);
        if !is_understood && is_like_row(record.text, dialect.delimiter, layout, &slots) {
            like_row.get_or_insert(record.line);
        }
        let named = names_axes(record.text);
        if named.contains(&true) && axes.contains(&false) {
            axes = [0, 1, 2].map(|k| axes[k] || named[k]);
            with_axes = Some(record.line);
        }
    }
    if let Some(line) = like_row {
        sink.doubt(format!("line {line} looks like a row, but is skipped as a comment or title"));
    }
    if let Some(line) = with_axes.filter(|_| axes == [true; 3] && sink.is_by_order(request)) {
        sink.doubt(format!(
            "line {line} speaks of x, y and z but does not fit the {} columns, so their order \
             decides; confirm or choose with {}",
            layout.width(),
            request.wanted.option()
        ));
    }
    // The rows of other files are counted against the points.
    let may_count = layout.names.is_none() && dialect.count.is_none();
    let is_open = request.wanted.has_position() && request.overrides.skip_rows.is_none();
    let count = record.cells.first().and_then(|cell| cell.parse::<usize>().ok());
    if let Some(count) = count.filter(|&count| may_count && is_open && count > 1)
        && count == sink.rows().saturating_sub(1)
    {
        sink.doubt(format!(
            "line {} is taken as a point, but its {count} may count the rows below it; {}",
            record.line,
            request.wanted.way_to_skip(record.line)
        ));
    }
}
