//! The kernels for AVX-512.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::streams::{AHEAD, STREAMS, approach, bitmaps, cast, streams, tables};
use super::{Lane, Octet, prefetch};

pub(super) use super::avx2::add_roots;

cast! {
    of_quarter: [u8; 16] => __m128i;
    of_half: [u8; 32] => __m256i;
    of_bytes: [u8; 64] => __m512i;
    to_bytes: __m512i => [u8; 64];
    of_sums: [u16; 32] => __m512i;
    to_sums: __m512i => [u16; 32];
    to_quarters: __m512i => [[u16; 8]; 4];
}

/// As in the AVX2 kernel, with one instruction to choose bits by a mask.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn interleave([a, b, c, d]: [__m512i; 4]) -> [__m512i; 4] {
    #[inline]
    #[target_feature(enable = "avx512f,avx512bw")]
    fn exchange<const SHIFT: u32>(a: __m512i, b: __m512i, mask: i8) -> (__m512i, __m512i) {
        let choose = |set, clear| _mm512_ternarylogic_epi64::<0xca>(_mm512_set1_epi8(mask), set, clear);
        (choose(a, _mm512_slli_epi16::<SHIFT>(b)), choose(_mm512_srli_epi16::<SHIFT>(a), b))
    }
    let ((a, b), (c, d)) = (exchange::<1>(a, b, 0x55), exchange::<1>(c, d, 0x55));
    let ((a, c), (b, d)) = (exchange::<2>(a, c, 0x33), exchange::<2>(b, d, 0x33));
    [a, b, c, d]
}

/// The table is repeated across the vector, so that its indices need no masking.
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi")]
pub(super) fn sum_octets(octets: &[Octet], sums: &mut [u16]) {
    let pieces = sums.as_chunks_mut::<32>().0.as_chunks_mut::<16>().0;
    for (group, octets) in bitmaps(octets).chunks_mut(STREAMS).zip(octets.chunks(STREAMS / 8)) {
        let vectors = |octet: &Octet| {
            (tables(octet).map(|table| _mm512_broadcast_i32x4(of_quarter(table))), _mm512_set1_epi8(octet.factor as i8))
        };
        let weights = Vec::from_iter(octets.iter().map(vectors));
        for (index, piece) in pieces.iter_mut().enumerate() {
            approach(group, index);
            let mut held = [_mm512_setzero_si512(); 16];
            for (eight, &(tables, factor)) in group.as_chunks::<8>().0.iter().zip(&weights) {
                let load = |lane: usize| of_bytes(*eight[lane].piece(index));
                let first = interleave([load(0), load(1), load(2), load(3)]);
                let second = interleave([load(4), load(5), load(6), load(7)]);
                let mut add = |bit: usize, first, second| {
                    let first = _mm512_permutexvar_epi8(first, tables[0]);
                    let second = _mm512_permutexvar_epi8(second, tables[1]);
                    let pairs = [_mm512_unpacklo_epi8(first, second), _mm512_unpackhi_epi8(first, second)];
                    for (half, pairs) in pairs.into_iter().enumerate() {
                        let sum = &mut held[8 * half + bit];
                        *sum = _mm512_add_epi16(*sum, _mm512_maddubs_epi16(pairs, factor));
                    }
                };
                for bit in 0..4 {
                    add(bit, first[bit], second[bit]);
                    add(bit + 4, _mm512_srli_epi16::<4>(first[bit]), _mm512_srli_epi16::<4>(second[bit]));
                }
            }
            for at in 0..16 {
                piece[at] = to_sums(_mm512_add_epi16(of_sums(piece[at]), held[at]));
            }
        }
    }
    for piece in pieces {
        put_in_order(piece);
    }
}

