//! The inner loops of the scan. They add many lists into one tile's 16-bit sums, which the caller
//! has scaled so that they cannot overflow. Every instruction set gives the same sums.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod portable;
mod scatter;
#[cfg(target_arch = "x86_64")]
mod streams;

use crate::simd::{Isa, Level};

/// The largest of an octet's weights, so that four of them fit a byte.
pub(super) const MAX_OCTET_WEIGHT: f64 = 63.0;
/// The largest of its factors, so that eight weights times it fit 15 bits.
pub(super) const MAX_OCTET_FACTOR: f64 = 64.0;
/// How far the square roots of `add_roots` can be off, relatively.
pub(super) const ROOT_ERROR: f64 = 4e-4;

/// One block of postings with its weight. A posting without a value adds `weight`, one with half a
/// byte adds that times `weight`, and one with a byte adds `min(byte << 8, clip) * weight >> 16`.
#[derive(Clone, Copy)]
pub(super) struct Lane<'a> {
    pub members: &'a [u8],
    pub codes: &'a [u8],
    pub weight: u16,
    pub clip: u16,
}

impl Lane<'_> {
    #[inline(always)]
    fn weigh(&self, code: u8) -> u16 {
        ((u32::from((u16::from(code) << 8).min(self.clip)) * u32::from(self.weight)) >> 16) as u16
    }
}

/// Eight bitmaps. Each set bit adds its bitmap's weight times `factor`.
pub(super) struct Octet<'a> {
    pub bitmaps: [&'a [u8]; 8],
    pub weights: [u8; 8],
    pub factor: u8,
}

/// Blocks by the loop that adds them.
#[derive(Default)]
pub(super) struct Batch<'a> {
    pub octets: Vec<Octet<'a>>,
    /// Bitmaps with a value byte for each set bit.
    pub packed: Vec<Lane<'a>>,
    pub columns: Vec<Lane<'a>>,
    pub nibbles: Vec<Lane<'a>>,
    pub places: Vec<Lane<'a>>,
    pub gaps: Vec<Lane<'a>>,
}

#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn prefetch(bytes: *const u8, at: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch reads nothing, so any address will do, and every x86-64 has SSE.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(bytes.wrapping_add(at).cast());
    }
    let _ = (bytes, at);
}

/// Calls a kernel of the instruction set.
macro_rules! kernel {
    ($isa:expr, $name:ident($($argument:expr),*)) => {
        match $isa.level() {
            Level::Portable => portable::$name($($argument),*),
            // SAFETY: an `Isa` of this level exists only if the processor has AVX2, FMA and POPCNT.
            #[cfg(target_arch = "x86_64")]
            #[allow(unsafe_code)]
            Level::Avx2 => unsafe { avx2::$name($($argument),*) },
            // SAFETY: and of this one only if it also has AVX-512 F, BW, VBMI and VBMI2.
            #[cfg(target_arch = "x86_64")]
            #[allow(unsafe_code)]
            Level::Avx512 => unsafe { avx512::$name($($argument),*) },
        }
    };
}

impl Batch<'_> {
    /// `sums` are 0 and cover the tile's padded width, as do the bitmaps, the columns and `scratch`.
    pub fn add_to(&self, isa: Isa, sums: &mut [u16], scratch: &mut [u8]) {
        if !self.octets.is_empty() {
            kernel!(isa, sum_octets(&self.octets, sums));
        }
        kernel!(isa, add_nibbles(&self.nibbles, sums));
        kernel!(isa, add_columns(&self.columns, sums));
        for lane in &self.packed {
            let column = Lane { codes: unpack(isa, lane.members, lane.codes, scratch), ..*lane };
            kernel!(isa, add_columns(&[column], sums));
        }
        scatter::add(&self.places, &self.gaps, sums);
    }
}

/// A bitmap's values as a column.
pub(super) fn unpack<'s>(isa: Isa, bitmap: &[u8], codes: &[u8], column: &'s mut [u8]) -> &'s [u8] {
    kernel!(isa, unpack(bitmap, codes, column));
    column
}

/// Adds each column's weight times the square roots of its bytes. These are too steep for 16 bits.
pub(super) fn add_roots(isa: Isa, columns: &[(&[u8], f32)], sums: &mut [f32]) {
    kernel!(isa, add_roots(columns, sums));
}
