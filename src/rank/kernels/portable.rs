//! The kernels in plain Rust, shaped so that the compiler vectorises them for SSE2 and NEON.

use super::{Batch, Lane, groups};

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

pub(super) fn add_dense(batch: &Batch, sums: &mut [u16]) {
    groups(&batch.bitmaps).for_each(|(lanes, _)| add_bitmaps(lanes, sums));
    batch.columns.iter().for_each(|lane| add_column(lane, sums));
    batch.packed.iter().for_each(|lane| add_packed(lane, sums));
}

fn add_bitmaps(lanes: &[Lane], sums: &mut [u16]) {
    for (index, stored) in sums.as_chunks_mut::<64>().0.iter_mut().enumerate() {
        let mut held = *stored;
        for lane in lanes {
            let bytes = lane.members.as_chunks::<8>().0[index];
            for (sums, byte) in held.as_chunks_mut::<8>().0.iter_mut().zip(bytes) {
                let mask = &MASKS[usize::from(byte)];
                for bit in 0..8 {
                    sums[bit] = sums[bit].wrapping_add(mask[bit] & lane.weight);
                }
            }
        }
        *stored = held;
    }
}

fn add_column(lane: &Lane, sums: &mut [u16]) {
    for (sum, &code) in sums.iter_mut().zip(lane.codes) {
        *sum = sum.wrapping_add(lane.weigh(code));
    }
}

/// Unpacks the values into a column, a piece at a time, which leaves the arithmetic to vectors.
fn add_packed(lane: &Lane, sums: &mut [u16]) {
    let mut codes = lane.codes.iter();
    for (sums, words) in sums.as_chunks_mut::<256>().0.iter_mut().zip(lane.members.as_chunks::<32>().0) {
        let mut column = [0; 256];
        for (cells, &word) in column.as_chunks_mut::<64>().0.iter_mut().zip(words.as_chunks().0) {
            let mut word = u64::from_le_bytes(word);
            while word != 0 {
                cells[word.trailing_zeros() as usize % 64] = codes.next().copied().unwrap_or(0);
                word &= word - 1;
            }
        }
        add_column(&Lane { codes: &column, ..*lane }, sums);
    }
}
