//! 64-byte vectors, each made of as many registers as that takes.

use std::ops::{Add, Div, Mul, Sub};

use pulp::cast;

use super::{Isa, Line, Real};

/// A [`Line`] in registers.
pub(crate) trait Vector:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Real: Real;
    type Isa: Isa;

    fn splat(isa: Self::Isa, x: Self::Real) -> Self;
    fn load(isa: Self::Isa, line: &Line) -> Self;
    fn line(self) -> Line;
    fn isa(self) -> Self::Isa;

    /// self · b + c
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// c − self · b
    fn neg_mul_add(self, b: Self, c: Self) -> Self;
    fn min(self, other: Self) -> Self;
    fn max(self, other: Self) -> Self;
    fn bit_or(self, other: Self) -> Self;
    fn bit_xor(self, other: Self) -> Self;
    fn shift_left(self, bits: u32) -> Self;
    fn shift_right(self, bits: u32) -> Self;
    /// Zero in the lanes where `a == b`, and `self` in the others.
    fn zero_where_equal(self, a: Self, b: Self) -> Self;
    /// `then` in the lanes where `a < b`, and `otherwise` in the others.
    fn where_less(a_and_b: [Self; 2], then: Self, otherwise: Self) -> Self;
    fn rsqrt_estimate(self) -> Self;
    fn sum(self) -> f64;

    /// The compiler folds this into the products that use it.
    #[inline(always)]
    fn negated(self) -> Self {
        self.bit_xor(self.constant(-0.0))
    }

    /// A vector of the same type with `x` in every lane.
    #[inline(always)]
    fn constant(self, x: f64) -> Self {
        Self::splat(self.isa(), Self::Real::round_from(x))
    }
}

/// Applies an expression to each register of `self`. Closures and `array::map` are not reliably
/// inlined, which SIMD code cannot afford.
macro_rules! each {
    ($self:ident, $i:ident => $value:expr) => {{
        let mut result = $self;
        for $i in 0..W {
            result.parts[$i] = $value;
        }
        result
    }};
}

macro_rules! vector {
    (
        $name:ident: [$register:ident; W] of $real:ident with $bits:ident,
        $($operator:ident::$method:ident = $operation:ident),*;
        $($binary:ident = $binary_operation:ident),*;
        $splat:ident, $mul_add:ident, $neg_mul_add:ident, $equal:ident, $less:ident, $select:ident,
        $rsqrt:ident, $add:ident, $reduce:ident
    ) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $name<I: Isa, const W: usize> {
            isa: I,
            parts: [I::$register; W],
        }

        $(impl<I: Isa, const W: usize> $operator for $name<I, W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(self, i => self.isa.$operation(self.parts[i], other.parts[i]))
            }
        })*

        impl<I: Isa, const W: usize> Vector for $name<I, W> {
            type Real = $real;
            type Isa = I;

            #[inline(always)]
            fn splat(isa: I, x: $real) -> Self {
                Self { isa, parts: [isa.$splat(x); W] }
            }

            #[inline(always)]
            fn load(isa: I, line: &Line) -> Self {
                Self { isa, parts: cast(*line) }
            }

            #[inline(always)]
            fn line(self) -> Line {
                cast(self.parts)
            }

            #[inline(always)]
            fn isa(self) -> I {
                self.isa
            }

            #[inline(always)]
            fn mul_add(self, b: Self, c: Self) -> Self {
                each!(self, i => self.isa.$mul_add(self.parts[i], b.parts[i], c.parts[i]))
            }

            #[inline(always)]
            fn neg_mul_add(self, b: Self, c: Self) -> Self {
                each!(self, i => self.isa.$neg_mul_add(self.parts[i], b.parts[i], c.parts[i]))
            }

            $(#[inline(always)]
            fn $binary(self, other: Self) -> Self {
                each!(self, i => self.isa.$binary_operation(self.parts[i], other.parts[i]))
            })*

            #[inline(always)]
            fn shift_left(self, bits: u32) -> Self {
                let mut lanes: [$bits; $real::LANES] = cast(self.parts);
                for lane in &mut lanes {
                    *lane <<= bits;
                }
                Self { isa: self.isa, parts: cast(lanes) }
            }

            #[inline(always)]
            fn shift_right(self, bits: u32) -> Self {
                let mut lanes: [$bits; $real::LANES] = cast(self.parts);
                for lane in &mut lanes {
                    *lane >>= bits;
                }
                Self { isa: self.isa, parts: cast(lanes) }
            }

            #[inline(always)]
            fn zero_where_equal(self, a: Self, b: Self) -> Self {
                let (isa, zero) = (self.isa, self.isa.$splat(0.0));
                each!(self, i => isa.$select(isa.$equal(a.parts[i], b.parts[i]), zero, self.parts[i]))
            }

            #[inline(always)]
            fn where_less([a, b]: [Self; 2], then: Self, otherwise: Self) -> Self {
                let isa = a.isa;
                each!(a, i => isa.$select(isa.$less(a.parts[i], b.parts[i]), then.parts[i], otherwise.parts[i]))
            }

            #[inline(always)]
            fn rsqrt_estimate(self) -> Self {
                each!(self, i => self.isa.$rsqrt(self.parts[i]))
            }

            #[inline(always)]
            fn sum(self) -> f64 {
                let mut total = self.parts[0];
                for i in 1..W {
                    total = self.isa.$add(total, self.parts[i]);
                }
                self.isa.$reduce(total).into()
            }
        }
    };
}

vector! {
    F32s: [f32s; W] of f32 with u32,
    Add::add = add_f32s, Sub::sub = sub_f32s, Mul::mul = mul_f32s, Div::div = div_f32s;
    min = min_f32s, max = max_f32s, bit_or = or_f32s, bit_xor = xor_f32s;
    splat_f32s, mul_add_e_f32s, negate_mul_add_e_f32s, equal_f32s, less_than_f32s, select_f32s,
    rsqrt_f32, add_f32s, reduce_sum_f32s
}

vector! {
    F64s: [f64s; W] of f64 with u64,
    Add::add = add_f64s, Sub::sub = sub_f64s, Mul::mul = mul_f64s, Div::div = div_f64s;
    min = min_f64s, max = max_f64s, bit_or = or_f64s, bit_xor = xor_f64s;
    splat_f64s, mul_add_e_f64s, negate_mul_add_e_f64s, equal_f64s, less_than_f64s, select_f64s,
    rsqrt_f64, add_f64s, reduce_sum_f64s
}
