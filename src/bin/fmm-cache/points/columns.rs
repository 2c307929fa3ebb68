//! The user's own choice of columns, as `--columns` and its relatives spell it.

use std::str::FromStr;

/// A list such as `x,y,z,q`, `2,3,4,7` or `1..3,5..8`: names in any case, and numbers counted
/// from 1, with ranges that include both ends. It implements [`FromStr`] for clap.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Columns(pub(super) Vec<Entry>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Entry {
    /// Counted from 0.
    Index(usize),
    Name(String),
}

/// No file may have more columns, so that a damaged header cannot exhaust the memory.
pub(super) const MAX_COLUMNS: usize = 100_000;

impl Columns {
    /// Parses `--columns`, which begins with x, y and z. As a clap `value_parser`, it makes a
    /// shorter list wrong usage.
    pub fn parse_with_position(list: &str) -> Result<Self, String> {
        let columns: Self = list.parse()?;
        columns.split_position()?;
        Ok(columns)
    }

    /// The entries for x, y and z, and those for the charges.
    pub(super) fn split_position(&self) -> Result<(&[Entry; 3], &[Entry]), &'static str> {
        let remedy =
            "list the columns of x, y and z and then any charges, as in x,y,z,q or 2,3,4,5";
        self.0.split_first_chunk().ok_or(remedy)
    }
}

impl FromStr for Columns {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let mut entries = Vec::new();
        for item in list.split(',').map(str::trim) {
            let (first, last) = item.split_once("..").unwrap_or((item, item));
            match (first.parse::<usize>(), last.parse::<usize>()) {
                (Ok(0), Ok(_)) => return Err("columns are counted from 1".into()),
                (Ok(first), Ok(last)) if first > last => {
                    return Err(format!("the range {item} runs backwards"));
                }
                (Ok(_), Ok(last)) if last > MAX_COLUMNS => {
                    return Err(format!("a file has at most {MAX_COLUMNS} columns"));
                }
                (Ok(first), Ok(last)) => entries.extend((first - 1..last).map(Entry::Index)),
                _ if item.is_empty() => return Err("the list has an empty entry".into()),
                _ => entries.push(Entry::Name(item.to_owned())),
            }
        }
        Ok(Self(entries))
    }
}
