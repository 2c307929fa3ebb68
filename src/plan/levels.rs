//! What each level of a tree is: plain or directional, which pairs are far, and its recipes.
//!
//! All of this follows from the options and the root's width, and none of it from the points.

use super::released;
use crate::compress::REVISION;
use crate::settings::Method;
use crate::settings::Rules;
use crate::settings::Settings;
use crate::store::{Goal, Recipe, ScalarType};
use crate::symmetry::{Cone, TransferSet};
use crate::tree::snap_to_ladder;

/// The paper's levels are directional above this k·w.
const PAPERS_THRESHOLD: f64 = 0.8;

/// Ours stay plain, which is faster, up to the k·w at which their order would pass about 20. That
/// is this number less the order that the tolerance needs anyway, within these bounds.
const THRESHOLD: (f64, [f64; 2]) = (21.5, [5.7, 16.1]);

/// On our directional levels the near field's radius is this many cells at the threshold, and grows
/// with k·w. The cones are those that the paper gives to that radius, which it takes to be k·w.
/// A higher order makes up for both.
const RADIUS_AT_THRESHOLD: f64 = 2.5;

/// The largest radius of a near field, in cells.
const WIDEST: f64 = 64.0;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LevelSpec {
    pub width: f64,
    /// The width in units of the kernel's length scale, if it has one.
    pub scaled_width: Option<f64>,
    /// A pair is near while ‖t‖² is at most this.
    pub near: u32,
    /// On a directional level, the number of cones along an edge.
    pub cones: Option<u32>,
    /// The far transfer vectors. There are none if the level is too coarse or its frequency too high.
    pub transfers: Option<TransferSet>,
    pub method: Method,
}

/// The first `count` levels below a root of this width.
pub(crate) fn level_specs(settings: &Settings, root_width: f64, count: usize) -> Vec<LevelSpec> {
    let mut specs: Vec<LevelSpec> = Vec::with_capacity(count);
    let contact = settings.kernel.contact(root_width);
    for level in 0..count {
        let mut spec = plain_level(settings, root_width * 0.5f64.powi(level as i32));
        let kw = settings.kernel.phase(spec.scaled_width).abs();
        let radius = if settings.variant.is_named() {
            kw
        } else {
            RADIUS_AT_THRESHOLD * kw / threshold(settings)
        };
        if is_directional(settings, spec.width) {
            spec.near = radius.clamp(2.0, WIDEST).powi(2) as u32;
            spec.cones = Some(Cone::per_edge_for(radius));
            spec.method = settings.variant.method(settings.kernel.symmetric, true);
        }
        let parent_near = specs.last().map_or(0, |parent| parent.near);
        let reach = (2 * parent_near.isqrt() + 1).min((1 << level.min(8)) - 1);
        let is_smooth = spec.width >= contact;
        let possible = is_smooth
            && spec.width < kernel_reach(settings)
            && radius <= WIDEST
            && reach <= TransferSet::MAX_REACH
            && 3 * reach * reach > spec.near;
        spec.transfers = possible.then_some(TransferSet {
            near: spec.near,
            // A bound that excludes nothing within the reach must not make another recipe.
            parent_near: parent_near.min(3 * (reach / 2).pow(2)),
            reach,
            reduced: spec.method.reduced,
            cone: None,
        });
        specs.push(spec);
    }
    specs
}

pub(super) fn is_directional(settings: &Settings, width: f64) -> bool {
    settings.kernel.phase(plain_level(settings, width).scaled_width).abs() > threshold(settings)
        && width < kernel_reach(settings)
}

/// The distance beyond which a kernel is zero, or a damped wave adds nothing to a sum of nearer
/// ones. A kernel that decays without waves needs no bound: its operators vanish at little cost.
pub(super) fn kernel_reach(settings: &Settings) -> f64 {
    match settings.kernel.helmholtz() {
        Some(k) if k.re != 0.0 && k.im > 0.0 && settings.rules == Rules::Current => {
            (1e4 / settings.aim()).ln() / k.im
        }
        _ => settings.kernel.support(),
    }
}

fn threshold(settings: &Settings) -> f64 {
    let (room, [least, most]) = THRESHOLD;
    match settings.variant.is_named() {
        true => PAPERS_THRESHOLD,
        false => (room - released::order(settings.goal()) as f64).clamp(least, most),
    }
}

/// A level on which cells are far unless they touch, as on the one above it.
pub(crate) fn plain_level(settings: &Settings, width: f64) -> LevelSpec {
    let method = settings.variant.method(settings.kernel.symmetric, false);
    let transfers = TransferSet::standard(method.reduced);
    let scaled_width = settings.kernel.length.map(|length| snap_to_ladder(width / length));
    LevelSpec {
        width,
        scaled_width,
        near: transfers.near,
        cones: None,
        transfers: Some(transfers),
        method,
    }
}

/// The recipe of one archive of a level, at a given order if its goal leaves that open.
pub(super) fn recipe(
    settings: &Settings,
    spec: &LevelSpec,
    transfers: TransferSet,
    order: Option<u32>,
) -> Recipe {
    let phase = settings.kernel.phase(spec.scaled_width);
    let goal = match settings.goal() {
        // The order must grow with k·w on our levels, so they aim at the paper's error instead.
        Goal::Accuracy { order: n }
            if !settings.variant.is_named() && phase.abs() > PAPERS_THRESHOLD =>
        {
            Goal::Tolerance { tolerance: 0.36 / 6u64.pow(n) as f64, derivatives: 0, order }
        }
        Goal::Tolerance { tolerance, derivatives, .. } => {
            Goal::Tolerance { tolerance, derivatives, order }
        }
        goal => goal,
    };
    let single = settings.far_field_is_single(settings.kernel.formula().is_like_inverse());
    Recipe {
        revision: REVISION,
        kernel: settings.kernel.name().to_owned(),
        parameters: settings.kernel.parameters.clone(),
        components: settings.kernel.components() as u32,
        width: spec.scaled_width,
        phase: if transfers.cone.is_some() { phase } else { 0.0 },
        goal,
        variant: spec.method.name.to_owned(),
        form: spec.method.form,
        compression: settings.compression,
        scalar: match (settings.kernel.is_complex(), single) {
            (false, true) => ScalarType::F32,
            (false, false) => ScalarType::F64,
            (true, true) => ScalarType::C32,
            (true, false) => ScalarType::C64,
        },
        transfers,
    }
}
