//! An archive that has passed every check, and zero-copy views of its matrices.

use std::fmt;
use std::sync::Arc;

use blake3::Hash;
use bytemuck::Pod;
use rkyv::rancor::Failure;

use super::bytes::{ALIGNMENT, Buffer, Bytes};
use super::credibility::is_absurd;
use super::dimensions;
use super::header::Header;
use super::index::{self, ArchivedBlock, ArchivedIndex, ArchivedRecord};
use crate::host::in_standard_mode;
use crate::store::CacheError;
use crate::store::Contents;
use crate::store::Recipe;
use crate::store::error::Flaw;
use crate::symmetry::Transfer;

/// How far two values of one kernel may differ, relative to their size, between machines.
const PROBE_TOLERANCE: f64 = 1e-12;

/// The scale in the record of a failed search that is known to have run in the standard
/// floating-point mode. Release 0.1.0 searched in its host's mode, and wrote 1.
const CONFIRMED: f64 = 0.0;

/// The operators of one recipe: mapped, read or built in memory. Clones share the bytes.
#[derive(Clone)]
pub(crate) struct Archive(Arc<Checked>);

struct Checked {
    bytes: Bytes,
    index_start: usize,
    id: Hash,
    key: Hash,
    recipe: Recipe,
    stored: bool,
}

/// A column-major matrix inside an archive, 64-byte aligned.
///
/// `T` is the archive's scalar type or that of its real part. In the second case a complex matrix
/// has 2 · `rows` · `cols` numbers in `data`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct View<'a, T> {
    pub rows: usize,
    pub cols: usize,
    pub data: &'a [T],
}

/// One operator inside an archive.
#[derive(Clone, Copy)]
pub(crate) struct OperatorView<'a> {
    archive: &'a Archive,
    record: &'a ArchivedRecord,
}

impl Archive {
    /// Encodes newly built operators, and holds them to the same checks as a file.
    pub(in crate::store) fn from_contents(
        recipe: &Recipe,
        probes: &[f64],
        contents: Contents,
    ) -> Result<Self, CacheError> {
        let refuse = |reason| CacheError::Unencodable { recipe: recipe.to_string(), reason };
        let scale = if contents.reached { contents.scale } else { CONFIRMED };
        let bytes =
            index::encode(recipe, probes, Contents { scale, ..contents }).map_err(refuse)?;
        Self::check(bytes, None).map_err(|flaw| refuse(flaw.to_string()))
    }

    /// A copy of an archive of this recipe.
    pub(in crate::store) fn from_copy(recipe: &Recipe, bytes: &[u8]) -> Result<Self, CacheError> {
        let refuse = |reason| CacheError::Unencodable { recipe: recipe.to_string(), reason };
        let mut buffer =
            Buffer::with_capacity(bytes.len() as u64).map_err(|error| refuse(error.to_string()))?;
        buffer.push(bytes);
        let archive =
            Self::check(Bytes::Owned(buffer), None).map_err(|flaw| refuse(flaw.to_string()))?;
        Some(archive)
            .filter(|archive| archive.key() == recipe.key())
            .ok_or_else(|| refuse("the copy is of another".into()))
    }

    /// Checks the bytes of the file whose name is the hash `name`, or of no file.
    pub(in crate::store) fn check(bytes: Bytes, name: Option<Hash>) -> Result<Self, Flaw> {
        // Listing and verifying a cache come here on the caller's thread, and a file may hold NaNs.
        in_standard_mode(|| Self::checked(bytes, name))
    }

    fn checked(bytes: Bytes, name: Option<Hash>) -> Result<Self, Flaw> {
        let header = Header::parse(&bytes, bytes.len() as u64)?;
        let id = blake3::hash(&bytes);
        if name.is_some_and(|name| name != id) {
            return Err(Flaw::Hash);
        }
        header.check_format()?;

        let index_start = usize::try_from(header.index_start())
            .ok()
            .filter(|&start| start.is_multiple_of(ALIGNMENT) && start <= bytes.len())
            .ok_or(Flaw::Structure)?;
        let index = rkyv::access::<ArchivedIndex, Failure>(&bytes[index_start..])
            .map_err(|_| Flaw::Structure)?;
        let key = blake3::hash(&index.recipe);
        let recipe =
            Recipe::decode(&index.recipe).filter(|_| key == header.key()).ok_or(Flaw::Recipe)?;
        dimensions::check(index, &recipe, header.index_start())?;
        let error = index.measured_error.to_native();
        if index.reached && is_absurd(&recipe, index.order.to_native(), error) {
            return Err(Flaw::Absurd(error));
        }
        Ok(Self(Arc::new(Checked { bytes, index_start, id, key, recipe, stored: name.is_some() })))
    }

