//! The files of a sum. `eval` and `build --for` both read them here, and so plan the same tree.

mod across;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use clap::Args;
use fmm_cache::{AnyKernel, Complex64, Fmm, Lattice};

use crate::failure::Failure;
use crate::log;
use crate::options::{Periodic, Tree};
use crate::points::{self, Cell, Columns, Format, Overrides, Points, Table, Values};
use crate::text::counted;

/// The files beside the points, but for the [`Layers`].
#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Input")]
pub struct Files {
    /// Take the charges from this file, one row for each point
    #[arg(long, value_name = "FILE", requires = "points")]
    charges: Option<PathBuf>,
    /// Give every point the charge 1, whatever POINTS holds
    #[arg(long, requires = "points", conflicts_with = "charges")]
    unit_charges: bool,
    /// Evaluate at the points of this file [default: at the sources]
    #[arg(long, value_name = "FILE", requires = "points")]
    targets: Option<PathBuf>,
    /// The columns of POINTS: names, numbers from 1 and ranges, as in x,y,z,q or 2..4,7
    #[arg(long, value_name = "X,Y,Z,Q", requires = "points")]
    #[arg(value_parser = Columns::parse_with_position)]
    columns: Option<Columns>,
    /// The columns of --charges
    #[arg(long, value_name = "LIST", requires = "charges")]
    charge_columns: Option<Columns>,
    /// The columns of --dipoles
    #[arg(long, value_name = "LIST", requires = "dipoles")]
    dipole_columns: Option<Columns>,
    /// The columns of --stresslets
    #[arg(long, value_name = "LIST", requires = "stresslets")]
    stresslet_columns: Option<Columns>,
    /// The columns of --targets
    #[arg(long, value_name = "X,Y,Z", requires = "targets")]
    #[arg(value_parser = Columns::parse_with_position)]
    target_columns: Option<Columns>,
    /// The format of POINTS [default: recognised by its content]
    #[arg(long, value_name = "F", requires = "points", ignore_case = true)]
    format: Option<Format>,
    /// Pass over the first N lines of POINTS
    #[arg(long, value_name = "N", requires = "points")]
    skip_rows: Option<usize>,
}

/// The files of dipoles and of stresslets, which `build` can do without.
#[derive(Clone, Copy, Debug)]
pub struct Layers<'a> {
    pub dipoles: Option<&'a Path>,
    pub stresslets: Option<&'a Path>,
}

/// What the files hold.
#[derive(Debug, Default)]
pub struct Inputs {
    pub sources: Vec<[f64; 3]>,
    pub targets: Option<Vec<[f64; 3]>>,
    pub charges: Option<Table>,
    pub dipoles: Option<Table>,
    pub stresslets: Option<Table>,
    /// The cell that the file of the points states.
    pub cell: Option<Cell>,
    /// One if there are no strengths.
    pub right_hand_sides: usize,
}

impl Files {
    /// All the files that are read.
    pub fn paths<'a>(
        &'a self,
        points: &'a Path,
        layers: Layers<'a>,
    ) -> impl Iterator<Item = &'a Path> {
        [
            Some(points),
            layers.dipoles,
            layers.stresslets,
            self.charges.as_deref(),
            self.targets.as_deref(),
        ]
        .into_iter()
        .flatten()
    }

    /// How many of the files are standard input.
    pub fn standard_inputs(&self, points: &Path, layers: Layers<'_>) -> usize {
        self.paths(points, layers).filter(|path| points::is_standard_input(path)).count()
    }

    /// Reads all files, with charges of as many components as the kernel's.
    pub fn read(
        &self,
        points: &Path,
        layers: Layers<'_>,
        kernel: &AnyKernel,
    ) -> Result<Inputs, Failure> {
        self.read_parts(points, layers, kernel, [None; 2])
    }

    /// The same for one part of the sources' rows and one of the targets', or else all.
    fn read_parts(
        &self,
        points: &Path,
        layers: Layers<'_>,
        kernel: &AnyKernel,
        parts: [Option<[usize; 2]>; 2],
    ) -> Result<Inputs, Failure> {
        let standard_inputs = self.standard_inputs(points, layers);
        if standard_inputs > 1 {
            return Err(Failure::usage("standard input (-) can be only one of the files"));
        }
        let components = kernel.components();
        if self.unit_charges && components > 1 {
            let cause = format!("--unit-charges needs a scalar kernel, which {kernel} is not");
            return Err(Failure::usage(cause));
        }
        // No progress is drawn over somebody who is typing the points.
        match standard_inputs {
            0 => {
                log::with_progress("reading", || self.read_each(points, layers, components, parts))
            }
            _ => self.read_each(points, layers, components, parts),
        }
    }

    fn read_each(
        &self,
        points: &Path,
        layers: Layers<'_>,
        components: usize,
        [part, of_targets]: [Option<[usize; 2]>; 2],
    ) -> Result<Inputs, Failure> {
        let Self { format, skip_rows, .. } = *self;
        let given = Overrides { columns: self.columns.as_ref(), format, skip_rows, part };
        let of_sources = |columns| Overrides { part, ..Overrides::from(columns) };
        let Points { positions: sources, mut charges, cell } =
            match self.charges.is_some() || self.unit_charges {
                true => points::read_positions(points, given)?,
                false => points::read_points(points, given, components)?,
            };
        if let Some(path) = &self.charges {
            let columns = of_sources(self.charge_columns.as_ref());
            charges = Some(points::read_charges(path, columns, components, sources.len())?);
        } else if self.unit_charges {
            charges = Some(Table { values: Values::Real(vec![1.0; sources.len()]), columns: 1 });
        }
        let (columns, dipole_width) = (of_sources(self.dipole_columns.as_ref()), 3 * components);
        let dipoles = (layers.dipoles)
            .map(|path| points::read_dipoles(path, columns, dipole_width, &sources))
            .transpose()?;
        let stresslets = (layers.stresslets)
            .map(|path| {
                points::read_stresslets(path, of_sources(self.stresslet_columns.as_ref()), &sources)
            })
            .transpose()?;
        let targets = (self.targets.as_deref())
            .map(|path| {
                points::read_targets(
                    path,
                    Overrides { part: of_targets, ..self.target_columns.as_ref().into() },
                )
            })
            .transpose()?;
        // A file without rows has charges only in name.
        let has_layer = dipoles.is_some() || stresslets.is_some();
        let charges = charges.filter(|_| !sources.is_empty() || !has_layer);
        let right_hand_sides = right_hand_sides([
            ("charges", &charges, components),
            ("dipoles", &dipoles, dipole_width),
            ("stresslets", &stresslets, 6),
        ])?;
        Ok(Inputs { sources, targets, charges, dipoles, stresslets, cell, right_hand_sides })
    }
}

