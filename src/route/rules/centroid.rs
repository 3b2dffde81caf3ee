//! The nearest centroid, by cosine.

use super::calibration::{Calibration, Likeness, WeightSums};
use super::prototypes::{Kernel, Prototypes};
use super::weigher::Weigher;
use crate::rank::ridge::Products;
use crate::route::rule::{Decision, DecisionRule, Training};
use crate::vector::FeatureVector;

/// Signed examples can cancel each other out, and the length of their sum is divided by.
const MIN_SQUARED_LENGTH: f64 = 1e-12;

/// The classic rule: the nearest mean of normalised vectors weighted by collection frequency.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CentroidRule;

impl DecisionRule for CentroidRule {
    fn name(&self) -> &str {
        "centroid"
    }

    fn fit(&self, training: &Training) -> Box<dyn Decision> {
        let kernel: Kernel = std::convert::identity;
        let mut view = training.view.clone();
        view.tuning.uses_idf = true;
        let weigher = Weigher::new(view, training.categories.iter().flatten().copied());

        // A category's one prototype is the sum of its unit vectors. So the dot product of two
        // prototypes is the sum of the cosines of all pairs of their examples.
        let sum_of = |units: &Vec<FeatureVector>| FeatureVector::combination(units.iter().map(|unit| (unit, 1.0)));
        let prototypes: Vec<FeatureVector> = weigher.units(training).iter().map(sum_of).collect();
        let vectors = Products::new(&prototypes);
        let gram: Vec<Vec<f64>> = prototypes.iter().map(|prototype| vectors.with(prototype)).collect();
        let sizes: Vec<f64> = training.categories.iter().map(|members| members.len() as f64).collect();
        let likeness = Likeness::estimate(&gram, &sizes, training.view, kernel);

        // A category weights only its own prototype, by the inverse of its length, which gives the cosine.
        let categories = sizes.len();
        let mut weights = vec![vec![0.0; categories]; categories];
        let mut of_own_examples = 0.0;
        for category in 0..categories {
            let inverse_length = 1.0 / gram[category][category].max(MIN_SQUARED_LENGTH).sqrt();
            weights[category][category] = inverse_length;
            of_own_examples += sizes[category] * inverse_length;
        }

        let sums = WeightSums { of_all_examples: of_own_examples, of_own_examples, categories };
        Box::new(Prototypes { weigher, vectors, kernel, weights, calibration: Calibration::new(&likeness, sums) })
    }
}
