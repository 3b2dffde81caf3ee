//! A neural network's features of pictures.

use crate::vector::{FeatureId, FeatureVector};

/// As good for ranking as all 1,280 of the default model, at a fifth of the postings.
const KEPT: usize = 256;

/// Values are in fifteenths, which ranks as well as finer steps and takes half a byte in the index.
const STEPS: f32 = 15.0;

/// The sparse vector of an embedding: the square roots of its largest magnitudes, in steps of
/// the largest. A negative component is a feature of its own, numbered after the positive ones.
/// Nothing here depends on the collection.
pub(super) fn sparsify(embedding: &[f32]) -> FeatureVector {
    let feature = |index: usize, value: f32| FeatureId((index + if value < 0.0 { embedding.len() } else { 0 }) as u64);
    let mut vector: FeatureVector =
        embedding.iter().enumerate().map(|(index, &value)| (feature(index, value), value.abs().sqrt())).collect();
    vector.truncate_by_weight(KEPT);
    let largest = vector.iter().fold(f32::MIN_POSITIVE, |largest, entry| entry.1.max(largest));
    vector
        .iter()
        .map(|(feature, value)| (feature, (STEPS * value / largest).round() / STEPS))
        .filter(|entry| entry.1 > 0.0)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn opposite_embeddings_share_no_feature() {
        let embedding: Vec<f32> = (0..512).map(|index| (index as f32).sin()).collect();
        let opposite: Vec<f32> = embedding.iter().map(|value| -value).collect();
        let (vector, opposite) = (sparsify(&embedding), sparsify(&opposite));
        assert_eq!((vector.len(), vector.has_negative(), vector.dot(&opposite)), (KEPT, false, 0.0));
        assert!(sparsify(&[0.0; 8]).is_empty());
    }
}
