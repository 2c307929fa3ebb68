//! numpy's scalar types, and their bytes as numbers.

use crate::points::error::{Fault, quoted};
use crate::points::number::Number;

/// A type such as `<f8`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scalar {
    class: Class,
    big_endian: bool,
    /// In bytes.
    pub size: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Class {
    Float,
    Complex,
    Signed,
    Unsigned,
    /// Strings, flags and padding, which a record may have beside its numbers.
    Other,
}

impl Scalar {
    pub fn parse(code: &str) -> Result<Self, Fault> {
        let unsupported = || {
            Fault::new(format!(
                "the type {} cannot be read; convert the array with astype(float) or \
                 astype(complex)",
                quoted(code)
            ))
        };
        let bare = code.strip_prefix(['<', '>', '|', '=']).unwrap_or(code);
        let (letter, size) = bare.split_at_checked(1).ok_or_else(unsupported)?;
        let size = usize::from(size.parse::<u16>().map_err(|_| unsupported())?);
        let (class, size) = match (letter, size) {
            ("f", 4 | 8) => (Class::Float, size),
            ("c", 8 | 16) => (Class::Complex, size),
            ("i", 1 | 2 | 4 | 8) => (Class::Signed, size),
            ("u", 1 | 2 | 4 | 8) => (Class::Unsigned, size),
            ("b" | "S" | "V", 1..) => (Class::Other, size),
            ("U", 1..) => (Class::Other, 4 * size),
            _ => return Err(unsupported()),
        };
        Ok(Self { class, big_endian: code.starts_with('>'), size })
    }

    pub fn is_number(self) -> bool {
        self.class != Class::Other
    }

    pub fn is_complex(self) -> bool {
        self.class == Class::Complex
    }

    pub fn is_little_double(self) -> bool {
        matches!(self.class, Class::Float) && self.size == 8 && !self.big_endian
    }

    /// The number with which `bytes` begin, unless the type is no number.
    #[inline]
    pub fn decode(self, bytes: &[u8]) -> Option<Number> {
        let bytes = &bytes[..self.size];
        Some(match self.class {
            Class::Float => Number::Real(self.float(bytes)),
            Class::Complex => {
                let (re, im) = bytes.split_at(self.size / 2);
                Number::Complex(self.float(re), self.float(im))
            }
            Class::Signed => {
                let spare = 64 - 8 * self.size;
                Number::Real(((self.bits(bytes) << spare).cast_signed() >> spare) as f64)
            }
            Class::Unsigned => Number::Real(self.bits(bytes) as f64),
            Class::Other => return None,
        })
    }

    #[inline]
    fn float(self, bytes: &[u8]) -> f64 {
        match <[u8; 8]>::try_from(bytes) {
            Ok(double) if self.big_endian => f64::from_be_bytes(double),
            Ok(double) => f64::from_le_bytes(double),
            Err(_) => f32::from_bits(self.bits(bytes) as u32).into(),
        }
    }

    fn bits(self, bytes: &[u8]) -> u64 {
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rfold(0, append) }
    }
}
