//! How a stored vector becomes the unit vector whose cosines `best` and the router compare.

use super::plan::Shape;
use crate::kinds::{FeatureKind, Recipe};
use crate::schema::Schema;
use crate::vector::{FeatureId, FeatureVector};

/// The weight of a feature that `count` of `documents` have.
pub(crate) fn rarity(count: usize, documents: usize) -> f32 {
    1.0 + ((1 + documents) as f32 / (1 + count) as f32).ln()
}

#[derive(Clone)]
pub(crate) struct View {
    pub kind: FeatureKind,
    pub schema: Schema,
    pub(super) shape: Shape,
    /// Each group is scaled to this length before the whole is scaled to 1.
    group_weights: Vec<f64>,
    /// Whether features are weighted by their `rarity`.
    pub by_rarity: bool,
}

impl View {
    pub fn of(recipe: &Recipe) -> Self {
        let (kind, schema) = (recipe.kind(), recipe.schema());
        let (shape, group_weights) = match kind {
            // The histograms say more about the subject than the layout does.
            FeatureKind::Classic => (Shape::Root, vec![2.0, 3.0, 2.0, 4.0]),
            FeatureKind::Text => (Shape::Logarithm, vec![1.0]),
            FeatureKind::Learned | FeatureKind::Vectors => (Shape::Linear, vec![1.0; schema.groups.len()]),
        };
        Self { kind, schema, shape, group_weights, by_rarity: kind == FeatureKind::Text }
    }

    /// Makes `vector` a unit vector, and returns the factor that each group got.
    pub fn normalise(&self, vector: &mut FeatureVector, mut rarity: impl FnMut(FeatureId) -> f32) -> Vec<f64> {
        let mut squares = vec![0.0; self.group_weights.len()];
        vector.sort_by_feature();
        let mut group_of = self.schema.group_finder();
        vector.reweigh(|feature, value| {
            let shaped = if value == 1.0 { 1.0 } else { self.shape.of(value, 0.0) as f32 };
            let weight = if self.by_rarity { shaped * rarity(feature) } else { shaped };
            squares[group_of(feature)] += f64::from(weight).powi(2);
            weight
        });
        let groups = || self.group_weights.iter().zip(&squares);
        let length = groups().filter(|group| *group.1 > 0.0).map(|group| group.0 * group.0).sum::<f64>().sqrt();
        let factors: Vec<f64> = groups()
            .map(|(weight, &square)| if square > 0.0 { weight / square.sqrt() / length } else { 0.0 })
            .collect();
        let mut group_of = self.schema.group_finder();
        vector.reweigh(|feature, weight| (f64::from(weight) * factors[group_of(feature)]) as f32);
        factors
    }
}
