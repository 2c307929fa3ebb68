//! Users' own kernels, and the probes that check what they declare.

use num_complex::Complex64;

use super::Planes;
use super::partials::{SYMMETRIC, axes_of, partials_up_to};
use crate::error::Error;
use crate::scalar::Scalar;
use crate::scalar::parts;
use crate::simd::dispatch;
use crate::slices::pieces;
use crate::symmetry::Isometry;

/// A scalar kernel K(d) of the offset d = x − y from a source y to a target x.
///
/// A name and a formula are enough. The other methods make it faster or let it do more, and a
/// plan checks each of them against [`value`](Self::value) before it relies on them.
///
/// ```
/// use fmm_cache::{Fmm, Kernel};
///
/// struct Cauchy;
///
/// impl Kernel for Cauchy {
///     type Scalar = f64;
///     fn name(&self) -> &str {
///         "cauchy"
///     }
///     fn value(&self, [x, y, z]: [f64; 3]) -> f64 {
///         1.0 / (1.0 + x * x + y * y + z * z)
///     }
/// }
///
/// let plan = Fmm::new(Cauchy).plan(&[[0.0, 0.0, 0.0], [1.0, 0.0, 0.0]])?;
/// assert_eq!(plan.evaluate(&[1.0, 4.0])?, [3.0, 4.5]);
/// # Ok::<(), fmm_cache::Error>(())
/// ```
pub trait Kernel: Send + Sync + 'static {
    /// `f64` or [`Complex64`].
    type Scalar: Scalar;

    /// The name under which the operators are cached. An archive also records the kernel's values
    /// at fixed points, so a kernel that is edited but keeps its name gets new operators.
    fn name(&self) -> &str;

    /// The names and values of the parameters.
    fn parameters(&self) -> Vec<(&str, f64)> {
        Vec::new()
    }

    /// K(d). If K(0) is not finite, pairs at distance zero are left out of the sums.
    fn value(&self, d: [f64; 3]) -> Self::Scalar;

    /// K at many offsets, given by coordinate. All four slices have the same length. The compiler
    /// vectorises the default where `value` is plain arithmetic and square roots.
    #[inline(always)]
    fn values(&self, x: &[f64], y: &[f64], z: &[f64], out: &mut [Self::Scalar]) {
        for (((out, &x), &y), &z) in out.iter_mut().zip(x).zip(y).zip(z) {
            *out = self.value([x, y, z]);
        }
    }

    /// ∇K(d), which gradients and dipoles need.
    fn gradient(&self, _d: [f64; 3]) -> Option<[Self::Scalar; 3]> {
        None
    }

    /// The second derivatives of K, which Hessians and the gradients of dipoles need.
    fn hessian(&self, _d: [f64; 3]) -> Option<[[Self::Scalar; 3]; 3]> {
        None
    }

    /// The third derivatives of K, which only the Hessians of dipoles need.
    fn third_derivatives(&self, _d: [f64; 3]) -> Option<[[[Self::Scalar; 3]; 3]; 3]> {
        None
    }

    /// The degree p, if K(s·d) = sᵖ K(d) for all s > 0. One archive then serves every level.
    fn homogeneity(&self) -> Option<f64> {
        None
    }

    /// Whether K is unchanged by swapping and negating the coordinates of d, as any function of
    /// the distance is. That cuts 316 operators to 16, and allows the fastest M2L.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// The k of a complex kernel g(r)·e^{ikr} whose g does not oscillate. It allows directional
    /// levels at high frequency. A wrong one costs time, and shows in the operators' measured error.
    fn wavenumber(&self) -> Option<f64> {
        None
    }
}

/// A [`Kernel`] of either scalar type.
pub(crate) trait Erased: Send + Sync {
    fn parts(&self) -> usize;

    /// Fills planes with K at the offsets, and its partials in the given unit of length. `out` comes
    /// with the distance between the planes.
    fn fill(&self, unit: f64, planes: Planes, offsets: [&[f64]; 3], out: (&mut [f64], usize));

    /// Checks the declarations, and the derivatives up to this order, at distances up to `extent`.
    fn probe(&self, derivatives: usize, extent: f64) -> Result<(), Error>;
}

