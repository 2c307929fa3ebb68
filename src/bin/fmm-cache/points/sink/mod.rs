//! Collects the selected cells straight into the vectors that the caller gets, and checks each.

mod summary;

use std::sync::Arc;

use num_complex::Complex64;

use super::cell::Cell;
use super::error::Fault;
use super::layout::{Layout, Quantity};
use super::number::Number;
use super::select::{Request, Selection, Wanted, select};
use super::{Points, Table, Values};
use crate::text::counted;

/// The rows that have been read so far.
pub(super) struct Sink {
    /// The cell that the file states.
    pub cell: Option<Cell>,
    /// The rows of the file that other ranks read.
    pub other_rows: usize,
    /// Whether the positions were fractions of it.
    is_scaled: bool,
    layout: Arc<Layout>,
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
        let mut sink = Self { layout: Arc::new(layout), selection, ..Self::empty(request) };
        if sink.selection.values.iter().any(|value| value.imaginary.is_some()) {
            sink.make_complex();
        }
        Ok(sink)
    }

    /// For a file that has neither rows nor columns.
    pub fn empty(request: Request) -> Self {
        Self {
            cell: None,
            other_rows: 0,
            is_scaled: false,
            layout: Arc::new(Layout::unnamed(0)),
            wanted: request.wanted,
            selection: Selection::default(),
            rows: 0,
            positions: Vec::new(),
            values: Values::Real(Vec::new()),
        }
    }

    /// A sink for the same columns without any rows, to be filled apart and then appended.
    pub fn blank(&self) -> Self {
        let values = match self.values {
            Values::Real(_) => Values::Real(Vec::new()),
            Values::Complex(_) => Values::Complex(Vec::new()),
        };
        let (layout, selection) = (Arc::clone(&self.layout), self.selection.clone());
        Self { layout, selection, rows: 0, positions: Vec::new(), values, ..*self }
    }

    /// Adds the rows of a sink that began as a [blank](Self::blank) of this one.
    pub fn append(&mut self, mut later: Self) -> Result<(), Fault> {
        fn extend<T: Copy>(vector: &mut Vec<T>, more: &[T]) -> Option<()> {
            vector.try_reserve(more.len()).ok().map(|()| vector.extend_from_slice(more))
        }
        self.rows += later.rows;
        let values = loop {
            match (&mut self.values, &later.values) {
                (Values::Real(values), Values::Real(more)) => break extend(values, more),
                (Values::Complex(values), Values::Complex(more)) => break extend(values, more),
                (Values::Real(_), _) => self.make_complex(),
                _ => later.make_complex(),
            }
        };
        let positions = extend(&mut self.positions, &later.positions);
        values.and(positions).ok_or_else(|| no_memory(self.rows))
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The columns of x, y and z, if positions are read.
    pub fn position_columns(&self) -> Option<[usize; 3]> {
        self.selection.position
    }

    /// Keeps a warning for [`Self::log`].
    pub fn doubt(&mut self, warning: String) {
        self.selection.assumptions.push(warning);
    }

    /// Turns positions that are fractions of the cell into lengths.
    pub fn scale(&mut self, to_length: impl Fn([f64; 3]) -> [f64; 3]) -> Result<(), Fault> {
        self.is_scaled = true;
        for (row, position) in self.positions.iter_mut().enumerate() {
            *position = to_length(*position);
            if !position.iter().all(|x| x.is_finite()) {
                return Err(Fault::new("the position is not finite once it is scaled").in_row(row));
            }
        }
        Ok(())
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
            .ok_or_else(|| no_memory(rows))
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

    /// Stores a run of one column of a real table. If it returns false, the cells are to be `set`.
    pub fn set_reals(
        &mut self,
        first: usize,
        slot: Slot,
        numbers: impl Iterator<Item = f64>,
    ) -> bool {
        let (places, width, column) = match (slot.role, &mut self.values) {
            (Role::Axis(axis), _) => (self.positions.as_flattened_mut(), 3, axis),
            (Role::Value(k), Values::Real(values)) => {
                (&mut values[..], self.selection.values.len(), k)
            }
            _ => return false,
        };
        let mut pairs = places[first * width + column..].iter_mut().step_by(width).zip(numbers);
        pairs.all(|(place, number)| {
            *place = number;
            number.is_finite()
        })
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
    pub fn is_by_order(&self, request: Request) -> bool {
        request.overrides.columns.is_none() && self.layout.names.is_none()
    }

    pub fn into_points(self) -> Points {
        let columns = self.columns();
        let charges = (columns > 0).then_some(Table { values: self.values, columns });
        Points { positions: self.positions, charges, cell: self.cell }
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

fn no_memory(rows: usize) -> Fault {
    Fault::new(format!("there is not enough memory for {rows} rows"))
}
