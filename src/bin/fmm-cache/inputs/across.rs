//! The files of a sum, as the ranks of a job read them.
//!
//! Each rank reads its own rows of the sources if all their files are NPY, and of the targets if theirs
//! is. Otherwise the first rank reads them, and the library shares the points out.

use std::path::Path;

use fmm_cache::AnyKernel;

use super::{Files, Inputs, Layers};
use crate::failure::Failure;
use crate::points::{self, Cell, Format, Overrides, Table, Values, rows_in_place};
use crate::ranks::Ranks;

/// A file with fewer rows than this for each rank is left to the first, whose guesses need some.
const FEWEST: usize = 16;

impl Files {
    /// This rank's rows of all files.
    pub fn read_across(
        &self,
        ranks: &Ranks,
        points: &Path,
        layers: Layers<'_>,
        kernel: &AnyKernel,
    ) -> Result<Inputs, Failure> {
        if ranks.size() == 1 {
            return self.read(points, layers, kernel);
        }
        let is_plain =
            self.skip_rows.is_none() && self.format.is_none_or(|format| format == Format::Npy);
        let of_sources = [Some(points), self.charges.as_deref(), layers.dipoles, layers.stresslets];
        let part = part_of(ranks, if is_plain { &of_sources } else { &[] })?;
        let of_targets = part_of(ranks, &[self.targets.as_deref()])?;
        let mut inputs = match (ranks.leads(), part) {
            (true, _) => self.read_parts(points, layers, kernel, [part, of_targets])?,
            (false, Some(_)) => Self { targets: None, ..self.clone() }.read_parts(
                points,
                layers,
                kernel,
                [part, None],
            )?,
            (false, None) => Inputs::default(),
        };
        if let Some(path) = self.targets.as_deref().filter(|_| !ranks.leads()) {
            let given = Overrides { part: of_targets, ..self.target_columns.as_ref().into() };
            inputs.targets = Some(
                of_targets
                    .map(|_| points::read_targets(path, given))
                    .transpose()?
                    .unwrap_or_default(),
            );
        }
        let first = ranks.gather(&[inputs.outline()])?[0][0];
        Ok(if ranks.leads() || part.is_some() { inputs } else { inputs.empty_like(first) })
    }
}

/// This rank's part of some files, if all ranks can read theirs and find as many rows in each.
fn part_of(ranks: &Ranks, paths: &[Option<&Path>]) -> Result<Option<[usize; 2]>, Failure> {
    let rows: Vec<usize> =
        paths.iter().flatten().map(|path| rows_in_place(path).unwrap_or(0)).collect();
    let all = ranks.gather(if rows.is_empty() { &[0] } else { &rows[..] })?.concat();
    let is_shared = all[0] >= FEWEST * ranks.size() && all.iter().all(|&rows| rows == all[0]);
    Ok(is_shared.then(|| [ranks.rank(), ranks.size()]))
}

/// What a rank without rows must know of the files. The first row has the columns of each table, which
/// are negative if it is complex, and the right-hand sides. Then come the cell's vectors, each with
/// whether it is periodic.
type Outline = [[f64; 4]; 4];

impl Inputs {
    fn outline(&self) -> Outline {
        let columns =
            |table: &Table| table.columns as f64 * if table.real().is_some() { 1.0 } else { -1.0 };
        let [charges, dipoles, stresslets] = self.tables().map(|table| table.map_or(0.0, columns));
        let vector = |cell: Cell, i: usize| {
            [cell.vectors[i][0], cell.vectors[i][1], cell.vectors[i][2], cell.periodic[i].into()]
        };
        let [a, b, c] = [0, 1, 2].map(|i| self.cell.map_or([f64::NAN; 4], |cell| vector(cell, i)));
        [[charges, dipoles, stresslets, self.right_hand_sides as f64], a, b, c]
    }

    fn empty_like(self, [[charges, dipoles, stresslets, sides], vectors @ ..]: Outline) -> Self {
        let [charges, dipoles, stresslets] = [charges, dipoles, stresslets].map(|columns| {
            let values =
                if columns < 0.0 { Values::Complex(Vec::new()) } else { Values::Real(Vec::new()) };
            (columns != 0.0).then_some(Table { values, columns: columns.abs() as usize })
        });
        let cell = Cell {
            vectors: vectors.map(|[x, y, z, _]| [x, y, z]),
            periodic: vectors.map(|vector| vector[3] == 1.0),
        };
        let cell = (!vectors[0][3].is_nan()).then_some(cell);
        Self { charges, dipoles, stresslets, cell, right_hand_sides: sides as usize, ..self }
    }
}
