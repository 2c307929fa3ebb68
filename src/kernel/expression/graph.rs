//! Real expressions as a graph in which equal parts are one node.
//!
//! Sums and products are flat and sorted, like terms and like factors are merged, and constant
//! factors stand outside the nodes. So derivatives stay short, symmetry shows as equality, and the
//! nodes' values are of order one in a unit of length that suits the points.

use std::collections::HashMap;

use crate::scalar::power_of_two_below;

/// The terms and factors that may go into one graph. Anything beyond them is NaN.
const BUDGET: usize = 400_000;

/// The nodes that every graph starts with. The three axes follow the distance.
pub(super) const ONE: usize = 0;
pub(super) const DISTANCE: usize = 1;
pub(super) const AXES: [usize; 3] = [2, 3, 4];

/// A multiple of a node.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Value {
    pub scale: f64,
    pub node: usize,
}

impl Value {
    pub const ZERO: Self = Self::constant(0.0);
    const NAN: Self = Self::constant(f64::NAN);

    pub const fn constant(scale: f64) -> Self {
        Self { scale, node: ONE }
    }

    pub const fn of(node: usize) -> Self {
        Self { scale: 1.0, node }
    }

    pub fn scaled(self, by: f64) -> Self {
        match self.scale * by {
            0.0 => Self::ZERO,
            scale if scale.is_finite() => Self { scale, ..self },
            _ => Self::NAN,
        }
    }

