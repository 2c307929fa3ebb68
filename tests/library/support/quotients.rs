//! Every source and every output, by difference quotients of a kernel's value alone.

use std::array::from_fn;
use std::f64::consts::PI;

use fmm_cache::Complex64;

use super::points::Point;
use super::{Formula, distance};

const ZERO: Complex64 = Complex64::ZERO;

/// The step, as a share of the length over which a kernel changes. Third derivatives keep 5 digits.
const STEP: f64 = 4e-4;

/// Up to three components, and then the pressure.
type State = [Complex64; 4];

/// The values, gradients, Hessians and pressures at one target, in the library's order.
pub type Kinds = [Vec<Complex64>; 4];

/// A kernel without derivatives.
pub enum Law {
    /// With the least and the greatest length over which it changes.
    Scalar(Formula, [f64; 2]),
    Stokes,
    Rpy(f64),
    Kelvin(f64),
}

/// The strengths at one point. Those that it lacks are empty.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub charge: &'a [Complex64],
    pub dipole: &'a [Complex64],
    pub stresslet: &'a [Complex64],
}

impl Law {
    pub fn named(text: &str) -> Self {
        let first = || text.split(['=', ',', '+']).nth(1).unwrap().parse::<f64>().unwrap();
        let lengths = match text.split(':').next().unwrap() {
            "stokes" => return Self::Stokes,
            "rpy" => return Self::Rpy(first()),
            "kelvin" => return Self::Kelvin(first()),
            "helmholtz" => [0.0, 3.0 / first()],
            "gauss" | "imq" | "multiquadric" => [first(), f64::INFINITY],
            _ => [0.0, f64::INFINITY],
        };
        Self::Scalar(Formula::named(text), lengths)
    }

    /// Adds to each kind in `sums` that is not empty what a source gives at the offset `d`.
    pub fn add(&self, d: Point, source: Source<'_>, sums: &mut Kinds) {
        let (r, [values, gradients, hessians, pressures]) = (distance(d), sums);
        let step = STEP * if let Self::Scalar(_, [a, b]) = *self { r.clamp(a, b) } else { r };
        if step == 0.0 {
            // A pair that coincides has only what is finite there.
            if matches!(self, Self::Rpy(_)) && !source.charge.is_empty() {
                values.iter_mut().zip(self.at(d, r, source.charge)).for_each(|(sum, x)| *sum += x);
            }
            return;
        }
        let state = |d: Point| self.state(d, (r, step), source);
        let here = state(d);
        values.iter_mut().zip(here).for_each(|(sum, x)| *sum += x);
        pressures.iter_mut().for_each(|sum| *sum += here[3]);
        for axis in 0..gradients.len().min(3) {
            let sums = gradients.iter_mut().skip(axis).step_by(3);
            sums.zip(slope(state, d, axis, step)).for_each(|(sum, x)| *sum += x);
        }
        let axes = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)];
        for (sum, (a, b)) in hessians.iter_mut().zip(axes) {
            *sum += slope(|d| slope(state, d, a, step), d, b, step)[0];
        }
    }

    fn state(&self, d: Point, (pair, step): (f64, f64), source: Source<'_>) -> State {
        let mut state = [ZERO; 4];
        let mut add = |term: State, sign: f64| (0..4).for_each(|i| state[i] += sign * term[i]);
        if !source.charge.is_empty() {
            add(self.at(d, pair, source.charge), 1.0);
        }
        for k in (0..3).filter(|_| !source.dipole.is_empty()) {
            let column: [Complex64; 3] =
                from_fn(|j| *source.dipole.get(3 * j + k).unwrap_or(&ZERO));
            // ∇_y = −∇_d
            add(slope(|d| self.at(d, pair, &column), d, k, step), -1.0);
        }
        if let Some((density, normal)) = source.stresslet.split_at_checked(3) {
            let r = distance(d);
            let radial = 3.0 * along(d, density) * along(d, normal) / (4.0 * PI * r.powi(5));
            let flux: Complex64 = density.iter().zip(normal).map(|(a, b)| a * b).sum();
            let pressure = 2.0 * radial - flux / (2.0 * PI * r.powi(3));
            add([radial * d[0], radial * d[1], radial * d[2], pressure], 1.0);
        }
        state
    }

    /// The distance `pair` picks the formula, so that no quotient straddles two.
    fn at(&self, d: Point, pair: f64, charge: &[Complex64]) -> State {
        let r = distance(d);
        // K = identity · I + dyad · d dᵀ
        let (identity, dyad) = match *self {
            Self::Scalar(ref formula, _) => return formula.term(d, charge, &[]),
            Self::Stokes => (1.0 / (8.0 * PI * r), 1.0 / (8.0 * PI * r.powi(3))),
            Self::Kelvin(nu) => {
                let factor = 1.0 / (16.0 * PI * (1.0 - nu) * r);
                (factor * (3.0 - 4.0 * nu), factor / (r * r))
            }
            Self::Rpy(a) if pair >= 2.0 * a => {
                let (factor, ratio) = (1.0 / (8.0 * PI * r), (a / r).powi(2));
                (factor * (1.0 + 2.0 * ratio / 3.0), factor * (1.0 - 2.0 * ratio) / (r * r))
            }
            Self::Rpy(a) => {
                let dyad = if r > 0.0 { 3.0 / (32.0 * a * r) } else { 0.0 };
                ((1.0 - 9.0 * r / (32.0 * a)) / (6.0 * PI * a), dyad / (6.0 * PI * a))
            }
        };
        let [x, y, z] = from_fn(|i| identity * charge[i] + dyad * d[i] * along(d, charge));
        [x, y, z, along(d, charge) / (4.0 * PI * r.powi(3))]
    }
}

fn along(d: Point, vector: &[Complex64]) -> Complex64 {
    vector.iter().zip(d).map(|(v, d)| v * d).sum()
}

fn slope(f: impl Fn(Point) -> State, d: Point, axis: usize, step: f64) -> State {
    let [ahead, behind] =
        [step, -step].map(|by| f(from_fn(|i| if i == axis { d[i] + by } else { d[i] })));
    from_fn(|i| (ahead[i] - behind[i]) / (2.0 * step))
}

/// The pressures here are written out, so they are held to ∇p = Δu.
#[test]
fn each_source_solves_the_stokes_equations() {
    let (numbers, d) = (super::points::complexes(9, 1), [0.3, -0.2, 0.4]);
    for [charge, dipole, stresslet] in [[3, 0, 0], [0, 9, 0], [0, 0, 6]] {
        let [charge, dipole, stresslet] = [charge, dipole, stresslet].map(|n| &numbers[..n]);
        let state = |d| Law::Stokes.state(d, (1.0, 2e-4), Source { charge, dipole, stresslet });
        let second = |axis| slope(|d| slope(state, d, axis, 2e-4), d, axis, 2e-4);
        let viscous: [Complex64; 3] = from_fn(|i| (0..3).map(|axis| second(axis)[i]).sum());
        let pressure: [Complex64; 3] = from_fn(|axis| slope(state, d, axis, 2e-4)[3]);
        assert!(super::relative_error(&viscous, &pressure) < 1e-4);
    }
}
