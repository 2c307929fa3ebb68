//! The 48 symmetries of the cube: a swap of axes followed by reflections.

use super::Transfer;

/// The six orders of the three axes.
const SWAPS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];

/// A symmetry g of the cube. It sends axis i to axis `SWAPS[swap][i]`, and then negates each axis
/// whose bit is set in `flips`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Isometry {
    swap: u8,
    flips: u8,
}

impl Isometry {
    pub const COUNT: usize = 48;
    pub const SWAPS: usize = 6;
    pub const IDENTITY: Self = Self { swap: 0, flips: 0 };

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT).map(Self::from_index)
    }

    pub fn from_index(index: usize) -> Self {
        Self { swap: (index / 8) as u8, flips: (index % 8) as u8 }
    }

    pub fn index(self) -> usize {
        self.swap() * 8 + usize::from(self.flips)
    }

    /// Which of the six swaps of axes this is.
    pub fn swap(self) -> usize {
        usize::from(self.swap)
    }

    /// The same swap of axes without the reflections.
    pub fn from_swap(swap: usize) -> Self {
        Self::from_index(swap * 8)
    }

    /// An exchange of two axes along which a parity class is alike.
    pub fn exchange_within(class: usize) -> Self {
        let keeps = |swap: &Self| {
            let kept = (0..3).filter(|&axis| swap.image(axis).0 == axis).count();
            kept == 1 && (0..3).all(|axis| class >> axis & 1 == class >> swap.image(axis).0 & 1)
        };
        (0..Self::SWAPS).map(Self::from_swap).find(keeps).expect("two of three bits are equal")
    }

    /// The swap of axes of `first`, followed by this one's.
    pub fn after(self, first: Self) -> Self {
        let images = SWAPS[first.swap()].map(|axis| SWAPS[self.swap()][axis]);
        Self::from_swap(SWAPS.iter().position(|&swap| swap == images).expect("swaps form a group"))
    }

    /// The axis that `axis` is sent to, and whether it is negated.
    pub fn image(self, axis: usize) -> (usize, bool) {
        let image = SWAPS[self.swap()][axis];
        (image, self.flips >> image & 1 == 1)
    }

    /// The reflections as bits of the axes before the swap.
    pub fn flips_before_swap(self) -> usize {
        (0..3).map(|axis| usize::from(self.image(axis).1) << axis).sum()
    }

    /// Splits t into p(t) in T_sym and the g with t = g·p(t).
    pub fn reduce(t: Transfer) -> (Transfer, Self) {
        let size = t.map(i32::abs);
        let descending = |[a, b, c]: &[usize; 3]| size[*a] >= size[*b] && size[*b] >= size[*c];
        let swap = SWAPS.iter().position(descending).expect("some order of the axes is sorted");
        let flips = (0..3).map(|axis| u8::from(t[axis] < 0) << axis).sum();
        (SWAPS[swap].map(|axis| size[axis]), Self { swap: swap as u8, flips })
    }

    /// The image g·v of a vector.
    pub fn apply<T: Copy + std::ops::Neg<Output = T>>(self, v: [T; 3]) -> [T; 3] {
        let mut image = v;
        for (axis, value) in v.into_iter().enumerate() {
            let (to, negated) = self.image(axis);
            image[to] = if negated { -value } else { value };
        }
        image
    }

    /// The signed permutation P of an expansion with one or three components of `order`³ nodes.
    ///
    /// Entry i is `(j, negated)`, where (Pᵀw)_i = ±w_j.
    pub fn permutation(self, order: usize, components: usize) -> Vec<(usize, bool)> {
        let nodes = order.pow(3);
        let moved = |node: usize| -> usize {
            (0..3)
                .map(|axis| {
                    let index = node / order.pow(axis as u32) % order;
                    let (to, negated) = self.image(axis);
                    order.pow(to as u32) * if negated { order - 1 - index } else { index }
                })
                .sum()
        };
        (0..components * nodes)
            .map(|entry| {
                let (component, negated) =
                    if components == 1 { (0, false) } else { self.image(entry / nodes) };
                (component * nodes + moved(entry % nodes), negated)
            })
            .collect()
    }
}
