//! The files of a sum. `eval` and `build --for` both read them here, and so plan the same tree.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use clap::Args;
use fmm_cache::{AnyKernel, Complex64, Fmm};

use crate::failure::Failure;
use crate::log;
use crate::points::{self, Columns, Format, Overrides, Points, Table, Values};
use crate::text::counted;

/// The files beside the points, but for the dipoles, whose file `build` can do without.
#[derive(Debug, Args)]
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

/// What the files hold.
#[derive(Debug)]
pub struct Inputs {
    pub sources: Vec<[f64; 3]>,
    pub targets: Option<Vec<[f64; 3]>>,
    pub charges: Option<Table>,
    pub dipoles: Option<Table>,
    /// One if there are neither charges nor dipoles.
    pub right_hand_sides: usize,
}

impl Files {
    /// All the files that are read.
    pub fn paths<'a>(
        &'a self,
        points: &'a Path,
        dipoles: Option<&'a Path>,
    ) -> impl Iterator<Item = &'a Path> {
        [Some(points), dipoles, self.charges.as_deref(), self.targets.as_deref()]
            .into_iter()
            .flatten()
    }

    /// How many of the files are standard input.
    pub fn standard_inputs(&self, points: &Path, dipoles: Option<&Path>) -> usize {
        self.paths(points, dipoles).filter(|path| points::is_standard_input(path)).count()
    }

    /// Reads all files, with charges of as many components as the kernel's.
    pub fn read(
        &self,
        points: &Path,
        dipoles: Option<&Path>,
        kernel: &AnyKernel,
    ) -> Result<Inputs, Failure> {
        let standard_inputs = self.standard_inputs(points, dipoles);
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
            0 => log::with_progress("reading", || self.read_each(points, dipoles, components)),
            _ => self.read_each(points, dipoles, components),
        }
    }

    fn read_each(
        &self,
        points: &Path,
        dipoles: Option<&Path>,
        components: usize,
    ) -> Result<Inputs, Failure> {
        let Self { format, skip_rows, .. } = *self;
        let given = Overrides { columns: self.columns.as_ref(), format, skip_rows };
        let Points { positions: sources, mut charges, .. } =
            match self.charges.is_some() || self.unit_charges {
                true => points::read_positions(points, given)?,
                false => points::read_points(points, given, components)?,
            };
        if let Some(path) = &self.charges {
            let columns = self.charge_columns.as_ref();
            charges = Some(points::read_charges(path, columns, components, sources.len())?);
        } else if self.unit_charges {
            charges = Some(Table { values: Values::Real(vec![1.0; sources.len()]), columns: 1 });
        }
        let dipole_width = 3;
        let dipoles = dipoles
            .map(|path| {
                points::read_dipoles(path, self.dipole_columns.as_ref(), dipole_width, &sources)
            })
            .transpose()?;
        let targets = (self.targets.as_deref())
            .map(|path| points::read_targets(path, self.target_columns.as_ref()))
            .transpose()?;
        // A file without rows has charges only in name.
        let charges = charges.filter(|_| !sources.is_empty() || dipoles.is_none());
        let of_charges = charges.as_ref().map(|table| table.columns / components);
        let of_dipoles = dipoles.as_ref().map(|table| table.columns / dipole_width);
        let right_hand_sides = match (of_charges, of_dipoles) {
            (Some(charges), Some(dipoles)) if charges != dipoles => {
                let charges = counted(charges, "right-hand side");
                return Err(Failure::new(format!(
                    "the charges have {charges}, but the dipoles have {dipoles}"
                ))
                .hint(
                    "choose with --columns, --charge-columns or --dipole-columns; for dipoles \
                     alone, give --columns only x, y and z, as in --columns 1..3",
                ));
            }
            (charges, dipoles) => charges.or(dipoles).unwrap_or(1),
        };
        Ok(Inputs { sources, targets, charges, dipoles, right_hand_sides })
    }
}

impl Inputs {
    /// Whether the files hold complex charges or dipoles.
    pub fn is_complex(&self) -> bool {
        self.charges.iter().chain(&self.dipoles).any(|table| table.real().is_none())
    }

    /// Tunes the tree for these strengths. A real kernel takes two sums for a complex one.
    pub fn tune(&self, fmm: Fmm, kernel: &AnyKernel) -> Fmm {
        let parts = if self.is_complex() && !kernel.is_complex() { 2 } else { 1 };
        fmm.right_hand_sides(parts * self.right_hand_sides)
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
