//! Applies a symmetry's signed permutation to an expansion.

use crate::symmetry::Isometry;

/// A signed permutation as the entries to read. Writing in order is much faster than reading in
/// order, because each write's address is then known in advance.
pub(super) struct Permutation {
    entries: Vec<u32>,
    /// One for each component.
    signs: Vec<f64>,
}

impl Permutation {
    /// Pᵀ, and then P.
    pub fn both(g: Isometry, order: usize, components: usize) -> [Self; 2] {
        let transposed = g.permutation(order, components);
        let mut plain = transposed.clone();
        for (i, &(j, negated)) in transposed.iter().enumerate() {
            plain[j] = (i, negated);
        }
        [transposed, plain].map(|entries| Self {
            signs: entries
                .iter()
                .step_by(order.pow(3))
                .map(|e| if e.1 { -1.0 } else { 1.0 })
                .collect(),
            entries: entries.iter().map(|entry| entry.0 as u32).collect(),
        })
    }
}

/// Calls `update` with each number of `to`, the number of `from` that the permutation takes there,
/// and its sign. An entry has `PARTS` numbers.
#[inline(always)]
pub(super) fn permute<A: Copy, B, const PARTS: usize>(
    permutation: Option<&Permutation>,
    from: &[[A; PARTS]],
    to: &mut [[B; PARTS]],
    update: impl Fn(&mut B, A, f64),
) {
    let update = |to: &mut [B; PARTS], from: [A; PARTS], sign: f64| {
        to.iter_mut().zip(from).for_each(|(to, from)| update(to, from, sign));
    };
    let Some(Permutation { entries, signs }) = permutation else {
        return to.iter_mut().zip(from).for_each(|(to, &from)| update(to, from, 1.0));
    };
    let (nodes, from) = (entries.len() / signs.len(), &from[..entries.len()]);
    // SAFETY: the entries are a permutation of the indices of `from`. Checking them would take a
    // good part of this loop, which is a third of the blocked M2L.
    let read = |entry: u32| unsafe { *from.get_unchecked(entry as usize) };
    for ((to, entries), &sign) in to.chunks_mut(nodes).zip(entries.chunks(nodes)).zip(signs) {
        // Eight at a time, so that the updates are vectorised.
        let ((to, last_to), (entries, last_entries)) =
            (to.as_chunks_mut::<8>(), entries.as_chunks::<8>());
        for (to, entries) in to.iter_mut().zip(entries) {
            let values = entries.map(read);
            to.iter_mut().zip(values).for_each(|(to, value)| update(to, value, sign));
        }
        last_to.iter_mut().zip(last_entries).for_each(|(to, &entry)| update(to, read(entry), sign));
    }
}
