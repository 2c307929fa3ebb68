//! Where a formula ends, where it has kinks, how fast it turns, and where it is not finite.
//!
//! Interval arithmetic proves the first two, so that no narrow feature slips between samples.

use std::collections::BinaryHeap;

use super::graph::{Factor, Function, Node, Value};
use super::numbers::{DIRECTIONS, EVERYTHING, Interval, Outputs};
use super::scaled::Scaled;
use crate::slices::squared_norm;

/// A kink is located to this share of its distance, or as well as this many boxes allow.
const KINK: (f64, usize) = (0.02, 4000);

impl Outputs<'_> {
    /// The nodes whose signs choose between two formulas, as that of u does in |u| and in √(u²).
    fn tests(&self) -> Vec<usize> {
        let under_root = |&(base, p): &Factor| match &self.graph.nodes[base] {
            Node::Product(factors) if p.fract() != 0.0 => factors.iter().map(|f| f.0).collect(),
            _ => Vec::new(),
        };
        let tests = |&node: &usize| match &self.graph.nodes[node] {
            &Node::Choice(test, _) => vec![test],
            Node::Product(factors) => factors.iter().flat_map(under_root).collect(),
            _ => Vec::new(),
        };
        self.live.iter().flat_map(tests).collect()
    }

    pub fn largest_angle(&self, r: f64) -> f64 {
        let all = DIRECTIONS.map(|d| self.nodes_at(d.map(|x| r * x)));
        let angle = |&node: &usize| match self.graph.nodes[node] {
            Node::Call(Function::Sin | Function::Cos, angle) => Some(angle),
            _ => None,
        };
        let sizes = |angle: Value| all.iter().map(move |nodes| angle.among(nodes).value.abs());
        self.live.iter().filter_map(angle).flat_map(sizes).fold(0.0, f64::max)
    }

    /// A distance beyond which all values are zero.
    pub fn support(&self) -> f64 {
        let vanishes_beyond = |r: f64| {
            // Out there, one of the components is at least r/√3 in size.
            (0..6).all(|side| {
                let (mut axes, least) = ([EVERYTHING; 3], r / 3f64.sqrt());
                axes[side / 2] = [[least, f64::INFINITY], [f64::NEG_INFINITY, -least]][side % 2];
                let nodes = self.nodes_within([r, f64::INFINITY], axes);
                self.values.iter().all(|value| value.within(&nodes) == [0.0; 2])
            })
        };
        let [mut low, mut high] = [1e-110, 1e110];
        if self.tests().is_empty() || !vanishes_beyond(high) {
            return f64::INFINITY;
        }
        for _ in 0..40 {
            let middle = f64::sqrt(low * high);
            *(if vanishes_beyond(middle) { &mut high } else { &mut low }) = middle;
        }
        high * (1.0 + 1e-9)
    }

    /// A distance beyond which there is no kink, among offsets with components up to `extent`.
    ///
    /// Boxes that may hold one are halved, the farthest first. For a radial formula they are shells.
    pub fn last_kink(&self, is_radial: bool, extent: f64) -> f64 {
        let distances = |axes: &[Interval; 3]| -> Interval {
            let nearest = axes.map(|[low, high]| low.max(-high).max(0.0));
            [nearest, axes.map(|[low, high]| high.max(-low))].map(|d| squared_norm(&d).sqrt())
        };
        let shell = [[0.0, 3f64.sqrt() * extent], [0.0; 2], [0.0; 2]];
        let (tests, mut boxes) =
            (self.tests(), vec![if is_radial { shell } else { [[-extent, extent]; 3] }]);
        // Positive numbers are ordered as their bits are.
        let mut queue = BinaryHeap::from([(0, 0)]);
        while let Some((_, index)) = queue.pop() {
            let (axes, [near, far]) = (boxes[index], distances(&boxes[index]));
            let nodes = self.nodes_within([near, far], axes);
            if tests.iter().all(|&test| nodes[test][0] > 0.0 || nodes[test][1] < 0.0) {
                continue;
            }
            let sides = axes.map(|[low, high]| high - low);
            let longest =
                (0..3).fold(0, |best, axis| if sides[axis] > sides[best] { axis } else { best });
            if sides[longest] <= KINK.0 * far || boxes.len() > KINK.1 {
                return far;
            }
            for end in 0..2 {
                let mut half = axes;
                half[longest][end] = axes[longest][0] + 0.5 * sides[longest];
                queue.push((distances(&half)[1].to_bits(), boxes.len()));
                boxes.push(half);
            }
        }
        0.0
    }
}

