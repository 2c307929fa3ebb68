//! Kernels that are typed as text, such as `formula:erf(r)/r`.
//!
//! The text becomes a graph of real operations, which is differentiated symbolically and shows the
//! kernel's symmetry, homogeneity, wavenumber, kinks and support. For each unit of length the graph
//! is folded anew and written as a program, which runs on vectors of pairs.

mod breaks;
mod derive;
mod graph;
mod limit;
mod lower;
mod machine;
mod numbers;
mod program;
mod scaled;
mod series;
mod syntax;
mod traits;

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use self::graph::{Graph, Value};
use self::scaled::Scaled;
use self::syntax::Term;
use super::jets::Row;
use super::loops::Column;
use crate::error::Error;
use crate::scalar::power_of_two_below;
use crate::simd::{Isa, Real};
use crate::slices::squared_norm;

/// What stands before the text in a kernel's name.
pub(super) const NAME: &str = "formula";

/// A formula in some unit of length, less a constant factor.
#[derive(Clone)]
pub(crate) struct Expression {
    parsed: Arc<Parsed>,
    scaled: Arc<Scaled>,
}

/// A formula in the caller's units, and what it is known to be.
pub(super) struct Parsed {
    pub name: String,
    pub is_symmetric: bool,
    pub degree: Option<f64>,
    pub wavenumber: Option<f64>,
    /// The c and the k, if it is c·e^{ikr}/r.
    pub spherical_wave: Option<(f64, Complex64)>,
    /// A distance beyond which it is zero.
    pub support: f64,
    term: Term,
    graph: Graph,
    values: Vec<Value>,
    cost: f64,
    /// Its conditioning at short range.
    steepness: OnceLock<f64>,
    /// By the exponent of a unit that is a power of two, as those of the near field are.
    units: Vec<OnceLock<Arc<Scaled>>>,
}

impl Expression {
    /// Reads text in lower case.
    pub(super) fn parse(text: &str) -> Result<Self, Error> {
        let mut graph = Graph::new();
        let lowered = syntax::parse(text).and_then(|term| Ok((graph.lowered(&term)?, term)));
        let (parts, term) =
            lowered.map_err(|mistake| Error::kernel(NAME, mistake.explained(text)))?;
        let values = parts[..1 + usize::from(term.is_complex())].to_vec();
        let reason = match values.iter().any(|value| value.is_nan()) {
            _ if graph.is_exhausted() => "it has too many terms once it is multiplied out",
            true => "it is not finite at any distance",
            false => return Ok(Self::new(term, graph, values)),
        };
        Err(Error::kernel(&format!("{NAME}:{term}"), reason))
    }

    fn new(term: Term, graph: Graph, values: Vec<Value>) -> Self {
        let scaled = Arc::new(Scaled::new(&graph, &values, 1.0));
        let planes = if scaled.is_radial { 0.0 } else { 1.0 };
        let parsed = Parsed {
            name: format!("{NAME}:{term}"),
            is_symmetric: graph.are_symmetric(&values),
            degree: graph.degree(&values),
            wavenumber: graph.wavenumber(&values),
            spherical_wave: graph.as_spherical_wave(&values),
            support: graph.outputs(&values).support(),
            cost: program::Program::new(&graph, &values).cost() + planes,
            steepness: OnceLock::new(),
            units: (0..=f64::MAX_EXP * 2).map(|_| OnceLock::new()).collect(),
            term,
            graph,
            values,
        };
        Self { parsed: Arc::new(parsed), scaled }
    }

    pub(super) fn parsed(&self) -> &Parsed {
        &self.parsed
    }

    /// K(−d), unless that is K(d).
    pub(super) fn reflected(&self) -> Option<Self> {
        let Parsed { term, graph, values, .. } = &*self.parsed;
        let mut mirror = Some(graph).filter(|graph| !graph.are_even(values))?.clone();
        let [x, y, z] = graph::AXES.map(|axis| Value::of(axis).scaled(-1.0));
        let values = mirror.substituted(values, [Value::of(graph::DISTANCE), x, y, z]);
        Some(Self::new(term.reflected(), mirror, values))
    }

    /// The constant factor that is left out.
    pub(super) fn factor(&self) -> f64 {
        self.scaled.factor
    }