    pub fn is_nan(self) -> bool {
        self.scale.is_nan()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Function {
    Exp,
    Log,
    Sin,
    Cos,
    Tanh,
    Erf,
    Erfc,
    Atan,
}

/// A node and its exponent.
pub(super) type Factor = (usize, f64);

#[derive(Clone, Debug)]
pub(super) enum Node {
    Leaf,
    Sum(Vec<Value>),
    Product(Vec<Factor>),
    Call(Function, Value),
    /// The first value where the node is negative, the second where it is positive, and their mean
    /// where it is zero.
    Choice(usize, [Value; 2]),
}

impl Node {
    /// The nodes that it reads, each with its scale or its exponent.
    pub fn operands(&self) -> Vec<(usize, f64)> {
        let pair = |value: &Value| (value.node, value.scale);
        match self {
            Self::Leaf => Vec::new(),
            Self::Sum(terms) => terms.iter().map(pair).collect(),
            Self::Product(factors) => factors.clone(),
            Self::Call(_, argument) => vec![pair(argument)],
            Self::Choice(test, [below, above]) => vec![(*test, 1.0), pair(below), pair(above)],
        }
    }
}

/// Every node comes after those that it reads.
#[derive(Clone)]
pub(super) struct Graph {
    pub nodes: Vec<Node>,
    known: HashMap<(u8, Vec<(usize, u64)>), usize>,
    work: usize,
    /// Like terms cancel if their sum is within this share of their sizes.
    pub slack: f64,
}

impl Graph {
    pub fn new() -> Self {
        Self { nodes: vec![Node::Leaf; 5], known: HashMap::new(), work: 0, slack: 0.0 }
    }

    pub fn is_exhausted(&self) -> bool {
        self.work > BUDGET
    }

    fn intern(&mut self, scale: f64, node: Node) -> Value {
        let kind = match node {
            Node::Leaf | Node::Sum(_) => 0,
            Node::Product(_) => 1,
            Node::Choice(..) => 2,
            Node::Call(function, _) => 3 + function as u8,
        };
        let operands: Vec<_> = node.operands().into_iter().map(|(n, x)| (n, x.to_bits())).collect();
        self.work += operands.len();
        if self.is_exhausted() {
            return Value::NAN;
        }
        let index = *self.known.entry((kind, operands)).or_insert(self.nodes.len());
        if index == self.nodes.len() {
            self.nodes.push(node);
        }
        Value::of(index).scaled(scale)
    }

    /// The nodes that these values depend on, in order.
    pub fn live(&self, values: &[Value]) -> Vec<usize> {
        let mut is_live = vec![false; values.iter().map(|v| v.node + 1).max().unwrap_or(0)];
        values.iter().for_each(|value| is_live[value.node] = true);
        for node in (0..is_live.len()).rev() {
            if is_live[node] {
                self.nodes[node].operands().iter().for_each(|operand| is_live[operand.0] = true);
            }
        }
        (0..is_live.len()).filter(|&node| is_live[node]).collect()
    }

    pub fn is_radial(&self, values: &[Value]) -> bool {
        !self.live(values).iter().any(|node| AXES.contains(node))
    }

    pub fn sum(&mut self, values: &[Value]) -> Value {
        let mut all: Vec<Value> = Vec::new();
        for &value in values {
            match &self.nodes[value.node] {
                Node::Sum(terms) => all.extend(terms.iter().map(|term| term.scaled(value.scale))),
                _ => all.push(value),
            }
        }
        all.sort_by_key(|term| term.node);
        let merged = |like: &[Value]| -> Value {
            let total: f64 = like.iter().map(|term| term.scale).sum();
            let size: f64 = like.iter().map(|term| term.scale.abs()).sum();
            Value::of(like[0].node).scaled(if total.abs() < self.slack * size {
                0.0
            } else {
                total
            })
        };
        let like = all.chunk_by(|a, b| a.node == b.node);
        let mut terms: Vec<Value> = like.map(merged).filter(|&term| term != Value::ZERO).collect();
        if terms.iter().any(|term| term.is_nan()) {
            return Value::NAN;
        }
        let is_square = |term: &Value| {
            matches!(&self.nodes[term.node], Node::Product(factors)
                if matches!(factors[..], [(node, 2.0)] if AXES.contains(&node)))
        };
        let squares: Vec<f64> = terms.iter().filter(|t| is_square(t)).map(|t| t.scale).collect();
        if squares.len() == 3 && squares == [squares[0]; 3] {
            terms.retain(|term| !is_square(term));
            terms.push(self.product(squares[0], vec![(DISTANCE, 2.0)]));
            return self.sum(&terms);
        }
        if terms.len() < 2 {
            return terms.pop().unwrap_or(Value::ZERO);
        }
        let scale = size_of_all(&terms).copysign(terms[0].scale);
        self.intern(scale, Node::Sum(terms.iter().map(|term| term.scaled(scale.recip())).collect()))
    }

    pub fn minus(&mut self, a: Value, b: Value) -> Value {
        self.sum(&[a, b.scaled(-1.0)])
    }

    pub fn factors(&self, node: usize) -> Vec<Factor> {
        match &self.nodes[node] {
            Node::Product(factors) => factors.clone(),
            _ if node == ONE => Vec::new(),
            _ => vec![(node, 1.0)],
        }
    }

    pub fn product(&mut self, scale: f64, mut all: Vec<Factor>) -> Value {
        all.sort_by_key(|factor| factor.0);
        let merged = |like: &[Factor]| (like[0].0, like.iter().map(|factor| factor.1).sum());
        let like = all.chunk_by(|a, b| a.0 == b.0);
        let factors: Vec<Factor> = like.map(merged).filter(|factor| factor.1 != 0.0).collect();
        match factors[..] {
            _ if factors.iter().any(|factor| !factor.1.is_finite()) => Value::NAN,
            [] => Value::of(ONE).scaled(scale),
            [(node, 1.0)] => Value::of(node).scaled(scale),
            _ => self.intern(scale, Node::Product(factors)),
        }
    }

    /// A choice that is zero on one side. Products and powers go inside it, so that it stays zero
    /// there even where another factor, or a derivative of the power, is not finite.
    fn cut_off(&self, value: Value) -> Option<(Value, [Value; 2])> {
        match self.nodes[value.node] {
            Node::Choice(test, sides) if sides.contains(&Value::ZERO) => {
                Some((Value::of(test), sides.map(|side| side.scaled(value.scale))))
            }
            _ => None,
        }
    }

    pub fn times(&mut self, a: Value, b: Value) -> Value {
        for (value, other) in [(a, b), (b, a)] {
            if value.node == ONE {
                return other.scaled(value.scale);
            }
        }
        for (value, other) in [(a, b), (b, a)] {
            if let Some((test, sides)) = self.cut_off(value) {
                let sides = sides.map(|side| self.times(side, other));
                return self.choice(test, sides);
            }
        }
        self.product(a.scale * b.scale, [self.factors(a.node), self.factors(b.node)].concat())
    }

    pub fn over(&mut self, a: Value, b: Value) -> Value {
        let inverse = self.power(b, -1.0);
        self.times(a, inverse)
    }

    pub fn power(&mut self, base: Value, p: f64) -> Value {
        if base.node == ONE {
            return if base.is_nan() { base } else { Value::of(ONE).scaled(base.scale.powf(p)) };
        }
        if let Some((test, sides)) = self.cut_off(base) {
            let sides = sides.map(|side| self.power(side, p));
            return self.choice(test, sides);
        }
        if let Node::Choice(_, [below, above]) = self.nodes[base.node]
            && below == above.scaled(-1.0)
            && p % 2.0 == 0.0
        {
            return self.power(above.scaled(base.scale), p);
        }
        // A root goes through to the factors that cannot be negative, and takes the rest as one.
        let passes = |&(node, exponent): &Factor| {
            let is_exp = matches!(self.nodes[node], Node::Call(Function::Exp, _));
            p.fract() == 0.0 || exponent.fract() != 0.0 || node == DISTANCE || is_exp
        };
        let (mut factors, rest): (Vec<Factor>, _) =
            self.factors(base.node).into_iter().partition(passes);
        factors.iter_mut().for_each(|factor| factor.1 *= p);
        if p.fract() == 0.0 || (rest.is_empty() && base.scale > 0.0) {
            return self.product(base.scale.powf(p), factors);
        }
        let mut rest = self.product(base.scale.signum(), rest);
        if rest.scale < 0.0 {
            rest = self.intern(1.0, Node::Sum(vec![rest]));
        }
        factors.push((rest.node, p));
        self.product(rest.scale * base.scale.abs().powf(p), factors)
    }

    pub fn call(&mut self, function: Function, argument: Value) -> Value {
        use Function::{Atan, Cos, Erf, Exp, Log, Sin, Tanh};
        let (size, sign) = (argument.scaled(argument.scale.signum()), argument.scale.signum());
        match (function, &self.nodes[argument.node]) {
            _ if argument.is_nan() => argument,
            _ if argument.node == ONE => Value::of(ONE).scaled(function.at(argument.scale)),
            (Exp, &Node::Call(Log, base)) => self.power(base, argument.scale),
            (Sin | Tanh | Erf | Atan, _) => self.intern(sign, Node::Call(function, size)),
            (Cos, _) => self.intern(1.0, Node::Call(function, size)),
            _ => self.intern(1.0, Node::Call(function, argument)),
        }
    }

    /// `below` where the test is negative, and `above` where it is positive.
    pub fn choice(&mut self, test: Value, [below, above]: [Value; 2]) -> Value {
        let sides = if test.scale < 0.0 { [above, below] } else { [below, above] };
        let is_positive = matches!(self.factors(test.node)[..], [] | [(DISTANCE, _)]);
        match test {
            _ if test.is_nan() => test,
            _ if below == above => below,
            Value::ZERO => self.sum(&sides).scaled(0.5),
            _ if is_positive => sides[1],
            _ => {
                let scale = size_of_all(&sides);
                let sides = sides.map(|side| side.scaled(scale.recip()));
                self.intern(scale, Node::Choice(test.node, sides))
            }
        }
    }

    /// What `rule` makes of each node that the values depend on, given what it made of the earlier.
    pub fn mapped(
        &mut self,
        values: &[Value],
        mut rule: impl FnMut(&mut Self, usize, &dyn Fn(Value) -> Value) -> Value,
    ) -> Vec<Value> {
        let mut made = vec![Value::ZERO; self.nodes.len()];
        for node in self.live(values) {
            made[node] = match self.is_exhausted() {
                true => Value::NAN,
                false => rule(self, node, &|value| made[value.node].scaled(value.scale)),
            };
        }
        values.iter().map(|value| made[value.node].scaled(value.scale)).collect()
    }

    /// The values at the offset whose length and components these are.
    pub fn substituted(&mut self, values: &[Value], leaves: [Value; 4]) -> Vec<Value> {
        self.mapped(values, |graph, node, new| match graph.nodes[node].clone() {
            Node::Leaf => node.checked_sub(DISTANCE).map_or(Value::of(ONE), |leaf| leaves[leaf]),
            Node::Sum(terms) => graph.sum(&terms.into_iter().map(new).collect::<Vec<_>>()),
            Node::Product(factors) => factors.into_iter().fold(Value::of(ONE), |all, (base, p)| {
                let power = graph.power(new(Value::of(base)), p);
                graph.times(all, power)
            }),
            Node::Call(function, argument) => graph.call(function, new(argument)),
            Node::Choice(test, sides) => graph.choice(new(Value::of(test)), sides.map(new)),
        })
    }
}

/// A power of two near the largest scale. Dividing by it is exact.
fn size_of_all(values: &[Value]) -> f64 {
    power_of_two_below(values.iter().fold(0.0, |size: f64, value| size.max(value.scale.abs())))
}
