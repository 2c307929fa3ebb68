//! The instruction sets, and the choice among them.

use std::sync::LazyLock;

use bytemuck::Pod;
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

    /// The lanes of two registers in turn: a₀ b₀ a₁ b₁ and so on.
    #[inline(always)]
    fn zip_f32(self, a: Self::f32s, b: Self::f32s) -> [Self::f32s; 2] {
        zip_lanes::<_, f32>([a, b])
    }

    #[inline(always)]
    fn zip_f64(self, a: Self::f64s, b: Self::f64s) -> [Self::f64s; 2] {
        zip_lanes::<_, f64>([a, b])
    }

    /// Runs `work`, compiled for this instruction set.
    #[inline(always)]
    fn run<T>(self, work: impl FnOnce() -> T) -> T {
        self.vectorize(work)
    }
}

#[inline(always)]
fn zip_lanes<T: Pod, R: Pod>(both: [T; 2]) -> [T; 2] {
    let (mut zipped, lanes) = (both, bytemuck::cast_slice::<T, R>(&both));
    for (i, lane) in bytemuck::cast_slice_mut(&mut zipped).iter_mut().enumerate() {
        *lane = lanes[i % 2 * lanes.len() / 2 + i / 2];
    }
    zipped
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

    #[inline(always)]
    fn zip_f32(self, a: Self::f32s, b: Self::f32s) -> [Self::f32s; 2] {
        let (avx, a, b) = (self.avx, cast(a), cast(b));
        let (low, high) = (avx._mm256_unpacklo_ps(a, b), avx._mm256_unpackhi_ps(a, b));
        cast([
            avx._mm256_permute2f128_ps::<0x20>(low, high),
            avx._mm256_permute2f128_ps::<0x31>(low, high),
        ])
    }

    #[inline(always)]
    fn zip_f64(self, a: Self::f64s, b: Self::f64s) -> [Self::f64s; 2] {
        let (avx, a, b) = (self.avx, cast(a), cast(b));
        let (low, high) = (avx._mm256_unpacklo_pd(a, b), avx._mm256_unpackhi_pd(a, b));
        cast([
            avx._mm256_permute2f128_pd::<0x20>(low, high),
            avx._mm256_permute2f128_pd::<0x31>(low, high),
        ])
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

    #[inline(always)]
    fn zip_f32(self, a: Self::f32s, b: Self::f32s) -> [Self::f32s; 2] {
        const LOW: [u32; 16] = [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23];
        const HIGH: [u32; 16] = [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31];
        let (avx, a, b) = (self.avx512f, cast(a), cast(b));
        cast([
            avx._mm512_permutex2var_ps(a, cast(LOW), b),
            avx._mm512_permutex2var_ps(a, cast(HIGH), b),
        ])
    }

    #[inline(always)]
    fn zip_f64(self, a: Self::f64s, b: Self::f64s) -> [Self::f64s; 2] {
        const LOW: [u64; 8] = [0, 8, 1, 9, 2, 10, 3, 11];
        const HIGH: [u64; 8] = [4, 12, 5, 13, 6, 14, 7, 15];
        let (avx, a, b) = (self.avx512f, cast(a), cast(b));
        cast([
            avx._mm512_permutex2var_pd(a, cast(LOW), b),
            avx._mm512_permutex2var_pd(a, cast(HIGH), b),
        ])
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
