//! What a pair at distance zero adds: the limit of each derivative that has one, and else nothing.

use super::derive::lowering;
use super::graph::{Graph, Value};
use super::numbers::{DIRECTIONS, Rounded};
use super::scaled::Scaled;
use super::series::{SAME, Series};

/// Numbers are equal if they differ by this many times their rounding.
const NOISE: f64 = 500.0 * f64::EPSILON;

/// The entries of a stage at d = 0. The parts of a complex entry have a limit only together.
pub(super) fn limits(scaled: &Scaled, order: usize) -> Vec<f64> {
    let (mut graph, series) = scaled.series().clone();
    let of_part = |(series, &value): (&Series, &Value)| -> Vec<Option<f64>> {
        let mut limits = of_series(&mut graph, series, scaled.is_radial, order);
        // No series describes r^(1 + r), but its values settle.
        let is_clean = |x: &Rounded| x.error <= 1e3 * x.value.abs();
        let close = samples(&scaled.graph, value, [1e-100, 1e-140]);
        limits[0] = limits[0].or_else(|| constant(&close).filter(|_| close.iter().all(is_clean)));
        limits
    };
    let parts: Vec<Vec<Option<f64>>> = series.iter().zip(&scaled.values).map(of_part).collect();
    let exists = |entry: usize| parts.iter().all(|part| part[0].and(part[entry]).is_some());
    let of_entry = |entry: usize| {
        let exists = exists(entry);
        parts.iter().map(move |part| part[entry].filter(|_| exists).unwrap_or(0.0))
    };
    (0..parts[0].len()).flat_map(of_entry).collect()
}

/// A derivative has a limit if its terms of negative degree vanish, and that of degree zero is the
/// same in all directions.
fn of_series(
    graph: &mut Graph,
    series: &Series,
    is_radial: bool,
    order: usize,
) -> Vec<Option<f64>> {
    let count = graph.derivatives(&[Value::ZERO], is_radial, order).len();
    let is_known = |entry: usize| series.rest > lowering(is_radial, entry) + SAME;
    let mut limits: Vec<Option<f64>> =
        (0..count).map(|entry| is_known(entry).then_some(0.0)).collect();
    let deepest = lowering(is_radial, count - 1) + SAME;
    for &(degree, term) in series.terms.iter().take_while(|term| term.0 < deepest) {
        for (entry, value) in graph.derivatives(&[term], is_radial, order).into_iter().enumerate() {
            let degree = degree - lowering(is_radial, entry);
            if degree < SAME {
                let found = samples(graph, value, [1.0, 0.3]);
                let vanishes = found.iter().all(|x| x.value.abs() <= NOISE * x.error);
                let own = constant(&found).filter(|_| degree > -SAME).or(vanishes.then_some(0.0));
                limits[entry] = limits[entry].zip(own).map(|(before, own)| before + own);
            }
        }
    }
    limits
}

fn samples(graph: &Graph, value: Value, radii: [f64; 2]) -> Vec<Rounded> {
    let value = [value];
    let outputs = graph.outputs(&value);
    radii.iter().flat_map(|r| DIRECTIONS.map(|d| outputs.at(d.map(|x| r * x))[0])).collect()
}

fn constant(samples: &[Rounded]) -> Option<f64> {
    let first = samples[0];
    let agrees = |x: &Rounded| {
        x.error.is_finite() && (x.value - first.value).abs() <= NOISE * x.error.min(first.error)
    };
    samples.iter().all(agrees).then_some(first.value)
}