/// The number of offsets that go to [`Kernel::values`] at once.
const BATCH: usize = 128;

impl<K: Kernel> Erased for K {
    fn parts(&self) -> usize {
        parts::<K::Scalar>()
    }

    fn fill(&self, unit: f64, planes: Planes, offsets: [&[f64]; 3], out: (&mut [f64], usize)) {
        let ((out, stride), mut values) = (out, [K::Scalar::default(); BATCH]);
        for batch in pieces(0..offsets[0].len(), BATCH) {
            let [dx, dy, dz] = offsets.map(|along| &along[batch.clone()]);
            let values = &mut values[..batch.len()];
            // A `value` that can be inlined is then compiled for the widest vectors.
            let are_finite = dispatch!(_isa => {
                self.values(dx, dy, dz, values);
                let mut are_finite = true;
                for part in 0..parts::<K::Scalar>() {
                    for (out, &value) in out[part * stride + batch.start..].iter_mut().zip(&*values) {
                        *out = if part == 0 { widen(value).re } else { widen(value).im };
                        are_finite &= out.is_finite();
                    }
                }
                are_finite
            });
            if are_finite && planes.derivatives == 0 {
                continue;
            }
            for (i, &value) in values.iter().enumerate() {
                let d = [dx[i], dy[i], dz[i]];
                let mut put = |partial: usize, value: K::Scalar, scale: f64| {
                    let value = widen(value);
                    let left_out = !value.is_finite() && d == [0.0; 3];
                    for (part, x) in [value.re, value.im][..planes.parts].iter().enumerate() {
                        let at = (partial * planes.parts + part) * stride + batch.start + i;
                        out[at] = if left_out { 0.0 } else { x * scale };
                    }
                };
                put(0, value, 1.0);
                if planes.derivatives > 0 {
                    let gradient = self.gradient(d).unwrap_or_default();
                    (0..3).for_each(|axis| put(1 + axis, gradient[axis], unit));
                }
                if planes.derivatives > 1 {
                    let hessian = self.hessian(d).unwrap_or_default();
                    for (entry, &(a, b)) in SYMMETRIC.iter().enumerate() {
                        put(4 + entry, hessian[a][b], unit * unit);
                    }
                }
                if planes.derivatives > 2 {
                    let third = self.third_derivatives(d).unwrap_or_default();
                    for partial in partials_up_to(2)..partials_up_to(3) {
                        let mut axes = axes_of(partial);
                        let [a, b, c] = [(); 3].map(|()| axes.next().unwrap_or_default());
                        put(partial, third[a][b][c], unit.powi(3));
                    }
                }
            }
        }
    }

    fn probe(&self, derivatives: usize, extent: f64) -> Result<(), Error> {
        let failure = |reason: String| Error::kernel(self.name(), reason);
        if let Some(k) = self.wavenumber().filter(|k| !k.is_finite() || self.parts() == 1) {
            return Err(failure(format!("the wavenumber {k} must be finite, and K complex")));
        }
        let mut rng = fastrand::Rng::with_seed(0);
        let point =
            |step: i32| [(); 3].map(|()| extent * 0.8f64.powi(step) * (2.0 * rng.f64() - 1.0));
        let offsets: Vec<[f64; 3]> = (0..PROBES).map(point).collect();
        let [x, y, z] = [0, 1, 2].map(|axis| offsets.iter().map(|d| d[axis]).collect::<Vec<f64>>());
        let mut vectorised = vec![K::Scalar::default(); offsets.len()];
        self.values(&x, &y, &z, &mut vectorised);
        let mut doubted = false;
        for (&d, vectorised) in offsets.iter().zip(vectorised) {
            let failure = |what: &str| failure(format!("{what} at d = {d:?}"));
            check_declarations(self, d, vectorised, derivatives).map_err(failure)?;
            // A difference quotient can straddle a kink, but not at two scales in a row.
            let outcome = check_derivatives(self, d, derivatives);
            if std::mem::replace(&mut doubted, outcome.is_err()) {
                outcome.map_err(failure)?;
            }
        }
        Ok(())
    }
}

