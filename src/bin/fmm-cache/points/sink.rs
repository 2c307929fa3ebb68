//! Collects the selected cells straight into the vectors that the caller gets, and checks each.

use num_complex::Complex64;

use super::error::Fault;
use super::layout::{Layout, Quantity};
use super::number::Number;
use super::select::{Request, Selection, Wanted, select};
use super::{Points, Table, Values};
use crate::log;
use crate::text::counted;

/// The rows that have been read so far.
pub(super) struct Sink {
    layout: Layout,
    wanted: Wanted,
    selection: Selection,
    rows: usize,
    positions: Vec<[f64; 3]>,
    values: Values,
}

/// A selected column, and where its cells go.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub column: usize,
    role: Role,
}

#[derive(Clone, Copy, Debug)]
enum Role {
    Axis(usize),
    Value(usize),
    RealPart(usize),
    ImaginaryPart(usize),
}

impl Sink {
    pub fn new(layout: Layout, request: Request) -> Result<Self, Fault> {
        let selection = select(&layout, request)?;
        let mut sink = Self { layout, selection, ..Self::empty(request) };
        if sink.selection.values.iter().any(|value| value.imaginary.is_some()) {
            sink.make_complex();
        }
        Ok(sink)
    }

    /// For a file that has neither rows nor columns.
    pub fn empty(request: Request) -> Self {
        Self {
            layout: Layout::unnamed(0),
            wanted: request.wanted,
            selection: Selection::default(),
            rows: 0,
            positions: Vec::new(),
            values: Values::Real(Vec::new()),
        }
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The selected columns, in the file's order.
    pub fn slots(&self) -> Vec<Slot> {
        let axes = self.selection.position.into_iter().flatten().enumerate();
        let mut slots: Vec<Slot> =
            axes.map(|(axis, column)| Slot { column, role: Role::Axis(axis) }).collect();
        for (k, &Quantity { column, imaginary, .. }) in self.selection.values.iter().enumerate() {
            let role = if imaginary.is_some() { Role::RealPart(k) } else { Role::Value(k) };
            slots.push(Slot { column, role });
            slots.extend(imaginary.map(|column| Slot { column, role: Role::ImaginaryPart(k) }));
        }
        slots.sort_by_key(|slot| slot.column);
        slots
    }

    /// Turns the values complex. It costs nothing before the first row.
    pub fn make_complex(&mut self) {
        if let Values::Real(values) = &self.values {
            self.values = Values::Complex(values.iter().map(Complex64::from).collect());
        }
    }

    /// Makes room for `rows` rows in all.
    pub fn grow_to(&mut self, rows: usize) -> Result<(), Fault> {
        fn grow<T: Clone + Default>(vector: &mut Vec<T>, length: usize) -> Option<()> {
            crate::allocator::fallibly(|| vector.try_reserve(length - vector.len())).ok()?;
            vector.resize(length, T::default());
            Some(())
        }
        let entries = rows.saturating_mul(self.selection.values.len());
        let points = if self.selection.position.is_some() { rows } else { 0 };
        self.rows = rows;
        grow(&mut self.positions, points)
            .and_then(|()| match &mut self.values {
                Values::Real(values) => grow(values, entries),
                Values::Complex(values) => grow(values, entries),
            })
            .ok_or_else(|| Fault::new(format!("there is not enough memory for {rows} rows")))
    }

    /// Stores one cell. The error completes a sentence about the cell, for [`Self::refuse`].
    #[inline]
    pub fn set(&mut self, row: usize, slot: Slot, number: Number) -> Result<(), &'static str> {
        if !number.is_finite() {
            return Err("is not finite");
        }
        let (re, im) = match number {
            Number::Real(re) => (re, 0.0),
            Number::Complex(re, im) => (re, im),
        };
        if let (Role::Value(_), Number::Complex(..)) = (slot.role, number) {
            self.make_complex();
        } else if im != 0.0 {
            return Err("must be real");
        }
        let start = row * self.selection.values.len();
        match (slot.role, &mut self.values) {
            (Role::Axis(axis), _) => self.positions[row][axis] = re,
            (Role::Value(k), Values::Complex(values)) => values[start + k] = Complex64::new(re, im),
            (Role::RealPart(k), Values::Complex(values)) => values[start + k].re = re,
            (Role::ImaginaryPart(k), Values::Complex(values)) => values[start + k].im = re,
            (Role::Value(k) | Role::RealPart(k) | Role::ImaginaryPart(k), Values::Real(values)) => {
                values[start + k] = re;
            }
        }
        Ok(())
    }

