//! What the usual column names mean.

/// A column's name, reduced to what matters: `"Charge_2 [e]"` has the key `q2`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Key(String);

/// The part of a complex number that a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Re,
    Im,
}

/// A name as one of a family: `f2_y` has the stem `f`, the number 2 and the axis 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Member<'a> {
    pub stem: &'a str,
    pub number: Option<u32>,
    pub axis: Option<usize>,
}

/// The stems of scalar charges. `q` stands for `charge` too, and wins over the others.
pub(super) const CHARGES: &[&str] =
    &["q", "w", "weight", "m", "mass", "strength", "density", "sigma", "rho", "value", "f", "rhs"];
/// The stems of vector charges.
pub(super) const FORCES: &[&str] = &["q", "f", "force", "w", "weight", "strength", "density"];
/// The stems of dipoles.
pub(super) const DIPOLES: &[&str] = &["d", "dipole", "mu", "p", "v", "n", "normal"];
/// The stems of a stresslet's density and of its normal.
pub(super) const STRESSLETS: &[&str] =
    &["mu", "μ", "density", "sigma", "q", "f", "u", "v", "n", "nu", "ν", "normal"];

const POSITIONS: &[&str] =
    &["pos", "position", "coord", "coords", "coordinate", "point", "points", "cartn", "r"];
const LENGTHS: &[&str] = &["m", "km", "cm", "mm", "um", "µm", "μm", "nm", "å", "ang", "au", "bohr"];
const OTHER_UNITS: &[&str] = &["a", "angstrom", "c", "nc", "pc", "e", "kg", "g", "n"];
const IDENTIFIERS: &[&str] = &[
    "", "id", "ids", "index", "idx", "i", "n", "no", "nr", "num", "number", "row", "serial",
    "name", "label", "tag", "type", "atom", "node", "point", "particle", "vertex", "resid",
    "unnamed",
];

impl Key {
    pub fn new(name: &str) -> Self {
        let name = name.to_lowercase();
        let bare = name.split(['(', '[', '/']).find(|part| !part.is_empty()).unwrap_or("");
        let letters: String = bare.chars().filter(|c| c.is_alphanumeric()).collect();
        Self(letters.replace("charges", "q").replace("charge", "q"))
    }

    /// Whether this names an identifier beyond doubt, as a word of a title would not.
    pub fn is_id(&self) -> bool {
        matches!(&*self.0, "" | "id" | "index" | "idx" | "unnamed0")
    }

    /// 0, 1 or 2 for `x`, `y` or `z` and nothing more.
    pub fn plain_axis(&self) -> Option<usize> {
        ["x", "y", "z"].iter().position(|axis| self.0 == *axis)
    }

    /// The same, also for names such as `pos_x`, `x_mm` and `Points:0`.
    pub fn axis(&self) -> Option<usize> {
        let names_axis = |(axis, digit): (char, char)| {
            let is_position = |rest| POSITIONS.contains(&rest);
            self.0
                .strip_prefix(axis)
                .is_some_and(|rest| rest.is_empty() || is_position(rest) || LENGTHS.contains(&rest))
                || self.0.strip_suffix(axis).is_some_and(is_position)
                || self.0.strip_suffix(digit) == Some("points")
        };
        [('x', '0'), ('y', '1'), ('z', '2')].into_iter().position(names_axis)
    }

