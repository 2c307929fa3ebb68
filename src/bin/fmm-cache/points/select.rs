//! Decides which columns hold the position and which the strengths.
//!
//! The user's list comes first, then the header's names, then the order of the columns. Where
//! two readings remain, the user is asked for a list.

use super::Overrides;
use super::columns::{Columns, Entry};
use super::error::Fault;
use super::layout::{Kind, Layout, Quantity};
use super::names::{self, Key, Member};
use super::tensors::{self, Named};
use crate::text::counted;

/// What the caller wants from a file.
#[derive(Clone, Copy, Debug)]
pub(super) struct Request<'a> {
    pub wanted: Wanted,
    pub overrides: Overrides<'a>,
}

/// The numbers are the columns that one right-hand side takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Wanted {
    Positions,
    Targets,
    Points(usize),
    Charges(usize),
    Dipoles(usize),
    Stresslets,
}

/// The columns to read.
#[derive(Clone, Debug, Default)]
pub(super) struct Selection {
    pub position: Option<[usize; 3]>,
    pub values: Vec<Quantity>,
    /// What the user should be told was assumed.
    pub assumptions: Vec<String>,
}

impl Wanted {
    pub fn has_position(self) -> bool {
        self.is_position_alone() || matches!(self, Self::Points(_))
    }

    pub fn is_position_alone(self) -> bool {
        matches!(self, Self::Positions | Self::Targets)
    }

    /// The columns that one right-hand side takes.
    pub fn components(self) -> usize {
        match self {
            Self::Positions | Self::Targets => 1,
            Self::Stresslets => 6,
            Self::Points(components) | Self::Charges(components) | Self::Dipoles(components) => {
                components
            }
        }
    }

    pub fn noun(self) -> &'static str {
        match self {
            Self::Dipoles(_) => "dipoles",
            Self::Stresslets => "stresslets",
            _ => "charges",
        }
    }

    /// The option that chooses x, y and z.
    pub fn position_option(self) -> &'static str {
        if self == Self::Targets { self.option() } else { Self::Positions.option() }
    }

    /// What to do if a line that was taken for the first row is none.
    pub fn way_to_skip(self, line: usize) -> String {
        match self {
            Self::Positions | Self::Points(_) => {
                format!("if line {line} is no point, pass --skip-rows {line}")
            }
            _ => format!("if line {line} is no row, remove it"),
        }
    }

    /// The option that overrules what is chosen here.
    pub fn option(self) -> &'static str {
        match self {
            Self::Positions | Self::Points(_) => "--columns",
            Self::Targets => "--target-columns",
            Self::Charges(_) => "--charge-columns",
            Self::Dipoles(_) => "--dipole-columns",
            Self::Stresslets => "--stresslet-columns",
        }
    }
}

pub(super) fn select(layout: &Layout, request: Request) -> Result<Selection, Fault> {
    let wanted = request.wanted;
    let selection = match request.overrides.columns {
        Some(columns) => as_listed(layout, columns, wanted)?,
        None if layout.names.is_some() => by_name(layout, wanted)?,
        None => by_order(layout, wanted)?,
    };
    let count = selection.values.len();
    if count == 0 && !wanted.has_position() {
        return Err(Fault::new(format!(
            "none of the columns {} looks like {}; choose with {}",
            layout.list(0..layout.width()),
            wanted.noun(),
            wanted.option()
        )));
    }
    if !count.is_multiple_of(wanted.components()) {
        return Err(Fault::new(format!(
            "these {} take {} columns for each right-hand side, not {count}: {}; choose with {}",
            wanted.noun(),
            if wanted.components() == 3 { "three".into() } else { wanted.components().to_string() },
            layout.list(selection.values.iter().map(|value| value.column)),
            wanted.option()
        )));
    }
    Ok(selection)
}

fn as_listed(layout: &Layout, columns: &Columns, wanted: Wanted) -> Result<Selection, Fault> {
    let mut selection = Selection::default();
    let mut entries: &[Entry] = &columns.0;
    if wanted.has_position() {
        let (axes, rest) = columns.split_position().map_err(Fault::new)?;
        let mut position = [0; 3];
        for (column, entry) in position.iter_mut().zip(axes) {
            let [found] = layout.find(entry)?[..] else {
                return Err(Fault::new("a coordinate cannot be a pair of complex columns"));
            };
            *column = found;
        }
        selection.position = Some(position);
        entries = if wanted.is_position_alone() { &[] } else { rest };
    }
    let found: Vec<_> = entries.iter().map(|entry| layout.find(entry)).collect::<Result<_, _>>()?;
    selection.values = layout.quantities(&found.concat());
    Ok(selection)
}