    /// The fault "`cell` in column ... `complaint`".
    #[cold]
    pub fn refuse(&self, slot: Slot, cell: &str, complaint: &str) -> Fault {
        Fault::new(format!("{cell} in column {} {complaint}", self.layout.label(slot.column)))
    }

    /// Refuses a table with one point a column, which would pass for three or four points with
    /// very many charges.
    pub fn check_orientation(&self, request: Request) -> Result<(), Fault> {
        let (rows, width) = (self.rows, self.layout.width());
        let by_order = self.is_by_order(request);
        if by_order && self.wanted.has_position() && matches!(rows, 3 | 4) && width > 16 {
            return Err(Fault::new(format!(
                "{rows} rows of {width} columns look like one point a column; transpose the table, \
                 or confirm that it has {rows} points with {} 1..{width}",
                self.wanted.option()
            )));
        }
        Ok(())
    }

    /// Whether nothing but their order says what the columns hold.
    fn is_by_order(&self, request: Request) -> bool {
        request.columns.is_none() && self.layout.names.is_none()
    }

    /// Whether x counts the rows from 0 or 1, and the points are not those of a lattice.
    fn has_row_numbers_for_x(&self) -> bool {
        let [[first, ..], _, _, ..] = self.positions[..] else { return false };
        (first == 0.0 || first == 1.0)
            && self.positions.iter().enumerate().all(|(row, [x, ..])| *x == first + row as f64)
            && self.positions.as_flattened().iter().any(|coordinate| coordinate.fract() != 0.0)
    }

    /// Points out where the order of the columns may have misled.
    fn log_doubts(&self, file: &str) {
        let option = self.wanted.option();
        if let Some([x, ..]) = self.selection.position.filter(|_| self.has_row_numbers_for_x()) {
            tracing::warn!(
                "{file}: column {} counts the rows, but is taken as x; choose with {option}",
                self.layout.label(x)
            );
        }
        let sides = self.selection.values.len() / self.wanted.components();
        if sides > 1 {
            log::note(&format!(
                "note: {file}: {sides} right-hand sides, from columns {}; choose with {option}",
                self.value_columns()
            ));
        }
    }

    fn value_columns(&self) -> String {
        self.layout.list(self.selection.values.iter().flat_map(Quantity::columns))
    }

    /// Tells the user what was taken from `file`.
    pub fn log(&self, file: &str, request: Request) {
        for assumption in &self.selection.assumptions {
            tracing::warn!("{file}: {assumption}");
        }
        if self.is_by_order(request) {
            self.log_doubts(file);
        }
        let mut summary = counted(self.rows, "row");
        if let Some(position) = self.selection.position {
            summary += &format!("; positions from columns {}", self.layout.list(position));
        }
        if !self.selection.values.is_empty() {
            summary += &format!("; {} from {}", self.wanted.noun(), self.value_columns());
        }
        tracing::info!("{file}: {summary}");
    }

    pub fn into_points(self) -> Points {
        let columns = self.columns();
        let charges = (columns > 0).then_some(Table { values: self.values, columns });
        Points { positions: self.positions, charges }
    }

    /// The values, which must be those of `points` points.
    pub fn into_table(self, points: usize) -> Result<Table, Fault> {
        if self.rows != points {
            let hint = if self.layout.width() == points { "; transpose the table" } else { "" };
            let (rows, points) = (counted(self.rows, "row"), counted(points, "point"));
            return Err(Fault::new(format!("{rows} of {} for {points}{hint}", self.wanted.noun())));
        }
        Ok(Table { columns: self.columns(), values: self.values })
    }

    /// No points lack no charges, so they count as having one right-hand side.
    fn columns(&self) -> usize {
        match self.selection.values.len() {
            0 if self.rows == 0 => self.wanted.components(),
            columns => columns,
        }
    }
}
