//! The product with AVX2, and with VNNI in 256 and 512 bits.
//!
//! Each kernel keeps the sums of a *tile*, a few rows by a panel's outputs, in registers. For each
//! quad it repeats a row's four bytes across a vector, and multiplies that by the panel's weights.
//!
//! # Safety
//!
//! Every function here needs its target features, and the lengths that [`super::multiply`] checks.
#![allow(unsafe_code)]
#![allow(clippy::needless_range_loop, reason = "the indexes stand for registers")]

use std::arch::x86_64::*;

use super::{BLOCK, PANEL, PanelSums, QUAD};

/// The inputs that all rows go through before the next ones. Their 12 KiB of weights stay in the
/// first-level cache, even if two threads share it.
const STRETCH: usize = 24 * BLOCK;
const CACHE_LINE: usize = 64;

/// Where a tile's operands begin. Offsets wrap so that builds with overflow checks stay fast.
#[derive(Clone, Copy)]
struct Tile {
    rows: *const u8,
    row_length: usize,
    weights: *const u8,
    quads: usize,
    sums: *mut PanelSums,
}

/// Unlike `read_unaligned`, reading through this stays fast in builds with debug assertions.
#[repr(C, packed)]
struct Unaligned<T> {
    value: T,
}

impl Tile {
    /// The four bytes of a row's quad.
    #[inline(always)]
    unsafe fn quad(self, row: usize, quad: usize) -> i32 {
        let offset = row.wrapping_mul(self.row_length).wrapping_add(quad.wrapping_mul(QUAD));
        unsafe { (*self.rows.wrapping_add(offset).cast::<Unaligned<i32>>()).value }
    }

    /// The panel's weights for a quad, as vectors.
    #[inline(always)]
    unsafe fn weights<Vectors: Copy>(self, quad: usize) -> Vectors {
        const { assert!(size_of::<Vectors>() == PANEL * QUAD) };
        unsafe { (*self.weights.wrapping_add(quad.wrapping_mul(PANEL * QUAD)).cast::<Unaligned<Vectors>>()).value }
    }

    #[inline(always)]
    unsafe fn load_sums<Vectors: Copy, const ROWS: usize>(self) -> [Vectors; ROWS] {
        const { assert!(size_of::<Vectors>() == size_of::<PanelSums>()) };
        unsafe { (*self.sums.cast::<Unaligned<[Vectors; ROWS]>>()).value }
    }

    #[inline(always)]
    unsafe fn store_sums<Vectors: Copy, const ROWS: usize>(self, sums: [Vectors; ROWS]) {
        const { assert!(size_of::<Vectors>() == size_of::<PanelSums>()) };
        unsafe { *self.sums.cast::<Unaligned<[Vectors; ROWS]>>() = Unaligned { value: sums } }
    }
}

/// Covers the product with tiles of `ROWS` rows, and what is left with tiles of one.
#[inline(always)]
unsafe fn in_tiles<const ROWS: usize>(
    rows: &[u8],
    panel: &[u8],
    sums: &mut [PanelSums],
    add_tile: unsafe fn(Tile),
    add_row: unsafe fn(Tile),
) {
    let row_length = panel.len() / PANEL;
    sums.fill([0; PANEL]);
    for (stretch, weights) in panel.chunks(STRETCH * PANEL).enumerate() {
        // A network's weights outgrow the caches, so those that follow are fetched meanwhile.
        let mut upcoming = weights.as_ptr_range().end;
        let mut row = 0;
        while row < sums.len() {
            let tile = Tile {
                rows: rows[row * row_length + stretch * STRETCH..].as_ptr(),
                row_length,
                weights: weights.as_ptr(),
                quads: weights.len() / (PANEL * QUAD),
                sums: sums[row..].as_mut_ptr(),
            };
            for _ in 0..2 * ROWS {
                // A prefetch never faults, even beyond the last weight.
                unsafe { _mm_prefetch::<_MM_HINT_T1>(upcoming.cast()) };
                upcoming = upcoming.wrapping_add(CACHE_LINE);
            }
            if row + ROWS <= sums.len() {
                unsafe { add_tile(tile) };
                row += ROWS;
            } else {
                unsafe { add_row(tile) };
                row += 1;
            }
        }
    }
}

