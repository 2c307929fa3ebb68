//! Transfer vectors, and the sets T and T_sym that a level can need.

use super::{Cone, Isometry};

/// The offset t = (c_x − c_y) / w from a source cell to a target cell of the same width.
pub(crate) type Transfer = [i32; 3];

/// The transfer vectors of one archive: the pairs that are far at a level and whose parents are
/// near. The set follows from the level's rules alone, never from the cells that points occupy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct TransferSet {
    /// A pair is near while ‖t‖² is at most this. Cells that touch have 3 or less.
    pub near: u32,
    /// The same bound on the level above.
    pub parent_near: u32,
    /// The largest |t_i|, at most [`Self::MAX_REACH`].
    pub reach: u32,
    /// Whether the set is T_sym, which stands for all its images, or the full T.
    pub reduced: bool,
    /// On a directional level, the one cone that the set is limited to.
    pub cone: Option<Cone>,
}

impl TransferSet {
    pub const MAX_REACH: u32 = 127;

    /// The 316 vectors of a smooth kernel, or the 16 that stand for them.
    pub fn standard(reduced: bool) -> Self {
        Self { near: 3, parent_near: 3, reach: 3, reduced, cone: None }
    }

    /// The vectors of the set in lexicographic order, each with the number of vectors of T that
    /// it stands for.
    pub fn members(&self) -> Vec<(Transfer, u32)> {
        let mut members = Vec::new();
        for x in 0..=self.reach as i32 {
            for y in 0..=x {
                for t in (0..=y).map(|z| [x, y, z]).filter(|&t| self.spans(t)) {
                    let mut images: Vec<Transfer> = Isometry::all().map(|g| g.apply(t)).collect();
                    images.sort_unstable();
                    images.dedup();
                    if self.reduced {
                        members.push((t, images.len() as u32));
                    } else {
                        members.extend(images.into_iter().map(|image| (image, 1)));
                    }
                }
            }
        }
        if let Some(cone) = self.cone {
            members.retain(|&(t, _)| Cone::of(t, cone.per_edge) == cone);
        }
        members.sort_unstable();
        members
    }

    /// Whether t is far, and its parents near for some choice of octants.
    fn spans(&self, t: Transfer) -> bool {
        let squared = |v: Transfer| v.iter().map(|x| x.unsigned_abs().pow(2)).sum::<u32>();
        squared(t) > self.near && squared(t.map(|x| x / 2)) <= self.parent_near
    }
}
