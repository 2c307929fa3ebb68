//! The symmetries of the cube, and what they do to transfer vectors, nodes and cones.
//!
//! A transfer vector t = (c_x − c_y) / w names the M2L operator K_t between two cells of width w.
//! Each t is the image of one p(t) in T_sym, where t₁ ≥ t₂ ≥ t₃ ≥ 0, under one of the cube's 48
//! symmetries, and K_t = P_t K_p(t) P_tᵀ for a signed permutation P_t.

mod cone;
mod group;
mod parity;
#[cfg(test)]
mod tests;
mod transfer;

pub(crate) use cone::Cone;
pub(crate) use group::Isometry;
pub(crate) use parity::{CLASSES, class_members, class_size, fold_steps, zero_axes};
pub(crate) use transfer::{Transfer, TransferSet};
