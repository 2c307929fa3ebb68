//! Values of a graph as a list of steps on a few registers.

use std::collections::HashMap;

use super::graph::{AXES, DISTANCE, Function, Graph, Node, ONE, Value};

/// The registers that a program finds filled, and leaves so: r², r, 1/r and the three axes.
pub(super) const SQUARE: usize = 0;
pub(super) const LENGTH: usize = 1;
pub(super) const INVERSE: usize = 2;
pub(super) const OFFSET: usize = 3;
pub(super) const INPUTS: usize = 6;

/// What a step makes of its registers a, b, c and its numbers k, l, m.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    /// k
    Constant,
    /// k a + m
    Affine,
    /// k a + l b + m
    Linear,
    /// a b
    Multiply,
    /// 1/a
    Invert,
    /// √a
    Root,
    /// sin ka and cos ka
    Turn,
    /// f(k a), for any other function
    Call(Function),
    /// l b where a is negative, and m c where it is positive
    Choose,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    pub operation: Operation,
    pub from: [usize; 3],
    pub numbers: [f64; 3],
    /// The same register twice, unless there are two results.
    pub to: [usize; 2],
}

pub(super) struct Program {
    pub steps: Vec<Step>,
    pub registers: usize,
    /// A register and its factor, for each value.
    pub outputs: Vec<(usize, f64)>,
}

impl Program {
    pub fn new(graph: &Graph, values: &[Value]) -> Self {
        let mut writer = Writer { steps: Vec::new(), known: HashMap::new(), slots: INPUTS };
        writer.know(Operation::Multiply, &[LENGTH, LENGTH], SQUARE);
        writer.know(Operation::Invert, &[LENGTH], INVERSE);
        let mut slots = vec![0; graph.nodes.len()];
        for node in graph.live(values) {
            slots[node] = writer.node(graph, node, &slots);
        }
        let outputs = values.iter().map(|value| (slots[value.node], value.scale)).collect();
        Self { steps: writer.steps, registers: writer.slots, outputs }.compacted()
    }

    /// Drops the steps that nothing reads, and gives a register away after its last reader.
    fn compacted(mut self) -> Self {
        let (mut places, mut free) = (vec![None; self.registers], Vec::new());
        (0..INPUTS).for_each(|input| places[input] = Some(input));
        self.registers = INPUTS;
        let mut place = |slot: usize, places: &mut [Option<usize>], free: &mut Vec<usize>| {
            *places[slot].get_or_insert_with(|| {
                self.registers += usize::from(free.is_empty());
                free.pop().unwrap_or(self.registers - 1)
            })
        };
        for output in &mut self.outputs {
            output.0 = place(output.0, &mut places, &mut free);
        }
        // Backwards, a register is taken at the last reader and free again before the writer.
        self.steps.reverse();
        self.steps.retain_mut(|step| {
            let is_read = step.to.iter().any(|&slot| places[slot].is_some());
            if is_read {
                step.to = step.to.map(|slot| place(slot, &mut places, &mut free));
                free.extend(&step.to[usize::from(step.to[0] == step.to[1])..]);
                step.from = step.from.map(|slot| place(slot, &mut places, &mut free));
            }
            is_read
        });
        self.steps.reverse();
        self
    }

    /// The time of one pair, in units of that of 1/r.
    pub fn cost(&self) -> f64 {
        let of_step = |step: &Step| match step.operation {
            Operation::Invert | Operation::Root | Operation::Choose => 0.5,
            Operation::Call(Function::Exp) => 1.1,
            Operation::Turn | Operation::Call(Function::Log | Function::Tanh) => 2.2,
            Operation::Call(_) => 6.0,
            _ => 0.2,
        };
        1.8 + self.steps.iter().map(of_step).sum::<f64>()
    }
}

/// Writes each distinct step once, into a slot of its own.
struct Writer {
    steps: Vec<Step>,
    known: HashMap<(Operation, [usize; 3], [u64; 3]), usize>,
    slots: usize,
}

fn padded<T: Copy + Default>(given: &[T]) -> [T; 3] {
    [0, 1, 2].map(|i| given.get(i).copied().unwrap_or_default())
}

