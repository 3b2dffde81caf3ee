//! The kernels for AVX2.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use super::streams::{AHEAD, STREAMS, approach, bitmaps, cast, streams, tables};
use super::{Lane, Octet, prefetch};

/// For each byte of a bitmap, the shuffle that moves packed values to its set bits.
static SPREADS: [i64; 256] = {
    let mut spreads = [0; 256];
    let mut index = 0usize;
    while index < 256 * 8 {
        let (byte, bit) = (index / 8, index % 8);
        let source = if byte >> bit & 1 == 1 { (byte & ((1 << bit) - 1)).count_ones() } else { 0x80 };
        spreads[byte] |= (source as i64) << (8 * bit);
        index += 1;
    }
    spreads
};

cast! {
    of_half: [u8; 16] => __m128i;
    of_bytes: [u8; 32] => __m256i;
    of_sums: [u16; 16] => __m256i;
    to_sums: __m256i => [u16; 16];
    to_halves: __m256i => [[u16; 8]; 2];
    of_floats: [f32; 8] => __m256;
    to_floats: __m256 => [f32; 8];
}

/// Turns four bitmaps into four bits for each document. Vector j gets those of bit j of each byte
/// in its low half bytes, and those of bit j + 4 in its high ones.
#[inline]
#[target_feature(enable = "avx2")]
fn interleave([a, b, c, d]: [__m256i; 4]) -> [__m256i; 4] {
    #[inline]
    #[target_feature(enable = "avx2")]
    fn exchange<const SHIFT: i32>(a: __m256i, b: __m256i, mask: i8) -> (__m256i, __m256i) {
        let differing = _mm256_and_si256(_mm256_xor_si256(_mm256_srli_epi16::<SHIFT>(a), b), _mm256_set1_epi8(mask));
        (_mm256_xor_si256(a, _mm256_slli_epi16::<SHIFT>(differing)), _mm256_xor_si256(b, differing))
    }
    let ((a, b), (c, d)) = (exchange::<1>(a, b, 0x55), exchange::<1>(c, d, 0x55));
    let ((a, c), (b, d)) = (exchange::<2>(a, c, 0x33), exchange::<2>(b, d, 0x33));
    [a, b, c, d]
}

/// One byte shuffle looks up the sum of four bitmaps' weights for 32 documents.
#[target_feature(enable = "avx2")]
pub(super) fn sum_octets(octets: &[Octet], sums: &mut [u16]) {
    let (pieces, low) = (sums.as_chunks_mut::<16>().0.as_chunks_mut::<16>().0, _mm256_set1_epi8(15));
    for (group, octets) in bitmaps(octets).chunks_mut(STREAMS).zip(octets.chunks(STREAMS / 8)) {
        let vectors = |octet: &Octet| {
            (
                tables(octet).map(|table| _mm256_broadcastsi128_si256(of_half(table))),
                _mm256_set1_epi8(octet.factor as i8),
            )
        };
        let weights = Vec::from_iter(octets.iter().map(vectors));
        for (index, piece) in pieces.iter_mut().enumerate() {
            approach(group, index);
            for (eight, &(tables, factor)) in group.as_chunks::<8>().0.iter().zip(&weights) {
                let load = |lane: usize| of_bytes(*eight[lane].piece(index));
                let first = interleave([load(0), load(1), load(2), load(3)]);
                let second = interleave([load(4), load(5), load(6), load(7)]);
                let mut add = |bit: usize, first, second| {
                    let first = _mm256_shuffle_epi8(tables[0], _mm256_and_si256(first, low));
                    let second = _mm256_shuffle_epi8(tables[1], _mm256_and_si256(second, low));
                    let pairs = [_mm256_unpacklo_epi8(first, second), _mm256_unpackhi_epi8(first, second)];
                    for (half, pairs) in pairs.into_iter().enumerate() {
                        let sum = &mut piece[8 * half + bit];
                        *sum = to_sums(_mm256_add_epi16(of_sums(*sum), _mm256_maddubs_epi16(pairs, factor)));
                    }
                };
                for bit in 0..4 {
                    add(bit, first[bit], second[bit]);
                    add(bit + 4, _mm256_srli_epi16::<4>(first[bit]), _mm256_srli_epi16::<4>(second[bit]));
                }
            }
        }
    }
    for piece in pieces {
        put_in_order(piece);
    }
}

/// `sum_octets` keeps the sums of 256 documents by bit, then by byte. This transposes them.
#[inline]
#[target_feature(enable = "avx2")]
fn put_in_order(piece: &mut [[u16; 16]; 16]) {
    let by_bit = *piece;
    let by_byte = piece.as_flattened_mut().as_chunks_mut::<8>().0;
    for half in 0..2 {
        let mut rows: [__m256i; 8] = std::array::from_fn(|bit| of_sums(by_bit[8 * half + bit]));
        for _ in 0..3 {
            let before = rows;
            for row in 0..4 {
                rows[2 * row] = _mm256_unpacklo_epi16(before[row], before[row + 4]);
                rows[2 * row + 1] = _mm256_unpackhi_epi16(before[row], before[row + 4]);
            }
        }
        for (byte, row) in rows.into_iter().enumerate() {
            [by_byte[8 * half + byte], by_byte[16 + 8 * half + byte]] = to_halves(row);
        }
    }
}