/// Without a header: x, y, z and then the charges. Labels on either side are passed over, but not
/// those in between, which are more likely damaged numbers.
fn by_order(layout: &Layout, wanted: Wanted) -> Result<Selection, Fault> {
    let has_numbers = |kind: &Kind| *kind == Kind::Numbers;
    let first = layout.kinds.iter().position(has_numbers).unwrap_or(0);
    let end = layout.kinds.iter().rposition(has_numbers).map_or(0, |last| last + 1);
    let columns: Vec<usize> = (first..end).filter(|&c| layout.kinds[c] != Kind::Empty).collect();
    let mut selection = Selection::default();
    let mut rest = &columns[..];
    if wanted.has_position() {
        let (position, charges) = columns.split_first_chunk().ok_or_else(|| too_few(&columns))?;
        selection.position = Some(*position);
        rest = if wanted.is_position_alone() { &[] } else { charges };
    }
    selection.values = layout.quantities(rest);
    Ok(selection)
}

fn too_few(columns: &[usize]) -> Fault {
    let found = counted(columns.len(), "column");
    Fault::new(format!("a point needs x, y and z, but the file has {found} of numbers"))
}

fn by_name(layout: &Layout, wanted: Wanted) -> Result<Selection, Fault> {
    let mut selection = Selection::default();
    let mut left: Vec<usize> =
        (0..layout.width()).filter(|&c| !names::is_identifier(layout.name(c))).collect();
    let position = match named_position(layout, wanted.position_option()) {
        Ok(None) if wanted.has_position() => {
            let position = leading_position(layout, wanted.position_option())?;
            selection.assumptions.push(format!(
                "the header names no x, y and z, so they are taken from the columns {}",
                layout.list(position)
            ));
            Some(position)
        }
        Err(fault) if wanted.has_position() => return Err(fault),
        // Vectors in a file of their own may well be headed x, y, z.
        Ok(Some(axes)) if !wanted.has_position() && wanted.components() == 3 && left.len() == 3 => {
            return Ok(Selection { values: layout.quantities(&axes), ..selection });
        }
        position => position.unwrap_or(None),
    };
    selection.position = position.filter(|_| wanted.has_position());
    if !wanted.is_position_alone() {
        left.retain(|column| !position.is_some_and(|axes| axes.contains(column)));
        selection.values = named_values(layout, &left, wanted, position.is_some())?;
        let values = &selection.values;
        let is_scalar = wanted.components() == 1;
        let is_charge =
            |value: &Quantity| is_scalar && names::says_charge(layout.name(value.column));
        // Where a format has a name for charges, a mass in their place is worth a word.
        let is_usual = |(member, _): &(Member, Quantity)| {
            !(layout.is_declared && is_scalar) || member.stem == "q"
        };
        let is_sure = values.iter().all(is_charge)
            || tensors::by_name(values, wanted).is_some()
            || family(values, wanted).iter().any(is_usual);
        if position.is_some() && !is_sure {
            selection.assumptions.push(format!(
                "no column has a usual name for {}, so they are taken from {}; confirm or choose \
                 with {}",
                wanted.noun(),
                layout.list(values.iter().flat_map(Quantity::columns)),
                wanted.option()
            ));
        }
    }
    Ok(selection)
}

/// `None` if the header names no axis at all.
fn named_position(layout: &Layout, option: &str) -> Result<Option<[usize; 3]>, Fault> {
    if layout.position.is_some() {
        return Ok(layout.position);
    }
    let keys: Vec<Key> = (0..layout.width()).map(|c| Key::new(layout.name(c))).collect();
    let find = |axis: usize, axis_of: fn(&Key) -> Option<usize>| -> Vec<usize> {
        (0..keys.len()).filter(|&c| axis_of(&keys[c]) == Some(axis)).collect()
    };
    let found = [0, 1, 2].map(|axis| match find(axis, Key::plain_axis) {
        plain if plain.is_empty() => find(axis, Key::axis),
        plain => plain,
    });
    if found.iter().all(Vec::is_empty) {
        return Ok(None);
    }
    let Some(axis) = found.iter().position(|columns| columns.len() != 1) else {
        return Ok(Some(found.map(|columns| columns[0])));
    };
    Err(Fault::new(format!(
        "the header has {} {} among the columns {}; choose with {option}",
        if found[axis].is_empty() { "no" } else { "more than one" },
        ["x", "y", "z"][axis],
        layout.list(0..layout.width())
    )))
}

