//! The eight parity classes of an expansion: even or odd along each axis.
//!
//! Folding an axis replaces the values at the mirrored nodes i and ℓ − 1 − i by their sum, kept at
//! i, and their difference, kept at ℓ − 1 − i. Once all three axes are folded, a reflection s acts
//! on class c as the sign χ_c(s) = (−1)^|c ∧ s|. A vector's component along an axis is itself odd
//! along that axis, so its parity joins that of the nodes.

use super::Transfer;

/// Bit d of a class is set when it is odd along axis d.
pub(crate) const CLASSES: usize = 8;

/// The pairs of entries (i, j) that, taken in order, fold an expansion by the step
/// (w_i, w_j) ← (w_i + w_j, w_i − w_j). Folding is its own transpose.
pub(crate) fn fold_steps(order: usize, components: usize) -> Vec<(usize, usize)> {
    let along = |stride: usize| {
        (0..components * order.pow(3)).filter_map(move |entry| {
            let index = entry / stride % order;
            (index < order / 2).then(|| (entry, entry + (order - 1 - 2 * index) * stride))
        })
    };
    [1, order, order * order].into_iter().flat_map(along).collect()
}

/// The entries of a folded expansion that belong to `class`, in ascending order.
pub(crate) fn class_members(order: usize, components: usize, class: usize) -> Vec<usize> {
    let nodes = order.pow(3);
    let class_of = |entry: usize| -> usize {
        let odd = |axis: u32| usize::from(entry / order.pow(axis) % order >= order.div_ceil(2));
        let of_node = odd(0) | odd(1) << 1 | odd(2) << 2;
        of_node ^ component_class(components, entry / nodes)
    };
    (0..components * nodes).filter(|&entry| class_of(entry) == class).collect()
}

/// The length of [`class_members`].
pub(crate) fn class_size(order: usize, components: usize, class: usize) -> usize {
    let along = |odd: usize| if odd == 1 { order / 2 } else { order.div_ceil(2) };
    (0..components)
        .map(|component| class ^ component_class(components, component))
        .map(|of_node| (0..3).map(|axis| along(of_node >> axis & 1)).product::<usize>())
        .sum()
}

fn component_class(components: usize, component: usize) -> usize {
    if components == 1 { 0 } else { 1 << component }
}

/// The axes along which t is zero, as bits. K_t commutes with the reflections of those axes, so it
/// couples only classes that agree on them.
pub(crate) fn zero_axes(t: Transfer) -> usize {
    (0..3).map(|axis| usize::from(t[axis] == 0) << axis).sum()
}