/// An odd number, so that a vectorised `values` runs both its main loop and its remainder.
const PROBES: i32 = 43;

fn widen(value: impl Scalar) -> Complex64 {
    value.into()
}

fn check_declarations<K: Kernel>(
    kernel: &K,
    d: [f64; 3],
    vectorised: K::Scalar,
    derivatives: usize,
) -> Result<(), &'static str> {
    let at = |d: [f64; 3]| widen(kernel.value(d));
    let value = at(d);
    if !value.is_finite() {
        return Err("its value is not finite");
    }
    // What rounding in d alone can do to the value.
    let slack = 1e-11 * value.norm() + (at(d.map(|x| x * (1.0 + 1e-13))) - value).norm() + 1e-290;
    let agrees = |other: Complex64| (other - value).norm() <= slack;
    if derivatives > 0 && kernel.gradient(d).is_none() {
        return Err("gradients and dipoles need a `gradient`");
    }
    if derivatives > 1 && kernel.hessian(d).is_none() {
        return Err("Hessians and the gradients of dipoles need a `hessian`");
    }
    if derivatives > 2 && kernel.third_derivatives(d).is_none() {
        return Err("the Hessians of dipoles need `third_derivatives`");
    }
    if !agrees(widen(vectorised)) {
        return Err("`values` disagrees with `value`");
    }
    if kernel.is_symmetric() && !Isometry::all().all(|g| agrees(at(g.apply(d)))) {
        return Err("it is declared symmetric, but changes when axes are swapped or negated");
    }
    if let Some(degree) = kernel.homogeneity() {
        // Archives of a homogeneous kernel are built on a unit cell, so that scale must agree too.
        let to_unit = d.iter().map(|x| x * x).sum::<f64>().sqrt().recip();
        if ![1.7, to_unit].iter().all(|&s| agrees(at(d.map(|x| x * s)) / s.powf(degree))) {
            return Err("it does not have the declared degree of homogeneity");
        }
    }
    Ok(())
}

fn check_derivatives<K: Kernel>(
    kernel: &K,
    d: [f64; 3],
    derivatives: usize,
) -> Result<(), &'static str> {
    let length = d.iter().map(|x| x * x).sum::<f64>().sqrt();
    let step = 1e-6 * length.min(kernel.wavenumber().map_or(length, |k| 10.0 / k.abs()));
    let is_slope_of = |f: &dyn Fn([f64; 3]) -> K::Scalar, slope: [K::Scalar; 3]| -> bool {
        let size: f64 = slope.iter().map(|&x| widen(x).norm()).sum();
        (0..3).all(|axis| {
            let moved = |by: f64| -> Complex64 {
                let mut d = d;
                d[axis] += by;
                widen(f(d))
            };
            let miss = ((moved(step) - moved(-step)) / (2.0 * step) - widen(slope[axis])).norm();
            miss <= 1e-4 * size + 1e-13 * moved(0.0).norm() / step + 1e-290
        })
    };
    if derivatives > 0 {
        let gradient = kernel.gradient(d).unwrap_or_default();
        if !is_slope_of(&|d| kernel.value(d), gradient) {
            return Err("`gradient` is not the derivative of `value`");
        }
    }
    if derivatives > 1 {
        let hessian = kernel.hessian(d).unwrap_or_default();
        let along = |i: usize| move |d: [f64; 3]| kernel.gradient(d).unwrap_or_default()[i];
        if !(0..3).all(|i| is_slope_of(&along(i), hessian[i])) {
            return Err("`hessian` is not the derivative of `gradient`");
        }
    }
    if derivatives > 2 {
        let third = kernel.third_derivatives(d).unwrap_or_default();
        let along =
            |i: usize, j: usize| move |d: [f64; 3]| kernel.hessian(d).unwrap_or_default()[i][j];
        if !(0..9).all(|n| is_slope_of(&along(n / 3, n % 3), third[n / 3][n % 3])) {
            return Err("`third_derivatives` is not the derivative of `hessian`");
        }
    }
    Ok(())
}
