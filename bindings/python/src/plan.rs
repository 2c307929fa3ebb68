//! Evaluation. Arguments are borrowed from numpy, and results are handed to it without a copy.

use fmm_cache::{Complex64, Evaluation, Scalar};
use fmm_cache_bindings::Sides;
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

/// Flat charges, flat dipoles and the number of right-hand sides.
type Arrays<'py, T> = (Option<PyReadonlyArray1<'py, T>>, Option<PyReadonlyArray1<'py, T>>, usize);

#[derive(FromPyObject)]
enum Strengths<'py> {
    Real(Arrays<'py, f64>),
    Complex(Arrays<'py, Complex64>),
}

fn borrow<'a, T: Scalar + Element>(
    (charges, dipoles, count): &'a Arrays<'_, T>,
) -> PyResult<fmm_cache::Strengths<'a, T>> {
    let [charges, dipoles] = [charges, dipoles].map(|array| array.as_ref().map(|a| a.as_slice()));
    let sides =
        Sides { charges: charges.transpose()?, dipoles: dipoles.transpose()?, count: *count };
    sides.strengths().map_err(exception)
}

/// Runs `work` without the GIL, and returns its values, gradients, estimated error and timings.
fn sums<'py, T: Element>(
    py: Python<'py>,
    work: impl FnOnce() -> Result<Evaluation<T>, fmm_cache::Error> + Send,
) -> Object<'py> {
    let Evaluation { values, gradients, estimated_error, timings, .. } = detached(py, work)?;
    (values.into_pyarray(py), gradients.into_pyarray(py), estimated_error, timings.to_python(py)?)
        .into_bound_py_any(py)
}

#[pyclass(frozen, module = "fmm_cache._native")]
pub struct Plan(pub fmm_cache::Plan);

#[pymethods]
impl Plan {
    fn report<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.0.report().to_python(py)
    }

    /// The library's shortcut for one set of charges, which skips the gradients.
    fn values<'py>(&self, charges: Bound<'py, PyAny>) -> Object<'py> {
        match charges.extract::<PyReadonlyArray1<'py, f64>>() {
            Ok(real) => self.values_of(real),
            Err(_) => self.values_of::<Complex64>(charges.extract()?),
        }
    }

    fn evaluate<'py>(&self, py: Python<'py>, strengths: Strengths<'py>) -> Object<'py> {
        match &strengths {
            Strengths::Real(arrays) => self.sum(py, arrays, None),
            Strengths::Complex(arrays) => self.sum(py, arrays, None),
        }
    }

    fn direct<'py>(&self, strengths: Strengths<'py>, targets: Points<'py>) -> Object<'py> {
        let (py, targets) = (targets.py(), Some(rows(&targets)?));
        match &strengths {
            Strengths::Real(arrays) => self.sum(py, arrays, targets),
            Strengths::Complex(arrays) => self.sum(py, arrays, targets),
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
    fn values_of<'py, T: Scalar + Element>(
        &self,
        charges: PyReadonlyArray1<'py, T>,
    ) -> Object<'py> {
        let (py, charges) = (charges.py(), charges.as_slice()?);
        Ok(detached(py, || self.0.evaluate(charges))?.into_pyarray(py).into_any())
    }

    fn sum<'py, T: Scalar + Element>(
        &self,
        py: Python<'py>,
        arrays: &Arrays<'py, T>,
        direct_at: Option<&[[f64; 3]]>,
    ) -> Object<'py> {
        let strengths = borrow(arrays)?;
        sums(py, || match direct_at {
            Some(targets) => self.0.direct(strengths, targets),
            None => self.0.evaluate_with(strengths),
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
    fn at<'py>(&self, targets: Points<'py>) -> Object<'py> {
        let (py, targets) = (targets.py(), rows(&targets)?);
        match &self.0 {
            AnyField::Real(field) => sums(py, || field.at(targets)),
            AnyField::Complex(field) => sums(py, || field.at(targets)),
        }
    }
}
