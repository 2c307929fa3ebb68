//! Sums by the FMM, by direct summation and from a field, each real or complex.

use std::ffi::c_int;

use fmm_cache::{Complex64, Evaluation, Scalar, Strengths};
use fmm_cache_bindings::{Failure, Sides, threads};

use crate::call::guarded;
use crate::options::Form;
use crate::plan::Plan;
use crate::pointers::{Input, Output, Points, invalid, natural, required};

/// The strengths as the caller passed them.
struct Arguments<'a, T> {
    plan: Option<&'a Plan>,
    sides: i64,
    charges: Input<T>,
    dipoles: Input<T>,
}

/// Where the caller wants the results.
struct Results<T> {
    values: Output<T>,
    gradients: Output<T>,
    estimated_error: Option<Output<f64>>,
}

impl<T: Scalar> Arguments<'_, T> {
    fn checked(&self) -> Result<(&Plan, usize, Strengths<'_, T>), Failure> {
        let plan = required("the plan", self.plan)?;
        let count = natural("the number of right-hand sides", self.sides)?;
        let shape = |each| [plan.inner.source_count(), count, each];
        let dipoles = (!self.dipoles.is_null()).then(|| self.dipoles.get("dipoles", &shape(3)));
        let charges = (dipoles.is_none() || !self.charges.is_null())
            .then(|| self.charges.get("charges", &shape(plan.form.components)));
        let sides = Sides { charges: charges.transpose()?, dipoles: dipoles.transpose()?, count };
        Ok((plan, count, sides.strengths()?))
    }

    fn evaluate(&self, results: Results<T>) -> Result<(), Failure> {
        let (plan, sides, strengths) = self.checked()?;
        let targets = plan.inner.target_count();
        results.fill(plan.form, targets, sides, || plan.inner.evaluate_with(strengths))
    }

    fn direct(&self, count: i64, targets: &Points, results: Results<T>) -> Result<(), Failure> {
        let (plan, sides, strengths) = self.checked()?;
        let targets = targets.rows("targets", count)?;
        results.fill(plan.form, targets.len(), sides, || plan.inner.direct(strengths, targets))
    }

    fn field(&self, wrap: fn(fmm_cache::Field<T>) -> AnyField) -> Result<Field, Failure> {
        let (plan, sides, strengths) = self.checked()?;
        let inner = wrap(threads::run(|| plan.inner.field(strengths))?);
        Ok(Field { inner, form: plan.form, sides })
    }
}

impl<T: Scalar> Results<T> {
    /// Checks the arrays, runs `sum`, and only then writes, so results may overwrite strengths.
    fn fill(
        self,
        form: Form,
        targets: usize,
        sides: usize,
        sum: impl FnOnce() -> Result<Evaluation<T>, fmm_cache::Error> + Send,
    ) -> Result<(), Failure> {
        if !self.gradients.is_null() && !form.gradient {
            return invalid("the plan gives no gradients: call fmmc_options_set_gradient first");
        }
        let values = self.values.room("values", &[targets, sides, form.components])?;
        let gradients = self.gradients.optional_room("gradients", &[targets, sides, 3])?;
        let error = match self.estimated_error {
            Some(error) => error.optional_room("estimated_error", &[1])?,
            None => None,
        };
        let evaluation = threads::run(sum)?;
        values.fill(&evaluation.values);
        gradients.inspect(|room| room.fill(&evaluation.gradients));
        error.inspect(|room| room.fill(&[evaluation.estimated_error.unwrap_or(f64::NAN)]));
        Ok(())
    }

    fn cast<U>(self) -> Results<U> {
        let Self { values, gradients, estimated_error } = self;
        Results { values: values.cast(), gradients: gradients.cast(), estimated_error }
    }
}

/// Exports the three functions that take strengths, for one type of number.
macro_rules! export {
    ($T:ty, $wrap:expr, $evaluate:ident, $direct:ident, $field_new:ident) => {
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $evaluate(
            plan: Option<&Plan>,
            sides: i64,
            charges: Input<$T>,
            dipoles: Input<$T>,
            values: Output<$T>,
            gradients: Output<$T>,
            estimated_error: Output<f64>,
        ) -> c_int {
            let results = Results { values, gradients, estimated_error: Some(estimated_error) };
            guarded(|| Arguments { plan, sides, charges, dipoles }.evaluate(results))
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $direct(
            plan: Option<&Plan>,
            sides: i64,
            charges: Input<$T>,
            dipoles: Input<$T>,
            count: i64,
            targets: Points,
            values: Output<$T>,
            gradients: Output<$T>,
        ) -> c_int {
            let results = Results { values, gradients, estimated_error: None };
            guarded(|| Arguments { plan, sides, charges, dipoles }.direct(count, &targets, results))
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $field_new(
            plan: Option<&Plan>,
            sides: i64,
            charges: Input<$T>,
            dipoles: Input<$T>,
            field: Output<*mut Field>,
        ) -> c_int {
            guarded(|| field.create(|| Arguments { plan, sides, charges, dipoles }.field($wrap)))
        }
    };
}

export!(f64, AnyField::Real, fmmc_evaluate, fmmc_direct, fmmc_field_new);
export!(
    Complex64,
    AnyField::Complex,
    fmmc_evaluate_complex,
    fmmc_direct_complex,
    fmmc_field_new_complex
);

enum AnyField {
    Real(fmm_cache::Field<f64>),
    Complex(fmm_cache::Field<Complex64>),
}

struct Field {
    inner: AnyField,
    form: Form,
    sides: usize,
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_field_at(
    field: Option<&Field>,
    count: i64,
    targets: Points,
    values: Output<f64>,
    gradients: Output<f64>,
    estimated_error: Output<f64>,
) -> c_int {
    guarded(|| {
        let &Field { ref inner, form, sides } = required("the field", field)?;
        let at = targets.rows("targets", count)?;
        let results = Results { values, gradients, estimated_error: Some(estimated_error) };
        match inner {
            AnyField::Real(field) => results.fill(form, at.len(), sides, || field.at(at)),
            AnyField::Complex(field) => results.cast().fill(form, at.len(), sides, || field.at(at)),
        }
    })
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_field_free(_: Option<Box<Field>>) {}
