//! Compiles examples to a direction by the chosen method, and runs it.

use super::dot::dot;
use super::profile::Centre;
use super::scan::{Direction, scan};
use crate::error::{Result, invalid};
use crate::field::Embedding;
use crate::index::{DocAddress, EmbeddingField};
use crate::rank::algorithm::Method;
use crate::rank::feedback::{ridge_targets, rocchio_factors};
use crate::rank::{Evidence, Scored, Selection, ridge};
use crate::simd::Isa;
use crate::vector::FeatureId;

pub(in crate::rank) struct Ranker {
    field: EmbeddingField,
}

pub(in crate::rank) struct Compiled {
    /// Of length 1, or 0 if the examples cancel out.
    weights: Vec<f32>,
    /// Set if documents are centred before they are compared.
    centre: Option<Centre>,
}

impl Ranker {
    pub fn new(field: EmbeddingField) -> Self {
        Self { field }
    }

    pub fn compile(&self, method: &Method, examples: &[Evidence]) -> Result<Compiled> {
        let units: Vec<Vec<f32>> = examples.iter().map(|example| self.unit(example)).collect::<Result<_>>()?;
        let centre = match method {
            Method::Best => Centre::read(&self.field)?,
            Method::Cosine => None,
            Method::Search(_) | Method::Mean(_) => {
                invalid!("GIFT's weightings need postings, and this collection has embeddings; use best or cosine")
            }
        };
        let weights = match &centre {
            Some(centre) => regression(&Vec::from_iter(units.iter().map(|unit| centre.centred(unit))), examples),
            None => unit_sum(&units, rocchio_factors(examples)),
        };
        Ok(Compiled { weights, centre })
    }

    fn unit(&self, example: &Evidence) -> Result<Vec<f32>> {
        match Embedding::from_vector(&example.vector, self.field.dimensions) {
            Some(embedding) => Ok(embedding.to_floats()),
            None => invalid!("an example has more than the collection's {} components", self.field.dimensions),
        }
    }

    pub fn run(&self, query: &Compiled, selection: Selection) -> Result<Vec<Scored>> {
        Ok(scan(Isa::best(), &self.field, &Direction::new(&query.weights, query.centre.as_ref()), selection))
    }

    /// What each component adds to a document's score.
    pub fn contributions(&self, query: &Compiled, address: DocAddress) -> Result<Vec<(FeatureId, f64)>> {
        let unit = self.field.embedding(address).map_or(Vec::new(), |embedding| embedding.to_floats());
        let compared = query.centre.as_ref().map_or_else(|| unit.clone(), |centre| centre.centred(&unit));
        let shares = query.weights.iter().zip(compared).map(|(weight, component)| f64::from(weight * component));
        Ok((0..).map(FeatureId).zip(shares).collect())
    }
}

/// The direction that gives each example its target, by ridge regression.
fn regression(points: &[Vec<f32>], examples: &[Evidence]) -> Vec<f32> {
    let gram = points.iter().map(|a| points.iter().map(|b| dot(a, b)).collect()).collect();
    unit_sum(points, ridge::solve(gram, vec![ridge_targets(examples)]).remove(0))
}

/// A weighted sum of vectors, scaled to length 1.
fn unit_sum(vectors: &[Vec<f32>], factors: impl IntoIterator<Item = f64>) -> Vec<f32> {
    let mut sum = vec![0.0; vectors.first().map_or(0, Vec::len)];
    for (vector, factor) in vectors.iter().zip(factors) {
        for (total, &component) in sum.iter_mut().zip(vector) {
            *total += factor * f64::from(component);
        }
    }
    let length = sum.iter().map(|total| total * total).sum::<f64>().sqrt();
    sum.into_iter().map(|total| if length > 0.0 { (total / length) as f32 } else { 0.0 }).collect()
}
