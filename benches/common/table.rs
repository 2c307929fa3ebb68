//! Markdown tables on standard output, CSV files for the plots, and the forms of their numbers.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;
use std::time::Duration;

use super::Result;
use super::harness::Scope;

/// A table that prints each row at once, so an interrupted run keeps what it has measured.
pub struct Table {
    widths: Vec<usize>,
}

impl Table {
    /// Prints the title, a note on what is measured, and the `columns`, which `|` separates.
    pub fn new(title: &str, note: &str, columns: &str) -> Self {
        let names: Vec<String> = columns.split('|').map(|name| name.trim().to_owned()).collect();
        let table = Self { widths: names.iter().map(|name| name.chars().count().max(8)).collect() };
        println!("\n## {title}\n\n{note}\n");
        table.row(names);
        table.row(table.widths.iter().map(|&width| "-".repeat(width)));
        table
    }

    pub fn row(&self, cells: impl IntoIterator<Item = String>) {
        let cells: Vec<String> = cells.into_iter().collect();
        assert_eq!(cells.len(), self.widths.len(), "a row needs one cell for each column");
        let padded: Vec<String> =
            cells.iter().zip(&self.widths).map(|(cell, &width)| format!("{cell:width$}")).collect();
        println!("| {} |", padded.join(" | "));
    }
}

/// A file in `target/bench-results`, or in its folder `quick` so that real results stay.
pub struct Csv(File);

impl Csv {
    pub fn create(scope: Scope, name: &str, header: &str) -> Result<Self> {
        let results = Path::new(env!("CARGO_TARGET_TMPDIR")).with_file_name("bench-results");
        let folder = results.join(scope.pick("quick", ""));
        fs::create_dir_all(&folder)?;
        let csv = Self(File::create(folder.join(name))?);
        csv.line(header)?;
        Ok(csv)
    }

    pub fn line(&self, line: &str) -> Result<()> {
        Ok(writeln!(&self.0, "{line}")?)
    }
}

/// Three significant digits, without an exponent.
pub fn figure(x: f64) -> String {
    let decimals = if x == 0.0 { 0.0 } else { 2.0 - x.abs().log10().floor() };
    format!("{x:.*}", decimals.clamp(0.0, 4.0) as usize)
}

/// An error.
pub fn small(x: f64) -> String {
    format!("{x:.1e}")
}

pub fn seconds(time: Duration) -> String {
    format!("{:.3}", time.as_secs_f64())
}

pub fn milliseconds(time: Duration) -> String {
    figure(1e3 * time.as_secs_f64())
}

pub fn megabytes(bytes: u64) -> String {
    figure(bytes as f64 / 1e6)
}

pub fn ratio(time: Duration, to: Duration) -> String {
    figure(time.div_duration_f64(to))
}

pub fn percent(share: f64) -> String {
    format!("{:.0}%", 100.0 * share)
}

/// With commas between the thousands.
pub fn count(n: usize) -> String {
    if n < 1000 { n.to_string() } else { format!("{},{:03}", count(n / 1000), n % 1000) }
}

pub fn yes_or_no(condition: bool) -> String {
    if condition { "yes" } else { "**no**" }.to_owned()
}
