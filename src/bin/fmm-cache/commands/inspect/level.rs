//! Groups archives into levels, and words what tables and plots say of them.

use std::collections::{BTreeMap, BTreeSet};

use fmm_cache::{ArchiveInfo, OperatorInfo};

use crate::text::{counted, rounded};

/// One archive, or those of all cones of a directional level. Never empty.
///
/// A cone can have several archives, because in a small root box fewer transfer vectors occur.
#[derive(Debug)]
pub struct Level<'a> {
    pub archives: Vec<&'a ArchiveInfo>,
}

impl<'a> Level<'a> {
    /// The levels by kernel, variant and goal, and then from coarse to fine.
    pub fn group(archives: &'a [ArchiveInfo]) -> Vec<Self> {
        let mut levels: Vec<Self> = Vec::new();
        for archive in archives {
            match levels.iter_mut().rfind(|level| are_cones_of_one_level(level.first(), archive)) {
                Some(level) => level.archives.push(archive),
                None => levels.push(Self { archives: vec![archive] }),
            }
        }
        // Positive numbers are in the order of their bits.
        let descending = |x: Option<f64>| std::cmp::Reverse(x.map(f64::to_bits));
        levels.sort_by_cached_key(|level| {
            let first = level.first();
            let goal =
                (descending(first.tolerance), first.accuracy, first.derivatives, first.hessians);
            (level.kernel(), first.variant.clone(), goal, descending(first.width))
        });
        levels
    }

    pub fn first(&self) -> &'a ArchiveInfo {
        self.archives[0]
    }

    /// One operator for each transfer vector, in lexicographic order.
    pub fn operators(&self) -> impl Iterator<Item = &'a OperatorInfo> {
        let all = self.archives.iter().flat_map(|archive| &archive.operators);
        all.map(|operator| (operator.t, operator)).collect::<BTreeMap<_, _>>().into_values()
    }

    /// Such as "7 cones".
    pub fn cones(&self) -> String {
        let indices = self.archives.iter().filter_map(|archive| Some(archive.cone?.index));
        counted(indices.collect::<BTreeSet<u32>>().len(), "cone")
    }

    pub fn bytes(&self) -> u64 {
        self.archives.iter().map(|archive| archive.bytes).sum()
    }

    /// The name, with the parameters that scaling leaves.
    pub fn kernel(&self) -> String {
        let ArchiveInfo { kernel, parameters, .. } = self.first();
        if let [(re_key, re), (im_key, im)] = &parameters[..]
            && [kernel, re_key, im_key] == ["helmholtz", "k_re", "k_im"]
        {
            return helmholtz(*re, *im);
        }
        if kernel.starts_with("formula:") {
            return kernel.clone();
        }
        let pairs: Vec<String> =
            parameters.iter().map(|(key, value)| format!("{key}={}", rounded(*value))).collect();
        if pairs.is_empty() { kernel.clone() } else { format!("{kernel}:{}", pairs.join(",")) }
    }

    /// Such as "acc 5", or "tol 1e-6 +1d" if one derivative meets the tolerance too. Two on the
    /// target are "+hess", and with a third on the source "+hess+1d".
    pub fn goal(&self) -> String {
        let first = self.first();
        let Some(tolerance) = first.tolerance else {
            return format!("acc {}", first.accuracy.unwrap_or_default());
        };
        let tolerance = format!("tol {tolerance:.1e}").replace(".0e", "e");
        let hessians = if first.hessians { "+hess" } else { "" };
        match first.derivatives.saturating_sub(2 * u32::from(first.hessians)) {
            0 if !first.hessians => tolerance,
            0 => format!("{tolerance} {hessians}"),
            count => format!("{tolerance} {hessians}+{count}d"),
        }
    }

    pub fn width(&self) -> String {
        self.first().width.map_or("any".into(), rounded)
    }

    /// The largest measured error.
    pub fn error(&self) -> String {
        if self.archives.iter().any(|archive| !archive.reached) {
            return "not reached".into();
        }
        let errors = self.archives.iter().map(|archive| archive.measured_error);
        format!("{:.1e}", errors.fold(0.0, f64::max))
    }

    /// The least and the greatest rank.
    pub fn ranks(&self) -> String {
        let ranks = || self.operators().map(|operator| operator.rank);
        match (ranks().min(), ranks().max()) {
            (Some(least), Some(most)) if least < most => format!("{least}..{most}"),
            (Some(rank), _) => rank.to_string(),
            _ => "-".into(),
        }
    }

    /// What tells this level from others, on one line.
    pub fn title(&self) -> String {
        let ArchiveInfo { variant, order, width, .. } = self.first();
        let width = width.map_or("any width".into(), |width| format!("width {}", rounded(width)));
        format!("{}, {}, {variant}, order {order}, {width}", self.kernel(), self.goal())
    }
}

/// An archive knows only the direction of k, which must not look like k itself.
fn helmholtz(re: f64, im: f64) -> String {
    let sign = if im > 0.0 { "+" } else { "" };
    match (re, im) {
        (1.0, 0.0) => "helmholtz".into(),
        (0.0, 0.0) => "helmholtz:k=0".into(),
        (_, 0.0) => format!("helmholtz (k/|k| = {})", rounded(re)),
        _ => format!("helmholtz (k/|k| = {}{sign}{}i)", rounded(re), rounded(im)),
    }
}

/// What the widths mean, if any level has one.
pub fn width_legend(levels: &[Level<'_>]) -> Option<&'static str> {
    let legend = "A width is that of the cells, w, scaled by the kernel's length: |k|·w, κ·w, w/σ, w/c, w/a, w/l or just w.";
    levels.iter().any(|level| level.first().width.is_some()).then_some(legend)
}

/// Enough of the ID to be unique in any real cache.
pub fn short_id(archive: &ArchiveInfo) -> &str {
    &archive.id[..12]
}

fn are_cones_of_one_level(a: &ArchiveInfo, b: &ArchiveInfo) -> bool {
    a.cone.zip(b.cone).is_some_and(|(a, b)| a.per_edge == b.per_edge)
        && (a.width, a.phase, a.compression) == (b.width, b.phase, b.compression)
        && (a.accuracy, a.tolerance, a.derivatives) == (b.accuracy, b.tolerance, b.derivatives)
        && a.hessians == b.hessians
        && (&a.kernel, &a.parameters, &a.variant) == (&b.kernel, &b.parameters, &b.variant)
}