/// The first three columns after any identifiers. Nothing else is passed over, because a header
/// without x, y and z may be a title that happens to have one word a column.
fn leading_position(layout: &Layout, option: &str) -> Result<[usize; 3], Fault> {
    let is_id = |c: &usize| layout.kinds[*c] != Kind::Numbers || Key::new(layout.name(*c)).is_id();
    let is_free = |c: usize| c < layout.width() && !names::is_usual(layout.name(c));
    let first = (0..layout.width()).take_while(is_id).count();
    let position = [first, first + 1, first + 2];
    let numbers =
        position.map(|c| (c < layout.width()).then(|| names::r_number(layout.name(c)))?);
    let is_from_r = numbers[0].is_some() && numbers.is_sorted();
    let is_open = !layout.is_declared && (is_from_r || position.into_iter().all(is_free));
    is_open.then_some(position).ok_or_else(|| {
        let all = layout.list(0..layout.width());
        Fault::new(format!(
            "the header has no x, y and z among the columns {all}; choose with {option}"
        ))
    })
}

/// The columns with a usual name, or else those that are left if there is no choice to make.
fn named_values(
    layout: &Layout,
    left: &[usize],
    wanted: Wanted,
    beside_position: bool,
) -> Result<Vec<Quantity>, Fault> {
    let mut left = layout.quantities(left);
    let ambiguous = |among: &[Quantity]| {
        let among = layout.list(among.iter().flat_map(Quantity::columns));
        let (noun, option) = (wanted.noun(), wanted.option());
        Fault::new(format!(
            "cannot tell which of the columns {among} hold the {noun}; choose with {option}"
        ))
    };
    let is_half = |value: &Quantity| {
        value.imaginary.is_none() && names::complex_part(layout.name(value.column)).is_some()
    };
    if left.iter().any(is_half) {
        return Err(ambiguous(&left));
    }
    match tensors::by_name(&left, wanted) {
        Some(Named::Whole(values)) => return Ok(values),
        Some(Named::Partly) => return Err(ambiguous(&left)),
        None => {}
    }
    let (members, usual): (Vec<Member>, Vec<Quantity>) = family(&left, wanted).into_iter().unzip();
    let has_rival = members.first().map_or(beside_position, |member| member.stem != "q");
    if wanted.components() == 1 && has_rival {
        let mut said = left.clone();
        said.retain(|value| {
            layout.kinds[value.column] != Kind::Labels
                && names::says_charge(layout.name(value.column))
        });
        match said.len() {
            0 => {}
            1 => return Ok(said),
            _ => return Err(ambiguous(&said)),
        }
    }
    if !usual.is_empty() || layout.is_declared {
        return if is_whole(&members) { Ok(usual) } else { Err(ambiguous(&usual)) };
    }
    // Normals are no forces, and forces no dipoles, even if nothing else is left.
    let other = if matches!(wanted, Wanted::Dipoles(_)) { names::FORCES } else { names::DIPOLES };
    left.retain(|value| {
        let is_other = value.key.member(other).is_some_and(|member| member.axis.is_some());
        layout.kinds[value.column] == Kind::Numbers && !(beside_position && is_other)
    });
    if beside_position && left.len() > wanted.components() {
        return Err(ambiguous(&left));
    }
    Ok(left)
}

/// The quantities with a usual name for what is wanted, by right-hand side and then by axis.
fn family(left: &[Quantity], wanted: Wanted) -> Vec<(Member<'static>, Quantity)> {
    let is_vector = wanted.components() > 1;
    let stems = match wanted {
        Wanted::Dipoles(_) => names::DIPOLES,
        Wanted::Stresslets => names::STRESSLETS,
        _ if is_vector => names::FORCES,
        _ => names::CHARGES,
    };
    let mut family: Vec<(Member, Quantity)> =
        left.iter().filter_map(|value| Some((value.key.member(stems)?, value.clone()))).collect();
    family.retain(|(member, _)| match member.axis {
        Some(_) => is_vector,
        None => !is_vector || member.number.is_some(),
    });
    if !is_vector && family.iter().any(|(member, _)| member.stem == "q") {
        family.retain(|(member, _)| member.stem == "q");
    }
    family.sort_by_key(|(member, _)| *member);
    family
}

/// Whether sorted members are one family, with no name twice and no vector short of an axis.
fn is_whole(members: &[Member]) -> bool {
    let follows = |pair: &[Member]| pair[0].stem == pair[1].stem && pair[0] != pair[1];
    let is_vector = |three: &[Member]| {
        three.iter().map(|member| member.axis).eq([0, 1, 2].map(Some))
            && three[0].number == three[2].number
    };
    members.windows(2).all(follows)
        && (members.iter().all(|member| member.axis.is_none()) || members.chunks(3).all(is_vector))
}
