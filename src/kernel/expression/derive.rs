//! Derivatives of the values in a graph.

use std::f64::consts::FRAC_2_SQRT_PI;

use super::graph::{AXES, DISTANCE, Function, Graph, Node, ONE, Value};
use crate::kernel::partials::{PARTIALS, composed, order_of, partials_up_to};

impl Graph {
    /// The jets of radial values up to this order, or else their partials, with the values fastest.
    pub fn derivatives(&mut self, values: &[Value], is_radial: bool, order: usize) -> Vec<Value> {
        let mut all = vec![values.to_vec()];
        let count = if is_radial { order + 1 } else { partials_up_to(order) };
        for (next, partial) in PARTIALS[..count].iter().enumerate().skip(1) {
            let axis = partial.iter().position(|&count| count > 0).filter(|_| !is_radial);
            let leads_here =
                |&from: &usize| axis.is_some_and(|axis| composed(from, 1 + axis) == next);
            let from = (0..next).find(leads_here).unwrap_or(next - 1);
            all.push(self.derivative(&all[from], axis));
        }
        all.concat()
    }

    /// Along an axis, or else along r and over r.
    fn derivative(&mut self, values: &[Value], axis: Option<usize>) -> Vec<Value> {
        self.mapped(values, |graph, node, slope| match graph.nodes[node].clone() {
            Node::Leaf if node == DISTANCE => {
                let along = axis.map(|axis| (AXES[axis], 1.0));
                graph.product(1.0, along.into_iter().chain([(DISTANCE, -1.0)]).collect())
            }
            Node::Leaf => Value::constant(axis.is_some_and(|axis| node == AXES[axis]).into()),
            Node::Sum(terms) => graph.sum(&terms.into_iter().map(slope).collect::<Vec<_>>()),
            Node::Product(factors) => {
                let term = |&(base, p): &(usize, f64)| {
                    let outer = graph.product(p, [&factors[..], &[(base, -1.0)]].concat());
                    graph.times(outer, slope(Value::of(base)))
                };
                let varies = |factor: &&(usize, f64)| slope(Value::of(factor.0)) != Value::ZERO;
                let terms: Vec<Value> = factors.iter().filter(varies).map(term).collect();
                graph.sum(&terms)
            }
            Node::Call(function, argument) => {
                let outer = graph.slope(function, argument);
                graph.times(outer, slope(argument))
            }
            Node::Choice(test, sides) => graph.choice(Value::of(test), sides.map(slope)),
        })
    }

    /// f′(u)
    pub fn slope(&mut self, function: Function, u: Value) -> Value {
        match function {
            Function::Exp => self.call(function, u),
            Function::Log => self.power(u, -1.0),
            Function::Sin => self.call(Function::Cos, u),
            Function::Cos => self.call(Function::Sin, u).scaled(-1.0),
            Function::Tanh => {
                let tanh = self.call(function, u);
                let square = self.power(tanh, 2.0);
                self.minus(Value::of(ONE), square)
            }
            Function::Erf => {
                let square = self.power(u, 2.0);
                self.call(Function::Exp, square.scaled(-1.0)).scaled(FRAC_2_SQRT_PI)
            }
            Function::Erfc => self.slope(Function::Erf, u).scaled(-1.0),
            Function::Atan => {
                let square = self.power(u, 2.0);
                let below = self.sum(&[Value::of(ONE), square]);
                self.power(below, -1.0)
            }
        }
    }
}

/// By how much an entry of [`Graph::derivatives`] lowers the degree of a homogeneous value.
pub(super) fn lowering(is_radial: bool, entry: usize) -> f64 {
    (if is_radial { 2 * entry } else { order_of(entry) }) as f64
}
