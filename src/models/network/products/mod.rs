//! Exact products of unsigned bytes and signed weights, where a network spends most of its time.
//!
//! Without VNNI, processors multiply bytes fastest into 16 bits, which can overflow. The usual remedy
//! is weights of 7 bits, which makes a sum of two products safe. Here the weights are scaled so that
//! a *partial sum* of eight is safe: it costs about the same precision, and widening to 32 bits is
//! needed a quarter as often.
//!
//! The inputs come in *blocks* of 16, each of four *quads*. A block has two partial sums: one over
//! the first two inputs of each quad, and one over the last two.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::processor::{Instructions, Processor};

/// The inputs that one instruction multiplies and adds for each output.
const QUAD: usize = 4;
pub(super) const BLOCK: usize = 4 * QUAD;
/// The outputs that are computed together. Their weights stay in the cache while the rows pass.
pub(super) const PANEL: usize = 32;

/// The most that the positive weights of a partial sum may add up to, and likewise the negative ones.
/// Each weight then fits in a byte, and the sum lies within ±255 · 127 whatever the inputs are.
pub(super) const PARTIAL_SUM_LIMIT: f32 = 127.0;

pub(super) type PanelSums = [i32; PANEL];

/// What [`PARTIAL_SUM_LIMIT`] limits, for the weights of one output.
pub(super) fn greatest_partial_sum(weights: &[f32]) -> f32 {
    let mut greatest = 0.0_f32;
    for block in weights.chunks(BLOCK) {
        let mut positive = [0.0; 2];
        let mut negative = [0.0; 2];
        for (input, weight) in block.iter().enumerate() {
            let partial_sum = input % QUAD / 2;
            positive[partial_sum] += weight.max(0.0);
            negative[partial_sum] -= weight.min(0.0);
        }
        greatest = positive.into_iter().chain(negative).fold(greatest, f32::max);
    }
    greatest
}

/// Reorders weights, given as a row for each output, by panel, then quad, then output, then input.
pub(super) fn pack(weights: &[i8], inputs: usize) -> Vec<u8> {
    let mut packed = Vec::with_capacity(weights.len());
    for panel in weights.chunks(PANEL * inputs) {
        for first_input in (0..inputs).step_by(QUAD) {
            for row in panel.chunks(inputs) {
                packed.extend(row[first_input..][..QUAD].iter().map(|weight| weight.cast_unsigned()));
            }
        }
    }
    packed
}

/// Sets `sums[row][output]` to the dot product of a row of `rows` and an output's weights in the packed `panel`.
#[allow(unsafe_code)]
pub(super) fn multiply(processor: Processor, rows: &[u8], panel: &[u8], sums: &mut [PanelSums]) {
    let inputs = panel.len() / PANEL;
    assert!(panel.len().is_multiple_of(PANEL * BLOCK));
    assert_eq!(rows.len(), sums.len() * inputs);
    match processor.instructions() {
        Instructions::Portable => portable::multiply(rows, panel, sums),
        // SAFETY: such a `Processor` exists only if the processor has the features, and the lengths were checked.
        #[cfg(target_arch = "x86_64")]
        Instructions::Avx2 => unsafe { x86::multiply_avx2(rows, panel, sums) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Instructions::Avx2Vnni => unsafe { x86::multiply_avx2_vnni(rows, panel, sums) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Instructions::Avx512Vnni => unsafe { x86::multiply_avx512_vnni(rows, panel, sums) },
    }
}
