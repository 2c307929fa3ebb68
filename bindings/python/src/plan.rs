//! Evaluation. Arguments are borrowed from numpy, and results are handed to it without a copy.

use fmm_cache::{Complex64, Evaluation, Outputs, Scalar};
use fmm_cache_bindings::{Sides, outputs};
use numpy::{Element, IntoPyArray, PyReadonlyArray1, PyReadonlyArray2};
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;

use crate::call::{detached, exception};
use crate::reports::{Object, ToPython};

/// An array in C order, of shape (N, 3).
pub type Points<'py> = PyReadonlyArray2<'py, f64>;

pub fn rows<'a>(points: &'a Points<'_>) -> PyResult<&'a [[f64; 3]]> {
    Ok(points.as_slice()?.as_chunks().0)
}

/// Flat charges, dipoles and stresslets, and the number of right-hand sides.
type Arrays<'py, T> = ([Option<PyReadonlyArray1<'py, T>>; 3], usize);

/// Whether the values, the gradients, the Hessians and the pressures are meant.
type Kinds = [bool; 4];

#[derive(FromPyObject)]
enum Strengths<'py> {
    Real(Arrays<'py, f64>),
    Complex(Arrays<'py, Complex64>),
}

fn borrow<'a, T: Scalar + Element>(
    (arrays, count): &'a Arrays<'_, T>,
) -> PyResult<fmm_cache::Strengths<'a, T>> {
    let slice = |index: usize| arrays[index].as_ref().map(|array| array.as_slice()).transpose();
    let sides =
        Sides { charges: slice(0)?, dipoles: slice(1)?, stresslets: slice(2)?, count: *count };
    sides.strengths().map_err(exception)
}

/// Runs `work` without the GIL, and gives its four arrays, estimated error, misses and timings.
fn sums<'py, T: Element>(
    py: Python<'py>,
    wanted: Kinds,
    work: impl FnOnce(Outputs) -> Result<Evaluation<T>, fmm_cache::Error> + Send,
) -> Object<'py> {
    let wanted = outputs(wanted).map_err(exception)?;
    let Evaluation {
        values, gradients, hessians, pressures, estimated_error, misses, timings, ..
    } = detached(py, || work(wanted))?;
    let arrays = [values, gradients, hessians, pressures].map(|array| array.into_pyarray(py));
    (arrays, estimated_error, misses, timings.to_python(py)?).into_bound_py_any(py)
}

#[pyclass(frozen, module = "fmm_cache._native")]
pub struct Plan(pub fmm_cache::Plan);

#[pymethods]
impl Plan {
    fn report<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.report().to_python(py)
    }

    fn outputs(&self) -> Kinds {
        [Outputs::VALUES, Outputs::GRADIENTS, Outputs::HESSIANS, Outputs::PRESSURES]
            .map(|kind| self.0.outputs().contains(kind))
    }

    /// By the FMM, or directly if there are targets for that.
    fn evaluate<'py>(
        &self,
        py: Python<'py>,
        strengths: Strengths<'py>,
        wanted: Kinds,
        direct_at: Option<Points<'py>>,
    ) -> Object<'py> {
        let direct_at = direct_at.as_ref().map(rows).transpose()?;
        match &strengths {
            Strengths::Real(arrays) => self.sum(py, arrays, wanted, direct_at),
            Strengths::Complex(arrays) => self.sum(py, arrays, wanted, direct_at),
        }
    }

    fn field(&self, py: Python<'_>, strengths: Strengths<'_>) -> PyResult<Field> {
        Ok(Field(match &strengths {
            Strengths::Real(arrays) => AnyField::Real(self.field_of(py, arrays)?),
            Strengths::Complex(arrays) => AnyField::Complex(self.field_of(py, arrays)?),
        }))
    }
}

impl Plan {
    fn sum<'py, T: Scalar + Element>(
        &self,
        py: Python<'py>,
        arrays: &Arrays<'py, T>,
        wanted: Kinds,
        direct_at: Option<&[[f64; 3]]>,
    ) -> Object<'py> {
        let strengths = borrow(arrays)?;
        sums(py, wanted, |wanted| match direct_at {
            Some(targets) => self.0.direct_only(strengths, targets, wanted),
            None => self.0.evaluate_only(strengths, wanted),
        })
    }

    fn field_of<T: Scalar + Element>(
        &self,
        py: Python<'_>,
        arrays: &Arrays<'_, T>,
    ) -> PyResult<fmm_cache::Field<T>> {
        let strengths = borrow(arrays)?;
        detached(py, || self.0.field(strengths))
    }
}

enum AnyField {
    Real(fmm_cache::Field<f64>),
    Complex(fmm_cache::Field<Complex64>),
}

#[pyclass(frozen, module = "fmm_cache._native")]
pub struct Field(AnyField);

#[pymethods]
impl Field {
    fn at<'py>(&self, targets: Points<'py>, wanted: Kinds) -> Object<'py> {
        let (py, targets) = (targets.py(), rows(&targets)?);
        match &self.0 {
            AnyField::Real(field) => sums(py, wanted, |wanted| field.at_only(targets, wanted)),
            AnyField::Complex(field) => sums(py, wanted, |wanted| field.at_only(targets, wanted)),
        }
    }
}
