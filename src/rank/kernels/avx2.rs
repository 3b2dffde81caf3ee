//! The kernels for AVX2.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Batch, GROUP, Lane, groups, prefetch};

/// The sums that stay in registers while a group of lanes is added.
const HELD: usize = 128;
type Held = [__m256i; HELD / 16];

/// For each byte of a bitmap, the shuffle that moves packed values to the high bytes of their sums.
static SPREADS: [[u8; 16]; 256] = {
    let mut spreads = [[0x80; 16]; 256];
    let mut index = 0usize;
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        if byte >> bit & 1 == 1 {
            spreads[byte][2 * bit + 1] = (byte & ((1 << bit) - 1)).count_ones() as u8;
        }
        index += 1;
    }
    spreads
};

#[inline(always)]
fn vector(bytes: [u8; 16]) -> __m128i {
    // SAFETY: the sizes are equal, and every bit pattern is valid.
    unsafe { transmute(bytes) }
}

/// Runs `add` on each piece of the sums, held in registers.
#[inline(always)]
fn for_each_piece(sums: &mut [u16], mut add: impl FnMut(usize, &mut Held)) {
    for (index, stored) in sums.as_chunks_mut::<HELD>().0.iter_mut().enumerate() {
        // SAFETY: both ways the sizes are equal, and every bit pattern is valid.
        let mut held = unsafe { transmute::<[u16; HELD], Held>(*stored) };
        add(index, &mut held);
        *stored = unsafe { transmute::<Held, [u16; HELD]>(held) };
    }
}

#[target_feature(enable = "avx2,popcnt")]
pub(super) fn add_dense(batch: &Batch, sums: &mut [u16]) {
    let weigh = |shifted, lane: &Lane| {
        _mm256_mulhi_epu16(
            _mm256_min_epu16(shifted, _mm256_set1_epi16(lane.clip as i16)),
            _mm256_set1_epi16(lane.weight as i16),
        )
    };
    let bits = _mm256_setr_epi16(1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048, 4096, 8192, 16384, i16::MIN);
    for (lanes, next) in groups(&batch.bitmaps) {
        for_each_piece(sums, |index, held| {
            next.iter().skip(index % 4).step_by(4).for_each(|lane| prefetch(lane.members, index * HELD / 8));
            for lane in lanes {
                let weight = _mm256_set1_epi16(lane.weight as i16);
                for (sum, &word) in held.iter_mut().zip(lane.members.as_chunks::<{ HELD / 8 }>().0[index].as_chunks().0)
                {
                    let set =
                        _mm256_cmpeq_epi16(_mm256_and_si256(_mm256_set1_epi16(i16::from_le_bytes(word)), bits), bits);
                    *sum = _mm256_add_epi16(*sum, _mm256_and_si256(set, weight));
                }
            }
        });
    }
    for (lanes, _) in groups(&batch.columns) {
        for_each_piece(sums, |index, held| {
            for lane in lanes {
                prefetch(lane.codes, (index + 4) * HELD);
                prefetch(lane.codes, (index + 4) * HELD + 64);
                for (sum, &codes) in held.iter_mut().zip(lane.codes.as_chunks::<HELD>().0[index].as_chunks().0) {
                    *sum = _mm256_add_epi16(
                        *sum,
                        weigh(_mm256_slli_epi16::<8>(_mm256_cvtepu8_epi16(vector(codes))), lane),
                    );
                }
            }
        });
    }
    for (lanes, _) in groups(&batch.packed) {
        let mut positions = [0; GROUP];
        for_each_piece(sums, |index, held| {
            for (lane, position) in lanes.iter().zip(&mut positions) {
                prefetch(lane.codes, *position + 256);
                let mut spare = None;
                let window: &[u8; HELD + 16] = super::window(lane.codes, *position, &mut spare);
                let mut used = 0;
                for (sum, &bytes) in
                    held.iter_mut().zip(lane.members.as_chunks::<{ HELD / 8 }>().0[index].as_chunks::<2>().0)
                {
                    let mut half = |byte: u8| {
                        let codes = *window[used..].first_chunk().unwrap_or(&[0; 16]);
                        used += byte.count_ones() as usize;
                        _mm_shuffle_epi8(vector(codes), vector(SPREADS[usize::from(byte)]))
                    };
                    *sum = _mm256_add_epi16(*sum, weigh(_mm256_setr_m128i(half(bytes[0]), half(bytes[1])), lane));
                }
                *position += used;
            }
        });
    }
}