/// The number on which all tables agree. Each comes with its name and the columns of one side.
fn right_hand_sides(tables: [(&str, &Option<Table>, usize); 3]) -> Result<usize, Failure> {
    let mut counts = (tables.into_iter())
        .filter_map(|(name, table, width)| Some((name, table.as_ref()?.columns / width)));
    let Some((first, count)) = counts.next() else { return Ok(1) };
    let Some((other, differing)) = counts.find(|other| other.1 != count) else { return Ok(count) };
    let count = counted(count, "right-hand side");
    Err(Failure::new(format!("the {first} have {count}, but the {other} have {differing}")).hint(
        format!(
            "choose with --columns, --charge-columns, --dipole-columns or --stresslet-columns; for \
             {other} without charges, give --columns only x, y and z, as in --columns 1..3"
        ),
    ))
}

impl Inputs {
    /// The charges, the dipoles and the stresslets.
    pub fn tables(&self) -> [Option<&Table>; 3] {
        [&self.charges, &self.dipoles, &self.stresslets].map(Option::as_ref)
    }

    /// Whether the files hold complex strengths.
    pub fn is_complex(&self) -> bool {
        self.tables().into_iter().flatten().any(|table| table.real().is_none())
    }

    /// Sets the options that depend on the files.
    pub fn complete(&self, mut fmm: Fmm, kernel: &AnyKernel, tree: &Tree) -> Result<Fmm, Failure> {
        if let Some(Periodic::FromFile) = tree.periodic {
            fmm = fmm.periodic(self.lattice()?);
        }
        // A real kernel takes two sums for a complex one.
        let parts = if self.is_complex() && !kernel.is_complex() { 2 } else { 1 };
        Ok(fmm.right_hand_sides(parts * self.right_hand_sides))
    }

    fn lattice(&self) -> Result<Lattice, Failure> {
        let refuse = |cause: &str| {
            Failure::new(cause).hint("give the cell itself, as in --periodic 10,10,20")
        };
        let cell = self.cell.ok_or_else(|| {
            refuse("the points' file states no cell: only extended XYZ and LAMMPS files do")
        })?;
        let periodic = cell.vectors.into_iter().zip(cell.periodic).filter(|axis| axis.1);
        match &periodic.map(|axis| axis.0).collect::<Vec<_>>()[..] {
            [] => Err(refuse("the cell in the points' file is periodic along no direction")),
            vectors => Ok(Lattice::new(vectors)?),
        }
    }

    /// The targets, which are the sources unless a file gave others.
    pub fn target_positions(&self) -> &[[f64; 3]] {
        self.targets.as_deref().unwrap_or(&self.sources)
    }
}

impl Table {
    /// The entries, unless they are complex.
    pub fn real(&self) -> Option<&[f64]> {
        match &self.values {
            Values::Real(values) => Some(values),
            Values::Complex(_) => None,
        }
    }

    /// The entries, converted if they are real.
    pub fn complex(&self) -> Cow<'_, [Complex64]> {
        match &self.values {
            Values::Real(values) => values.iter().map(Complex64::from).collect(),
            Values::Complex(values) => Cow::Borrowed(values),
        }
    }
}