/// A row's sums and partial sums take half of the registers, and a second row would spill.
#[target_feature(enable = "avx2")]
pub(super) unsafe fn multiply_avx2(rows: &[u8], panel: &[u8], sums: &mut [PanelSums]) {
    unsafe { in_tiles::<1>(rows, panel, sums, add_row_avx2, add_row_avx2) }
}

#[target_feature(enable = "avx2")]
#[inline]
unsafe fn add_row_avx2(tile: Tile) {
    const QUADS_IN_BLOCK: usize = BLOCK / QUAD;
    let [mut sums]: [[__m256i; 4]; 1] = unsafe { tile.load_sums() };
    for block in 0..tile.quads / QUADS_IN_BLOCK {
        let mut partial_sums = [_mm256_setzero_si256(); 4];
        for quad in 0..QUADS_IN_BLOCK {
            let quad = block * QUADS_IN_BLOCK + quad;
            let bytes = _mm256_set1_epi32(unsafe { tile.quad(0, quad) });
            let weights: [__m256i; 4] = unsafe { tile.weights(quad) };
            for vector in 0..4 {
                let pairs = _mm256_maddubs_epi16(bytes, weights[vector]);
                partial_sums[vector] = _mm256_add_epi16(partial_sums[vector], pairs);
            }
        }
        for vector in 0..4 {
            let widened = _mm256_madd_epi16(partial_sums[vector], _mm256_set1_epi16(1));
            sums[vector] = _mm256_add_epi32(sums[vector], widened);
        }
    }
    unsafe { tile.store_sums([sums]) };
}

#[target_feature(enable = "avx2,avxvnni")]
pub(super) unsafe fn multiply_avx2_vnni(rows: &[u8], panel: &[u8], sums: &mut [PanelSums]) {
    unsafe { in_tiles::<3>(rows, panel, sums, add_tile_avx2_vnni::<3>, add_tile_avx2_vnni::<1>) }
}

#[target_feature(enable = "avx2,avxvnni")]
#[inline]
unsafe fn add_tile_avx2_vnni<const ROWS: usize>(tile: Tile) {
    let mut sums: [[__m256i; 4]; ROWS] = unsafe { tile.load_sums() };
    for quad in 0..tile.quads {
        let weights: [__m256i; 4] = unsafe { tile.weights(quad) };
        for vector in 0..4 {
            for row in 0..ROWS {
                let bytes = _mm256_set1_epi32(unsafe { tile.quad(row, quad) });
                sums[row][vector] = _mm256_dpbusd_avx_epi32(sums[row][vector], bytes, weights[vector]);
            }
        }
    }
    unsafe { tile.store_sums(sums) };
}

#[target_feature(enable = "avx512f,avx512vnni")]
pub(super) unsafe fn multiply_avx512_vnni(rows: &[u8], panel: &[u8], sums: &mut [PanelSums]) {
    unsafe { in_tiles::<8>(rows, panel, sums, add_tile_avx512_vnni::<8>, add_tile_avx512_vnni::<1>) }
}

#[target_feature(enable = "avx512f,avx512vnni")]
#[inline]
unsafe fn add_tile_avx512_vnni<const ROWS: usize>(tile: Tile) {
    let mut sums: [[__m512i; 2]; ROWS] = unsafe { tile.load_sums() };
    for quad in 0..tile.quads {
        let weights: [__m512i; 2] = unsafe { tile.weights(quad) };
        for row in 0..ROWS {
            let bytes = _mm512_set1_epi32(unsafe { tile.quad(row, quad) });
            for vector in 0..2 {
                sums[row][vector] = _mm512_dpbusd_epi32(sums[row][vector], bytes, weights[vector]);
            }
        }
    }
    unsafe { tile.store_sums(sums) };
}