/// The words are multiplied without masking. What the higher quarters added is taken off once, at the end.
#[target_feature(enable = "avx2")]
pub(super) fn add_nibbles(lanes: &[Lane], sums: &mut [u16]) {
    for group in streams::<64, _>(lanes.iter().map(|lane| (lane.codes, _mm256_set1_epi16(lane.weight as i16))))
        .chunks_mut(STREAMS)
    {
        for (index, piece) in sums.as_chunks_mut::<16>().0.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            approach(group, index);
            let mut held = [[_mm256_setzero_si256(); 4]; 2];
            for stream in &*group {
                let weight = stream.extra;
                for (held, &bytes) in held.iter_mut().zip(stream.piece(index).as_chunks().0) {
                    let mut words = of_bytes(bytes);
                    for sum in held {
                        *sum = _mm256_add_epi16(*sum, _mm256_mullo_epi16(words, weight));
                        words = _mm256_srli_epi16::<4>(words);
                    }
                }
            }
            for (at, sum) in piece.iter_mut().enumerate() {
                let higher =
                    held[at / 4].get(at % 4 + 1).map_or(_mm256_setzero_si256(), |&sum| _mm256_slli_epi16::<4>(sum));
                *sum = to_sums(_mm256_add_epi16(of_sums(*sum), _mm256_sub_epi16(held[at / 4][at % 4], higher)));
            }
        }
    }
}

#[target_feature(enable = "avx2")]
pub(super) fn add_columns(lanes: &[Lane], sums: &mut [u16]) {
    let vectors = |lane: &Lane| [lane.clip, lane.weight].map(|word| _mm256_set1_epi16(word as i16));
    for group in streams::<128, _>(lanes.iter().map(|lane| (lane.codes, vectors(lane)))).chunks_mut(STREAMS) {
        for (index, piece) in sums.as_chunks_mut::<16>().0.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            approach(group, index);
            let mut held = piece.map(of_sums);
            for stream in &*group {
                let [clip, weight] = stream.extra;
                for (sum, &codes) in held.iter_mut().zip(stream.piece(index).as_chunks().0) {
                    let shifted = _mm256_slli_epi16::<8>(_mm256_cvtepu8_epi16(of_half(codes)));
                    *sum = _mm256_add_epi16(*sum, _mm256_mulhi_epu16(_mm256_min_epu16(shifted, clip), weight));
                }
            }
            *piece = held.map(to_sums);
        }
    }
}

/// √x is x / √x, for which there is a fast estimate.
#[target_feature(enable = "avx2,fma")]
pub(super) fn add_roots(columns: &[(&[u8], f32)], sums: &mut [f32]) {
    for group in streams::<64, _>(columns.iter().copied()).chunks_mut(STREAMS) {
        for (index, piece) in sums.as_chunks_mut::<8>().0.as_chunks_mut::<8>().0.iter_mut().enumerate() {
            approach(group, index);
            let mut held = piece.map(of_floats);
            for stream in &*group {
                for (sum, &codes) in held.iter_mut().zip(stream.piece(index).as_chunks().0) {
                    let x = _mm256_cvtepi32_ps(_mm256_cvtepu8_epi32(_mm_cvtsi64_si128(i64::from_le_bytes(codes))));
                    let reciprocal = _mm256_rsqrt_ps(_mm256_max_ps(x, _mm256_set1_ps(1.0)));
                    *sum = _mm256_fmadd_ps(_mm256_mul_ps(x, _mm256_set1_ps(stream.extra)), reciprocal, *sum);
                }
            }
            *piece = held.map(to_floats);
        }
    }
}

#[target_feature(enable = "avx2,popcnt")]
pub(super) fn unpack(bitmap: &[u8], mut codes: &[u8], column: &mut [u8]) {
    let mut padded = [0; 72];
    for (index, (cells, bytes)) in column.as_chunks_mut::<64>().0.iter_mut().zip(bitmap.as_chunks::<8>().0).enumerate()
    {
        prefetch(bitmap.as_ptr(), 8 * index + AHEAD);
        prefetch(codes.as_ptr(), AHEAD);
        let window: &[u8; 72] = codes.first_chunk().unwrap_or_else(|| {
            padded[..codes.len()].copy_from_slice(codes);
            &padded
        });
        let mut used = 0;
        for (cells, &byte) in cells.as_chunks_mut::<8>().0.iter_mut().zip(bytes) {
            let values = _mm_cvtsi64_si128(i64::from_le_bytes(*window[used..].first_chunk().unwrap_or(&[0; 8])));
            *cells = _mm_cvtsi128_si64(_mm_shuffle_epi8(values, _mm_cvtsi64_si128(SPREADS[usize::from(byte)])))
                .to_le_bytes();
            used += byte.count_ones() as usize;
        }
        codes = codes.get(used..).unwrap_or_default();
    }
}
