//! Checks every count, shape and offset of an index against its recipe.
//!
//! The hash shows that a file is as it was written. These checks show that it was written right,
//! so that the M2L can index its matrices without looking.

use super::bytes::ALIGNMENT;
use super::header::Header;
use super::index::{ArchivedBlock, ArchivedIndex, ArchivedRecord};
use super::members::are_members;
use crate::store::Contents;
use crate::store::Form;
use crate::store::Recipe;
use crate::store::error::Flaw;
use crate::symmetry::{CLASSES, class_size, zero_axes};

pub(in crate::store) fn check(
    index: &ArchivedIndex,
    recipe: &Recipe,
    index_start: u64,
) -> Result<(), Flaw> {
    let order = index.order.to_native();
    let asked = recipe.goal.order();
    let possible = (2..=Contents::MAX_ORDER).contains(&order) && asked.is_none_or(|a| a == order);
    ensure(possible, || format!("its order {order} does not fit its recipe"))?;

    if index.reached {
        ensure(index.scale.to_native().is_finite(), || "its scale is not finite".into())?;
        check_transfers(index, recipe)?;
        check_shapes(index, recipe)?;
    } else {
        let empty = index.bases.is_empty() && index.operators.is_empty();
        ensure(empty, || "it holds operators that did not reach their goal".into())?;
    }
    ensure(is_packed(index, recipe, index_start), || "its matrices are out of place".into())
}

fn ensure(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(Flaw::Dimensions(otherwise())) }
}

fn check_transfers(index: &ArchivedIndex, recipe: &Recipe) -> Result<(), Flaw> {
    let stored = index.operators.iter().map(|record| (record.t(), record.multiplicity.to_native()));
    ensure(are_members(stored, recipe.transfers), || {
        "its transfer vectors are not those of its recipe".into()
    })
}

fn check_shapes(index: &ArchivedIndex, recipe: &Recipe) -> Result<(), Flaw> {
    let (order, components) = (index.order.to_native() as usize, recipe.components as usize);
    let n = components * order.pow(3);
    let basis_rows = match recipe.form {
        Form::Dense | Form::Individual => vec![],
        Form::Shared | Form::Recompressed => vec![n, n],
        Form::Folded => (0..CLASSES).map(|class| class_size(order, components, class)).collect(),
    };
    let bases = index.bases.iter().map(ArchivedBlock::shape);
    let fit = bases.clone().map(|(rows, _)| rows).eq(basis_rows)
        && bases.clone().all(|(rows, cols)| cols <= rows);
    ensure(fit, || "its bases have the wrong dimensions".into())?;

    let widths: Vec<usize> = bases.map(|(_, cols)| cols).collect();
    // The six entries of a tensor kernel's series fill two columns.
    ensure(!recipe.is_of_lattice() || widths == [components.min(2), 0], || {
        "its series has the wrong dimensions".into()
    })?;
    index.operators.iter().try_for_each(|record| {
        ensure(operator_fits(record, recipe.form, n, &widths), || {
            format!("its operator for t = {:?} has the wrong dimensions", record.t())
        })
    })
}

/// Whether an n × n operator is stored as `form` says, given the number of columns of each basis.
fn operator_fits(record: &ArchivedRecord, form: Form, n: usize, widths: &[usize]) -> bool {
    let rank = record.rank.to_native() as usize;
    let are = |shapes: &[(usize, usize)]| {
        record.factors.iter().map(ArchivedBlock::shape).eq(shapes.iter().copied())
    };
    let is_core = || rank == widths[0].min(widths[1]) && are(&[(widths[0], widths[1])]);
    let factors_fit = match form {
        Form::Dense => (rank == n && are(&[(n, n)])) || (rank == 0 && are(&[])),
        Form::Individual => are(&[(n, rank), (n, rank)]),
        Form::Shared => is_core(),
        Form::Recompressed => is_core() || are(&[(widths[0], rank), (widths[1], rank)]),
        Form::Folded => folded_rank(record, widths) == Some(rank as u64),
    };
    factors_fit && rank <= n && [0, rank].contains(&record.singular_values.len())
}

/// The sum of the groups' ranks, if the factors fit the bases and agree within each group.
fn folded_rank(record: &ArchivedRecord, widths: &[usize]) -> Option<u64> {
    let factors: &[ArchivedBlock; 2 * CLASSES] = record.factors.as_slice().try_into().ok()?;
    let zeros = zero_axes(record.t());
    // The first class of the group of c is c & zeros.
    let group_rank = |class: usize| factors[2 * (class & zeros)].shape().1;
    let fits = |(position, factor): (usize, &ArchivedBlock)| {
        let (rows, cols) = factor.shape();
        rows <= widths[position / 2] && cols == group_rank(position / 2)
    };
    let groups = (0..CLASSES).filter(|class| class & zeros == *class);
    factors.iter().enumerate().all(fits).then(|| groups.map(|c| group_rank(c) as u64).sum())
}

/// Whether the matrices follow each other from the header to the index, each one aligned.
fn is_packed(index: &ArchivedIndex, recipe: &Recipe, index_start: u64) -> bool {
    let factors = index.operators.iter().flat_map(|record| record.factors.iter());
    let end = index.bases.iter().chain(factors).try_fold(Header::SIZE as u64, |offset, block| {
        let size = block.bytes(recipe.scalar).next_multiple_of(ALIGNMENT as u64);
        offset.checked_add(size).filter(|_| block.offset.to_native() == offset)
    });
    end == Some(index_start)
}
