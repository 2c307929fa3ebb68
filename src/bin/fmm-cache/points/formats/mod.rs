//! The text formats that have a specification, and how a file is recognised as one of them.
//!
//! Each is read by its own rules. Only what is none of them, and none of the [`foreign`] ones,
//! goes to the guesser of plain tables. No crate reads these in a stream without a C++ build.

mod announced;
pub(super) mod foreign;
mod lammps_data;
mod lammps_dump;
mod mol2;
mod msms;
mod obj;
mod ply;
mod pqr;
mod xyz;

use std::path::Path;

use super::error::Fault;
use super::lines::{Head, Text};
use super::path::has_extension;
use super::select::Request;
use super::sink::Sink;
use super::text;

/// What `--format` may say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    #[value(aliases = ["csv", "tsv", "text", "txt"])]
    Table,
    Npy,
    Pqr,
    Xyz,
    Extxyz,
    #[value(aliases = ["dump", "lammpstrj"])]
    LammpsDump,
    #[value(aliases = ["data", "lmp"])]
    LammpsData,
    Mol2,
    #[value(alias = "vert")]
    Msms,
    Obj,
    Ply,
}

impl Format {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Table => "table",
            Self::Npy => "NPY",
            Self::Pqr => "PQR",
            Self::Xyz => "XYZ",
            Self::Extxyz => "extended XYZ",
            Self::LammpsDump => "LAMMPS dump",
            Self::LammpsData => "LAMMPS data",
            Self::Mol2 => "mol2",
            Self::Msms => "MSMS vertices",
            Self::Obj => "OBJ vertices",
            Self::Ply => "PLY vertices",
        }
    }

    /// The extension that vouches for the format, where its content leaves a doubt.
    fn is_named_by(self, path: &Path) -> bool {
        let extensions: &[&str] = match self {
            Self::Pqr => &["pqr"],
            Self::Xyz | Self::Extxyz => &["xyz", "extxyz"],
            Self::Msms => &["vert"],
            Self::Obj => &["obj"],
            _ => &[],
        };
        extensions.iter().any(|extension| has_extension(path, extension))
    }
}

/// Reads a text in the format that the user gave, or else in the one that it shows.
pub(super) fn read(
    text: &mut Text,
    path: &Path,
    request: Request,
) -> Result<(Format, Sink), Fault> {
    let given = request.overrides;
    if let Some(count) = given.skip_rows
        && !text.skip(count)?
    {
        return Err(Fault::new(format!("has fewer than the {count} lines of --skip-rows")));
    }
    let head = text.head()?;
    let format = given.format.map_or_else(|| recognise(&head, path), Ok)?;
    let is_vouched = given.format.is_some() || format.is_named_by(path);
    let sink = match format {
        _ if head.is_whole && head.content().next().is_none() => text::read(text, &head, request),
        Format::Table | Format::Npy => text::read(text, &head, request),
        Format::Pqr => pqr::read(text, &head, is_vouched, request),
        Format::Xyz | Format::Extxyz => xyz::read(text, is_vouched, request),
        Format::LammpsDump => lammps_dump::read(text, request),
        Format::LammpsData => lammps_data::read(text, request),
        Format::Mol2 => mol2::read(text, request),
        Format::Msms => msms::read(text, &head, request),
        Format::Obj => obj::read(text, &head, request),
        Format::Ply => ply::read(text, request),
    };
    Ok((format, sink?))
}

/// Formats with a signature come first, since a title may say anything.
fn recognise(head: &Head, path: &Path) -> Result<Format, Fault> {
    let named = |format: Format| format.is_named_by(path);
    Ok(if lammps_dump::recognises(head) {
        Format::LammpsDump
    } else if mol2::recognises(head) {
        Format::Mol2
    } else if ply::recognises(head) {
        Format::Ply
    } else if lammps_data::recognises(head) {
        Format::LammpsData
    } else if let Some(fault) = foreign::text(&head.text, path) {
        return Err(fault);
    } else if pqr::recognises(head, named(Format::Pqr)) {
        Format::Pqr
    } else if msms::recognises(head, named(Format::Msms)) {
        Format::Msms
    } else if obj::recognises(head, named(Format::Obj)) {
        Format::Obj
    } else {
        xyz::recognise(head, named(Format::Xyz)).unwrap_or(Format::Table)
    })
}
