//! Partial derivatives in three dimensions, numbered so that those of a lower order come first.

/// How often each partial differentiates along x, y and z. The second ones are in the order of a
/// Hessian's entries in the results.
#[rustfmt::skip]
pub(crate) const PARTIALS: [[usize; 3]; 20] = [
    [0, 0, 0],
    [1, 0, 0], [0, 1, 0], [0, 0, 1],
    [2, 0, 0], [0, 2, 0], [0, 0, 2], [1, 1, 0], [1, 0, 1], [0, 1, 1],
    [3, 0, 0], [0, 3, 0], [0, 0, 3], [2, 1, 0], [2, 0, 1], [1, 2, 0], [0, 2, 1], [1, 0, 2], [0, 1, 2],
    [1, 1, 1],
];

/// The axes of each entry of a symmetric matrix: xx, yy, zz, xy, xz, yz.
pub(crate) const SYMMETRIC: [(usize, usize); 6] = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];

/// The number of partials of at most this order.
#[inline(always)]
pub(crate) const fn partials_up_to(order: usize) -> usize {
    (order + 1) * (order + 2) * (order + 3) / 6
}

pub(crate) fn order_of(partial: usize) -> usize {
    PARTIALS[partial].iter().sum()
}

/// The partial that does what both of these do.
pub(crate) fn composed(a: usize, b: usize) -> usize {
    let both = [0, 1, 2].map(|axis| PARTIALS[a][axis] + PARTIALS[b][axis]);
    PARTIALS
        .iter()
        .position(|&partial| partial == both)
        .expect("no sum goes beyond the third order")
}

/// The axes of a partial, each as often as it is differentiated along.
pub(crate) fn axes_of(partial: usize) -> impl Iterator<Item = usize> {
    (0..3).flat_map(move |axis| std::iter::repeat_n(axis, PARTIALS[partial][axis]))
}
