//! A graph's values at one offset, with their rounding, and their bounds over a box of offsets.
//!
//! These serve the analysis of a formula. Sums run through its [`Program`](super::program::Program).

use std::f64::consts::FRAC_2_SQRT_PI;

use super::graph::{Function, Graph, Node, Value};
use crate::simd::{Portable, Real, Vector, erf, erfc, lanes};
use crate::slices::squared_norm;

/// Unit vectors that lie on no plane of symmetry, and their opposites.
pub(super) const DIRECTIONS: [[f64; 3]; 8] = [
    [0.36, 0.48, 0.8],
    [-0.8, 0.576, 0.168],
    [0.224, -0.96, 0.168],
    [0.864, 0.352, -0.36],
    [-0.36, -0.48, -0.8],
    [0.8, -0.576, -0.168],
    [-0.224, 0.96, -0.168],
    [-0.864, -0.352, 0.36],
];

/// A number, and about its error in units of the machine's ε.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rounded {
    pub value: f64,
    pub error: f64,
}

/// The least and the greatest value.
pub(super) type Interval = [f64; 2];

pub(super) const EVERYTHING: Interval = [f64::NEG_INFINITY, f64::INFINITY];

impl Function {
    pub fn at(self, x: f64) -> f64 {
        let vector = || <f64 as Real>::Vector::<Portable>::splat(Portable, x);
        match self {
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Sin => x.sin(),
            Self::Cos => x.cos(),
            Self::Tanh => x.tanh(),
            Self::Erf => lanes(&[erf(vector()).line()])[0],
            Self::Erfc => lanes(&[erfc(vector()).line()])[0],
            Self::Atan => x.atan(),
        }
    }

    /// |f′(x)|, given f(x).
    fn steepness(self, x: f64, f: f64) -> f64 {
        match self {
            Self::Exp => f,
            Self::Log => x.abs().recip(),
            Self::Sin | Self::Cos => (1.0 - f * f).sqrt(),
            Self::Tanh => 1.0 - f * f,
            Self::Erf | Self::Erfc => FRAC_2_SQRT_PI * (-x * x).exp(),
            Self::Atan => (1.0 + x * x).recip(),
        }
    }
}

/// Some values of a graph, ready to be evaluated many times.
pub(super) struct Outputs<'a> {
    pub graph: &'a Graph,
    pub values: &'a [Value],
    pub live: Vec<usize>,
}

impl Graph {
    pub fn outputs<'a>(&'a self, values: &'a [Value]) -> Outputs<'a> {
        Outputs { graph: self, values, live: self.live(values) }
    }
}

impl Value {
    /// Its number, given those of all nodes.
    pub fn among(self, nodes: &[Rounded]) -> Rounded {
        let Rounded { value, error } = nodes[self.node];
        Rounded { value: value * self.scale, error: error * self.scale.abs() }
    }

    /// Its bounds, given those of all nodes.
    pub fn within(self, nodes: &[Interval]) -> Interval {
        product(nodes[self.node], [self.scale; 2])
    }
}

