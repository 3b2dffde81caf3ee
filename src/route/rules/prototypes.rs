//! The decision that both built-in rules arrive at.

use super::calibration::Calibration;
use super::weigher::Weigher;
use crate::rank::ridge::Products;
use crate::route::rule::Decision;
use crate::vector::FeatureVector;

/// Turns a dot product with a prototype into a similarity.
pub(super) type Kernel = fn(f64) -> f64;

/// Scores each category by a weighted sum of a document's similarities to some vectors.
pub(super) struct Prototypes {
    pub weigher: Weigher,
    pub vectors: Products,
    pub kernel: Kernel,
    /// For each category, the weight of each prototype.
    pub weights: Vec<Vec<f64>>,
    pub calibration: Calibration,
}

impl Decision for Prototypes {
    fn scores(&self, vector: &FeatureVector) -> Vec<f64> {
        let products = self.vectors.with(&self.weigher.unit(vector));
        let similarities: Vec<f64> = products.into_iter().map(self.kernel).collect();
        let score = |weights: &Vec<f64>| {
            let raw = weights.iter().zip(&similarities).map(|(weight, similarity)| weight * similarity).sum();
            self.calibration.score(raw)
        };
        self.weights.iter().map(score).collect()
    }
}
