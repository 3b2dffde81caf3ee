//! The kernels for AVX-512, where a bitmap is a mask and unpacking values is one instruction.
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::mem::transmute;

use super::{Batch, GROUP, Lane, groups, prefetch};

/// The sums that stay in registers while a group of lanes is added: a cache line of a bitmap.
const HELD: usize = 512;
type Held = [[__m512i; 2]; HELD / 64];

#[inline(always)]
fn vector(bytes: [u8; 64]) -> __m512i {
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

#[target_feature(enable = "popcnt,avx512f,avx512bw,avx512vbmi,avx512vbmi2")]
pub(super) fn add_dense(batch: &Batch, sums: &mut [u16]) {
    // Moves the first or the second 32 bytes to the high bytes of 32 sums.
    let halves = [0, 32].map(|first| vector(std::array::from_fn(|byte| first + byte as u8 / 2)));
    let add_codes = |sums: &mut [__m512i; 2], codes: __m512i, lane: &Lane| {
        for half in 0..2 {
            let shifted = _mm512_maskz_permutexvar_epi8(0xaaaa_aaaa_aaaa_aaaa, halves[half], codes);
            let clipped = _mm512_min_epu16(shifted, _mm512_set1_epi16(lane.clip as i16));
            sums[half] =
                _mm512_add_epi16(sums[half], _mm512_mulhi_epu16(clipped, _mm512_set1_epi16(lane.weight as i16)));
        }
    };
    for (lanes, next) in groups(&batch.bitmaps) {
        for_each_piece(sums, |index, held| {
            next.iter().for_each(|lane| prefetch(lane.members, index * 64));
            for lane in lanes {
                let weight = _mm512_set1_epi16(lane.weight as i16);
                for (sum, &mask) in
                    held.as_flattened_mut().iter_mut().zip(lane.members.as_chunks::<64>().0[index].as_chunks().0)
                {
                    *sum = _mm512_mask_add_epi16(*sum, u32::from_le_bytes(mask), *sum, weight);
                }
            }
        });
    }
    for (lanes, _) in groups(&batch.columns) {
        for_each_piece(sums, |index, held| {
            for lane in lanes {
                let lines = lane.codes.as_chunks::<HELD>().0[index].as_chunks().0;
                for line in 0..HELD / 64 {
                    prefetch(lane.codes, (index + 1) * HELD + line * 64);
                    add_codes(&mut held[line], vector(lines[line]), lane);
                }
            }
        });
    }
    for (lanes, _) in groups(&batch.packed) {
        let mut positions = [0; GROUP];
        for_each_piece(sums, |index, held| {
            for (lane, position) in lanes.iter().zip(&mut positions) {
                prefetch(lane.members, (index + 2) * 64);
                (0..4).for_each(|line| prefetch(lane.codes, *position + 256 + line * 64));
                let mut spare = None;
                let window: &[u8; HELD] = super::window(lane.codes, *position, &mut spare);
                let masks = lane.members.as_chunks::<64>().0[index].as_chunks().0;
                let mut used = 0;
                for line in 0..HELD / 64 {
                    let mask = u64::from_le_bytes(masks[line]);
                    add_codes(
                        &mut held[line],
                        _mm512_maskz_expand_epi8(mask, vector(*window[used..].first_chunk().unwrap_or(&[0; 64]))),
                        lane,
                    );
                    used += mask.count_ones() as usize;
                }
                *position += used;
            }
        });
    }
}
