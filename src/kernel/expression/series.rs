//! A formula near d = 0, as a sum of homogeneous terms of rising degree.
//!
//! The terms are values in the graph, and a logarithm counts as of degree zero. They give the limit
//! at zero, and replace a formula such as erf(r)/r where its derivatives would cancel to noise.

use std::f64::consts::FRAC_PI_2;

use super::graph::{Function, Graph, Node, ONE, Value};
use super::numbers::DIRECTIONS;

/// The degrees that a series spans, and the most terms in it.
const SPAN: f64 = 24.0;
const TERMS: usize = 32;

/// Degrees this close are the same.
pub(super) const SAME: f64 = 1e-9;

/// Coefficients carry the rounding of many steps, and must still cancel.
const SLACK: f64 = 1e-13;

#[derive(Clone, Debug)]
pub(super) struct Series {
    /// Each degree with its term.
    pub terms: Vec<(f64, Value)>,
    /// The degree of what is left out. It is −∞ where nothing is known.
    pub rest: f64,
}

impl Series {
    fn single(degree: f64, term: Value) -> Self {
        let terms = Vec::from_iter((term != Value::ZERO).then_some((degree, term)));
        Self { terms, rest: f64::INFINITY }
    }

    fn of_degree(rest: f64) -> Self {
        Self { terms: Vec::new(), rest }
    }

    fn lowest(&self) -> f64 {
        self.terms.first().map_or(self.rest, |term| term.0)
    }

    fn tail(&self) -> Self {
        Self { terms: self.terms[1..].to_vec(), rest: self.rest }
    }
}

impl Graph {
    pub fn series(&mut self, values: &[Value]) -> Vec<Series> {
        let mut known = vec![Series::of_degree(f64::NEG_INFINITY); self.nodes.len()];
        self.slack = SLACK;
        for node in self.live(values) {
            known[node] = match self.nodes[node].clone() {
                _ if self.is_exhausted() => break,
                Node::Leaf => Series::single((node != ONE).into(), Value::of(node)),
                Node::Sum(terms) => {
                    let all: Vec<Series> = terms.iter().map(|&term| of(&known, term)).collect();
                    self.series_sum(&all)
                }
                Node::Product(factors) => {
                    factors.iter().fold(Series::single(0.0, Value::of(ONE)), |all, &(base, p)| {
                        let power = self.series_power(&known[base], p);
                        self.series_product(&all, &power, f64::INFINITY)
                    })
                }
                Node::Call(function, argument) => self.series_call(function, &of(&known, argument)),
                Node::Choice(test, sides) => {
                    self.series_choice((test, &known[test]), sides.map(|side| of(&known, side)))
                }
            };
        }
        values.iter().map(|&value| of(&known, value)).collect()
    }

    /// Merges like degrees, and stops where a term leaves the span or the range of `f64`.
    fn collected(&mut self, mut all: Vec<(f64, Value)>, rest: f64) -> Series {
        all.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut series = Series::of_degree(rest);
        for like in all.chunk_by(|a, b| b.0 - a.0 < SAME) {
            let degree = like[0].0;
            let term = self.sum(&like.iter().map(|term| term.1).collect::<Vec<_>>());
            let end = rest.min(series.lowest() + SPAN) - SAME;
            if degree >= end || term.is_nan() || series.terms.len() == TERMS {
                series.rest = rest.min(degree);
                break;
            }
            series.terms.extend((term != Value::ZERO).then_some((degree, term)));
        }
        series
    }

    fn series_sum(&mut self, all: &[Series]) -> Series {
        let rest = all.iter().fold(f64::INFINITY, |rest, series| rest.min(series.rest));
        self.collected(all.iter().flat_map(|series| series.terms.clone()).collect(), rest)
    }

    /// Up to the degree `most`.
    fn series_product(&mut self, a: &Series, b: &Series, most: f64) -> Series {
        let ends = [a.rest + b.lowest(), b.rest + a.lowest(), a.lowest() + b.lowest() + SPAN];
        if ends.iter().any(|end| end.is_nan()) {
            return Series::of_degree(f64::NEG_INFINITY);
        }
        let (rest, mut all) = (ends.into_iter().fold(most, f64::min), Vec::new());
        for &(p, x) in &a.terms {
            let within = b.terms.iter().take_while(|term| p + term.0 < rest);
            all.extend(within.map(|&(q, y)| (p + q, self.times(x, y))));
        }
        self.collected(all, rest)
    }

    /// Σ aₖ uᵏ for a u that vanishes at zero. `next` gives a coefficient from the earlier ones.
    fn composed(&mut self, u: &Series, next: impl Fn(&mut Self, &[Value]) -> Value) -> Series {
        if u.lowest() <= 0.0 {
            return Series::of_degree(f64::NEG_INFINITY);
        }
        let count = (SPAN / u.lowest()).ceil().clamp(1.0, SPAN) + 1.0;
        let rest = u.rest.min(count * u.lowest());
        let (mut power, mut all) = (Series::single(0.0, Value::of(ONE)), Vec::new());
        let mut coefficients = Vec::new();
        for _ in 0..count as usize {
            let a = next(self, &coefficients);
            coefficients.push(a);
            all.extend(power.terms.iter().map(|&(p, term)| (p, self.times(a, term))));
            power = self.series_product(&power, u, rest);
        }
        self.collected(all, rest)
    }

