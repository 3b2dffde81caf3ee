//! Multi-head self-attention.

use std::f32::consts::LOG2_E;

use super::float_linear::{Rows, multiply};
use super::functions::exp2;
use super::lanes::{LANES, Lanes, vectorised};
use super::{Matrix, Processor};

/// Attention has no weights. This holds its working memory, for one head at a time.
pub(crate) struct Attention {
    heads: usize,
    /// A row for each `LANES` tokens, with a vector for each component of their keys.
    keys: Matrix,
    /// A row for each `LANES` components, with a vector for each token's value.
    values: Matrix,
    /// A row for each query and a column for each token: first the scores, then their softmax.
    weights: Matrix,
}

impl Attention {
    pub fn new(heads: usize) -> Self {
        Self { heads, keys: Matrix::default(), values: Matrix::default(), weights: Matrix::default() }
    }

    /// Each row of `input` is a token's query, key and value, side by side. The first `queries`
    /// tokens attend to all tokens, and get a row of `output` each.
    pub fn apply(&mut self, processor: Processor, input: &Matrix, queries: usize, output: &mut Matrix) {
        let width = input.width() / 3;
        let head_width = width / self.heads;
        assert!(head_width.is_multiple_of(LANES), "a head of {head_width} is no whole number of vectors");
        let tokens = input.rows();
        self.keys.reshape(tokens.div_ceil(LANES), head_width * LANES);
        self.values.reshape(head_width / LANES, tokens * LANES);
        self.weights.reshape(queries, tokens.next_multiple_of(LANES));
        output.reshape(queries, width);
        for head in 0..self.heads {
            attend(processor, self, input, head, output);
        }
    }

    /// Copies a head's keys and values into the layout in which they are multiplied.
    #[inline(always)]
    fn gather(&mut self, input: &Matrix, first_column: usize, head_width: usize) {
        let width = input.width() / 3;
        for token in 0..input.rows() {
            let key = &input.row(token)[width + first_column..][..head_width];
            for (vector, &component) in self.keys.vectors_mut(token / LANES).iter_mut().zip(key) {
                vector[token % LANES] = component;
            }
            let value = &input.vectors(token)[(2 * width + first_column) / LANES..][..head_width / LANES];
            for (strip, vector) in value.iter().enumerate() {
                self.values.vectors_mut(strip)[token] = *vector;
            }
        }
    }
}

vectorised! {
    fn attend<V>(attention: &mut Attention, input: &Matrix, head: usize, output: &mut Matrix) {
        let head_width = output.width() / attention.heads;
        let first_column = head * head_width;
        attention.gather(input, first_column, head_width);
        let Attention { keys, values, weights, .. } = attention;

        let queries = Rows { values: &input.values()[first_column..], stride: input.width() };
        for strip in 0..keys.rows() {
            multiply::<V, false>(queries, keys.vectors(strip), weights, strip);
        }
        for query in 0..weights.rows() {
            // The columns that only fill up the last vector must get no weight.
            weights.row_mut(query)[input.rows()..].fill(f32::NEG_INFINITY);
        }
        for query in 0..weights.rows() {
            softmax::<V>(weights.vectors_mut(query), 1.0 / (head_width as f32).sqrt());
        }
        let weights = Rows { values: weights.values(), stride: weights.width() };
        for strip in 0..values.rows() {
            multiply::<V, false>(weights, values.vectors(strip), output, first_column / LANES + strip);
        }
    }
}

/// Replaces the scores by the softmax of `scale` times them.
#[inline(always)]
fn softmax<V: Lanes>(scores: &mut [[f32; LANES]], scale: f32) {
    let mut greatest = V::splat(f32::NEG_INFINITY);
    for score in scores.iter() {
        greatest = greatest.max(V::load(score));
    }
    let greatest = V::splat(greatest.greatest());

    let mut sum = V::splat(0.0);
    for score in scores.iter_mut() {
        let power = exp2(V::load(score).sub(greatest).mul(V::splat(scale * LOG2_E)));
        sum = sum.add(power);
        *score = power.to_array();
    }
    let reciprocal = V::splat(1.0 / sum.sum());
    for score in scores {
        *score = V::load(score).mul(reciprocal).to_array();
    }
}
