//! The simulation cell that a file states.

use std::fmt;

use crate::text::rounded;

/// A parallelepiped, in the units of the positions.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    /// The lattice vectors a, b and c. One along which nothing repeats may be zero.
    pub vectors: [[f64; 3]; 3],
    /// Whether the points repeat along each.
    pub periodic: [bool; 3],
}

impl Cell {
    /// The point at these fractions of the vectors from `origin`.
    pub(super) fn point(&self, origin: [f64; 3], [u, v, w]: [f64; 3]) -> [f64; 3] {
        let [a, b, c] = self.vectors;
        [0, 1, 2].map(|k| origin[k] + u * a[k] + v * b[k] + w * c[k])
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let vectors = self.vectors.map(|vector| format!("({})", vector.map(rounded).join(", ")));
        let names = ["a", "b", "c"].into_iter().zip(self.periodic);
        let periodic: Vec<&str> = names.filter_map(|(name, is)| is.then_some(name)).collect();
        match &periodic[..] {
            [] => write!(f, "cell {}, not periodic", vectors.join(" ")),
            along => write!(f, "cell {}, periodic along {}", vectors.join(" "), along.join(", ")),
        }
    }
}
