//! What a user's [`Kernel`](crate::kernel::Kernel) declares, read off a formula's graph.
//!
//! What the graph does not show is taken to be absent, which costs time and never accuracy.

use num_complex::Complex64;

use super::graph::{AXES, DISTANCE, Function, Graph, Node, ONE, Value};
use super::numbers::DIRECTIONS;
use super::series::SAME;

impl Graph {
    /// Whether the values stay as they are when each axis is replaced by a multiple of one.
    fn are_unchanged_by(&self, values: &[Value], axes: [(usize, f64); 3]) -> bool {
        let mut graph = self.clone();
        let [before, after] = [[(0, 1.0), (1, 1.0), (2, 1.0)], axes].map(|axes| {
            let [x, y, z] = axes.map(|(axis, sign)| Value::of(AXES[axis]).scaled(sign));
            graph.substituted(values, [Value::of(DISTANCE), x, y, z])
        });
        before == after
    }

    pub fn are_even(&self, values: &[Value]) -> bool {
        self.is_radial(values) || self.are_unchanged_by(values, [(0, -1.0), (1, -1.0), (2, -1.0)])
    }

    /// A reflection, a swap and a rotation generate the cube's symmetries.
    pub fn are_symmetric(&self, values: &[Value]) -> bool {
        let generators = [
            [(0, -1.0), (1, 1.0), (2, 1.0)],
            [(1, 1.0), (0, 1.0), (2, 1.0)],
            [(1, 1.0), (2, 1.0), (0, 1.0)],
        ];
        self.is_radial(values) || generators.iter().all(|&axes| self.are_unchanged_by(values, axes))
    }

    /// The degree of homogeneity.
    pub fn degree(&self, values: &[Value]) -> Option<f64> {
        let common = |degrees: &[Option<f64>], values: &[Value]| -> Option<f64> {
            let mut all = values.iter().filter(|&&x| x != Value::ZERO).map(|x| degrees[x.node]);
            let first = all.next().unwrap_or(Some(0.0))?;
            all.all(|other| other.is_some_and(|p| (p - first).abs() < 1e-6 * SAME)).then_some(first)
        };
        let mut degrees = vec![None; self.nodes.len()];
        for node in self.live(values) {
            degrees[node] = match &self.nodes[node] {
                Node::Leaf => Some((node != ONE).into()),
                Node::Sum(terms) => common(&degrees, terms),
                Node::Product(factors) => factors.iter().map(|&(x, p)| Some(p * degrees[x]?)).sum(),
                Node::Call(_, argument) => degrees[argument.node].filter(|&p| p == 0.0),
                Node::Choice(test, sides) => degrees[*test].and(common(&degrees, sides)),
            };
        }
        common(&degrees, values)
    }

    /// The k of g(d)·e^{ikr}: the one rate at which a sine's argument grows with r, if far out the
    /// phase of the whole turns at that rate too.
    pub fn wavenumber(&self, values: &[Value]) -> Option<f64> {
        let outputs = self.outputs(values);
        let rate = |&node: &usize| {
            let Node::Call(Function::Sin | Function::Cos, angle) = self.nodes[node] else {
                return None;
            };
            let terms = match &self.nodes[angle.node] {
                Node::Sum(terms) => terms.clone(),
                _ => vec![Value::of(angle.node)],
            };
            terms.iter().find(|term| term.node == DISTANCE).map(|term| term.scale * angle.scale)
        };
        let mut rates = outputs.live.iter().filter_map(rate).map(f64::abs);
        let k = rates.next().filter(|&k| values.len() == 2 && rates.all(|other| other == k))?;
        let at = |phase: f64| {
            let parts = outputs.at(DIRECTIONS[0].map(|x| x * phase / k));
            Complex64::new(parts[0].value, parts[1].value).arg()
        };
        // The sine of the angle between two phases that are one radian apart.
        let turns = [20.0, 21.0, 22.0].map(|phase| (at(phase + 1.0) - at(phase)).sin());
        let follows = |sign: &f64| turns.iter().all(|turn| (sign * turn - 1f64.sin()).abs() < 0.1);
        [1.0, -1.0].into_iter().find(follows).map(|sign| sign * k)
    }

    /// The real c and the k of values that are c·e^{ikr}/r.
    pub fn as_spherical_wave(&self, values: &[Value]) -> Option<(f64, Complex64)> {
        let (mut k, mut graph) = (Complex64::ZERO, self.clone());
        for (node, p) in self.factors(values[0].node) {
            match self.nodes[node] {
                Node::Call(Function::Exp, exponent) => k.im -= p * exponent.scale,
                Node::Call(Function::Cos, angle) => k.re = angle.scale,
                _ => {}
            }
        }
        let (r, c) = (Value::of(DISTANCE), values[0].scale);
        let imaginary = values.get(1).copied().unwrap_or(Value::ZERO);
        k.re *= (imaginary.scale * c).signum();
        let decay = graph.call(Function::Exp, r.scaled(-k.im));
        let size = graph.over(decay, r).scaled(c);
        let wave = [Function::Cos, Function::Sin].map(|function| {
            let turn = graph.call(function, r.scaled(k.re));
            graph.times(size, turn)
        });
        (c != 0.0 && wave == [values[0], imaginary]).then_some((c, k))
    }
}
