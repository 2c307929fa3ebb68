//! The canonical encoding of a recipe. Its hash, the key, names the recipe's entry in the cache.

use blake3::Hash;

use super::header::LAYOUT;
use crate::store::Compression;
use crate::store::Form;
use crate::store::Goal;
use crate::store::Recipe;
use crate::store::ScalarType;
use crate::store::VERSION;
use crate::symmetry::{Cone, TransferSet};

impl Recipe {
    pub(crate) fn key(&self) -> Hash {
        blake3::hash(&self.encode())
    }

    /// The layout comes first, so that builds which cannot read each other's archives have
    /// different keys and can share a directory.
    pub(in crate::store) fn encode(&self) -> Vec<u8> {
        let mut out = [VERSION.to_le_bytes(), *LAYOUT].concat();
        self.put(&mut out);
        out
    }

    /// The recipe whose one encoding is `bytes`, if there is one and it is in range.
    pub(in crate::store) fn decode(bytes: &[u8]) -> Option<Self> {
        let recipe = Self::take(&mut bytes.get(8..)?)?;
        (recipe.encode() == bytes && recipe.is_in_range()).then_some(recipe)
    }

    /// Whether the sizes and the transfer vectors of an archive can be computed from the recipe.
    fn is_in_range(&self) -> bool {
        let exists = |Cone { per_edge, index }| {
            per_edge.is_power_of_two() && per_edge <= 1 << 14 && index < 6 * per_edge * per_edge
        };
        matches!(self.components, 1 | 3)
            && self.transfers.reach <= TransferSet::MAX_REACH
            && self.transfers.cone.is_none_or(exists)
    }
}

/// A value whose encoding says where it ends, so that no two sequences of values share one.
trait Canonical: Sized {
    fn put(&self, out: &mut Vec<u8>);
    fn take(input: &mut &[u8]) -> Option<Self>;
}

/// Encodes a struct as its fields in order. A field left out of the list does not compile.
macro_rules! canonical_struct {
    ($type:ident: $($field:ident),+) => {
        impl Canonical for $type {
            fn put(&self, out: &mut Vec<u8>) {
                $(self.$field.put(out);)+
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Canonical::take(input)?),+ })
            }
        }
    };
}

/// Encodes an enum as a byte for its variant, then that variant's fields in order.
macro_rules! canonical_enum {
    ($type:ident: $($tag:literal => $variant:ident $({ $($field:ident),+ })?),+) => {
        impl Canonical for $type {
            fn put(&self, out: &mut Vec<u8>) {
                match self {
                    $(Self::$variant $({ $($field),+ })? => {
                        out.push($tag);
                        $($($field.put(out);)+)?
                    })+
                }
            }

            fn take(input: &mut &[u8]) -> Option<Self> {
                match u8::take(input)? {
                    $($tag => Some(Self::$variant $({ $($field: Canonical::take(input)?),+ })?),)+
                    _ => None,
                }
            }
        }
    };
}

canonical_struct!(Recipe: revision, kernel, parameters, components, width, phase, goal, variant,
    form, compression, scalar, transfers);
canonical_struct!(TransferSet: near, parent_near, reach, reduced, cone);
canonical_struct!(Cone: per_edge, index);
canonical_enum!(Goal: 0 => Accuracy { order }, 1 => Tolerance { tolerance, derivatives, order },
    2 => Explicit { order, epsilon });
canonical_enum!(Form: 0 => Dense, 1 => Individual, 2 => Shared, 3 => Recompressed, 4 => Folded);
canonical_enum!(Compression: 0 => Aca, 1 => Svd);
canonical_enum!(ScalarType: 0 => F32, 1 => F64, 2 => C32, 3 => C64);

impl Canonical for u8 {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(*self);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        input.split_off_first().copied()
    }
}

impl Canonical for bool {
    fn put(&self, out: &mut Vec<u8>) {
        out.push(u8::from(*self));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Some(u8::take(input)? == 1)
    }
}

impl Canonical for u32 {
    fn put(&self, out: &mut Vec<u8>) {
        out.extend(self.to_le_bytes());
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        input.split_off(..4)?.try_into().ok().map(Self::from_le_bytes)
    }
}

impl Canonical for f64 {
    fn put(&self, out: &mut Vec<u8>) {
        const QUIET_NAN: u64 = 0x7ff8 << 48;
        // Adding zero turns −0 into +0 and changes nothing else.
        let bits = if self.is_nan() { QUIET_NAN } else { (self + 0.0).to_bits() };
        out.extend(bits.to_le_bytes());
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        input.split_off(..8)?.try_into().ok().map(Self::from_le_bytes)
    }
}

impl Canonical for String {
    fn put(&self, out: &mut Vec<u8>) {
        self.as_bytes().to_vec().put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Self::from_utf8(Vec::take(input)?).ok()
    }
}

impl<T: Canonical> Canonical for Vec<T> {
    fn put(&self, out: &mut Vec<u8>) {
        (self.len() as u32).put(out);
        self.iter().for_each(|item| item.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        (0..u32::take(input)?).map(|_| T::take(input)).collect()
    }
}

impl<T: Canonical> Canonical for Option<T> {
    fn put(&self, out: &mut Vec<u8>) {
        self.is_some().put(out);
        self.iter().for_each(|value| value.put(out));
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Some(if bool::take(input)? { Some(T::take(input)?) } else { None })
    }
}

impl<A: Canonical, B: Canonical> Canonical for (A, B) {
    fn put(&self, out: &mut Vec<u8>) {
        self.0.put(out);
        self.1.put(out);
    }

    fn take(input: &mut &[u8]) -> Option<Self> {
        Some((A::take(input)?, B::take(input)?))
    }
}