impl Writer {
    fn know(&mut self, operation: Operation, from: &[usize], slot: usize) {
        self.known.insert((operation, padded(from), [0; 3]), slot);
    }

    fn step(&mut self, operation: Operation, from: &[usize], numbers: &[f64]) -> usize {
        let (from, numbers) = (padded(from), padded(numbers));
        *self.known.entry((operation, from, numbers.map(f64::to_bits))).or_insert_with(|| {
            let to = [self.slots, self.slots + usize::from(operation == Operation::Turn)];
            self.steps.push(Step { operation, from, numbers, to });
            self.slots = to[1] + 1;
            to[0]
        })
    }

    fn node(&mut self, graph: &Graph, node: usize, slots: &[usize]) -> usize {
        match graph.nodes[node] {
            Node::Leaf if node == ONE => self.step(Operation::Constant, &[], &[1.0]),
            Node::Leaf if node == DISTANCE => LENGTH,
            Node::Leaf => OFFSET + node - AXES[0],
            Node::Sum(ref terms) => self.sum(terms, slots),
            Node::Product(ref factors) => {
                // Powers of r come last, since derivatives differ most in those.
                let mut product = None;
                for &(base, p) in factors.iter().rev() {
                    let power = self.power(slots[base], p);
                    product = Some(product.map_or(power, |product| self.times(product, power)));
                }
                product.unwrap_or(slots[ONE])
            }
            Node::Call(function, Value { scale, node }) => match function {
                Function::Sin | Function::Cos => {
                    let sine = self.step(Operation::Turn, &[slots[node]], &[scale]);
                    sine + usize::from(function == Function::Cos)
                }
                _ => self.step(Operation::Call(function), &[slots[node]], &[scale]),
            },
            Node::Choice(test, [below, above]) => {
                let from = [test, below.node, above.node].map(|node| slots[node]);
                self.step(Operation::Choose, &from, &[0.0, below.scale, above.scale])
            }
        }
    }

    fn sum(&mut self, terms: &[Value], slots: &[usize]) -> usize {
        let (constants, terms): (Vec<Value>, _) = terms.iter().partition(|term| term.node == ONE);
        let mut constant = constants.iter().map(|term| term.scale).sum();
        let mut terms = terms.iter().map(|term| (slots[term.node], term.scale));
        let Some((mut a, mut k)) = terms.next() else {
            return self.step(Operation::Constant, &[], &[constant]);
        };
        if terms.len() == 0 {
            return self.step(Operation::Affine, &[a], &[k, 0.0, constant]);
        }
        for (b, l) in terms {
            (a, k, constant) = (self.step(Operation::Linear, &[a, b], &[k, l, constant]), 1.0, 0.0);
        }
        a
    }

    fn times(&mut self, a: usize, b: usize) -> usize {
        self.step(Operation::Multiply, &[a.min(b), a.max(b)], &[])
    }

    fn power(&mut self, base: usize, p: f64) -> usize {
        let is_moderate = p.abs() <= 1e9;
        match (p, p % 2.0, p - p.floor()) {
            (1.0, ..) => base,
            (_, _, 0.0) if is_moderate && p < 0.0 => {
                let inverse = self.step(Operation::Invert, &[base], &[]);
                self.power(inverse, -p)
            }
            (_, 0.0, _) if is_moderate => {
                let square = self.times(base, base);
                self.power(square, 0.5 * p)
            }
            (_, 1.0, _) if is_moderate => {
                let even = self.power(base, p - 1.0);
                self.times(even, base)
            }
            (_, _, 0.5) if is_moderate => {
                let root = self.step(Operation::Root, &[base], &[]);
                self.know(Operation::Multiply, &[root, root], base);
                self.power(root, 2.0 * p)
            }
            // The derivatives of a power then share its exponential.
            (_, _, fraction) if is_moderate && fraction != p && fraction < 1.0 => {
                let (part, whole) = (self.power(base, fraction), self.power(base, p.floor()));
                self.times(part, whole)
            }
            _ => {
                let logarithm = self.step(Operation::Call(Function::Log), &[base], &[1.0]);
                self.step(Operation::Call(Function::Exp), &[logarithm], &[p])
            }
        }
    }
}
