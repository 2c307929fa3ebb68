//! The shape and the column names of a result.

use std::borrow::Cow;

use fmm_cache::{AnyKernel, Evaluation, Scalar};

use crate::output::{Entries, ResultFile, WriteError};

/// An array of (targets, right-hand sides, entries), of which axes of length one are left out
/// after the first.
pub struct Shape {
    targets: usize,
    sides: usize,
    /// The name of each entry, as what goes before and after the number of the right-hand side.
    entries: &'static [(&'static str, &'static str)],
}

impl Shape {
    pub fn new(targets: usize, sides: usize, kernel: &AnyKernel, gradient: bool) -> Self {
        let entries: &[(&str, &str)] = match (kernel.components(), gradient) {
            (1, false) => &[("f", "")],
            (1, true) => &[("f", ""), ("df", "_dx"), ("df", "_dy"), ("df", "_dz")],
            _ => &[("fx", ""), ("fy", ""), ("fz", "")],
        };
        Self { targets, sides, entries }
    }

    pub fn write<T: Scalar>(
        &self,
        evaluation: &Evaluation<T>,
        file: &ResultFile,
    ) -> Result<(), WriteError>
    where
        for<'a> &'a [T]: Into<Entries<'a>>,
    {
        let mut axes = vec![self.targets];
        axes.extend([self.sides, self.entries.len()].into_iter().filter(|&length| length > 1));
        file.write(interleaved(evaluation)[..].into(), &axes, &self.names())
    }

    fn names(&self) -> Vec<String> {
        let of_side = |side: usize| {
            let number = if self.sides > 1 { side.to_string() } else { String::new() };
            self.entries.iter().map(move |(before, after)| format!("{before}{number}{after}"))
        };
        (1..=self.sides).flat_map(of_side).collect()
    }
}

/// Each value, followed by its gradient if there is one.
fn interleaved<T: Scalar>(evaluation: &Evaluation<T>) -> Cow<'_, [T]> {
    let Evaluation { values, gradients, .. } = evaluation;
    if gradients.is_empty() {
        return Cow::Borrowed(values);
    }
    let pairs = values.iter().zip(gradients.as_chunks().0);
    pairs.flat_map(|(&value, &[x, y, z])| [value, x, y, z]).collect()
}
