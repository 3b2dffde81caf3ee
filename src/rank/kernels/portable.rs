//! The kernels in plain Rust, shaped so that the compiler vectorises them for SSE2 and NEON.

use super::{Lane, Octet};

/// For each byte of a bitmap, all ones in the sums whose bits are set.
static MASKS: [[u16; 8]; 256] = {
    let mut masks = [[0; 8]; 256];
    let mut index = 0;
    while index < 256 * 8 {
        masks[index / 8][index % 8] = if (index / 8) >> (index % 8) & 1 == 1 { u16::MAX } else { 0 };
        index += 1;
    }
    masks
};

pub(super) fn sum_octets(octets: &[Octet], sums: &mut [u16]) {
    for octet in octets {
        let weights = octet.weights.map(|weight| u16::from(weight) * u16::from(octet.factor));
        for (index, stored) in sums.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            let mut held = *stored;
            for (bitmap, &weight) in octet.bitmaps.iter().zip(&weights) {
                for (sums, &byte) in held.as_chunks_mut::<8>().0.iter_mut().zip(&bitmap.as_chunks::<8>().0[index]) {
                    let mask = &MASKS[usize::from(byte)];
                    for bit in 0..8 {
                        sums[bit] = sums[bit].wrapping_add(mask[bit] & weight);
                    }
                }
            }
            *stored = held;
        }
    }
}

pub(super) fn add_nibbles(lanes: &[Lane], sums: &mut [u16]) {
    for lane in lanes {
        for (sums, bytes) in sums.as_chunks_mut::<64>().0.iter_mut().zip(lane.codes.as_chunks::<32>().0) {
            let words: [u16; 16] = std::array::from_fn(|word| u16::from_le_bytes(bytes.as_chunks().0[word]));
            for (quarter, sums) in sums.as_chunks_mut::<16>().0.iter_mut().enumerate() {
                for word in 0..16 {
                    sums[word] = sums[word].wrapping_add((words[word] >> (4 * quarter) & 15).wrapping_mul(lane.weight));
                }
            }
        }
    }
}

pub(super) fn add_columns(lanes: &[Lane], sums: &mut [u16]) {
    for lane in lanes {
        for (sum, &code) in sums.iter_mut().zip(lane.codes) {
            *sum = sum.wrapping_add(lane.weigh(code));
        }
    }
}

pub(super) fn add_roots(columns: &[(&[u8], f32)], sums: &mut [f32]) {
    for &(codes, weight) in columns {
        for (sum, &code) in sums.iter_mut().zip(codes) {
            *sum += weight * f32::from(code).sqrt();
        }
    }
}

pub(super) fn unpack(bitmap: &[u8], codes: &[u8], column: &mut [u8]) {
    let mut codes = codes.iter();
    column.fill(0);
    for (cells, &word) in column.as_chunks_mut::<64>().0.iter_mut().zip(bitmap.as_chunks().0) {
        let mut word = u64::from_le_bytes(word);
        while word != 0 {
            cells[word.trailing_zeros() as usize % 64] = codes.next().copied().unwrap_or(0);
            word &= word - 1;
        }
    }
}
