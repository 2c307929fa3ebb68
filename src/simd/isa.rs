//! The instruction sets, and the choice among them.

use std::sync::LazyLock;

pub(crate) use pulp::Scalar as Portable;
use pulp::{Simd, cast};

use super::vector::{F32s, F64s, Vector};

/// Proof that an instruction set is available, and the little that pulp does not abstract.
pub(crate) trait Isa: Simd {
    type F32: Vector<Real = f32, Isa = Self>;
    type F64: Vector<Real = f64, Isa = Self>;

    /// The bits to which the next two are right.
    const ESTIMATE_BITS: i32 = 11;

    /// An estimate of 1/√x.
    fn rsqrt_f32(self, x: Self::f32s) -> Self::f32s;
    /// An estimate of 1/√x. Outside the range of `f32` it may be zero or infinite.
    fn rsqrt_f64(self, x: Self::f64s) -> Self::f64s;

    /// Runs `work`, compiled for this instruction set.
    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.vectorize(work)
    }
}

impl Isa for Portable {
    type F32 = F32s<Self, 16>;
    type F64 = F64s<Self, 8>;

    #[inline(always)]
    fn rsqrt_f32(self, x: f32) -> f32 {
        x.sqrt().recip()
    }

    #[inline(always)]
    fn rsqrt_f64(self, x: f64) -> f64 {
        x.sqrt().recip()
    }
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V3 {
    type F32 = F32s<Self, 2>;
    type F64 = F64s<Self, 2>;

    #[inline(always)]
    fn rsqrt_f32(self, x: Self::f32s) -> Self::f32s {
        cast(self.avx._mm256_rsqrt_ps(cast(x)))
    }

    #[inline(always)]
    fn rsqrt_f64(self, x: Self::f64s) -> Self::f64s {
        let single = self.avx._mm256_cvtpd_ps(cast(x));
        cast(self.avx._mm256_cvtps_pd(self.sse._mm_rsqrt_ps(single)))
    }
}

#[cfg(target_arch = "x86_64")]
impl Isa for pulp::x86::V4 {
    type F32 = F32s<Self, 1>;
    type F64 = F64s<Self, 1>;

    const ESTIMATE_BITS: i32 = 14;

    #[inline(always)]
    fn rsqrt_f32(self, x: Self::f32s) -> Self::f32s {
        cast(self.avx512f._mm512_rsqrt14_ps(cast(x)))
    }

    #[inline(always)]
    fn rsqrt_f64(self, x: Self::f64s) -> Self::f64s {
        cast(self.avx512f._mm512_rsqrt14_pd(cast(x)))
    }
}

// NEON's estimates have 8 bits, so each takes one Newton step here.
#[cfg(target_arch = "aarch64")]
impl Isa for pulp::aarch64::Neon {
    type F32 = F32s<Self, 4>;
    type F64 = F64s<Self, 4>;

    #[inline(always)]
    fn rsqrt_f32(self, x: Self::f32s) -> Self::f32s {
        let y: Self::f32s = cast(self.neon.vrsqrteq_f32(cast(x)));
        let step = self.neon.vrsqrtsq_f32(cast(self.mul_f32s(x, y)), cast(y));
        self.mul_f32s(y, cast(step))
    }

    #[inline(always)]
    fn rsqrt_f64(self, x: Self::f64s) -> Self::f64s {
        let y: Self::f64s = cast(self.neon.vrsqrteq_f64(cast(x)));
        let step = self.neon.vrsqrtsq_f64(cast(self.mul_f64s(x, y)), cast(y));
        self.mul_f64s(y, cast(step))
    }
}

/// The instruction set that this process uses.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Selected {
    Portable(Portable),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
}

impl Selected {
    /// What the processor offers, fastest first.
    pub fn available() -> Vec<Self> {
        let offered = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(Self::Avx512),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(Self::Avx2),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(Self::Neon),
            Some(Self::Portable(Portable)),
        ];
        offered.into_iter().flatten().collect()
    }

    fn name(self) -> &'static str {
        match self {
            Self::Portable(_) => "portable",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "avx512",
            #[cfg(target_arch = "aarch64")]
            Self::Neon(_) => "neon",
        }
    }
}

#[inline]
pub(crate) fn selected() -> Selected {
    static SELECTED: LazyLock<Selected> = LazyLock::new(|| {
        let available = Selected::available();
        let wanted = std::env::var("FMM_CACHE_SIMD").unwrap_or_default();
        let found = available.iter().find(|isa| isa.name().eq_ignore_ascii_case(&wanted));
        if found.is_none() && !wanted.is_empty() {
            let names: Vec<&str> = available.iter().map(|isa| isa.name()).collect();
            tracing::warn!("ignoring FMM_CACHE_SIMD={wanted}: this processor offers {names:?}");
        }
        *found.unwrap_or(&available[0])
    });
    *SELECTED
}

/// The instruction set in use: `avx512`, `avx2`, `neon` or `portable`.
///
/// It is the fastest that the processor offers, unless the environment variable `FMM_CACHE_SIMD`
/// names another.
pub fn instruction_set() -> &'static str {
    selected().name()
}

/// Evaluates an expression with `$isa` bound to the selected instruction set, or to a given one.
macro_rules! dispatch {
    ($isa:ident => $body:expr) => {
        $crate::simd::dispatch!($crate::simd::selected(), $isa => $body)
    };
    ($selected:expr, $isa:ident => $body:expr) => {{
        use $crate::simd::{Isa, Selected};
        match $selected {
            Selected::Portable($isa) => Isa::run($isa, || $body),
            #[cfg(target_arch = "x86_64")]
            Selected::Avx2($isa) => Isa::run($isa, #[inline(always)] || $body),
            #[cfg(target_arch = "x86_64")]
            Selected::Avx512($isa) => Isa::run($isa, #[inline(always)] || $body),
            #[cfg(target_arch = "aarch64")]
            Selected::Neon($isa) => Isa::run($isa, #[inline(always)] || $body),
        }
    }};
}
pub(crate) use dispatch;
