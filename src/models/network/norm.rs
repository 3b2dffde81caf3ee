//! Layer normalisation.

use super::lanes::vectorised;
use super::matrix::{Matrix, vectors};
use super::{Processor, WeightsReader, WeightsWriter};

/// Gives each row a mean of 0 and a variance of 1, then applies a gain and a bias to each column.
pub(crate) struct LayerNorm {
    gains: Vec<f32>,
    biases: Vec<f32>,
    /// Added to the variance.
    epsilon: f32,
}

impl LayerNorm {
    pub fn write(gains: &[f32], biases: &[f32], file: &mut WeightsWriter) {
        file.floats(gains);
        file.floats(biases);
    }

    pub fn read(file: &mut WeightsReader, width: usize, epsilon: f32) -> Option<Self> {
        Some(Self { gains: file.floats(width)?, biases: file.floats(width)?, epsilon })
    }

    pub fn apply(&self, processor: Processor, input: &Matrix, output: &mut Matrix) {
        assert_eq!(input.width(), self.gains.len());
        output.reshape(input.rows(), input.width());
        normalise(processor, self, input, output);
    }
}

vectorised! {
    fn normalise<V>(norm: &LayerNorm, input: &Matrix, output: &mut Matrix) {
        let width = input.width() as f32;
        for row in 0..input.rows() {
            let values = input.vectors(row);
            let mut sum = V::splat(0.0);
            for value in values {
                sum = sum.add(V::load(value));
            }
            let mean = V::splat(sum.sum() / width);

            let mut squares = V::splat(0.0);
            for value in values {
                let centred = V::load(value).sub(mean);
                squares = centred.mul_add(centred, squares);
            }
            let scale = V::splat(1.0 / (squares.sum() / width + norm.epsilon).sqrt());

            let columns = vectors(&norm.gains).iter().zip(vectors(&norm.biases));
            for ((target, value), (gain, bias)) in output.vectors_mut(row).iter_mut().zip(values).zip(columns) {
                *target = V::load(value).sub(mean).mul(scale).mul_add(V::load(gain), V::load(bias)).to_array();
            }
        }
    }
}
