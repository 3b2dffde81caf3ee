//! Puts scores on one scale, whatever the features: about 0 for a stranger and 1 for a member.

use super::prototypes::Kernel;
use crate::rank::view::View;

/// The prior cohesion counts as much as this many examples.
const PRIOR_WEIGHT: f64 = 4.0;
/// Cohesion is measured in the room between the strangers' similarity and 1, so some must be left.
const MAX_STRANGER_SIMILARITY: f64 = 0.99;
/// The least cohesion, as a share of the prior. Examples that have nothing in common would
/// otherwise blow every score up.
const MIN_SHARE_OF_PRIOR_COHESION: f64 = 0.25;
/// Scores are divided by the gain.
const MIN_MEMBER_GAIN: f64 = 1e-6;

/// How alike documents are in general.
pub(super) struct Likeness {
    /// The similarity of documents from different categories.
    stranger_similarity: f64,
    /// How much of the way from there to 1 the members of one category get.
    pub cohesion: f64,
}

impl Likeness {
    /// What is typical of the features, for when there is one category or one example in each.
    fn prior(view: &View) -> Self {
        Self { stranger_similarity: view.tuning.stranger_similarity, cohesion: view.tuning.cohesion }
    }

    /// Estimates it from the examples. Category `a` has `sizes[a]` of them, and `sums[a][b]` is the
    /// sum of the similarities of all pairs from `a` and `b`, each example with itself included.
    pub fn estimate(sums: &[Vec<f64>], sizes: &[f64], view: &View, kernel: Kernel) -> Self {
        let prior = Self::prior(view);
        let stranger_similarity = match mean_between_categories(sums, sizes) {
            Some(mean) => mean.min(MAX_STRANGER_SIMILARITY),
            None => kernel(prior.stranger_similarity),
        };

        // Over the examples that are not alone in their category: how many they are, and the sum of
        // each one's mean similarity to the others there.
        let mut examples = 0.0;
        let mut within = 0.0;
        for (category, &size) in sizes.iter().enumerate() {
            if size > 1.0 {
                examples += size;
                within += (sums[category][category] - size) / (size - 1.0);
            }
        }
        let summed_cohesion = (within - examples * stranger_similarity) / (1.0 - stranger_similarity);
        let cohesion = (summed_cohesion + PRIOR_WEIGHT * prior.cohesion) / (examples + PRIOR_WEIGHT);
        Self { stranger_similarity, cohesion: cohesion.max(prior.cohesion * MIN_SHARE_OF_PRIOR_COHESION) }
    }
}

/// The mean similarity of two categories' examples, averaged over all pairs of categories.
fn mean_between_categories(sums: &[Vec<f64>], sizes: &[f64]) -> Option<f64> {
    let mut total = 0.0;
    let mut pairs = 0_usize;
    for a in 0..sizes.len() {
        for b in (0..sizes.len()).filter(|&b| b != a) {
            total += sums[a][b] / (sizes[a] * sizes[b]);
            pairs += 1;
        }
    }
    (pairs > 0).then(|| total / pairs as f64)
}

/// The weights that the categories give to examples, summed over all categories.
pub(super) struct WeightSums {
    pub of_all_examples: f64,
    /// Only those that each category gives to its own.
    pub of_own_examples: f64,
    pub categories: usize,
}

pub(super) struct Calibration {
    /// The raw score of a document that is a stranger to every example.
    stranger_score: f64,
    /// What a typical member gets on top, by being closer to its own category's examples.
    member_gain: f64,
}

impl Calibration {
    pub fn new(likeness: &Likeness, weights: WeightSums) -> Self {
        let categories = weights.categories as f64;
        let extra_similarity = (1.0 - likeness.stranger_similarity) * likeness.cohesion;
        Self {
            stranger_score: likeness.stranger_similarity * weights.of_all_examples / categories,
            member_gain: (extra_similarity * weights.of_own_examples / categories).clamp(MIN_MEMBER_GAIN, 1.0),
        }
    }

    pub fn score(&self, raw: f64) -> f64 {
        (raw - self.stranger_score) / self.member_gain
    }
}
