//! The floating-point mode of one thread.
//!
//! The standard mode rounds to nearest, keeps subnormal numbers and traps on nothing. Rust assumes
//! it and the factorisations need it, but a host may be in another: Intel's compilers and gcc's
//! `-Ofast` flush to zero, and `-ffpe-trap` traps. New threads inherit their parent's mode.

use std::hint::black_box;

/// Runs `work` with this thread in the standard mode. The thread's own mode and exception flags
/// come back afterwards, even after a panic.
pub fn in_standard_mode<T>(work: impl FnOnce() -> T) -> T {
    struct Restore(Mode);
    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.set();
        }
    }
    let _restore = Restore(Mode::current());
    Mode::STANDARD.set();
    // The compiler does not know that arithmetic depends on the mode, and must not move any out.
    black_box(black_box(work)())
}

/// The processor's floating-point control and status bits.
#[derive(Clone, Copy)]
pub(super) struct Mode {
    control: u64,
    flags: u64,
}

impl Mode {
    pub fn is_standard(self) -> bool {
        self.control == Self::STANDARD.control
    }
}

cfg_select! {
    // MXCSR holds both. Rust has no code for the x87 unit, which has a mode of its own.
    target_arch = "x86_64" => {
        impl Mode {
            pub const STANDARD: Self = Self { control: 0x1f80, flags: 0 };

            pub fn current() -> Self {
                let mut bits = 0_u32;
                // SAFETY: it writes four bytes to `bits`.
                unsafe { std::arch::asm!("stmxcsr [{}]", in(reg) &raw mut bits, options(nostack)) };
                Self { control: u64::from(bits & !0x3f), flags: u64::from(bits & 0x3f) }
            }

            pub fn set(self) {
                let bits = (self.control | self.flags) as u32;
                // SAFETY: the bits are those that Rust assumes, or those that the thread came with.
                unsafe { std::arch::asm!("ldmxcsr [{}]", in(reg) &raw const bits, options(nostack)) };
            }
        }
    }
    target_arch = "aarch64" => {
        impl Mode {
            pub const STANDARD: Self = Self { control: 0, flags: 0 };

            pub fn current() -> Self {
                let (control, flags): (u64, u64);
                // SAFETY: it only reads two registers.
                unsafe {
                    std::arch::asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) flags)
                };
                Self { control, flags }
            }

            pub fn set(self) {
                let Self { control, flags } = self;
                // SAFETY: the bits are those that Rust assumes, or those that the thread came with.
                unsafe {
                    std::arch::asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) flags)
                };
            }
        }
    }
    // Other processors are left in the mode that they are in.
    _ => {
        impl Mode {
            pub const STANDARD: Self = Self { control: 0, flags: 0 };

            pub fn current() -> Self {
                Self::STANDARD
            }

            pub fn set(self) {
                let _ = self.flags;
            }
        }
    }
}
