//! Numbers as programs and spreadsheets write them.
//!
//! Real ones may have a decimal comma, Fortran's `1.0D-3` or `1.0-100`, or a typeset minus.
//! Complex ones are `(1+2j)` from numpy, `1+2i` from MATLAB and R, `1 + 2im` from Julia, or
//! `(1.0,2.0)` from Fortran and C++.

use std::fmt;

/// One cell's value. A complex number stays complex when its imaginary part is zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Number {
    Real(f64),
    Complex(f64, f64),
}

impl Number {
    /// NaN and infinity parse, so that they can be refused by name.
    pub fn parse(text: &str) -> Option<Self> {
        text.parse().ok().map(Self::Real).or_else(|| Self::parse_unusual(text))
    }

    fn parse_unusual(text: &str) -> Option<Self> {
        let text = text.trim_start_matches('\'').trim_end_matches('\'').replace('−', "-");
        let bracketed = text.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
        let Some(inner) = bracketed else {
            return real(&text).map(Self::Real).or_else(|| complex(&text));
        };
        // A lone real in brackets is left out: accountants mean a negative number by it.
        complex(inner.trim()).or_else(|| {
            let (re, im) = inner.split_once(',')?;
            let is_pair = !im.contains(',');
            is_pair.then_some(Self::Complex(real(re.trim())?, real(im.trim())?))
        })
    }

    pub fn is_finite(self) -> bool {
        match self {
            Self::Real(re) => re.is_finite(),
            Self::Complex(re, im) => re.is_finite() && im.is_finite(),
        }
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Real(re) => write!(f, "{re:?}"),
            Self::Complex(re, im) => write!(f, "({re:?}{im:+?}j)"),
        }
    }
}

fn real(text: &str) -> Option<f64> {
    if text.ends_with(',') {
        return None;
    }
    let usual = |byte| match byte {
        b',' => b'.',
        b'D' | b'd' => b'e',
        other => other,
    };
    let mut text = String::from_utf8(text.bytes().map(usual).collect()).ok()?;
    // Fortran drops the letter to make room for an exponent of three digits.
    if let [.., b'0'..=b'9', b'+' | b'-', b'1'..=b'3', b'0'..=b'9', b'0'..=b'9'] = text.as_bytes()
        && text.contains('.')
    {
        text.insert(text.len() - 4, 'e');
    }
    text.parse().ok()
}

fn complex(text: &str) -> Option<Number> {
    let body = text.strip_suffix(['j', 'i', 'J', 'I']).or_else(|| text.strip_suffix("im"))?;
    let begins_imaginary_part =
        |&(at, _): &(usize, &str)| at > 0 && !body[..at].ends_with(['e', 'E', 'd', 'D', '+']);
    let Some((at, sign)) = body.rmatch_indices(['+', '-']).find(begins_imaginary_part) else {
        return Some(Number::Complex(0.0, real(body)?));
    };
    // What follows the sign may have one of its own: numpy once wrote `1+-2j`.
    let im = real(body[at + 1..].trim_start())?;
    Some(Number::Complex(real(body[..at].trim_end())?, if sign == "-" { -im } else { im }))
}

/// Whether a cell is how some program writes a value that it lacks or failed to compute.
pub(super) fn is_missing(text: &str) -> bool {
    const WORDS: [&str; 6] = ["n/a", "null", "none", "missing", "-", "?"];
    // "Na" is sodium.
    text == "NA" || WORDS.iter().any(|word| text.eq_ignore_ascii_case(word)) || is_error_value(text)
}

/// Whether `text` begins with a spreadsheet's error value, which must not pass for a comment.
pub(super) fn is_error_value(text: &str) -> bool {
    let Some(rest) = text.strip_prefix('#') else { return false };
    let name = rest.trim_start_matches(|c: char| c.is_uppercase() || matches!(c, '/' | '0' | '¡'));
    let word = &rest[..rest.len() - name.len()];
    matches!(word, "N/A" | "NV" | "N/D") || (word.len() >= 3 && name.starts_with(['!', '?']))
}
