//! What an archive says about itself, as plain data.

use std::cmp::Ordering;
use std::path::PathBuf;

use super::Archive;
use super::Compression;
use super::Goal;
use super::ScalarType;
use super::disk::directory;
use super::format::index::ArchivedRecord;

/// A description of one archive.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct ArchiveInfo {
    /// The BLAKE3 hash of the archive's bytes, as 64 hexadecimal digits.
    pub id: String,
    /// The file, relative to the cache directory. `None` for an archive that is only in memory.
    pub path: Option<PathBuf>,
    /// The size of the archive.
    pub bytes: u64,
    /// The kernel's name, such as `yukawa`.
    pub kernel: String,
    /// The kernel's parameters, in units of its own length scale where it has one.
    pub parameters: Vec<(String, f64)>,
    /// 1 for a scalar kernel, 3 for a tensor kernel.
    pub components: usize,
    /// The cell's width in the kernel's units. `None` where one archive serves every width.
    pub width: Option<f64>,
    /// The phase k·w of the plane waves across a cell of a directional level, and 0 elsewhere.
    pub phase: f64,
    /// The cone that the archive is limited to, if any.
    pub cone: Option<ConeInfo>,
    /// For a lattice operator, the lattice's vectors in units of the cube that holds the points.
    /// Its variant is `lattice`, and it has no M2L operators. Empty for all other archives.
    pub lattice: Vec<[f64; 3]>,
    /// The interpolation order ℓ.
    pub order: usize,
    /// The accuracy that the archive was built for, unless it was built for a tolerance.
    pub accuracy: Option<u32>,
    /// The bound on the measured error that it was built for, unless that was an accuracy.
    pub tolerance: Option<f64>,
    /// How many derivatives of the kernel had to meet the tolerance too.
    pub derivatives: u32,
    /// Whether two of them act on the target, as a Hessian's do, and not one on each end of a pair.
    pub hessians: bool,
    /// The relative threshold at which the operators were truncated.
    pub epsilon: f64,
    /// The variant's name, such as `iablk`.
    pub variant: String,
    /// How the operators were brought to low rank.
    pub compression: Compression,
    /// The type of the stored real numbers: `f32` or `f64`.
    pub precision: &'static str,
    /// Whether the matrices are complex.
    pub complex: bool,
    /// The relative error of interpolation and truncation together, at sampled pairs of points.
    pub measured_error: f64,
    /// Whether the goal was reached. If not, the archive records that and has no operators.
    pub reached: bool,
    /// The number of columns of each basis that the operators share.
    pub basis_ranks: Vec<usize>,
    /// The operators, in lexicographic order of their transfer vectors.
    pub operators: Vec<OperatorInfo>,
}

/// One cone of a directional level.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ConeInfo {
    /// The number n of cones along an edge of a cube's face. The level has 6n² of them.
    pub per_edge: u32,
    /// The cone's number, below 6n².
    pub index: u32,
    /// The unit vector along its axis.
    pub direction: [f64; 3],
}

/// A description of one M2L operator.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct OperatorInfo {
    /// The transfer vector: the offset from the source cell to the target cell, in cell widths.
    pub t: [i32; 3],
    /// The rank after truncation.
    pub rank: usize,
    /// The number of transfer vectors that the operator stands for.
    pub multiplicity: u32,
    /// The size of its factors.
    pub bytes: u64,
    /// The singular values that were kept, in descending order. Empty where no SVD was taken.
    pub singular_values: Vec<f64>,
}

impl Archive {
    pub fn info(&self) -> ArchiveInfo {
        let (recipe, index) = (self.recipe(), self.index());
        let (accuracy, tolerance, derivatives) = match recipe.goal {
            Goal::Accuracy { order } | Goal::Explicit { order, .. } => (Some(order), None, 0),
            Goal::Tolerance { tolerance, .. } => (None, Some(tolerance), recipe.goal.derivatives()),
        };
        let (parameters, lattice) = recipe.split_parameters();
        ArchiveInfo {
            id: self.id().to_string(),
            path: self.is_stored().then(|| directory::relative_object(self.id())),
            bytes: self.bytes().len() as u64,
            kernel: recipe.kernel.clone(),
            parameters: parameters.to_vec(),
            lattice,
            components: recipe.components as usize,
            width: recipe.width,
            phase: recipe.phase,
            cone: recipe.transfers.cone.map(|cone| ConeInfo {
                per_edge: cone.per_edge,
                index: cone.index,
                direction: cone.direction(),
            }),
            order: self.order(),
            accuracy,
            tolerance,
            derivatives,
            hessians: recipe.goal.has_hessians(),
            epsilon: self.epsilon(),
            variant: recipe.variant.clone(),
            compression: recipe.compression,
            precision: if recipe.scalar.is_single() { "f32" } else { "f64" },
            complex: recipe.scalar.is_complex(),
            measured_error: self.measured_error(),
            reached: self.reached(),
            basis_ranks: index.bases.iter().map(|basis| basis.shape().1).collect(),
            operators: index.operators.iter().map(|op| describe(op, recipe.scalar)).collect(),
        }
    }
}

fn describe(record: &ArchivedRecord, scalar: ScalarType) -> OperatorInfo {
    OperatorInfo {
        t: record.t(),
        rank: record.rank.to_native() as usize,
        multiplicity: record.multiplicity.to_native(),
        bytes: record.factors.iter().map(|factor| factor.bytes(scalar)).sum(),
        singular_values: record.singular_values.iter().map(|value| value.to_native()).collect(),
    }
}

/// By kernel, variant, order, width and cone. The id settles the rest.
pub(super) fn listing_order(a: &ArchiveInfo, b: &ArchiveInfo) -> Ordering {
    let width = |info: &ArchiveInfo| info.width.unwrap_or(0.0);
    let cone = |info: &ArchiveInfo| info.cone.map(|cone| (cone.per_edge, cone.index));
    (&a.kernel, &a.variant, a.order)
        .cmp(&(&b.kernel, &b.variant, b.order))
        .then(width(a).total_cmp(&width(b)))
        .then((cone(a), &a.id).cmp(&(cone(b), &b.id)))
}