    pub fn recipe(&self) -> &Recipe {
        &self.0.recipe
    }

    /// The interpolation order ℓ.
    pub fn order(&self) -> usize {
        self.index().order.to_native() as usize
    }

    pub fn epsilon(&self) -> f64 {
        self.index().epsilon.to_native()
    }

    pub fn measured_error(&self) -> f64 {
        self.index().measured_error.to_native()
    }

    /// The factor that the stored matrices must be multiplied by.
    pub fn scale(&self) -> f64 {
        self.index().scale.to_native()
    }

    /// Whether the goal was reached. If not, there are no bases and no operators.
    pub fn reached(&self) -> bool {
        self.index().reached
    }

    /// Whether it records a failed search that the floating-point mode may have caused.
    pub(crate) fn is_unconfirmed(&self) -> bool {
        !self.reached() && self.scale() != CONFIRMED
    }

    pub fn basis<T: Pod>(&self, index: usize) -> View<'_, T> {
        self.view(&self.index().bases[index])
    }

    pub fn operator_count(&self) -> usize {
        self.index().operators.len()
    }

    /// The operator of the `index`th member of the recipe's transfer set.
    pub fn operator(&self, index: usize) -> OperatorView<'_> {
        OperatorView { archive: self, record: &self.index().operators[index] }
    }

    /// The index of the operator for t, if the archive has one.
    pub fn position(&self, t: Transfer) -> Option<usize> {
        self.index().operators.binary_search_by_key(&t, ArchivedRecord::t).ok()
    }

    /// The hash of the bytes.
    pub(in crate::store) fn id(&self) -> Hash {
        self.0.id
    }

    /// The hash of the recipe.
    pub(in crate::store) fn key(&self) -> Hash {
        self.0.key
    }

    /// Whether the bytes came from a file of the cache.
    pub(in crate::store) fn is_stored(&self) -> bool {
        self.0.stored
    }

    pub fn bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    #[cfg(test)]
    pub fn is_mapped(&self) -> bool {
        matches!(self.0.bytes, Bytes::Mapped(_))
    }

    /// Whether the archive was built from a kernel with these values, to within rounding.
    pub(in crate::store) fn has_probes(&self, probes: &[f64]) -> bool {
        let stored = &self.index().probes;
        stored.len() == probes.len()
            && stored.iter().zip(probes).all(|(a, &b)| agree(a.to_native(), b))
    }

    pub(in crate::store) fn index(&self) -> &ArchivedIndex {
        // SAFETY: `check` alone makes an `Archive`. It has validated these very bytes as an
        // `ArchivedIndex`, and they neither move nor change afterwards.
        unsafe { rkyv::access_unchecked(&self.0.bytes[self.0.index_start..]) }
    }

    fn view<T: Pod>(&self, block: &ArchivedBlock) -> View<'_, T> {
        let (rows, cols) = block.shape();
        let start = block.offset.to_native() as usize;
        let bytes = &self.0.bytes[start..][..block.bytes(self.recipe().scalar) as usize];
        View { rows, cols, data: bytemuck::cast_slice(bytes) }
    }
}

fn agree(a: f64, b: f64) -> bool {
    if a.is_finite() && b.is_finite() {
        // Subnormal numbers have too few digits for a relative test.
        (a - b).abs() <= (PROBE_TOLERANCE * a.abs().max(b.abs())).max(f64::MIN_POSITIVE)
    } else {
        a == b || (a.is_nan() && b.is_nan())
    }
}

impl fmt::Debug for Archive {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("id", &self.id())
            .field("recipe", self.recipe())
            .finish_non_exhaustive()
    }
}

impl<'a> OperatorView<'a> {
    pub fn t(&self) -> Transfer {
        self.record.t()
    }

    pub fn rank(&self) -> usize {
        self.record.rank.to_native() as usize
    }

    pub fn factor_count(&self) -> usize {
        self.record.factors.len()
    }

    /// A factor, as the recipe's form numbers them.
    pub fn factor<T: Pod>(&self, index: usize) -> View<'a, T> {
        self.archive.view(&self.record.factors[index])
    }
}
