//! Reads numpy's NPY files a block at a time, so that only the result is held in memory.
//!
//! The first axis counts the rows. For charges and dipoles, a second and a third are
//! flattened into columns, so that the shape (N, m, 3) is m right-hand sides of three components.

mod header;
mod scalar;

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::Path;

use super::columns::MAX_COLUMNS;
use super::error::Fault;
use super::layout::{Kind, Layout};
use super::select::Request;
use super::sink::{Sink, Slot};
use header::{Element, Header};
use scalar::Scalar;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";

const BLOCK_BYTES: usize = 1 << 16;

/// An array as a table.
struct Array {
    rows: usize,
    /// The rows of the file before those that are read.
    skipped: usize,
    /// The type of each column, and its offset in a row.
    columns: Vec<(Scalar, usize)>,
    row_bytes: usize,
    layout: Layout,
    /// In Fortran's order, the columns as they follow each other in the file.
    column_order: Option<Vec<usize>>,
}

/// `length` is that of the whole file, unless it is a pipe.
pub(super) fn read(
    mut reader: impl Read,
    length: Option<u64>,
    request: Request,
) -> Result<Sink, Fault> {
    let header = Header::read(&mut reader)?;
    let array = Array::new(&header)?;
    if let Some(length) = length {
        array.check_length(length.saturating_sub(header.length))?;
    }
    fill(&header, &array, reader, length, request)
}

/// The number of rows, if this is a sound NPY file that can be read in parts.
pub fn rows_in_place(path: &Path) -> Option<usize> {
    path.is_file().then(|| open(path).ok())?.map(|(_, _, array)| array.rows)
}

fn open(path: &Path) -> Result<(File, Header, Array), Fault> {
    let mut file = File::open(path)?;
    let mut start = [0; MAGIC.len()];
    file.read_exact(&mut start).and_then(|()| file.rewind())?;
    if start != MAGIC {
        return Err(Fault::new("this does not begin as an NPY file does"));
    }
    let header = Header::read(&mut file)?;
    let array = Array::new(&header)?;
    array.check_length(file.metadata()?.len().saturating_sub(header.length))?;
    Ok((file, header, array))
}

/// Reads one of so many even parts of the rows.
pub(super) fn read_part(
    path: &Path,
    [index, parts]: [usize; 2],
    request: Request,
) -> Result<Sink, Fault> {
    let (mut file, header, whole) = open(path)?;
    let [start, end] = [index, index + 1]
        .map(|index| (whole.rows as u128 * index as u128 / parts as u128) as usize);
    let runs = whole.column_order.as_ref().map_or(1, Vec::len);
    let (each, mut bytes) = (whole.row_bytes / runs, Vec::new());
    for run in 0..runs {
        file.seek(SeekFrom::Start(header.length + ((run * whole.rows + start) * each) as u64))?;
        (&file).take(((end - start) * each) as u64).read_to_end(&mut bytes)?;
    }
    let (all_rows, part) = (whole.rows, Array { rows: end - start, skipped: start, ..whole });
    let mut sink = fill(&header, &part, &bytes[..], Some(bytes.len() as u64), request)?;
    sink.other_rows = all_rows - part.rows;
    Ok(sink)
}

fn fill(
    header: &Header,
    array: &Array,
    mut reader: impl Read,
    length: Option<u64>,
    request: Request,
) -> Result<Sink, Fault> {
    if array.rows == 0 && header.shape.len() == 1 {
        return Ok(Sink::empty(request));
    }
    if header.shape.len() == 3 && request.wanted.has_position() {
        let cause =
            "points have two axes, one row a point; reshape the array, as in reshape(-1, 3)";
        return Err(Fault::new(cause));
    }
    let mut sink = Sink::new(array.layout.clone(), request)?;
    if sink.slots().iter().any(|slot| array.columns[slot.column].0.is_complex()) {
        sink.make_complex();
    }
    match (&array.column_order, length) {
        (None, _) => array.read_rows(reader, &mut sink)?,
        (Some(order), Some(_)) => array.read_columns(reader, order, &mut sink)?,
        // The first column touches every row of the result, so a pipe has to prove its length.
        (Some(order), None) => {
            let mut data = Vec::new();
            reader.read_to_end(&mut data)?;
            array.check_length(data.len() as u64)?;
            array.read_columns(&data[..], order, &mut sink)?;
        }
    }
    Ok(sink)
}