impl Outputs<'_> {
    pub fn at(&self, d: [f64; 3]) -> Vec<Rounded> {
        let nodes = self.nodes_at(d);
        self.values.iter().map(|value| value.among(&nodes)).collect()
    }

    /// Each node that is live. Errors add up where terms do, and so show what cancels. In a product
    /// only the worst counts.
    pub fn nodes_at(&self, d: [f64; 3]) -> Vec<Rounded> {
        let leaves = [1.0, squared_norm(&d).sqrt(), d[0], d[1], d[2]];
        let mut nodes = vec![Rounded::default(); self.live.last().map_or(0, |last| last + 1)];
        for &node in &self.live {
            let (value, error) = match &self.graph.nodes[node] {
                Node::Leaf => (leaves[node], leaves[node].abs()),
                Node::Sum(terms) => terms.iter().fold((0.0, 0.0), |(value, error), term| {
                    let term = term.among(&nodes);
                    (value + term.value, error + term.error)
                }),
                Node::Product(factors) => {
                    let (mut value, mut size, mut growth) = (1.0, 1.0, 1f64);
                    for &(base, p) in factors {
                        let Rounded { value: x, error } = nodes[base];
                        // What has cancelled to nothing is still as large as its error.
                        let least = x.abs().max(f64::EPSILON * error);
                        (value, size) = (value * x.powf(p), size * least.powf(p));
                        growth = growth.max(p.abs() * error / least);
                    }
                    (value, size * growth)
                }
                &Node::Call(function, argument) => {
                    let Rounded { value: x, error } = argument.among(&nodes);
                    let f = function.at(x);
                    (f, f.abs() + (function.steepness(x, f) * error).max(0.0))
                }
                &Node::Choice(test, sides) => {
                    let ([below, above], test) =
                        (sides.map(|x| x.among(&nodes)), nodes[test].value);
                    match test {
                        ..0.0 => (below.value, below.error),
                        _ if test > 0.0 => (above.value, above.error),
                        _ => (0.5 * (below.value + above.value) + test, below.error + above.error),
                    }
                }
            };
            nodes[node] = Rounded { value, error };
        }
        nodes
    }

    /// Bounds on each node that is live, from those on the distance and on the three axes.
    pub fn nodes_within(&self, distance: Interval, [x, y, z]: [Interval; 3]) -> Vec<Interval> {
        let leaves = [[1.0; 2], distance, x, y, z];
        let mut nodes = vec![EVERYTHING; self.live.last().map_or(0, |last| last + 1)];
        for &node in &self.live {
            nodes[node] = match &self.graph.nodes[node] {
                Node::Leaf => leaves[node],
                Node::Sum(terms) => terms.iter().fold([0.0; 2], |sum, term| {
                    let [low, high] = term.within(&nodes);
                    hull(&[sum[0] + low, sum[1] + high])
                }),
                Node::Product(factors) => factors
                    .iter()
                    .fold([1.0; 2], |all, &(base, p)| product(all, power(nodes[base], p))),
                &Node::Call(function @ (Function::Sin | Function::Cos), argument) => {
                    let [low, high] = argument.within(&nodes);
                    let (middle, reach) = (function.at(0.5 * (low + high)), 0.5 * (high - low));
                    [(middle - reach).max(-1.0), (middle + reach).min(1.0)]
                }
                &Node::Call(function, argument) => {
                    hull(&argument.within(&nodes).map(|x| function.at(x)))
                }
                &Node::Choice(test, sides) => {
                    let (sides, [low, high]) = (sides.map(|x| x.within(&nodes)), nodes[test]);
                    hull(sides[usize::from(low > 0.0)..=usize::from(high >= 0.0)].as_flattened())
                }
            };
        }
        nodes
    }
}

fn hull(numbers: &[f64]) -> Interval {
    let widened = |[low, high]: Interval, &x: &f64| [low.min(x), high.max(x)];
    match numbers.iter().any(|x| x.is_nan()) {
        true => EVERYTHING,
        false => numbers.iter().fold([numbers[0]; 2], widened),
    }
}

fn product([a, b]: Interval, [c, d]: Interval) -> Interval {
    // An infinite bound is never reached, so zero times it is zero.
    let times = |(x, y): (f64, f64)| if x == 0.0 || y == 0.0 { 0.0 } else { x * y };
    hull(&[(a, c), (a, d), (b, c), (b, d)].map(times))
}

fn power(bounds: Interval, p: f64) -> Interval {
    let [low, high] = if p.fract() == 0.0 { bounds } else { bounds.map(|x| x.max(0.0)) };
    let inner = if low < 0.0 && high >= 0.0 { [-0.0, 0.0] } else { [low + 0.0, high] };
    hull(&[low + 0.0, high, inner[0], inner[1]].map(|x| x.powf(p)))
}
