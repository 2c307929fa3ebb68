//! The JSON of `inspect --json`. Scripts rely on every name here.

use std::collections::BTreeMap;
use std::path::Path;

use fmm_cache::{ArchiveInfo, ConeInfo, OperatorInfo};
use serde::Serialize;

#[derive(Serialize)]
struct Archive<'a> {
    id: &'a str,
    path: Option<&'a Path>,
    bytes: u64,
    kernel: &'a str,
    parameters: BTreeMap<&'a str, f64>,
    components: usize,
    width: Option<f64>,
    phase: f64,
    cone: Option<Cone>,
    lattice: Option<&'a [[f64; 3]]>,
    order: usize,
    accuracy: Option<u32>,
    tolerance: Option<f64>,
    derivatives: u32,
    hessians: bool,
    epsilon: f64,
    variant: &'a str,
    compression: &'a str,
    precision: &'a str,
    complex: bool,
    measured_error: f64,
    reached: bool,
    basis_ranks: &'a [usize],
    operators: Vec<Operator<'a>>,
}

#[derive(Serialize)]
struct Cone {
    per_edge: u32,
    index: u32,
    direction: [f64; 3],
}

#[derive(Serialize)]
struct Operator<'a> {
    t: [i32; 3],
    rank: usize,
    multiplicity: u32,
    bytes: u64,
    singular_values: &'a [f64],
}

/// A list with one archive on each line.
pub fn list(archives: &[ArchiveInfo]) -> serde_json::Result<String> {
    let lines = archives.iter().map(|info| serde_json::to_string(&archive(info)));
    Ok(format!("[{}]\n", lines.collect::<Result<Vec<String>, _>>()?.join(",\n ")))
}

fn archive(info: &ArchiveInfo) -> Archive<'_> {
    Archive {
        id: &info.id,
        path: info.path.as_deref(),
        bytes: info.bytes,
        kernel: &info.kernel,
        parameters: info.parameters.iter().map(|(key, value)| (key.as_str(), *value)).collect(),
        components: info.components,
        width: info.width,
        phase: info.phase,
        cone: info.cone.map(cone),
        lattice: (!info.lattice.is_empty()).then_some(&info.lattice),
        order: info.order,
        accuracy: info.accuracy,
        tolerance: info.tolerance,
        derivatives: info.derivatives,
        hessians: info.hessians,
        epsilon: info.epsilon,
        variant: &info.variant,
        compression: info.compression.name(),
        precision: info.precision,
        complex: info.complex,
        measured_error: info.measured_error,
        reached: info.reached,
        basis_ranks: &info.basis_ranks,
        operators: info.operators.iter().map(operator).collect(),
    }
}

fn cone(ConeInfo { per_edge, index, direction, .. }: ConeInfo) -> Cone {
    Cone { per_edge, index, direction }
}

fn operator(info: &OperatorInfo) -> Operator<'_> {
    let OperatorInfo { t, rank, multiplicity, bytes, ref singular_values, .. } = *info;
    Operator { t, rank, multiplicity, bytes, singular_values }
}
