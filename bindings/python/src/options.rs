//! A kernel with its options, from which plans and archives are made.

use fmm_cache::{AnyKernel, Fmm, in_standard_mode};
use fmm_cache_bindings::parse_compression;
use pyo3::prelude::*;

use crate::cache::Cache;
use crate::call::{detached, exception};
use crate::plan::{Plan, Points, rows};
use crate::reports::{Object, ToPython};

#[pyclass(frozen, module = "fmm_cache._native")]
pub struct Options {
    fmm: Fmm,
    /// The same for K(−d), and that kernel's text, unless K is even.
    reflected: Option<(Fmm, String)>,
    #[pyo3(get)]
    kernel: String,
    /// The same in the library's own spelling.
    #[pyo3(get)]
    canonical_kernel: String,
    #[pyo3(get)]
    is_complex: bool,
    #[pyo3(get)]
    components: usize,
}

#[pymethods]
impl Options {
    #[new]
    #[pyo3(signature = (
        kernel, *, tolerance, accuracy, variant, compression, cache, periodic, root_width, depth, leaf_size,
        gradient, hessian, pressure, dipoles, stresslets, right_hand_sides, safeguard, warm_start,
        absolute_tolerance
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords in Python")]
    fn new(
        kernel: &str,
        tolerance: Option<f64>,
        accuracy: Option<u32>,
        variant: &str,
        compression: &str,
        cache: &Cache,
        periodic: Option<&str>,
        root_width: Option<f64>,
        depth: Option<usize>,
        leaf_size: Option<usize>,
        gradient: bool,
        hessian: bool,
        pressure: bool,
        dipoles: bool,
        stresslets: bool,
        right_hand_sides: usize,
        safeguard: bool,
        warm_start: bool,
        absolute_tolerance: f64,
    ) -> PyResult<Self> {
        let text = kernel.to_owned();
        let kernel: AnyKernel = in_standard_mode(|| kernel.parse()).map_err(exception)?;
        let (is_complex, components) = (kernel.is_complex(), kernel.components());
        let variant = variant.parse().map_err(exception)?;
        let compression = parse_compression(compression).map_err(exception)?;
        let lattice = periodic.map(str::parse).transpose().map_err(exception)?;
        let configured = |kernel: AnyKernel| {
            let fmm = Fmm::new(kernel)
                .variant(variant)
                .compression(compression)
                .cache(&cache.0)
                .gradient(gradient)
                .hessian(hessian)
                .pressure(pressure)
                .dipoles(dipoles)
                .stresslets(stresslets)
                .right_hand_sides(right_hand_sides)
                .safeguard(safeguard)
                .warm_start(warm_start)
                .absolute_tolerance(absolute_tolerance);
            let fmm = tolerance.into_iter().fold(fmm, Fmm::tolerance);
            let fmm = accuracy.into_iter().fold(fmm, Fmm::accuracy);
            let fmm = lattice.into_iter().fold(fmm, Fmm::periodic);
            let fmm = root_width.into_iter().fold(fmm, Fmm::root_width);
            let fmm = depth.into_iter().fold(fmm, Fmm::depth);
            leaf_size.into_iter().fold(fmm, Fmm::leaf_size)
        };
        let reflected =
            kernel.reflected().map(|other| (configured(other.clone()), other.to_string()));
        let canonical_kernel = kernel.to_string();
        Ok(Self {
            fmm: configured(kernel),
            reflected,
            kernel: text,
            canonical_kernel,
            is_complex,
            components,
        })
    }

    /// The options for K(−d), unless that is K(d).
    fn reflected(&self) -> Option<Self> {
        let (fmm, kernel) = self.reflected.clone()?;
        Some(Self {
            fmm,
            canonical_kernel: kernel.clone(),
            kernel,
            reflected: Some((self.fmm.clone(), self.kernel.clone())),
            ..*self
        })
    }

    fn plan(&self, sources: Points<'_>, targets: Option<Points<'_>>) -> PyResult<Plan> {
        let py = sources.py();
        let (sources, targets) = (rows(&sources)?, targets.as_ref().map(rows).transpose()?);
        let plan = || match targets {
            Some(targets) => self.fmm.plan_with_targets(sources, targets),
            None => self.fmm.plan(sources),
        };
        detached(py, plan).map(Plan)
    }

    fn build<'py>(&self, py: Python<'py>) -> Object<'py> {
        detached(py, || self.fmm.build())?.to_python(py)
    }

    fn build_for<'py>(&self, sources: Points<'py>, targets: Option<Points<'py>>) -> Object<'py> {
        let py = sources.py();
        let (sources, targets) = (rows(&sources)?, targets.as_ref().map(rows).transpose()?);
        detached(py, || self.fmm.build_for(sources, targets))?.to_python(py)
    }
}
