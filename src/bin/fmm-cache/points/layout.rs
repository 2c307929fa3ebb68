//! A file's columns, described in the same way for every format.

use super::columns::Entry;
use super::error::{Fault, quoted};
use super::names::{self, Key, Part};
use crate::text::counted;

/// The columns of a file, in its order.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    /// One name a column, if the file has a header.
    pub names: Option<Vec<String>>,
    pub kinds: Vec<Kind>,
    /// Whether a format's rules gave the names. A column is then never taken for want of another.
    pub is_declared: bool,
    /// The columns of x, y and z, if the format knows them by other names.
    pub position: Option<[usize; 3]>,
}

/// What the first rows show a column to hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Numbers, or something that was meant as numbers.
    Numbers,
    /// Words, such as the names of atoms.
    Labels,
    Empty,
}

/// One number a row: a column, or the two columns of a complex number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Quantity {
    pub key: Key,
    pub column: usize,
    pub imaginary: Option<usize>,
}

impl Layout {
    pub fn unnamed(width: usize) -> Self {
        Self { names: None, kinds: vec![Kind::Numbers; width], is_declared: false, position: None }
    }

    pub fn named(names: Vec<String>) -> Self {
        let unnamed = Self::unnamed(names.len());
        Self { names: Some(names), ..unnamed }
    }

    pub fn declared(names: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { is_declared: true, ..Self::named(names.into_iter().map(Into::into).collect()) }
    }

    pub fn width(&self) -> usize {
        self.kinds.len()
    }

    /// Empty without a header.
    pub fn name(&self, column: usize) -> &str {
        self.names.as_ref().map_or("", |names| &names[column])
    }

    /// A column as messages refer to it: `4`, or `4 ("q")`.
    pub fn label(&self, column: usize) -> String {
        match self.name(column) {
            "" => format!("{}", column + 1),
            name => format!("{} ({})", column + 1, quoted(name)),
        }
    }

    /// The labels of the first few of `columns`.
    pub fn list(&self, columns: impl IntoIterator<Item = usize>) -> String {
        let mut columns = columns.into_iter();
        let shown: Vec<String> = columns.by_ref().take(12).map(|c| self.label(c)).collect();
        shown.join(", ") + if columns.next().is_some() { ", ..." } else { "" }
    }

    /// The column that the user means by `entry`, or the two of a complex number.
    pub fn find(&self, entry: &Entry) -> Result<Vec<usize>, Fault> {
        match entry {
            Entry::Index(column) if *column < self.width() => Ok(vec![*column]),
            Entry::Index(column) => Err(Fault::new(format!(
                "there is no column {}: the file has {}",
                column + 1,
                counted(self.width(), "column")
            ))),
            Entry::Name(name) if self.names.is_none() => Err(Fault::new(format!(
                "there is no header to look {} up in; give the columns as numbers, counted from 1",
                quoted(name)
            ))),
            Entry::Name(name) => self.find_name(name),
        }
    }

    /// Tries the name as typed, then in any case, then without its unit and punctuation.
    fn find_name(&self, name: &str) -> Result<Vec<usize>, Fault> {
        let (lower, key) = (name.to_lowercase(), Key::new(name));
        let tests: [&dyn Fn(&str) -> bool; 4] = [
            &|own| own == name,
            &|own| own.to_lowercase() == lower,
            &|own| Key::new(own) == key,
            &|own| names::complex_part(own).is_some_and(|(own, _)| own == key),
        ];
        for test in tests {
            let found: Vec<usize> = (0..self.width()).filter(|&c| test(self.name(c))).collect();
            match self.quantities(&found).len() {
                0 => {}
                1 => return Ok(found),
                _ => {
                    return Err(Fault::new(format!(
                        "{} fits the columns {}; give the number of one",
                        quoted(name),
                        self.list(found)
                    )));
                }
            }
        }
        let all = self.list(0..self.width());
        Err(Fault::new(format!("no column is named {}; the columns are {all}", quoted(name))))
    }

    /// Joins the real and imaginary parts among `columns`, and otherwise keeps their order.
    pub fn quantities(&self, columns: &[usize]) -> Vec<Quantity> {
        let mut quantities: Vec<Quantity> = Vec::new();
        let mut unpaired: Vec<(Key, Part, usize)> = Vec::new();
        for &column in columns {
            if let Some((key, part)) = names::complex_part(self.name(column)) {
                let other = unpaired.iter().position(|other| other.0 == key && other.1 != part);
                if let Some(other) = other {
                    let pair = &mut quantities[unpaired.remove(other).2];
                    let (re, im) = match part {
                        Part::Re => (column, pair.column),
                        Part::Im => (pair.column, column),
                    };
                    *pair = Quantity { key, column: re, imaginary: Some(im) };
                    continue;
                }
                unpaired.push((key, part, quantities.len()));
            }
            quantities.push(Quantity { key: Key::new(self.name(column)), column, imaginary: None });
        }
        quantities
    }
}

impl Quantity {
    pub fn columns(&self) -> impl Iterator<Item = usize> + use<> {
        [self.column].into_iter().chain(self.imaginary)
    }
}
