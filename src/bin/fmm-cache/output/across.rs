//! Writes one result from the rows of all ranks, whole or not at all.
//!
//! Each rank writes its own part of an NPY file. Anything else goes through the first rank, as does an
//! NPY file that some rank cannot see.

use std::fs::OpenOptions;
use std::io::{self, Seek, SeekFrom, Write};
use std::path::Path;

use super::destination::sync_if_possible;
use super::{Entries, Format, ResultFile, csv, ignore_closed_pipe, npy};
use crate::failure::Failure;
use crate::ranks::Ranks;

/// Only the first rank has the `file`. The first axis of `shape` counts this rank's rows.
pub fn write_across(
    ranks: &Ranks,
    file: Option<&ResultFile>,
    entries: Entries<'_>,
    shape: &[usize],
    names: &[String],
) -> Result<(), Failure> {
    if let Some(file) = file.filter(|_| ranks.size() == 1) {
        return Ok(ignore_closed_pipe(file.write(entries, shape, names))?);
    }
    let ([before, rows], width) = (ranks.count(shape[0])?, names.len() * entries.parts());
    let shape = [&[rows], &shape[1..]].concat();
    if in_parts(ranks, file, (entries, &shape), 8 * before * width)? {
        return Ok(());
    }
    // The other ranks are heard out whatever happens, since they cannot be told to stop.
    let relay = |take: &mut dyn FnMut(&[f64])| ranks.relay(entries.floats(), width, take);
    let Some(ResultFile { destination, format }) = file else {
        relay(&mut |_| {});
        return Ok(());
    };
    let mut is_heard = false;
    let written = destination.write(|out| {
        let mut written = match format {
            Format::Csv => csv::write_header(out, entries, names),
            Format::Npy => npy::write_header(out, entries, &shape),
        };
        is_heard = true;
        relay(&mut |numbers| {
            written = std::mem::replace(&mut written, Ok(())).and_then(|()| match format {
                Format::Csv => csv::write_rows(out, numbers, width),
                Format::Npy => out.write_all(bytemuck::cast_slice(numbers)),
            });
        });
        written
    });
    if !is_heard {
        relay(&mut |_| {});
    }
    Ok(ignore_closed_pipe(written)?)
}

/// Returns whether all ranks could write into one draft, this one after so many bytes of the others'.
fn in_parts(
    ranks: &Ranks,
    file: Option<&ResultFile>,
    (entries, shape): (Entries<'_>, &[usize]),
    before: usize,
) -> Result<bool, Failure> {
    let destination =
        file.filter(|file| matches!(file.format, Format::Npy)).map(|file| &file.destination);
    let draft = destination.map(|destination| destination.draft()).transpose()?.flatten();
    let name = draft.as_ref().and_then(|draft| draft.file.path().to_str()).unwrap_or_default();
    let name = String::from_utf8_lossy(&ranks.gather(name.as_bytes())?[0]).into_owned();
    let opened = OpenOptions::new().write(true).open(Path::new(&name)).ok();
    let (false, Some(mut own)) =
        (ranks.gather(&[u8::from(opened.is_some())])?.concat().contains(&0), opened)
    else {
        return Ok(false);
    };
    let mut write = || -> io::Result<()> {
        if ranks.leads() {
            npy::write_header(&mut own, entries, shape)?;
        }
        own.seek(SeekFrom::Start((npy::DATA_OFFSET + before) as u64))?;
        own.write_all(bytemuck::cast_slice(entries.floats()))?;
        sync_if_possible(&own)
    };
    ranks.agree(
        write().map_err(|cause| Failure::new(format!("cannot write the result: {cause}"))),
    )?;
    if let Some((draft, destination)) = draft.zip(destination) {
        draft.publish().map_err(|cause| destination.error(cause))?;
    }
    Ok(true)
}
