//! Matrix products in floats: for attention, and for layers that 8 bits would harm.

use super::lanes::{LANES, Lanes, vectorised};
use super::matrix::{Matrix, vectors};
use super::{Dense, Processor, WeightsReader, WeightsWriter};

/// A linear layer without biases. Callers add those along with whatever else they add.
pub(crate) struct FloatLinear {
    /// A row for each strip of `LANES` outputs, which holds a vector of weights for each input.
    strips: Matrix,
}

impl FloatLinear {
    pub fn write(layer: &Dense, file: &mut WeightsWriter) {
        let inputs = layer.inputs();
        let mut strips = Vec::with_capacity(layer.weights.len());
        for strip in layer.weights.chunks(LANES * inputs) {
            for input in 0..inputs {
                strips.extend((0..LANES).map(|output| strip[output * inputs + input]));
            }
        }
        file.floats(&strips);
    }

    pub fn read(file: &mut WeightsReader, inputs: usize, outputs: usize) -> Option<Self> {
        Some(Self { strips: Matrix::from_values(inputs * LANES, &file.floats(inputs * outputs)?) })
    }

    /// Adds the layer's outputs to `output`. `input` has as many rows, one after another.
    pub fn add_to(&self, processor: Processor, input: &[f32], output: &mut Matrix) {
        assert_eq!(input.len(), output.rows() * self.strips.width() / LANES);
        assert_eq!(output.width(), self.strips.rows() * LANES);
        add_layer(processor, &self.strips, input, output);
    }
}

vectorised! {
    fn add_layer<V>(strips: &Matrix, input: &[f32], output: &mut Matrix) {
        let left = Rows { values: input, stride: strips.width() / LANES };
        for strip in 0..strips.rows() {
            multiply::<V, true>(left, vectors(strips.row(strip)), output, strip);
        }
    }
}

/// Rows that begin `stride` values apart, such as some columns of a matrix.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    pub values: &'a [f32],
    pub stride: usize,
}

/// Multiplies `left` by a matrix that is one vector wide. The product goes to the vector `column` of
/// every row of `output`: added to it if `ADD`, and else in its place.
#[inline(always)]
pub(super) fn multiply<V: Lanes, const ADD: bool>(
    left: Rows,
    right: &[[f32; LANES]],
    output: &mut Matrix,
    column: usize,
) {
    // A tile's sums fill twelve registers, which is enough to hide the latency of multiply-add.
    let mut row = 0;
    while V::IS_ONE_REGISTER && row + 12 <= output.rows() {
        row += multiply_tile::<V, ADD, 12>(left, right, output, row, column);
    }
    while row + 6 <= output.rows() {
        row += multiply_tile::<V, ADD, 6>(left, right, output, row, column);
    }
    while row < output.rows() {
        row += multiply_tile::<V, ADD, 1>(left, right, output, row, column);
    }
}

/// Returns `ROWS`, the number of rows that it has done.
#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "plain indexes let the compiler drop the bounds checks")]
fn multiply_tile<V: Lanes, const ADD: bool, const ROWS: usize>(
    left: Rows,
    right: &[[f32; LANES]],
    output: &mut Matrix,
    first_row: usize,
    column: usize,
) -> usize {
    let depth = right.len();
    let mut rows = [&left.values[..depth]; ROWS];
    let mut sums = [V::splat(0.0); ROWS];
    for row in 0..ROWS {
        rows[row] = &left.values[(first_row + row) * left.stride..][..depth];
        if ADD {
            sums[row] = V::load(&output.vectors(first_row + row)[column]);
        }
    }
    for step in 0..depth {
        let factors = V::load(&right[step]);
        for row in 0..ROWS {
            sums[row] = V::splat(rows[row][step]).mul_add(factors, sums[row]);
        }
    }
    for row in 0..ROWS {
        output.vectors_mut(first_row + row)[column] = sums[row].to_array();
    }
    ROWS
}