impl Array {
    fn new(header: &Header) -> Result<Self, Fault> {
        let refuse = |why: &str| Fault::new(format!("an array of shape {:?} {why}", header.shape));
        let (rows, middle, last) = match header.shape[..] {
            [rows] => (rows, 1, 1),
            [rows, columns] => (rows, 1, columns),
            [rows, middle, last] => (rows, middle, last),
            _ => return Err(refuse("is no table; save one row a point")),
        };
        let rows = usize::try_from(rows).map_err(|_| refuse("is too large"))?;
        let width = middle.saturating_mul(last);
        if !(1..=MAX_COLUMNS as u64).contains(&width) {
            return Err(refuse(&format!(
                "must have 1 to {MAX_COLUMNS} columns; save one row a point"
            )));
        }
        let (width, middle, last) = (width as usize, middle as usize, last as usize);
        let (types, mut layout) = match &header.element {
            Element::Plain(scalar) => (vec![*scalar; width], Layout::unnamed(width)),
            Element::Record(fields) if width == 1 => {
                let (names, types) = fields.iter().cloned().unzip();
                (types, Layout::named(names))
            }
            Element::Record(_) => return Err(refuse("cannot have named fields")),
        };
        if !types.iter().any(|scalar| scalar.is_number()) {
            return Err(refuse("holds no numbers; convert it with astype(float)"));
        }
        let (mut columns, mut row_bytes) = (Vec::new(), 0);
        for (scalar, kind) in types.into_iter().zip(&mut layout.kinds) {
            *kind = if scalar.is_number() { Kind::Numbers } else { Kind::Labels };
            columns.push((scalar, row_bytes));
            row_bytes += scalar.size;
        }
        let column_order = (header.fortran_order && width > 1)
            .then(|| (0..width).map(|k| k % middle * last + k / middle).collect());
        Ok(Self { rows, skipped: 0, columns, row_bytes, layout, column_order })
    }

    /// Compares the header's claim with the bytes that follow it.
    fn check_length(&self, found: u64) -> Result<(), Fault> {
        let claimed = self.rows as u128 * self.row_bytes as u128;
        let cause = match claimed.cmp(&found.into()) {
            std::cmp::Ordering::Equal => return Ok(()),
            std::cmp::Ordering::Greater => "the file is cut short",
            std::cmp::Ordering::Less => "save one array a file",
        };
        Err(Fault::new(format!(
            "the NPY header claims {} rows in {claimed} bytes, but {found} bytes follow it; \
             {cause}",
            self.rows
        )))
    }

    /// The result grows with the data that has come, since a pipe's header is unproven.
    fn read_rows(&self, mut reader: impl Read, sink: &mut Sink) -> Result<(), Fault> {
        let (slots, block_rows) = (sink.slots(), BLOCK_BYTES.div_ceil(self.row_bytes));
        let mut block = Vec::new();
        for first in (0..self.rows).step_by(block_rows) {
            let rows = block_rows.min(self.rows - first);
            block.clear();
            reader.by_ref().take((rows * self.row_bytes) as u64).read_to_end(&mut block)?;
            if block.len() < rows * self.row_bytes {
                return self.check_length((first * self.row_bytes + block.len()) as u64);
            }
            sink.grow_to(first + rows)?;
            let cells = |slot: Slot| block[self.columns[slot.column].1..].chunks(self.row_bytes);
            if slots.iter().all(|&slot| self.store_doubles(cells(slot), first, slot, sink)) {
                continue;
            }
            for (row, bytes) in (first..).zip(block.chunks_exact(self.row_bytes)) {
                for &slot in &slots {
                    self.store(&bytes[self.columns[slot.column].1..], row, slot, sink)?;
                }
            }
        }
        let surplus = io::copy(&mut reader, &mut io::sink())?;
        self.check_length((self.rows * self.row_bytes) as u64 + surplus)
    }

    fn read_columns(
        &self,
        mut reader: impl Read,
        order: &[usize],
        sink: &mut Sink,
    ) -> Result<(), Fault> {
        sink.grow_to(self.rows)?;
        let (slots, size) = (sink.slots(), self.columns[0].0.size);
        let mut block = vec![0; BLOCK_BYTES];
        for &column in order {
            let slots = &slots[slots.partition_point(|slot| slot.column < column)..];
            for first in (0..self.rows).step_by(BLOCK_BYTES / size) {
                let block = &mut block[..BLOCK_BYTES.min((self.rows - first) * size)];
                reader.read_exact(block)?;
                for &slot in slots.iter().take_while(|slot| slot.column == column) {
                    if self.store_doubles(block.chunks_exact(size), first, slot, sink) {
                        continue;
                    }
                    for (row, bytes) in (first..).zip(block.chunks_exact(size)) {
                        self.store(bytes, row, slot, sink)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The quick way for the usual column, of finite doubles. Returns whether it was one.
    fn store_doubles<'a>(
        &self,
        cells: impl Iterator<Item = &'a [u8]>,
        first: usize,
        slot: Slot,
        sink: &mut Sink,
    ) -> bool {
        let double =
            |bytes: &[u8]| bytes.first_chunk().map_or(f64::NAN, |&x| f64::from_le_bytes(x));
        self.columns[slot.column].0.is_little_double()
            && sink.set_reals(first, slot, cells.map(double))
    }

    #[inline]
    fn store(&self, bytes: &[u8], row: usize, slot: Slot, sink: &mut Sink) -> Result<(), Fault> {
        let Some(number) = self.columns[slot.column].0.decode(bytes) else {
            return Err(sink
                .refuse(slot, "the entry", "is not a number")
                .in_row(self.skipped + row));
        };
        let stored = sink.set(row, slot, number);
        stored.map_err(|why| sink.refuse(slot, &number.to_string(), why).in_row(self.skipped + row))
    }
}