    /// The series over its first term, less one.
    fn relative(&mut self, series: &Series) -> Series {
        let (degree, first) = series.terms[0];
        let inverse = Series::single(-degree, self.power(first, -1.0));
        self.series_product(&series.tail(), &inverse, f64::INFINITY)
    }

    fn series_power(&mut self, base: &Series, p: f64) -> Series {
        let Some(&(degree, first)) = base.terms.first() else {
            return Series::of_degree(if p > 0.0 { p * base.rest } else { f64::NEG_INFINITY });
        };
        // This needs no division by the first term, which can vanish in some directions.
        if p.fract() == 0.0 && (1.0..=8.0).contains(&p) {
            let next = |power: Series, _| self.series_product(&power, base, f64::INFINITY);
            return (1..p as u32).fold(base.clone(), next);
        }
        let u = self.relative(base);
        let binomial = self.composed(&u, |_, earlier| {
            let k = earlier.len() as f64;
            earlier.last().map_or(Value::of(ONE), |last| last.scaled((p + 1.0 - k) / k))
        });
        let first = Series::single(p * degree, self.power(first, p));
        self.series_product(&first, &binomial, f64::INFINITY)
    }

    fn series_call(&mut self, function: Function, argument: &Series) -> Series {
        match argument.terms.first() {
            Some(&(_, first)) if function == Function::Log => {
                let (u, constant) = (self.relative(argument), self.call(function, first));
                self.composed(&u, |_, earlier| match earlier.len() as i32 {
                    0 => constant,
                    k => Value::constant(-(-1f64).powi(k) / f64::from(k)),
                })
            }
            Some(&(degree, first)) if degree < -SAME => self.saturated(function, degree, first),
            Some(&(degree, first)) if degree < SAME => {
                self.composed(&argument.tail(), |graph, a| graph.taylor(function, first, a))
            }
            _ => self.composed(argument, |graph, a| graph.taylor(function, Value::ZERO, a)),
        }
    }

    /// A function of an argument that grows as its first term does.
    fn saturated(&mut self, function: Function, degree: f64, first: Value) -> Series {
        let (ends, rest) = match function {
            Function::Exp if self.sign(first) == Some(-1.0) => ([0.0; 2], f64::INFINITY),
            Function::Exp | Function::Log => ([0.0; 2], f64::NEG_INFINITY),
            Function::Sin | Function::Cos => ([0.0; 2], 0.0),
            Function::Tanh | Function::Erf => ([-1.0, 1.0], f64::INFINITY),
            Function::Erfc => ([2.0, 0.0], f64::INFINITY),
            Function::Atan => ([-FRAC_PI_2, FRAC_PI_2], -degree),
        };
        Series { rest, ..Series::single(0.0, self.choice(first, ends.map(Value::constant))) }
    }

    /// The next coefficient of f(c + u), after the coefficients `a`.
    fn taylor(&mut self, function: Function, c: Value, a: &[Value]) -> Value {
        let (k, last, before) = match *a {
            [] => return self.call(function, c),
            [_] => return self.slope(function, c),
            [.., before, last] => (a.len() as f64, last, before),
        };
        // Those of f′ that erf and atan need, times 2c and as they are.
        let slopes = [self.times(c, last).scaled(2.0 * (k - 1.0)), before.scaled(k - 2.0)];
        match function {
            Function::Exp => last.scaled(k.recip()),
            Function::Log => self.over(last, c).scaled((1.0 - k) / k),
            Function::Sin | Function::Cos => before.scaled(-(k * (k - 1.0)).recip()),
            Function::Tanh => {
                let square: Vec<Value> =
                    a.iter().zip(a.iter().rev()).map(|(&x, &y)| self.times(x, y)).collect();
                self.sum(&square).scaled(-k.recip())
            }
            Function::Erf | Function::Erfc => {
                self.sum(&[slopes[0], slopes[1].scaled(2.0)]).scaled(-(k * (k - 1.0)).recip())
            }
            Function::Atan => {
                let sum = self.sum(&slopes);
                self.times(sum, a[1]).scaled(-k.recip())
            }
        }
    }

    fn series_choice(&mut self, (node, test): (usize, &Series), sides: [Series; 2]) -> Series {
        let first = test.terms.first().map(|term| term.1).filter(|&term| self.is_radial(&[term]));
        if let Some(sign) = first.and_then(|first| self.sign(first)) {
            return sides[usize::from(sign > 0.0)].clone();
        }
        let mut all = Vec::new();
        for (side, series) in sides.iter().enumerate() {
            for &(degree, term) in &series.terms {
                let mut both = [Value::ZERO; 2];
                both[side] = term;
                all.push((degree, self.choice(Value::of(node), both)));
            }
        }
        self.collected(all, sides[0].rest.min(sides[1].rest))
    }

    /// The sign of a term close to zero, if all directions agree.
    fn sign(&self, term: Value) -> Option<f64> {
        let term = [term];
        let outputs = self.outputs(&term);
        let signs = DIRECTIONS.map(|d| outputs.at(d.map(|x| 1e-12 * x))[0].value.signum());
        (signs == [signs[0]; 8]).then_some(signs[0])
    }
}

fn of(known: &[Series], value: Value) -> Series {
    let Series { terms, rest } = &known[value.node];
    let terms = terms.iter().map(|&(degree, term)| (degree, term.scaled(value.scale)));
    Series { terms: terms.filter(|term| term.1 != Value::ZERO).collect(), rest: *rest }
}