/// `sum_octets` keeps the sums of 512 documents by bit, then by byte. This transposes them.
#[inline]
#[target_feature(enable = "avx512f,avx512bw")]
fn put_in_order(piece: &mut [[u16; 32]; 16]) {
    let by_bit = *piece;
    let by_byte = piece.as_flattened_mut().as_chunks_mut::<8>().0;
    for half in 0..2 {
        let mut rows: [__m512i; 8] = std::array::from_fn(|bit| of_sums(by_bit[8 * half + bit]));
        for _ in 0..3 {
            let before = rows;
            for row in 0..4 {
                rows[2 * row] = _mm512_unpacklo_epi16(before[row], before[row + 4]);
                rows[2 * row + 1] = _mm512_unpackhi_epi16(before[row], before[row + 4]);
            }
        }
        for (byte, row) in rows.into_iter().enumerate() {
            for (quarter, sums) in to_quarters(row).into_iter().enumerate() {
                by_byte[16 * quarter + 8 * half + byte] = sums;
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw")]
pub(super) fn add_nibbles(lanes: &[Lane], sums: &mut [u16]) {
    for group in streams::<64, _>(lanes.iter().map(|lane| (lane.codes, _mm512_set1_epi16(lane.weight as i16))))
        .chunks_mut(STREAMS)
    {
        for (index, piece) in sums.as_chunks_mut::<32>().0.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            approach(group, index);
            let mut held = [_mm512_setzero_si512(); 4];
            for stream in &*group {
                let (mut words, weight) = (of_bytes(*stream.piece(index)), stream.extra);
                for sum in &mut held {
                    *sum = _mm512_add_epi16(*sum, _mm512_mullo_epi16(words, weight));
                    words = _mm512_srli_epi16::<4>(words);
                }
            }
            let own = |at: usize| _mm512_sub_epi16(held[at], _mm512_slli_epi16::<4>(held[at + 1]));
            let (a, b, c, d) = (own(0), own(1), own(2), held[3]);
            // The lower halves are the first 64 documents.
            let lower = |a, b| _mm512_shuffle_i64x2::<0b01_00_01_00>(a, b);
            let upper = |a, b| _mm512_shuffle_i64x2::<0b11_10_11_10>(a, b);
            for (sum, more) in piece.iter_mut().zip([lower(a, b), lower(c, d), upper(a, b), upper(c, d)]) {
                *sum = to_sums(_mm512_add_epi16(of_sums(*sum), more));
            }
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw")]
pub(super) fn add_columns(lanes: &[Lane], sums: &mut [u16]) {
    let vectors = |lane: &Lane| [lane.clip, lane.weight].map(|word| _mm512_set1_epi16(word as i16));
    for group in streams::<128, _>(lanes.iter().map(|lane| (lane.codes, vectors(lane)))).chunks_mut(STREAMS) {
        for (index, piece) in sums.as_chunks_mut::<32>().0.as_chunks_mut::<4>().0.iter_mut().enumerate() {
            approach(group, index);
            let mut held = piece.map(of_sums);
            for stream in &*group {
                let [clip, weight] = stream.extra;
                for (sum, &codes) in held.iter_mut().zip(stream.piece(index).as_chunks().0) {
                    let shifted = _mm512_slli_epi16::<8>(_mm512_cvtepu8_epi16(of_half(codes)));
                    *sum = _mm512_add_epi16(*sum, _mm512_mulhi_epu16(_mm512_min_epu16(shifted, clip), weight));
                }
            }
            *piece = held.map(to_sums);
        }
    }
}

#[target_feature(enable = "avx512f,avx512bw,avx512vbmi2,popcnt")]
pub(super) fn unpack(bitmap: &[u8], mut codes: &[u8], column: &mut [u8]) {
    let mut padded = [0; 64];
    for (index, (cells, &word)) in column.as_chunks_mut().0.iter_mut().zip(bitmap.as_chunks().0).enumerate() {
        prefetch(bitmap.as_ptr(), 8 * index + AHEAD);
        prefetch(codes.as_ptr(), AHEAD);
        let window = codes.first_chunk().unwrap_or_else(|| {
            padded[..codes.len()].copy_from_slice(codes);
            &padded
        });
        let word = u64::from_le_bytes(word);
        *cells = to_bytes(_mm512_maskz_expand_epi8(word, of_bytes(*window)));
        codes = codes.get(word.count_ones() as usize..).unwrap_or_default();
    }
}
