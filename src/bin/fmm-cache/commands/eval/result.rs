//! The shape and the column names of a result.

use std::borrow::Cow;

use fmm_cache::{AnyKernel, Evaluation, Outputs, Scalar};

use crate::failure::Failure;
use crate::output::{Entries, ResultFile, write_across};
use crate::ranks::Ranks;

/// An array of (targets, right-hand sides, entries), of which axes of length one are left out
/// after the first.
pub struct Shape {
    targets: usize,
    sides: usize,
    /// The name of each entry, as what goes before and after the number of the right-hand side.
    entries: Vec<(String, &'static str)>,
}

impl Shape {
    pub fn new(targets: usize, sides: usize, kernel: &AnyKernel, outputs: Outputs) -> Self {
        let values: &[&str] = if kernel.components() == 1 { &["f"] } else { &["fx", "fy", "fz"] };
        let kinds: [(Outputs, &str, &[&str]); 3] = [
            (Outputs::VALUES, "", &[""]),
            (Outputs::GRADIENTS, "d", &["_dx", "_dy", "_dz"]),
            (Outputs::HESSIANS, "d2", &["_dxx", "_dyy", "_dzz", "_dxy", "_dxz", "_dyz"]),
        ];
        let mut entries = Vec::new();
        for (_, prefix, partials) in kinds.into_iter().filter(|kind| outputs.contains(kind.0)) {
            for value in values {
                entries.extend(partials.iter().map(|&after| (format!("{prefix}{value}"), after)));
            }
        }
        entries.extend(outputs.contains(Outputs::PRESSURES).then(|| ("p".to_owned(), "")));
        Self { targets, sides, entries }
    }

    pub fn write<T: Scalar>(
        &self,
        evaluation: &Evaluation<T>,
        ranks: &Ranks,
        file: Option<&ResultFile>,
    ) -> Result<(), Failure>
    where
        for<'a> &'a [T]: Into<Entries<'a>>,
    {
        let mut axes = vec![self.targets];
        axes.extend([self.sides, self.entries.len()].into_iter().filter(|&length| length > 1));
        write_across(ranks, file, self.interleaved(evaluation)[..].into(), &axes, &self.names())
    }

    fn names(&self) -> Vec<String> {
        let of_side = |side: usize| {
            let number = if self.sides > 1 { side.to_string() } else { String::new() };
            self.entries.iter().map(move |(before, after)| format!("{before}{number}{after}"))
        };
        (1..=self.sides).flat_map(of_side).collect()
    }

    /// For each target and right-hand side, one kind of output after another.
    fn interleaved<'a, T: Scalar>(&self, evaluation: &'a Evaluation<T>) -> Cow<'a, [T]> {
        let Evaluation { values, gradients, hessians, pressures, .. } = evaluation;
        let sums = self.targets * self.sides;
        if values.len() == sums * self.entries.len() {
            return Cow::Borrowed(values);
        }
        let kinds = [values, gradients, hessians, pressures].map(|kind| (kind, kind.len() / sums));
        let mut all = Vec::with_capacity(sums * self.entries.len());
        for sum in 0..sums {
            for (kind, each) in kinds {
                all.extend_from_slice(&kind[sum * each..][..each]);
            }
        }
        Cow::Owned(all)
    }
}
