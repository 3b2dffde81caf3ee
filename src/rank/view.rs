//! How a stored vector becomes the unit vector whose cosines `best` and the router compare.

use super::shape::Shape;
use crate::kinds::{FeatureKind, Recipe};
use crate::schema::Schema;
use crate::vector::{FeatureId, FeatureVector};

/// The smoothed inverse document frequency of a feature that `count` of `documents` have.
pub(crate) fn idf(count: usize, documents: usize) -> f32 {
    1.0 + ((1 + documents) as f32 / (1 + count) as f32).ln()
}

#[derive(Clone)]
pub(crate) struct View {
    pub kind: FeatureKind,
    pub schema: Schema,
    /// What each stored value goes through first.
    pub(super) shape: Shape,
    /// Each group is scaled to this length before the whole is scaled to 1.
    group_weights: Vec<f64>,
    /// Whether features are weighted by their `idf`.
    pub uses_idf: bool,
}

impl View {
    pub fn of(recipe: &Recipe) -> Self {
        let kind = recipe.kind();
        let schema = recipe.schema();
        let (shape, group_weights) = match kind {
            // The histograms say more about the subject than the layout does.
            FeatureKind::Classic => (Shape::Root, vec![2.0, 3.0, 2.0, 4.0]),
            FeatureKind::Text => (Shape::Logarithm, vec![1.0]),
            FeatureKind::Learned | FeatureKind::Vectors => (Shape::Linear, vec![1.0; schema.groups.len()]),
        };
        Self { kind, schema, shape, group_weights, uses_idf: kind == FeatureKind::Text }
    }

    /// Makes `vector` a unit vector, and returns the factor that each group's shaped values got.
    /// `idf_of` is asked about features in ascending order.
    pub fn normalise(&self, vector: &mut FeatureVector, mut idf_of: impl FnMut(FeatureId) -> f32) -> Vec<f64> {
        vector.sort_by_feature();

        let mut square_sums = vec![0.0; self.group_weights.len()];
        let mut group_of = self.schema.group_finder();
        vector.reweigh(|feature, value| {
            // Most values are 1, which a view's shapes leave as it is.
            let shaped = if value == 1.0 { 1.0 } else { self.shape.of(value, 0.0) as f32 };
            let weight = if self.uses_idf { shaped * idf_of(feature) } else { shaped };
            square_sums[group_of(feature)] += f64::from(weight).powi(2);
            weight
        });

        let factors = self.group_factors(&square_sums);
        let mut group_of = self.schema.group_finder();
        vector.reweigh(|feature, weight| (f64::from(weight) * factors[group_of(feature)]) as f32);
        factors
    }

    /// What gives the groups, whose squared lengths are `square_sums`, lengths in proportion to
    /// their weights, and the whole the length 1. A group that is absent takes no share.
    fn group_factors(&self, square_sums: &[f64]) -> Vec<f64> {
        let groups = || self.group_weights.iter().zip(square_sums);
        let present = groups().filter(|&(_, &square_sum)| square_sum > 0.0);
        let length = present.map(|(weight, _)| weight * weight).sum::<f64>().sqrt();
        groups()
            .map(|(weight, &square_sum)| if square_sum > 0.0 { weight / square_sum.sqrt() / length } else { 0.0 })
            .collect()
    }
}