impl Scaled {
    /// An offset, at most `diameter` long, at which an entry of this stage is not finite. Overflow
    /// on the way to zero is only the kernel's singularity.
    pub fn fault(&self, order: usize, diameter: f64) -> Option<[f64; 3]> {
        let stage = self.stage(order);
        let outputs = stage.graph.outputs(&stage.entries);
        let close = stage.near.as_ref().map_or(0.0, |near| near.0);
        let small = (24..160).rev().map(|j| (-0.25 * f64::from(j)).exp2());
        let radii = small.chain((2..=128).map(|j| f64::from(j) / 128.0)).map(|r| r * diameter);
        let radii: Vec<f64> = radii.filter(|&r| r >= close).collect();
        let at = |direction: [f64; 3], r: f64| direction.map(|x| r * x);
        let value = self.graph.outputs(&self.values);
        let size = |d: [f64; 3]| value.at(d).iter().map(|x| x.value.abs()).sum::<f64>();
        let is_finite = |d: [f64; 3]| outputs.at(d).iter().all(|x| x.value.is_finite());
        let mut paths: Vec<Vec<[f64; 3]>> = Vec::new();
        for &direction in self.directions() {
            let ray = radii.iter().map(|&r| at(direction, r));
            let ray: Vec<_> = ray.skip_while(|&d| !size(d).is_nan() && !is_finite(d)).collect();
            match ray.iter().position(|&d| !is_finite(d)) {
                None if ray.is_empty() && !radii.is_empty() => {
                    return Some(at(direction, diameter));
                }
                None => paths.push(ray),
                Some(0) => return ray.into_iter().take_while(|&d| !is_finite(d)).last(),
                Some(first) => return Some(boundary([ray[first - 1], ray[first]], is_finite)),
            }
        }
        // Rays miss the planes through zero, which chords cross.
        let around =
            |&r: &f64| self.directions().iter().map(|&direction| at(direction, r)).collect();
        paths.extend(radii.iter().rev().step_by(32).map(around));
        paths.iter().find_map(|path| pole(&value, path, size))
    }
}

/// A point on a path where a divisor, or the argument of a logarithm, changes its sign and the size
/// of the kernel grows without bound.
fn pole(
    value: &Outputs<'_>,
    path: &[[f64; 3]],
    size: impl Fn([f64; 3]) -> f64,
) -> Option<[f64; 3]> {
    let suspects = |&node: &usize| match &value.graph.nodes[node] {
        Node::Product(factors) => factors.iter().filter(|f| f.1 < 0.0).map(|f| f.0).collect(),
        Node::Call(Function::Log, argument) => vec![argument.node],
        _ => Vec::new(),
    };
    let mut is_suspect = vec![false; value.graph.nodes.len()];
    value.live.iter().flat_map(suspects).for_each(|node| is_suspect[node] = true);
    // A product or an absolute value is zero where one of its parts is.
    for &node in value.live.iter().rev() {
        if let zero @ (Node::Product(_) | Node::Choice(..)) = &value.graph.nodes[node] {
            let is_zero = is_suspect[node];
            zero.operands().iter().for_each(|part| is_suspect[part.0] |= is_zero);
        }
    }
    let signs = |d: [f64; 3]| -> Vec<bool> {
        value
            .nodes_at(d)
            .iter()
            .zip(&is_suspect)
            .map(|(x, &counts)| counts && x.value < 0.0)
            .collect()
    };
    let all: Vec<Vec<bool>> = path.iter().map(|&d| signs(d)).collect();
    (1..path.len()).filter(|&i| all[i - 1] != all[i]).find_map(|i| {
        let root = boundary([path[i - 1], path[i]], |d| signs(d) == all[i - 1]);
        let grows = |end: [f64; 3]| {
            let [near, far] = [1e-11, 1e-5].map(|share| size(between([root, end], share)));
            near > 1.5 * far
        };
        (grows(path[i - 1]) || grows(path[i])).then_some(root)
    })
}

fn between([from, to]: [[f64; 3]; 2], share: f64) -> [f64; 3] {
    [0, 1, 2].map(|axis| from[axis] + share * (to[axis] - from[axis]))
}

/// Where what holds at the first end stops holding.
fn boundary(mut ends: [[f64; 3]; 2], holds: impl Fn([f64; 3]) -> bool) -> [f64; 3] {
    for _ in 0..52 {
        let middle = between(ends, 0.5);
        ends[usize::from(!holds(middle))] = middle;
    }
    ends[1]
}
