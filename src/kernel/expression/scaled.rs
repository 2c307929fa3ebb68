//! A formula in one unit of length: its programs, and how far their rounding can be trusted.
//!
//! All of it is made when a sum first asks for that order of derivatives.

use std::sync::OnceLock;

use super::derive::lowering;
use super::graph::{AXES, DISTANCE, Graph, Node, Value};
use super::limit::limits;
use super::numbers::{DIRECTIONS, Outputs, Rounded};
use super::program::Program;
use super::series::Series;

/// The series takes over where cancellation magnifies rounding more than this.
const CANCELS: f64 = 64.0;

/// Conditioning is sampled at the distances 2^(j/4) from the first j to the last. Closer pairs are
/// never in single precision.
const STEPS: [i32; 2] = [-44, 12];

/// The sizes that a node may have in single precision, with room for a product of two.
const SINGLE: [f64; 2] = [1e-25, 1e25];

pub(super) struct Scaled {
    /// K(unit · d) is `factor` times the values, which are its one or two parts.
    pub unit: f64,
    pub factor: f64,
    pub graph: Graph,
    pub values: Vec<Value>,
    pub is_radial: bool,
    series: OnceLock<(Graph, Vec<Series>)>,
    stages: [OnceLock<Stage>; 4],
}

/// The derivatives up to one order.
pub(super) struct Stage {
    pub graph: Graph,
    pub entries: Vec<Value>,
    pub program: Program,
    /// The distance within which the series serves, and its program.
    pub near: Option<(f64, Program)>,
    at_zero: OnceLock<Vec<f64>>,
    /// The worst up to each of the [`STEPS`].
    conditioning: OnceLock<Vec<f64>>,
}

impl Scaled {
    pub fn new(graph: &Graph, values: &[Value], unit: f64) -> Self {
        let (is_radial, mut graph) = (graph.is_radial(values), graph.clone());
        let leaves = [DISTANCE, AXES[0], AXES[1], AXES[2]].map(|leaf| Value::of(leaf).scaled(unit));
        let mut values = graph.substituted(values, leaves);
        let largest = values.iter().fold(0.0, |size: f64, value| size.max(value.scale.abs()));
        let factor = if largest > 0.0 { largest } else { 1.0 };
        values.iter_mut().for_each(|value| value.scale /= factor);
        let (series, stages) = Default::default();
        Self { unit, factor, graph, values, is_radial, series, stages }
    }

    /// A series for each part, in a graph of their own.
    pub fn series(&self) -> &(Graph, Vec<Series>) {
        self.series.get_or_init(|| {
            let mut graph = self.graph.clone();
            let series = graph.series(&self.values);
            (graph, series)
        })
    }

    pub fn stage(&self, order: usize) -> &Stage {
        self.stages[order].get_or_init(|| {
            let mut graph = self.graph.clone();
            let entries = graph.derivatives(&self.values, self.is_radial, order);
            let (program, near) =
                (Program::new(&graph, &entries), self.near(&graph.outputs(&entries), order));
            let (at_zero, conditioning) = Default::default();
            Stage { graph, entries, program, near, at_zero, conditioning }
        })
    }

    /// The entries of a pair at distance zero.
    pub fn at_zero(&self, order: usize) -> &[f64] {
        self.stage(order).at_zero.get_or_init(|| limits(self, order))
    }

