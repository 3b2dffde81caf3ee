//! The product as plain dot products of 16-bit numbers, which compilers vectorise for any processor.

use super::{PANEL, PanelSums, QUAD};

/// The outputs that share one pass over a row.
const TOGETHER: usize = 4;

pub(super) fn multiply(rows: &[u8], panel: &[u8], sums: &mut [PanelSums]) {
    let inputs = panel.len() / PANEL;
    let weights = unpack(panel);
    let mut values = Vec::with_capacity(inputs);
    for (row, sums) in rows.chunks_exact(inputs).zip(sums) {
        values.clear();
        values.extend(row.iter().copied().map(i16::from));
        for (sums, weights) in sums.chunks_exact_mut(TOGETHER).zip(weights.chunks_exact(TOGETHER * inputs)) {
            sums.copy_from_slice(&dot_products(&values, weights));
        }
    }
}

/// Kept apart, because the compiler vectorises it less well inside the loops above.
#[inline(never)]
fn dot_products(values: &[i16], weights: &[i16]) -> [i32; TOGETHER] {
    let weights: [&[i16]; TOGETHER] = std::array::from_fn(|output| &weights[output * values.len()..][..values.len()]);
    let mut sums = [0; TOGETHER];
    for input in 0..values.len() {
        for output in 0..TOGETHER {
            sums[output] += i32::from(values[input]) * i32::from(weights[output][input]);
        }
    }
    sums
}

/// The weights as a row for each output.
fn unpack(panel: &[u8]) -> Vec<i16> {
    let mut weights = Vec::with_capacity(panel.len());
    for output in 0..PANEL {
        for quads in panel.chunks_exact(PANEL * QUAD) {
            weights.extend(quads[output * QUAD..][..QUAD].iter().map(|weight| i16::from(weight.cast_signed())));
        }
    }
    weights
}
