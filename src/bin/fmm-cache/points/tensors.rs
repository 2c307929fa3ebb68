//! Finds stresslets and force dipoles in a header, where each takes more than one vector's columns.

use super::layout::Quantity;
use super::names;
use super::select::Wanted;

/// What a header's names say.
pub(super) enum Named {
    /// Whole right-hand sides, in the order of their numbers.
    Whole(Vec<Quantity>),
    /// Some of the names are missing or repeated.
    Partly,
}

/// A column's right-hand side, the stem of its name, and its place in a vector or a tensor.
type Place = (Option<u32>, &'static str, usize);

/// `None` if no column is named as an entry of what is wanted.
pub(super) fn by_name(columns: &[Quantity], wanted: Wanted) -> Option<Named> {
    // A stresslet is symmetric in its two vectors, so their order does not matter.
    let (place, entries): (fn(&Quantity) -> Option<Place>, usize) = match wanted {
        Wanted::Stresslets => (in_vector, 3),
        Wanted::Dipoles(9) => (|column| column.key.tensor_entry(names::DIPOLES), 9),
        _ => return None,
    };
    let mut found: Vec<(Place, &Quantity)> =
        columns.iter().filter_map(|column| Some((place(column)?, column))).collect();
    found.sort_by_key(|(place, _)| *place);
    let is_side = |side: &[(Place, &Quantity)]| {
        let expected = |i: usize| (side[0].0.0, side[i - i % entries].0.1, i % entries);
        side.len() == wanted.components() && (0..side.len()).all(|i| side[i].0 == expected(i))
    };
    let is_whole = found.chunk_by(|a, b| a.0.0 == b.0.0).all(is_side);
    let columns = || found.iter().map(|&(_, column)| column.clone()).collect();
    (!found.is_empty()).then(|| if is_whole { Named::Whole(columns()) } else { Named::Partly })
}

fn in_vector(column: &Quantity) -> Option<Place> {
    let member = column.key.member(names::STRESSLETS)?;
    Some((member.number, member.stem, member.axis?))
}