    /// The directions that stand for all.
    pub fn directions(&self) -> &'static [[f64; 3]] {
        &DIRECTIONS[..if self.is_radial { 1 } else { DIRECTIONS.len() }]
    }

    /// For each order, the size of the derivatives at the distance r, and their error over what it
    /// is for 1/r. The nth entry of a jet has a share in the orders from n to 2n.
    fn by_order(&self, entries: &[Rounded], r: f64, order: usize) -> Vec<Rounded> {
        let mut sums = vec![Rounded::default(); order + 1];
        for (entry, parts) in entries.chunks(self.values.len()).enumerate() {
            let highest = lowering(self.is_radial, entry) as usize;
            let lowest = if self.is_radial { entry } else { highest };
            for (n, sum) in sums.iter_mut().enumerate().take(highest + 1).skip(lowest) {
                let weight = r.powi((highest - n) as i32);
                for part in parts {
                    sum.value += weight * part.value.abs();
                    sum.error += weight * part.error / (2 * n + 1) as f64;
                }
            }
        }
        sums
    }

    /// Goes out from zero for as long as the formula cancels, and the series agrees with it to
    /// within that rounding.
    fn near(&self, exact: &Outputs<'_>, order: usize) -> Option<(f64, Program)> {
        let offsets = |r: f64| self.directions().iter().map(move |d| d.map(|x| r * x));
        let cancels = |r: f64| {
            let is_sound =
                |sum: &Rounded| sum.error <= CANCELS * sum.value && sum.value.is_finite();
            offsets(r).any(|d| !self.by_order(&exact.at(d), r, order).iter().all(is_sound))
        };
        let mut radii =
            (-120..24).map(|j| 0.5f64.sqrt().powi(-j)).take_while(|&r| cancels(r)).peekable();
        radii.peek()?;
        let (mut graph, series) = self.series().clone();
        let whole =
            |series: &Series| graph.sum(&series.terms.iter().map(|t| t.1).collect::<Vec<_>>());
        let values: Vec<Value> = series.iter().map(whole).collect();
        let entries = graph.derivatives(&values, self.is_radial, order);
        let is_known = |series: &Series| series.rest > order as f64;
        if !series.iter().all(is_known) || graph.is_exhausted() {
            return None;
        }
        let near = graph.outputs(&entries);
        let agrees = |(near, exact): (Rounded, Rounded)| {
            let allowed = 4.0 * f64::EPSILON * (exact.error + near.error);
            let is_lost = near.value.is_finite() && !(exact.value + allowed).is_finite();
            is_lost || (near.value - exact.value).abs() <= allowed
        };
        let serves =
            |&r: &f64| offsets(r).all(|d| near.at(d).into_iter().zip(exact.at(d)).all(agrees));
        Some((radii.take_while(serves).last()?, Program::new(&graph, &entries)))
    }

    /// How many times rounding grows in the derivatives up to this order, within this distance. It
    /// is infinite where a step could leave the range of `f32`.
    pub fn conditioning(&self, distance: f64, order: usize) -> f64 {
        let step = ((4.0 * distance.log2()).ceil() - f64::from(STEPS[0])) as usize;
        let known = self.stage(order).conditioning.get_or_init(|| self.conditionings(order));
        known.get(step).copied().unwrap_or(f64::INFINITY)
    }

    fn conditionings(&self, order: usize) -> Vec<f64> {
        let stage = self.stage(order);
        let (exact, close) =
            (stage.graph.outputs(&stage.entries), stage.near.as_ref().map_or(0.0, |near| near.0));
        let sample = |step: i32| -> Option<Vec<Rounded>> {
            let r = (0.25 * f64::from(step)).exp2();
            let nodes = exact.nodes_at(DIRECTIONS[0].map(|x| r * x));
            let fits = |x: f64| x == 0.0 || (SINGLE[0]..=SINGLE[1]).contains(&x.abs());
            let node_fits = |&node: &usize| match stage.graph.nodes[node] {
                Node::Call(_, argument) if !fits(argument.scale) => false,
                // What is not finite lies on the side of a choice that is not taken.
                _ => fits(nodes[node].value) || nodes[node].value.is_nan(),
            };
            let entries: Vec<Rounded> =
                stage.entries.iter().map(|entry| entry.among(&nodes)).collect();
            let mut sums = self.by_order(&entries, r, order);
            sums.iter_mut().filter(|_| r < close).for_each(|sum| sum.error = 0.0);
            (exact.live.iter().all(node_fits) && entries.iter().all(|x| fits(x.value)))
                .then_some(sums)
        };
        let samples: Vec<Vec<Rounded>> = (STEPS[0] - 3..=STEPS[1]).map_while(sample).collect();
        // Over an octave, so that a zero of the kernel does not count as cancellation.
        let growth = |octave: &[Vec<Rounded>], n: usize| {
            let largest =
                |of: fn(&Rounded) -> f64| octave.iter().map(|x| of(&x[n])).fold(0.0, f64::max);
            largest(|sum| sum.error) / largest(|sum| sum.value)
        };
        let worst = |worst: &mut f64, octave: &[Vec<Rounded>]| {
            *worst = (0..=order).map(|n| growth(octave, n)).fold(*worst, f64::max);
            Some(*worst)
        };
        samples.windows(4).scan(1.0, worst).collect()
    }
}
