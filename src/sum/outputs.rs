//! The kinds of output that a sum can have.

use std::fmt;
use std::ops::BitOr;

/// A set of kinds of output, such as `Outputs::GRADIENTS | Outputs::PRESSURES`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Outputs(u8);

impl Outputs {
    /// The sums themselves: potentials, velocities or displacements.
    pub const VALUES: Self = Self(1);
    /// Their first derivatives at the targets.
    pub const GRADIENTS: Self = Self(2);
    /// The second derivatives of a scalar sum.
    pub const HESSIANS: Self = Self(4);
    /// The pressure of a Stokes flow.
    pub const PRESSURES: Self = Self(8);

    /// Each kind, with its name.
    pub(crate) const EACH: [(Self, &'static str); 4] = [
        (Self::VALUES, "values"),
        (Self::GRADIENTS, "gradients"),
        (Self::HESSIANS, "Hessians"),
        (Self::PRESSURES, "pressures"),
    ];

    /// Whether all of `other` is in this set.
    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    pub(crate) fn and_if(self, condition: bool, other: Self) -> Self {
        if condition { self | other } else { self }
    }
}

impl BitOr for Outputs {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl fmt::Debug for Outputs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let members = Self::EACH.into_iter().filter(|kind| self.contains(kind.0));
        f.debug_set().entries(members.map(|kind| kind.1)).finish()
    }
}
