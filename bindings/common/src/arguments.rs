//! Caches, compressions, outputs and strengths from the plain values that other languages pass.

use std::path::Path;

use fmm_cache::{Access, Cache, CacheMode, Compression, Outputs, Scalar, Strengths};

use crate::Failure;

/// The cache in `directory`, or else the one that the command line uses.
pub fn open_cache(directory: Option<&Path>, mode: &str, access: &str) -> Result<Cache, Failure> {
    let mode = mode.parse::<CacheMode>().map_err(|error| Failure::Argument(error.to_string()))?;
    let access = match access {
        "map" => Access::Map,
        "read" => Access::Read,
        _ => return Err(unknown("access", access, "map or read")),
    };
    let cache = match (directory, mode) {
        (Some(directory), _) => Cache::open(directory)?,
        (None, CacheMode::Off) => Cache::off(),
        (None, _) => Cache::open_default()?,
    };
    Ok(cache.with_mode(mode).with_access(access))
}

pub fn parse_compression(name: &str) -> Result<Compression, Failure> {
    match name {
        "aca" => Ok(Compression::Aca),
        "svd" => Ok(Compression::Svd),
        _ => Err(unknown("compression", name, "aca or svd")),
    }
}

fn unknown(what: &str, name: &str, choices: &str) -> Failure {
    Failure::Argument(format!("unknown {what} {name:?}: choose {choices}"))
}

/// The set of those among the values, gradients, Hessians and pressures that are wanted.
pub fn outputs(wanted: [bool; 4]) -> Result<Outputs, Failure> {
    let kinds = [Outputs::VALUES, Outputs::GRADIENTS, Outputs::HESSIANS, Outputs::PRESSURES];
    let kinds = kinds.into_iter().zip(wanted).filter_map(|(kind, wanted)| wanted.then_some(kind));
    kinds
        .reduce(|a, b| a | b)
        .ok_or_else(|| Failure::Argument("ask for at least one output".into()))
}

/// The strengths of `count` right-hand sides, any of which may be absent.
#[derive(Clone, Copy)]
pub struct Sides<'a, T> {
    pub charges: Option<&'a [T]>,
    pub dipoles: Option<&'a [T]>,
    pub stresslets: Option<&'a [T]>,
    pub count: usize,
}

impl<'a, T: Scalar> Sides<'a, T> {
    pub fn strengths(self) -> Result<Strengths<'a, T>, Failure> {
        let strengths = match (self.charges, self.dipoles, self.stresslets) {
            (Some(charges), Some(dipoles), _) => Strengths::charges(charges).with_dipoles(dipoles),
            (Some(charges), None, _) => Strengths::charges(charges),
            (None, Some(dipoles), _) => Strengths::dipoles(dipoles),
            (None, None, Some(stresslets)) => Strengths::stresslets(stresslets),
            _ => return Err(Failure::Argument("give charges, dipoles or stresslets".into())),
        };
        let strengths = self.stresslets.into_iter().fold(strengths, Strengths::with_stresslets);
        Ok(strengths.right_hand_sides(self.count))
    }
}
