//! From a formula as it is written to its real and imaginary parts in a graph.

use std::f64::consts::PI;

use super::graph::Function::{self, Atan, Cos, Erf, Erfc, Exp, Log, Sin, Tanh};
use super::graph::{AXES, DISTANCE, Graph, ONE, Value};
use super::syntax::{Mistake, Term};

type Complex = [Value; 2];

/// The largest whole power of a complex number that is multiplied out.
const WHOLE: f64 = 64.0;

fn real(value: Value) -> Complex {
    [value, Value::ZERO]
}

fn scaled(z: Complex, by: f64) -> Complex {
    z.map(|part| part.scaled(by))
}

fn times_i([a, b]: Complex) -> Complex {
    [b.scaled(-1.0), a]
}

impl Graph {
    pub fn lowered(&mut self, term: &Term) -> Result<Complex, Mistake> {
        Ok(match *term {
            Term::Number(x) => real(Value::constant(x)),
            Term::Imaginary(x) => [Value::ZERO, Value::constant(x)],
            Term::Pi => real(Value::constant(PI)),
            Term::Distance => real(Value::of(DISTANCE)),
            Term::Axis(axis) => real(Value::of(AXES[axis])),
            Term::Negated(ref term) => scaled(self.lowered(term)?, -1.0),
            Term::Binary(sign, ref both) => {
                let (a, b) = (self.lowered(&both[0])?, self.lowered(&both[1])?);
                match sign {
                    '+' => self.added(a, b),
                    '-' => self.added(a, scaled(b, -1.0)),
                    '*' => self.multiplied(a, b),
                    '/' => self.divided(a, b),
                    _ => self.raised(a, b),
                }
            }
            Term::Call { name, ref arguments, at } => {
                let all = arguments.iter().map(|term| self.lowered(term));
                let all: Vec<Complex> = all.collect::<Result<_, _>>()?;
                let what = format!("{name} takes only real arguments, but has a complex one");
                self.applied(name, &all).ok_or(Mistake { at, what })?
            }
        })
    }

    fn applied(&mut self, name: &str, all: &[Complex]) -> Option<Complex> {
        let (z, is_real) = (all[0], all.iter().all(|z| z[1] == Value::ZERO));
        Some(match name {
            "sqrt" => self.raised(z, real(Value::constant(0.5))),
            "exp" => self.exponential(z),
            "log" => self.logarithm(z),
            "sin" => self.circular(Sin, z),
            "cos" => self.circular(Cos, z),
            "tanh" if is_real => real(self.call(Tanh, z[0])),
            "tanh" => {
                // (tanh a + i tan b)/(1 + i tanh a tan b), of which no part overflows.
                let [tanh, sin, cos] =
                    [(Tanh, 0), (Sin, 1), (Cos, 1)].map(|(f, part)| self.call(f, z[part]));
                let (above, below) = ([self.times(tanh, cos), sin], [cos, self.times(tanh, sin)]);
                self.divided(above, below)
            }
            "abs" => real(self.modulus(z)),
            _ if !is_real => return None,
            "erf" => real(self.call(Erf, z[0])),
            "erfc" => real(self.call(Erfc, z[0])),
            _ => real(all[1..].iter().fold(z[0], |a, &[b, _]| {
                let test = self.minus(a, b);
                self.choice(test, if name == "min" { [a, b] } else { [b, a] })
            })),
        })
    }

    fn added(&mut self, a: Complex, b: Complex) -> Complex {
        [0, 1].map(|part| self.sum(&[a[part], b[part]]))
    }

    fn multiplied(&mut self, [a, b]: Complex, w: Complex) -> Complex {
        let (first, second) = (w.map(|x| self.times(a, x)), w.map(|x| self.times(b, x)));
        self.added(first, times_i(second))
    }

    fn squared_modulus(&mut self, z: Complex) -> Value {
        let squares = z.map(|part| self.power(part, 2.0));
        self.sum(&squares)
    }

    fn modulus(&mut self, z: Complex) -> Value {
        if z[1] == Value::ZERO {
            return self.choice(z[0], [z[0].scaled(-1.0), z[0]]);
        }
        let square = self.squared_modulus(z);
        self.power(square, 0.5)
    }

    fn divided(&mut self, z: Complex, w: Complex) -> Complex {
        let (above, below) = match w {
            [a, Value::ZERO] => (z, a),
            [a, b] => (self.multiplied(z, [a, b.scaled(-1.0)]), self.squared_modulus(w)),
        };
        above.map(|part| self.over(part, below))
    }

    fn raised(&mut self, z: Complex, w: Complex) -> Complex {
        let p = if w[0].node == ONE && w[1] == Value::ZERO { w[0].scale } else { f64::NAN };
        if z[1] == Value::ZERO && !p.is_nan() {
            return real(self.power(z[0], p));
        }
        let one = real(Value::of(ONE));
        if p.fract() == 0.0 && p.abs() <= WHOLE {
            let power = (0..p.abs() as u32).fold(one, |power, _| self.multiplied(power, z));
            return if p < 0.0 { self.divided(one, power) } else { power };
        }
        let logarithm = self.logarithm(z);
        let exponent = self.multiplied(w, logarithm);
        self.exponential(exponent)
    }

    fn exponential(&mut self, [a, b]: Complex) -> Complex {
        let size = self.call(Exp, a);
        [Cos, Sin].map(|function| {
            let turn = self.call(function, b);
            self.times(size, turn)
        })
    }

    /// The principal value. That of a real number is real, or else not finite.
    fn logarithm(&mut self, z @ [a, b]: Complex) -> Complex {
        if b == Value::ZERO {
            return real(self.call(Log, a));
        }
        // The tangent of half the angle, in the form that does not cancel on each side.
        let size = self.modulus(z);
        let (less, more) = (self.minus(size, a), self.sum(&[size, a]));
        let sides = [self.over(less, b), self.over(b, more)];
        let tangent = self.choice(a, sides);
        [self.call(Log, size), self.call(Atan, tangent).scaled(2.0)]
    }

    /// f(a + ib) = f(a) cosh b + i f′(a) sinh b, for the sine and the cosine.
    fn circular(&mut self, function: Function, [a, b]: Complex) -> Complex {
        let both = [b, b.scaled(-1.0)].map(|x| self.call(Exp, x));
        let (cosh, tanh) = (self.sum(&both).scaled(0.5), self.call(Tanh, b));
        let (value, slope, sinh) =
            (self.call(function, a), self.slope(function, a), self.times(tanh, cosh));
        [self.times(value, cosh), self.times(slope, sinh)]
    }
}
