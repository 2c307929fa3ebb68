//! The index of an archive, and the encoder of the whole file: header, matrices, index.
//!
//! rkyv's offsets have 32 bits. The matrices therefore lie outside its reach, in a payload that the
//! index addresses with 64-bit offsets of its own.

use rkyv::rancor::Failure;

use super::bytes::{ALIGNMENT, Buffer, Bytes};
use super::header::Header;
use crate::store::Contents;
use crate::store::Matrix;
use crate::store::Operator;
use crate::store::Recipe;
use crate::store::ScalarType;
use crate::symmetry::Transfer;

/// All of an archive but the entries of its matrices. See [`Contents`] for the fields.
#[derive(rkyv::Archive, rkyv::Serialize)]
pub(in crate::store) struct Index {
    pub epsilon: f64,
    pub measured_error: f64,
    pub scale: f64,
    pub order: u32,
    pub reached: bool,
    /// In its canonical encoding.
    pub recipe: Vec<u8>,
    pub probes: Vec<f64>,
    pub bases: Vec<Block>,
    pub operators: Vec<Record>,
}

/// One [`Operator`].
#[derive(rkyv::Archive, rkyv::Serialize)]
pub(in crate::store) struct Record {
    pub t: Transfer,
    pub multiplicity: u32,
    pub rank: u32,
    pub singular_values: Vec<f64>,
    pub factors: Vec<Block>,
}

/// The shape of a matrix, and its offset from the start of the file.
#[derive(rkyv::Archive, rkyv::Serialize)]
pub(in crate::store) struct Block {
    pub offset: u64,
    pub rows: u32,
    pub cols: u32,
}

impl ArchivedRecord {
    pub fn t(&self) -> Transfer {
        self.t.map(|x| x.to_native())
    }
}

impl ArchivedBlock {
    pub fn shape(&self) -> (usize, usize) {
        (self.rows.to_native() as usize, self.cols.to_native() as usize)
    }

    /// The size of the entries. Call it once the shape has been checked, lest it overflow.
    pub fn bytes(&self, scalar: ScalarType) -> u64 {
        let (rows, cols) = self.shape();
        rows as u64 * cols as u64 * scalar.bytes() as u64
    }
}

/// The bytes of the archive, which depend on nothing but the arguments.
pub(in crate::store) fn encode(
    recipe: &Recipe,
    probes: &[f64],
    contents: Contents,
) -> Result<Bytes, String> {
    let mut payload = Payload { end: Header::SIZE as u64, scalar: recipe.scalar, parts: vec![] };
    let operators = contents.operators.into_iter();
    let index = Index {
        epsilon: contents.epsilon,
        measured_error: contents.measured_error,
        scale: contents.scale,
        order: contents.order,
        reached: contents.reached,
        recipe: recipe.encode(),
        probes: probes.to_vec(),
        bases: payload.place_all(contents.bases)?,
        operators: operators.map(|operator| payload.record(operator)).collect::<Result<_, _>>()?,
    };
    let index = index.serialise().ok_or("its index is too large for rkyv's offsets")?;

    let length = payload.end + index.len() as u64;
    let mut buffer = Buffer::with_capacity(length)
        .map_err(|_| format!("there is no memory for its {length} bytes"))?;
    buffer.push(bytemuck::bytes_of(&Header::new(length, payload.end, recipe.key())));
    // Each matrix is freed once it is copied, so the operators are never in memory twice over.
    for part in payload.parts {
        buffer.push(&part);
    }
    buffer.push(&index);
    Ok(Bytes::Owned(buffer))
}

impl Index {
    /// rkyv panics on an offset that does not fit, so the size is bounded beforehand.
    fn serialise(&self) -> Option<rkyv::util::AlignedVec> {
        let of_record = |record: &Record| {
            size_of::<Record>()
                + size_of_val(&*record.singular_values)
                + size_of_val(&*record.factors)
        };
        // The types in memory are larger than the archived ones by more than any padding.
        let bound = size_of::<Self>()
            + ALIGNMENT
            + self.recipe.len()
            + size_of_val(&*self.probes)
            + size_of_val(&*self.bases)
            + self.operators.iter().map(of_record).sum::<usize>();
        rkyv::primitive::FixedIsize::try_from(bound).ok()?;
        rkyv::to_bytes::<Failure>(self).ok()
    }
}

/// The matrices in the order of the file, and the aligned offset at which the next one goes.
struct Payload {
    end: u64,
    scalar: ScalarType,
    parts: Vec<Vec<u8>>,
}

impl Payload {
    fn record(&mut self, operator: Operator) -> Result<Record, String> {
        let Operator { t, multiplicity, rank, singular_values, factors } = operator;
        Ok(Record { t, multiplicity, rank, singular_values, factors: self.place_all(factors)? })
    }

    fn place_all(&mut self, matrices: Vec<Matrix>) -> Result<Vec<Block>, String> {
        matrices.into_iter().map(|matrix| self.place(matrix)).collect()
    }

    fn place(&mut self, Matrix { rows, cols, bytes }: Matrix) -> Result<Block, String> {
        let size = rows.checked_mul(cols).and_then(|count| count.checked_mul(self.scalar.bytes()));
        let block = match (u32::try_from(rows), u32::try_from(cols)) {
            (Ok(rows), Ok(cols)) if size == Some(bytes.len()) => {
                Block { offset: self.end, rows, cols }
            }
            _ => return Err(format!("a {rows} × {cols} matrix has {} bytes", bytes.len())),
        };
        self.end += bytes.len().next_multiple_of(ALIGNMENT) as u64;
        self.parts.push(bytes);
        Ok(block)
    }
}
