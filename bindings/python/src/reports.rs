//! The library's reports as the dataclasses of the same names in `fmm_cache._reports`.

use std::path::PathBuf;
use std::time::Duration;

use fmm_cache::{
    ArchiveInfo, BuildReport, Compression, ConeInfo, Finding, GcReport, LevelReport, OperatorInfo,
    Report, Timings, VerifyReport,
};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::PyDict;

pub type Object<'py> = PyResult<Bound<'py, PyAny>>;

/// Like `IntoPyObject`, which this crate may not implement for the library's types.
pub trait ToPython {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py>;
}

macro_rules! dataclasses {
    ($($name:ident { $($field:ident),* })*) => {$(
        impl ToPython for $name {
            fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
                let fields = PyDict::new(py);
                $(fields.set_item(stringify!($field), self.$field.to_python(py)?)?;)*
                py.import("fmm_cache._reports")?.call_method(stringify!($name), (), Some(&fields))
            }
        }
    )*};
}

dataclasses! {
    Report { plan, operators, tree, hits, misses, root_width, depth, near_pairs, levels }
    LevelReport {
        level, width, directional, variant, order, cells, expansions, transfers, transfers_sym,
        mean_rank, pairs, flops
    }
    Timings { total, p2m, m2m, m2l, l2l, l2p, m2p, p2l, p2p, images, safeguard }
    BuildReport { archives, hits, misses, time }
    ArchiveInfo {
        id, path, bytes, kernel, parameters, components, width, phase, cone, lattice, order, accuracy,
        tolerance, derivatives, hessians, epsilon, variant, compression, precision, complex,
        measured_error, reached, basis_ranks, operators
    }
    ConeInfo { per_edge, index, direction }
    OperatorInfo { t, rank, multiplicity, bytes, singular_values }
    VerifyReport { archives, bytes, damaged, removed, unchecked, unsupported, foreign }
    GcReport { removed, leftovers, freed_bytes, kept, kept_bytes, failed, unsupported }
    Finding { path, reason }
}

macro_rules! as_they_are {
    ($($name:ty),*) => {$(
        impl ToPython for $name {
            fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
                self.into_bound_py_any(py)
            }
        }
    )*};
}

as_they_are!(bool, i32, u32, u64, usize, f64, &str, String, PathBuf);

impl ToPython for Duration {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.as_secs_f64().to_python(py)
    }
}

impl ToPython for Compression {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.name().to_python(py)
    }
}

/// A kernel's parameters.
impl ToPython for Vec<(String, f64)> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        Ok(PyDict::from_sequence(&self.into_bound_py_any(py)?)?.into_any())
    }
}

impl<T: ToPython> ToPython for Option<T> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.as_ref().map(|value| value.to_python(py)).transpose()?.into_bound_py_any(py)
    }
}

impl<T: ToPython> ToPython for Vec<T> {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let items: PyResult<Vec<_>> = self.iter().map(|item| item.to_python(py)).collect();
        items?.into_bound_py_any(py)
    }
}

impl<T: ToPython> ToPython for [T; 3] {
    fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
        let [x, y, z] = self;
        (x.to_python(py)?, y.to_python(py)?, z.to_python(py)?).into_bound_py_any(py)
    }
}
