//! Chooses archives by the start of their ID and by filters.

use clap::Args;
use clap::builder::PossibleValuesParser;
use fmm_cache::{AnyKernel, ArchiveInfo, Cache, Variant};

use crate::failure::Failure;
use crate::parse;

/// Widths are shown rounded, and the next on the ladder is 19% away.
const WIDTH_SLACK: f64 = 0.02;

#[derive(Debug, Args)]
pub struct Selection {
    /// An archive, by as many of the first digits of its ID as make it unique
    #[arg(value_parser = parse::id_prefix)]
    id: Option<String>,
    /// Only archives of this kernel, such as helmholtz or power:n=4
    #[arg(long, value_name = "K")]
    kernel: Option<String>,
    /// Only archives that were built for this accuracy
    #[arg(long, value_name = "N", value_parser = parse::accuracy)]
    acc: Option<u32>,
    /// Only archives that were built for this tolerance
    #[arg(long, value_name = "E", value_parser = parse::tolerance, conflicts_with = "acc")]
    tol: Option<f64>,
    /// Only archives of this variant
    #[arg(long, value_name = "V", value_parser = variant_names(), ignore_case = true)]
    variant: Option<String>,
    /// Only archives for cells of this scaled width
    #[arg(long, value_name = "W", value_parser = parse::width)]
    width: Option<f64>,
}

impl Selection {
    pub fn has_id(&self) -> bool {
        self.id.is_some()
    }

    pub fn has_filter(&self) -> bool {
        let Self { id: _, kernel, acc, tol, variant, width } = self;
        kernel.is_some() || acc.is_some() || tol.is_some() || variant.is_some() || width.is_some()
    }

    /// The archives that match. With an ID, that must be exactly one.
    pub fn apply(
        &self,
        mut archives: Vec<ArchiveInfo>,
        cache: &Cache,
    ) -> Result<Vec<ArchiveInfo>, Failure> {
        archives.retain(|archive| self.matches(archive));
        let Some(id) = &self.id else { return Ok(archives) };
        match archives.len() {
            1 => Ok(archives),
            0 if is_damaged(cache, id) => {
                Err(Failure::new(format!("the archive whose ID starts with {id} is damaged"))
                    .hint("`fmm-cache verify --repair` removes it"))
            }
            0 => {
                let filtered = if self.has_filter() { " that passes the filters" } else { "" };
                Err(Failure::new(format!("no archive{filtered} has an ID that starts with {id}"))
                    .hint("`fmm-cache inspect` lists the IDs"))
            }
            count => {
                let some: Vec<&str> = archives.iter().take(8).map(super::level::short_id).collect();
                Err(Failure::new(format!("the ID {id} is ambiguous: {count} archives start so"))
                    .hint(format!("give more digits, as in {}", some.join(", "))))
            }
        }
    }

    fn matches(&self, archive: &ArchiveInfo) -> bool {
        let has_width = |wanted: f64| {
            archive.width.is_some_and(|width| (width / wanted - 1.0).abs() <= WIDTH_SLACK)
        };
        self.id.as_ref().is_none_or(|id| archive.id.starts_with(id))
            && self.kernel.as_ref().is_none_or(|kernel| has_kernel(archive, kernel))
            && self.acc.is_none_or(|accuracy| archive.accuracy == Some(accuracy))
            && self.tol.is_none_or(|tolerance| archive.tolerance == Some(tolerance))
            && self.variant.as_ref().is_none_or(|variant| has_variant(archive, variant))
            && self.width.is_none_or(has_width)
    }
}

/// By name, which for a user's kernel is any text, or as `build` takes it. A parameter that only
/// sets the length scale, as k does, is not in an archive and so excludes none.
fn has_kernel(archive: &ArchiveInfo, wanted: &str) -> bool {
    let agrees = |pair: &str| {
        let (key, value) = pair.split_once('=').unwrap_or_default();
        archive.parameters.iter().all(|own| own.0 != key || value.parse() == Ok(own.1))
    };
    archive.kernel.eq_ignore_ascii_case(wanted)
        || (wanted.eq_ignore_ascii_case("formula") && archive.kernel.starts_with("formula:"))
        || wanted.parse::<AnyKernel>().is_ok_and(|kernel| {
            kernel.name() == archive.kernel && kernel.to_string().split([':', ',']).all(agrees)
        })
}

/// A damaged archive is not listed, but its file still has its ID for a name.
fn is_damaged(cache: &Cache, id: &str) -> bool {
    let damaged = cache.verify().map(|report| report.damaged).unwrap_or_default();
    let mut names = damaged.iter().filter_map(|finding| finding.path.file_name()?.to_str());
    names.any(|name| name.starts_with(id) && name.ends_with(".rkyv"))
}

/// Those that `build` takes, one that only `auto` and `folded` choose, and that of lattice operators.
fn variant_names() -> PossibleValuesParser {
    PossibleValuesParser::new(
        Variant::ALL.iter().map(|variant| variant.name()).chain(["sarcmpblk", "lattice"]),
    )
}

/// `auto` is not a name in archives: it stands for all that are not the paper's.
fn has_variant(archive: &ArchiveInfo, wanted: &str) -> bool {
    let is_automatic = archive.lattice.is_empty()
        && matches!(archive.variant.parse(), Ok(Variant::Folded) | Err(_));
    archive.variant.eq_ignore_ascii_case(wanted)
        || (is_automatic && wanted.eq_ignore_ascii_case("auto"))
}