    pub(super) fn parts(&self) -> usize {
        self.parsed.values.len()
    }

    pub(super) fn is_radial(&self) -> bool {
        self.scaled.is_radial
    }

    pub(super) fn cost(&self) -> f64 {
        self.parsed.cost
    }

    /// Whether it is as smooth as the built-in kernels are, at every scale.
    pub(super) fn is_smooth(&self) -> bool {
        self.parsed.spherical_wave.is_some() || (self.is_radial() && self.parsed.degree.is_some())
    }

    /// The formula in a unit that is s times as long.
    pub(super) fn scaled(&self, s: f64) -> Self {
        let (parsed, unit) = (Arc::clone(&self.parsed), self.scaled.unit * s);
        let new = || Arc::new(Scaled::new(&parsed.graph, &parsed.values, unit));
        let scaled = match unit == power_of_two_below(unit) {
            true => Arc::clone(parsed.units[(unit.to_bits() >> 52) as usize].get_or_init(new)),
            false => new(),
        };
        Self { parsed, scaled }
    }

    /// Writes a column for each entry of the jet, or for each plane of a formula that has no jet.
    #[inline(always)]
    pub(super) fn store<I: Isa, R: Real>(&self, isa: I, row: Row<'_, R>, out: &mut [Column]) {
        self.scaled.store(isa, &row, out);
    }

    /// As [`Formula::conditioning`](super::Formula::conditioning), for derivatives up to this order.
    pub(super) fn conditioning(&self, distance: f64, order: usize) -> f64 {
        // As for a built-in power, from the lowest degree at zero.
        let steepness = || {
            let own = self.scaled(self.scaled.unit.recip());
            let lowest = own.scaled.series().1.iter().filter_map(|series| series.terms.first());
            lowest.map(|term| term.0).reduce(f64::min).map_or(1.0, |p| (p * p).max(1.0))
        };
        match self.is_radial() {
            true if distance == 0.0 => *self.parsed.steepness.get_or_init(steepness),
            true => self.scaled.conditioning(distance, order).max(self.conditioning(0.0, 0)),
            false => f64::INFINITY,
        }
    }

    /// A distance beyond which there is no kink, between points in a cube of this width.
    pub(super) fn last_kink(&self, extent: f64) -> f64 {
        self.parsed.graph.outputs(&self.parsed.values).last_kink(self.is_radial(), extent)
    }

    /// The largest angle of a sine or a cosine at this distance.
    pub(super) fn phase_at(&self, r: f64) -> f64 {
        self.parsed.graph.outputs(&self.parsed.values).largest_angle(r)
    }

    /// Checks that the derivatives up to this order are finite across a cube of this width.
    pub(super) fn check(&self, order: usize, extent: f64) -> Result<(), Error> {
        let failure = |reason: String| Err(Error::kernel(&self.parsed.name, reason));
        let (Self { scaled, .. }, diameter) =
            (self.scaled(power_of_two_below(extent)), 3f64.sqrt() * extent);
        if scaled.stage(order).graph.is_exhausted() {
            return failure(format!("its derivatives of order {order} have too many terms"));
        }
        if !(1e-280..=1e280).contains(&scaled.factor) {
            return failure(super::any::OUT_OF_RANGE.into());
        }
        for (order, what) in [(0, "it"), (order, "a derivative")].into_iter().take(order + 1) {
            let Some(d) = scaled.fault(order, diameter / scaled.unit) else { continue };
            let d = d.map(|x| x * scaled.unit);
            let [r, x, y, z] = [squared_norm(&d).sqrt(), d[0], d[1], d[2]].map(|a| {
                // Rounded, and with nothing left of a component that is all rounding.
                let a = if a * a < 1e-24 * squared_norm(&d) { 0.0 } else { a };
                super::parse::number_text(format!("{a:.3e}").parse::<f64>().unwrap_or(a).into())
            });
            let offset = if scaled.is_radial {
                String::new()
            } else {
                format!(" (x = {x}, y = {y}, z = {z})")
            };
            return failure(format!(
                "{what} is not finite at r = {r}{offset}, but must be up to r = {diameter:.3e}, the \
                 diagonal of a cube around the points"
            ));
        }
        Ok(())
    }
}
