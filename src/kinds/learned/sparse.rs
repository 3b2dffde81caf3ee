//! An embedding as postings.

use crate::vector::{FeatureId, FeatureVector};

/// As good for ranking as all 1,280 components of EfficientNet-Lite0, at a fifth of the postings.
const KEPT: usize = 256;

/// Values are in fifteenths, which ranks as well as finer steps and takes half a byte in the index.
const STEPS: f32 = 15.0;

/// The square roots of an embedding's largest magnitudes, in steps of the largest. A negative
/// component is a feature of its own, numbered after the positive ones. Nothing here depends on
/// the collection.
pub(super) fn sparsify(embedding: &[f32]) -> FeatureVector {
    let entry = |(index, &component): (usize, &f32)| {
        let feature = if component < 0.0 { embedding.len() + index } else { index };
        (FeatureId(feature as u64), component.abs().sqrt())
    };
    let mut vector: FeatureVector = embedding.iter().enumerate().map(entry).collect();
    vector.truncate_by_weight(KEPT);
    let largest = vector.iter().fold(f32::MIN_POSITIVE, |largest, (_, root)| root.max(largest));
    let rounded = vector.iter().map(|(feature, root)| (feature, (STEPS * root / largest).round() / STEPS));
    rounded.filter(|&(_, value)| value > 0.0).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave(amplitude: f32) -> FeatureVector {
        sparsify(&Vec::from_iter((0..512).map(|index| amplitude * (index as f32).sin())))
    }

    #[test]
    fn only_the_largest_components_are_kept() {
        assert_eq!(wave(1.0).len(), KEPT);
    }

    #[test]
    fn no_weight_is_negative() {
        assert!(!wave(1.0).has_negative());
    }

    #[test]
    fn opposite_embeddings_share_no_feature() {
        assert_eq!(wave(1.0).dot(&wave(-1.0)), 0.0);
    }

    #[test]
    fn zeros_give_no_features() {
        assert_eq!(wave(0.0), FeatureVector::new());
    }
}
