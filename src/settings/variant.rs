//! The M2L variants, each a combination of three choices: compression, symmetry and blocking.

use std::fmt;
use std::str::FromStr;

use crate::compress::SARCMP_BLOCKED;
use crate::error::Error;
use crate::store::Form;

/// How the M2L operators are compressed and applied.
///
/// All but the first two are the paper's, and follow its rules for truncation and for directional
/// levels. They are there for comparison.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Variant {
    /// The fastest there is for each level. It makes the same choices as `Folded`, until a later
    /// release finds better ones.
    #[default]
    Auto,
    /// One basis for each parity class, and all reflections of an operator at once. Directional
    /// levels, and kernels without the cube's symmetry, take SArcmp with blocking in its place.
    Folded,
    /// No approximation.
    Na,
    /// NA, storing only T_sym.
    NaSym,
    /// NAsym, applied in blocks.
    NaBlk,
    /// A single low-rank approximation for all operators of a list.
    Sa,
    /// SA, with each operator recompressed.
    SaRcmp,
    /// An individual low-rank approximation of each operator.
    Ia,
    /// IA, storing only T_sym.
    IaSym,
    /// IAsym, applied in blocks.
    IaBlk,
}

/// What a variant comes to on one level.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Method {
    pub name: &'static str,
    pub form: Form,
    pub reduced: bool,
    pub blocked: bool,
}

impl Variant {
    /// Every variant.
    pub const ALL: &'static [Self] = &[
        Self::Auto,
        Self::Folded,
        Self::Na,
        Self::NaSym,
        Self::NaBlk,
        Self::Sa,
        Self::SaRcmp,
        Self::Ia,
        Self::IaSym,
        Self::IaBlk,
    ];

    /// The name in lower case, which [`FromStr`] accepts.
    pub fn name(self) -> &'static str {
        if self == Self::Auto { "auto" } else { self.choices().name }
    }

    /// Whether the variant follows the paper's rules.
    pub(crate) fn is_named(self) -> bool {
        !matches!(self, Self::Auto | Self::Folded)
    }

    pub(crate) fn method(self, symmetric: bool, directional: bool) -> Method {
        let mut method = self.choices();
        if method.form == Form::Folded && (directional || !symmetric) {
            (method.name, method.form) = (SARCMP_BLOCKED, Form::Recompressed);
        }
        Method { reduced: method.reduced && symmetric, ..method }
    }

    fn choices(self) -> Method {
        let (name, form, reduced, blocked) = match self {
            Self::Auto | Self::Folded => ("folded", Form::Folded, true, true),
            Self::Na => ("na", Form::Dense, false, false),
            Self::NaSym => ("nasym", Form::Dense, true, false),
            Self::NaBlk => ("nablk", Form::Dense, true, true),
            Self::Sa => ("sa", Form::Shared, false, false),
            Self::SaRcmp => ("sarcmp", Form::Recompressed, false, false),
            Self::Ia => ("ia", Form::Individual, false, false),
            Self::IaSym => ("iasym", Form::Individual, true, false),
            Self::IaBlk => ("iablk", Form::Individual, true, true),
        };
        Method { name, form, reduced, blocked }
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Variant {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::ALL.iter().find(|variant| variant.name().eq_ignore_ascii_case(text));
        found.copied().ok_or_else(|| {
            let names: Vec<&str> = Self::ALL.iter().map(|variant| variant.name()).collect();
            Error::out_of_range("the variant", text, format!("one of {}", names.join(", ")))
        })
    }
}
