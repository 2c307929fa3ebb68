//! Sums by the FMM, by direct summation and from a field, each real or complex.

use std::ffi::c_int;

use fmm_cache::{Complex64, Evaluation, Outputs, Scalar, Strengths};
use fmm_cache_bindings::{Failure, Sides, outputs};

use crate::call::guarded;
use crate::monitor;
use crate::plan::Plan;
use crate::pointers::{Input, Output, Points, Room, natural, required};

/// The strengths as the caller passed them.
struct Arguments<'a, T> {
    plan: Option<&'a Plan>,
    sides: i64,
    /// The charges, the dipoles and the stresslets.
    arrays: [Input<T>; 3],
}

/// Where the caller wants the results.
struct Results<T> {
    /// The values, the gradients, the Hessians and the pressures.
    arrays: [Output<T>; 4],
    estimated_error: Output<f64>,
}

impl<T: Scalar> Arguments<'_, T> {
    fn checked(&self) -> Result<(&Plan, usize, Strengths<'_, T>), Failure> {
        let plan = required("the plan", self.plan)?;
        let count = natural("the number of right-hand sides", self.sides)?;
        let is_empty = self.arrays.iter().all(Input::is_null);
        let get = |index: usize, name: &str, each: usize| {
            let (array, shape) = (&self.arrays[index], [plan.describe().0[0], count, each]);
            (!array.is_null() || (is_empty && index == 0))
                .then(|| array.get(name, &shape))
                .transpose()
        };
        let sides = Sides {
            charges: get(0, "charges", plan.components)?,
            dipoles: get(1, "dipoles", 3 * plan.components)?,
            stresslets: get(2, "stresslets", 6)?,
            count,
        };
        Ok((plan, count, sides.strengths()?))
    }

    fn evaluate(&self, results: Results<T>) -> Result<(), Failure> {
        self.sum(None, results)
    }

    fn direct(&self, count: i64, targets: &Points, results: Results<T>) -> Result<(), Failure> {
        self.sum(Some(targets.rows("targets", count)), results)
    }

    fn sum(
        &self,
        direct_at: Option<Result<&[[f64; 3]], Failure>>,
        results: Results<T>,
    ) -> Result<(), Failure> {
        let plan = required("the plan", self.plan)?;
        let prepared = self.checked().and_then(|(_, sides, strengths)| {
            let direct_at = direct_at.transpose()?;
            let targets = direct_at.map_or(plan.describe().0[1], <[_]>::len);
            Ok((strengths, direct_at, results.checked([targets, sides, plan.components])?))
        });
        let (strengths, direct_at, rooms) = plan.agree(prepared)?;
        rooms.fill(|wanted| plan.sum(strengths, direct_at, wanted))
    }

    fn field(&self, wrap: fn(fmm_cache::Field<T>) -> AnyField) -> Result<Field, Failure> {
        let (plan, sides, strengths) = self.checked()?;
        let inner = wrap(plan.field(strengths)?);
        Ok(Field { inner, components: plan.components, sides })
    }
}

/// The arrays for the results that are not null, once they have passed their checks.
struct Rooms<T> {
    arrays: [Option<Room<T>>; 4],
    estimated_error: Option<Room<f64>>,
}

impl<T: Scalar> Rooms<T> {
    /// Runs `sum` for these, and only then writes, so results may overwrite strengths.
    fn fill(
        self,
        sum: impl FnOnce(Outputs) -> Result<Evaluation<T>, Failure>,
    ) -> Result<(), Failure> {
        let Evaluation { values, gradients, hessians, pressures, estimated_error, .. } =
            sum(outputs(self.arrays.each_ref().map(Option::is_some))?)?;
        for (room, results) in self.arrays.into_iter().zip([values, gradients, hessians, pressures])
        {
            room.inspect(|room| room.fill(&results));
        }
        self.estimated_error.inspect(|room| room.fill(&[estimated_error.unwrap_or(f64::NAN)]));
        Ok(())
    }
}

impl<T: Scalar> Results<T> {
    fn checked(self, [targets, sides, components]: [usize; 3]) -> Result<Rooms<T>, Failure> {
        let [values, gradients, hessians, pressures] = self.arrays;
        let shape = |each: usize| [targets, sides, each];
        let mut rooms = [
            None,
            gradients.optional_room("gradients", &shape(3 * components))?,
            hessians.optional_room("hessians", &shape(6))?,
            pressures.optional_room("pressures", &shape(1))?,
        ];
        if !values.is_null() || rooms.iter().all(Option::is_none) {
            rooms[0] = Some(values.room("values", &shape(components))?);
        }
        let estimated_error = self.estimated_error.optional_room("estimated_error", &[1])?;
        Ok(Rooms { arrays: rooms, estimated_error })
    }

    fn cast<U>(self) -> Results<U> {
        Results { arrays: self.arrays.map(Output::cast), estimated_error: self.estimated_error }
    }
}

