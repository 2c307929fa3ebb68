//! The tables of `inspect`: of levels, of the cones of a level, and of operators.

use fmm_cache::{ArchiveInfo, OperatorInfo};

use super::level::{Level, short_id};
use crate::table::Column::{Left, Right};
use crate::table::Table;
use crate::text::{counted, printable, rounded, size};

/// What a row of a directional level is. On any other level it is an operator.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Detail {
    Cones,
    Operators,
}

/// One row for each level, and the totals.
pub fn overview(levels: &[Level<'_>]) -> String {
    let columns = [
        Left("ID"),
        Left("kernel"),
        Left("goal"),
        Left("variant"),
        Right("order"),
        Right("width"),
        Right("operators"),
        Right("ranks"),
        Right("size"),
        Right("error"),
    ];
    let row = |level: &Level<'_>| {
        [
            match level.archives[..] {
                [archive] => short_id(archive).to_owned(),
                _ => format!("({} archives)", level.archives.len()),
            },
            level.kernel(),
            level.goal(),
            match level.first().lattice[..] {
                [] => format!("{} {}", level.first().variant, level.first().compression.name()),
                _ => format!("lattice {}", lengths(level.first())),
            },
            level.first().order.to_string(),
            level.width(),
            level.operators().count().to_string(),
            level.ranks(),
            size(level.bytes()),
            level.error(),
        ]
    };
    let archives = counted(levels.iter().map(|level| level.archives.len()).sum(), "archive");
    let bytes = size(levels.iter().map(Level::bytes).sum());
    format!("{}\n{archives}, {bytes}\n", Table::new(columns, levels.iter().map(row)))
}

/// A heading and a table for each level.
pub fn details(levels: &[Level<'_>], detail: Detail) -> String {
    let section = |level: &Level<'_>| -> String {
        let table = match (&level.archives[..], detail) {
            ([archive], _) if !archive.lattice.is_empty() => vectors(archive),
            ([archive], _) if !archive.reached => {
                "Interpolation cannot reach the goal here, so these cells are summed directly.\n"
                    .into()
            }
            ([_, _, ..], Detail::Cones) => cones(level),
            _ => operators(level),
        };
        format!("{}\n{}\n\n{table}", printable(&level.title()), summary(level))
    };
    levels.iter().map(section).collect::<Vec<String>>().join("\n")
}

fn summary(level: &Level<'_>) -> String {
    let first = level.first();
    let archives = match (&level.archives[..], first.cone) {
        ([_], None) => format!("archive {}", short_id(first)),
        ([_], Some(_)) => format!("archive {} of the cone {}", short_id(first), axis(first)),
        (all, _) => format!("{} archives for {}", all.len(), level.cones()),
    };
    let reached = level.archives.iter().all(|archive| archive.reached);
    let (count, precision) = (counted(level.operators().count(), "operator"), first.precision);
    let contents = match first.lattice[..] {
        [] => format!("{count} in {precision} by {}", first.compression.name()),
        _ => format!("the far images' field in {precision}"),
    };
    format!(
        "{archives}: {contents}, {}, {} {}",
        size(level.bytes()),
        if reached { "measured error" } else { "goal" },
        level.error()
    )
}

fn cones(level: &Level<'_>) -> String {
    let columns = [
        Left("ID"),
        Left("cone's axis"),
        Right("operators"),
        Right("ranks"),
        Right("size"),
        Right("error"),
    ];
    let row = |&archive: &&ArchiveInfo| {
        let cone = Level { archives: vec![archive] };
        let (id, count) = (short_id(archive).to_owned(), archive.operators.len().to_string());
        [id, axis(archive), count, cone.ranks(), size(archive.bytes), cone.error()]
    };
    Table::new(columns, level.archives.iter().map(row)).to_string()
}

fn operators(level: &Level<'_>) -> String {
    let entries = level.operators().flat_map(|operator| operator.t);
    let digits = entries.map(|entry| entry.to_string().len()).fold(0, Ord::max);
    let row = |operator: &OperatorInfo| {
        let OperatorInfo { t: [x, y, z], rank, multiplicity, bytes, .. } = operator;
        let t = format!("({x:digits$}, {y:digits$}, {z:digits$})");
        [t, rank.to_string(), multiplicity.to_string(), size(*bytes)]
    };
    let columns = [Left("transfer vector"), Right("rank"), Right("multiplicity"), Right("size")];
    Table::new(columns, level.operators().map(row)).to_string()
}

/// The lengths of a lattice's vectors, as in "1:1:2".
fn lengths(archive: &ArchiveInfo) -> String {
    let lengths = || archive.lattice.iter().map(|[x, y, z]| x.hypot(*y).hypot(*z));
    let shortest = lengths().fold(f64::INFINITY, f64::min);
    lengths().map(|length| rounded(length / shortest)).collect::<Vec<_>>().join(":")
}

fn vectors(archive: &ArchiveInfo) -> String {
    let row = |vector: &[f64; 3]| [format!("({})", vector.map(rounded).join(", "))];
    Table::new([Left("lattice vector, in widths")], archive.lattice.iter().map(row)).to_string()
}

fn axis(archive: &ArchiveInfo) -> String {
    let [x, y, z] = archive.cone.map(|cone| cone.direction).unwrap_or_default();
    format!("({x:+.2}, {y:+.2}, {z:+.2})")
}