    /// The name as a member of one of the families `stems`, in the singular or the plural.
    pub fn member(&self, stems: &[&'static str]) -> Option<Member<'static>> {
        stems.iter().find_map(|&stem| {
            let rest = self.0.strip_prefix(stem)?;
            let rest = rest.strip_prefix('s').filter(|_| stem.len() > 2).unwrap_or(rest);
            let axis = ['x', 'y', 'z'].iter().position(|&axis| rest.contains(axis));
            let digits = match axis {
                Some(_) => {
                    let axes = ['x', 'y', 'z'];
                    rest.strip_prefix(axes).or_else(|| rest.strip_suffix(axes))?
                }
                None => rest,
            };
            let number = if digits.is_empty() { None } else { Some(digits.parse().ok()?) };
            Some(Member { stem, number, axis })
        })
    }

    /// The number, the stem and the place in a row-major tensor of a name such as `dxy` or `d2_zx`.
    pub fn tensor_entry(
        &self,
        stems: &[&'static str],
    ) -> Option<(Option<u32>, &'static str, usize)> {
        let (digits, letters): (String, String) = self.0.chars().partition(char::is_ascii_digit);
        let axis = |letter: u8| b"xyz".iter().position(|&axis| axis == letter);
        stems.iter().find_map(|&stem| {
            let &[row, column] = letters.strip_prefix(stem)?.as_bytes() else { return None };
            Some((digits.parse().ok(), stem, 3 * axis(row)? + axis(column)?))
        })
    }
}

/// Whether a column numbers or labels the rows: `id`, `atom_id`, `NodeID` or no name at all.
pub(super) fn is_identifier(name: &str) -> bool {
    let lower = name.to_lowercase();
    let words: Vec<&str> = lower.split(|c: char| !c.is_alphanumeric()).collect();
    let key = Key::new(name).0;
    let is_known = |word: &str| IDENTIFIERS.contains(&word);
    is_known(&key)
        || key.starts_with("unnamed")
        || key.ends_with("id")
        || ["index", "number", "no", "nr"]
            .iter()
            .any(|end| key.strip_suffix(end).is_some_and(is_known))
        || words.iter().any(|word| ["id", "index", "idx", "number", "no", "nr"].contains(word))
}

/// Whether a longer name says charge: `partial_charge`, `MullikenCharges`, `q_esp` or `chg`.
pub(super) fn says_charge(name: &str) -> bool {
    let lower = name.to_lowercase();
    let is_charge = |word: &str| {
        let before = word.strip_suffix("charge").or_else(|| word.strip_suffix("charges"));
        matches!(word, "q" | "chg") || before.is_some_and(|b| !matches!(b, "dis" | "re" | "sur"))
    };
    lower.split(|c: char| !c.is_alphanumeric()).any(is_charge)
}

/// The number in `V1`, `V2` and so on, as R calls columns that have no name.
pub(super) fn r_number(name: &str) -> Option<u32> {
    name.strip_prefix(['V', 'v'])?.parse().ok()
}

/// Splits `q_re`, `q.imag`, `Re(q)` or `im` into the number's own name and the part.
pub(super) fn complex_part(name: &str) -> Option<(Key, Part)> {
    let lower = name.to_lowercase();
    let mut words: Vec<&str> =
        lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    let (at, part) = words.iter().enumerate().find_map(|(at, &word)| match word {
        "re" | "real" => Some((at, Part::Re)),
        "im" | "imag" | "imaginary" => Some((at, Part::Im)),
        _ => None,
    })?;
    words.remove(at);
    let own = if words.is_empty() { "q".to_owned() } else { words.concat() };
    Some((Key::new(&own), part))
}

/// Whether a word would be at home in a header.
pub(super) fn is_usual(name: &str) -> bool {
    let key = complex_part(name).map_or_else(|| Key::new(name), |(key, _)| key);
    key.axis().is_some()
        || is_identifier(name)
        || [CHARGES, FORCES, DIPOLES].iter().any(|stems| key.member(stems).is_some())
}

/// Whether a cell belongs in a row of units, or in a rule, under the header.
pub(super) fn is_unit(cell: &str) -> bool {
    let lower = cell.to_lowercase();
    cell.starts_with(['(', '['])
        || cell.chars().all(|c| matches!(c, '-' | '=' | ':'))
        || LENGTHS.contains(&&*lower)
        || OTHER_UNITS.contains(&&*lower)
}