/// Exports the three functions that take strengths, for one type of number. Each has a short form
/// without stresslets, Hessians and pressures.
macro_rules! export {
    ($T:ty, $wrap:expr, [$evaluate:ident, $direct:ident, $field_new:ident],
     [$evaluate_with:ident, $direct_with:ident, $field_new_with:ident]) => {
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
            let arguments = Arguments { plan, sides, arrays: [charges, dipoles, Input::NULL] };
            let arrays = [values, gradients, Output::NULL, Output::NULL];
            guarded(|| arguments.evaluate(Results { arrays, estimated_error }))
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $evaluate_with(
            plan: Option<&Plan>,
            sides: i64,
            charges: Input<$T>,
            dipoles: Input<$T>,
            stresslets: Input<$T>,
            values: Output<$T>,
            gradients: Output<$T>,
            hessians: Output<$T>,
            pressures: Output<$T>,
            estimated_error: Output<f64>,
        ) -> c_int {
            let arguments = Arguments { plan, sides, arrays: [charges, dipoles, stresslets] };
            let arrays = [values, gradients, hessians, pressures];
            guarded(|| arguments.evaluate(Results { arrays, estimated_error }))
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
            let arguments = Arguments { plan, sides, arrays: [charges, dipoles, Input::NULL] };
            let arrays = [values, gradients, Output::NULL, Output::NULL];
            let results = Results { arrays, estimated_error: Output::NULL };
            guarded(|| arguments.direct(count, &targets, results))
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $direct_with(
            plan: Option<&Plan>,
            sides: i64,
            charges: Input<$T>,
            dipoles: Input<$T>,
            stresslets: Input<$T>,
            count: i64,
            targets: Points,
            values: Output<$T>,
            gradients: Output<$T>,
            hessians: Output<$T>,
            pressures: Output<$T>,
        ) -> c_int {
            let arguments = Arguments { plan, sides, arrays: [charges, dipoles, stresslets] };
            let arrays = [values, gradients, hessians, pressures];
            let results = Results { arrays, estimated_error: Output::NULL };
            guarded(|| arguments.direct(count, &targets, results))
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $field_new(
            plan: Option<&Plan>,
            sides: i64,
            charges: Input<$T>,
            dipoles: Input<$T>,
            field: Output<*mut Field>,
        ) -> c_int {
            let arguments = Arguments { plan, sides, arrays: [charges, dipoles, Input::NULL] };
            guarded(|| field.create(|| arguments.field($wrap)))
        }

        #[unsafe(no_mangle)]
        unsafe extern "C" fn $field_new_with(
            plan: Option<&Plan>,
            sides: i64,
            charges: Input<$T>,
            dipoles: Input<$T>,
            stresslets: Input<$T>,
            field: Output<*mut Field>,
        ) -> c_int {
            let arguments = Arguments { plan, sides, arrays: [charges, dipoles, stresslets] };
            guarded(|| field.create(|| arguments.field($wrap)))
        }
    };
}

export!(
    f64,
    AnyField::Real,
    [fmmc_evaluate, fmmc_direct, fmmc_field_new],
    [fmmc_evaluate_with, fmmc_direct_with, fmmc_field_new_with]
);
export!(
    Complex64,
    AnyField::Complex,
    [fmmc_evaluate_complex, fmmc_direct_complex, fmmc_field_new_complex],
    [fmmc_evaluate_with_complex, fmmc_direct_with_complex, fmmc_field_new_with_complex]
);

enum AnyField {
    Real(fmm_cache::Field<f64>),
    Complex(fmm_cache::Field<Complex64>),
}

struct Field {
    inner: AnyField,
    components: usize,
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
    let arrays = [values, gradients, Output::NULL, Output::NULL];
    guarded(|| field_at(field, count, &targets, Results { arrays, estimated_error }))
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_field_at_with(
    field: Option<&Field>,
    count: i64,
    targets: Points,
    values: Output<f64>,
    gradients: Output<f64>,
    hessians: Output<f64>,
    pressures: Output<f64>,
    estimated_error: Output<f64>,
) -> c_int {
    let arrays = [values, gradients, hessians, pressures];
    guarded(|| field_at(field, count, &targets, Results { arrays, estimated_error }))
}

fn field_at(
    field: Option<&Field>,
    count: i64,
    targets: &Points,
    results: Results<f64>,
) -> Result<(), Failure> {
    let &Field { ref inner, components, sides } = required("the field", field)?;
    let at = targets.rows("targets", count)?;
    let shape = [at.len(), sides, components];
    match inner {
        AnyField::Real(field) => {
            results.checked(shape)?.fill(|wanted| monitor::run(|| field.at_only(at, wanted)))
        }
        AnyField::Complex(field) => {
            results.cast().checked(shape)?.fill(|wanted| monitor::run(|| field.at_only(at, wanted)))
        }
    }
}

#[unsafe(no_mangle)]
unsafe extern "C" fn fmmc_field_free(_: Option<Box<Field>>) {}
