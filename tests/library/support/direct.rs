//! The kernels and their derivatives, written out plainly.

use std::f64::consts::PI;

use fmm_cache::Complex64;

use super::points::Point;

const ZERO: Complex64 = Complex64::ZERO;

/// What one source contributes at an offset d = x − y.
pub enum Formula {
    /// K(r), K′(r) and K″(r).
    Radial(Box<dyn Fn(f64) -> [Complex64; 3] + Sync>),
    /// K(d), without derivatives.
    General(Box<dyn Fn(Point) -> Complex64 + Sync>),
    Stokeslet,
}

impl Formula {
    /// The formula of a built-in kernel, such as `imq:c=0.1,n=1`.
    pub fn named(text: &str) -> Self {
        let (name, parameters) = text.split_once(':').unwrap_or((text, ""));
        let parameter = |key: &str| -> Complex64 {
            let mut pairs = parameters.split(',').filter_map(|pair| pair.split_once('='));
            pairs.find(|pair| pair.0 == key).unwrap().1.parse().unwrap()
        };
        match name {
            "laplace" => Self::green(ZERO),
            "helmholtz" => Self::green(Complex64::I * parameter("k")),
            "yukawa" => Self::green(-parameter("kappa")),
            "power" => Self::power(-parameter("n").re, 0.0),
            "gauss" => Self::gauss(parameter("sigma").re),
            "imq" => Self::power(-parameter("n").re, parameter("c").re),
            "multiquadric" => Self::power(1.0, parameter("c").re),
            "linear" => Self::power(1.0, 0.0),
            "cubic" => Self::power(3.0, 0.0),
            "stokes" => Self::Stokeslet,
            _ => panic!("there is no kernel {name}"),
        }
    }

    pub fn radial<T: Into<Complex64>>(jet: impl Fn(f64) -> [T; 3] + Sync + 'static) -> Self {
        Self::Radial(Box::new(move |r| jet(r).map(Into::into)))
    }

    /// e^{ar}/(4πr)
    fn green(a: Complex64) -> Self {
        Self::radial(move |r| {
            let wave = if a == ZERO { Complex64::ONE } else { (a * r).exp() };
            let (value, rate) = (wave / (4.0 * PI * r), a - 1.0 / r);
            [value, value * rate, value * (rate * rate + 1.0 / (r * r))]
        })
    }

    /// (r² + c²)^{p/2}
    fn power(p: f64, c: f64) -> Self {
        Self::radial(move |r| {
            let s = r * r + c * c;
            let value = s.powf(p / 2.0);
            [value, p * value * r / s, p * value / s * (1.0 + (p - 2.0) * r * r / s)]
        })
    }

    fn gauss(sigma: f64) -> Self {
        Self::radial(move |r| {
            let a = sigma.powi(-2);
            let value = (-0.5 * a * r * r).exp();
            [value, -a * r * value, a * (a * r * r - 1.0) * value]
        })
    }

    /// The value and then the gradient, or the three components for Stokes.
    pub fn term(&self, d: Point, charge: &[Complex64], dipole: &[Complex64]) -> [Complex64; 4] {
        let r = distance(d);
        let unit = d.map(|x| if r > 0.0 { x / r } else { 0.0 });
        let along = |v: &[Complex64]| v.iter().zip(unit).map(|(v, u)| v * u).sum::<Complex64>();
        let kept = |x: Complex64| if r > 0.0 || x.is_finite() { x } else { ZERO };
        match self {
            Self::General(value) => [kept(value(d)) * charge[0], ZERO, ZERO, ZERO],
            Self::Stokeslet => {
                let velocity = |i| kept((charge[i] + unit[i] * along(charge)) / (8.0 * PI * r));
                [velocity(0), velocity(1), velocity(2), ZERO]
            }
            Self::Radial(jet) => {
                let [value, slope, curvature] = jet(r).map(kept);
                let [x, y, z] = unit.map(|u| slope * charge[0] * u);
                let mut term = [value * charge[0], x, y, z];
                if !dipole.is_empty() {
                    // ∇_y = −∇_d, and the Hessian is K″ along d and K′/r across it.
                    let (radial, across) =
                        (along(dipole), if r > 0.0 { slope / r } else { curvature });
                    term[0] -= slope * radial;
                    for i in 0..3 {
                        term[1 + i] -= across * dipole[i] + (curvature - across) * radial * unit[i];
                    }
                }
                term
            }
        }
    }
}

pub fn distance(d: Point) -> f64 {
    d.iter().map(|x| x * x).sum::<f64>().sqrt()
}

/// ‖found − expected‖ / ‖expected‖. It is infinite if a number is not finite.
pub fn relative_error<T: Copy + Into<Complex64>>(found: &[T], expected: &[T]) -> f64 {
    assert_eq!(found.len(), expected.len());
    // `hypot` neither overflows nor underflows.
    let (mut miss, mut size) = (0f64, 0f64);
    for (&found, &expected) in found.iter().zip(expected) {
        miss = miss.hypot((found.into() - expected.into()).norm());
        size = size.hypot(expected.into().norm());
    }
    match miss {
        0.0 => 0.0,
        miss if miss.is_finite() => miss / size,
        _ => f64::INFINITY,
    }
}
