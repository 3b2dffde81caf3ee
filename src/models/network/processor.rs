//! Which instructions run a network.

use crate::simd::{Isa, Level};

/// Instructions that this processor has. Only [`Processor::available`] makes one, which is what lets
/// the kernels rely on it. It differs from [`Isa`] because a network gains most from VNNI, the
/// instruction for 8-bit dot products, which comes both with and without AVX-512.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Processor(Instructions);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Instructions {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2,
    #[cfg(target_arch = "x86_64")]
    Avx2Vnni,
    #[cfg(target_arch = "x86_64")]
    Avx512Vnni,
}

impl Processor {
    /// Every set of instructions that runs here, slowest first.
    pub fn available() -> Vec<Self> {
        #[allow(unused_mut)]
        let mut sets = vec![Self(Instructions::Portable)];
        #[cfg(target_arch = "x86_64")]
        {
            use std::arch::is_x86_feature_detected as has;
            if has!("avx2") && has!("fma") {
                sets.push(Self(Instructions::Avx2));
                if has!("avxvnni") {
                    sets.push(Self(Instructions::Avx2Vnni));
                }
                if has!("avx512f") && has!("avx512vnni") {
                    sets.push(Self(Instructions::Avx512Vnni));
                }
            }
        }
        sets
    }

    /// The fastest set, unless `GIFTR_SIMD` names a slower one. Its `avx2` means without VNNI.
    pub fn best() -> Self {
        match Isa::forced().map(Isa::level) {
            Some(Level::Portable) => Self(Instructions::Portable),
            #[cfg(target_arch = "x86_64")]
            Some(Level::Avx2) => Self(Instructions::Avx2),
            _ => Self::available().pop().expect("the portable set is always there"),
        }
    }

    pub(super) fn instructions(self) -> Instructions {
        self.0
    }
}
