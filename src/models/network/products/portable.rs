//! The product as plain dot products of 16-bit numbers, which compilers vectorise for any processor.

use super::{BLOCK, PANEL, PanelSums, QUAD};

pub(super) fn multiply(rows: &[u8], panel: &[u8], sums: &mut [PanelSums]) {
    let inputs = panel.len() / PANEL;
    let weights = unpack(panel);
    let mut values = Vec::with_capacity(inputs);
    for (row, sums) in rows.chunks_exact(inputs).zip(sums) {
        values.clear();
        values.extend(row.iter().copied().map(i16::from));
        for (sum, weights) in sums.iter_mut().zip(weights.chunks_exact(inputs)) {
            *sum = dot_product(&values, weights);
        }
    }
}

/// A sum for each input of a block lets the compiler use whole vectors.
fn dot_product(values: &[i16], weights: &[i16]) -> i32 {
    let (values, _) = values.as_chunks::<BLOCK>();
    let (weights, _) = weights.as_chunks::<BLOCK>();
    let mut sums = [0; BLOCK];
    for (values, weights) in values.iter().zip(weights) {
        for input in 0..BLOCK {
            sums[input] += i32::from(values[input]) * i32::from(weights[input]);
        }
    }
    sums.iter().sum()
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
