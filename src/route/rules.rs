//! The two built-in rules. Both score by a weighted sum of similarities to prototypes, shifted and
//! scaled so that a stranger gets about 0 and a typical member about 1. docs/routing.md has the
//! formulas.

use std::sync::Arc;

use rayon::prelude::*;

use super::rule::{Decision, DecisionRule, Training};
use crate::error::{Result, invalid};
use crate::feature_map::FeatureMap;
use crate::kinds::FeatureKind;
use crate::rank::ridge::{self, Products, RIDGE};
use crate::rank::view::{View, idf};
use crate::vector::FeatureVector;

/// Fitting is cubic in the prototypes, so beyond this many, similar members are averaged.
const MAX_PROTOTYPES: usize = 2048;
/// The prior cohesion counts as much as this many examples.
const PRIOR_WEIGHT: f64 = 4.0;

/// The default rule: one-against-rest ridge regression, balanced for the categories' sizes.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct BestRule;

/// The classic rule: the nearest mean of normalised vectors weighted by collection frequency.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct CentroidRule;

pub(crate) fn rule_named(name: &str) -> Result<Arc<dyn DecisionRule>> {
    match name {
        "best" => Ok(Arc::new(BestRule)),
        "centroid" => Ok(Arc::new(CentroidRule)),
        _ => invalid!("no routing rule is called {name:?}; choose best or centroid"),
    }
}

/// Makes unit vectors, with the examples as the collection that frequencies come from.
pub(super) struct Weigher {
    view: View,
    counts: FeatureMap<u32>,
    documents: usize,
}

impl Weigher {
    pub fn new<'a>(view: View, examples: impl IntoIterator<Item = &'a FeatureVector>) -> Self {
        let mut weigher = Self { view, counts: FeatureMap::default(), documents: 0 };
        for example in examples.into_iter().filter(|_| weigher.view.uses_idf) {
            example.iter().for_each(|(feature, _)| *weigher.counts.entry(feature) += 1);
            weigher.documents += 1;
        }
        weigher
    }

    pub fn unit(&self, vector: &FeatureVector) -> FeatureVector {
        let mut unit = vector.clone();
        self.view.normalise(&mut unit, |feature| idf(self.counts.get(feature) as usize, self.documents));
        unit
    }

    fn units(&self, training: &Training) -> Vec<Vec<FeatureVector>> {
        training.categories.par_iter().map(|members| members.iter().map(|member| self.unit(member)).collect()).collect()
    }
}

/// How alike documents are in general, estimated from the examples.
struct Likeness {
    /// The similarity of documents from different categories.
    stranger: f64,
    /// How much of the way from there to 1 the members of one category get.
    cohesion: f64,
}

impl Likeness {
    /// `sums[a][b]` is the sum of the similarities of all pairs from categories `a` and `b`.
    fn estimate(sums: &[Vec<f64>], sizes: &[f64], kind: FeatureKind, kernel: fn(f64) -> f64) -> Self {
        // What is typical of each kind, for when there is one category or one example in each.
        let (prior_stranger, prior_cohesion) = match kind {
            FeatureKind::Classic => (0.55, 0.2),
            FeatureKind::Learned => (0.22, 0.3),
            FeatureKind::Text => (0.04, 0.04),
            FeatureKind::Vectors => (0.1, 0.2),
        };
        let count = sizes.len();
        let pairs = (0..count)
            .flat_map(|a| (0..count).filter(move |&b| b != a).map(move |b| sums[a][b] / (sizes[a] * sizes[b])));
        let stranger = if count > 1 {
            (pairs.sum::<f64>() / (count * (count - 1)) as f64).min(0.99)
        } else {
            kernel(prior_stranger)
        };
        let plural = || (0..count).filter(|&a| sizes[a] > 1.0);
        let within: f64 = plural().map(|a| (sums[a][a] - sizes[a]) / (sizes[a] - 1.0)).sum();
        let examples: f64 = plural().map(|a| sizes[a]).sum();
        let cohesion = ((within - examples * stranger) / (1.0 - stranger) + PRIOR_WEIGHT * prior_cohesion)
            / (examples + PRIOR_WEIGHT);
        Self { stranger, cohesion: cohesion.max(prior_cohesion / 4.0) }
    }
}

struct Prototypes {
    weigher: Weigher,
    products: Products,
    kernel: fn(f64) -> f64,
    /// For each category, the weight of each prototype.
    weights: Vec<Vec<f64>>,
    stranger_score: f64,
    member_gain: f64,
}

/// The raw score of a stranger and what a member gains over it, from the sums over all categories
/// of the weights of all examples and of their own.
fn calibrate(likeness: &Likeness, all_weights: f64, own_weights: f64, categories: usize) -> (f64, f64) {
    let gain = (1.0 - likeness.stranger) * likeness.cohesion * own_weights / categories as f64;
    (likeness.stranger * all_weights / categories as f64, gain.clamp(1e-6, 1.0))
}

impl Decision for Prototypes {
    fn scores(&self, vector: &FeatureVector) -> Vec<f64> {
        let similarities: Vec<f64> =
            self.products.with(&self.weigher.unit(vector)).into_iter().map(self.kernel).collect();
        let raw = |weights: &Vec<f64>| {
            weights.iter().zip(&similarities).map(|(weight, similarity)| weight * similarity).sum::<f64>()
        };
        self.weights.iter().map(|weights| (raw(weights) - self.stranger_score) / self.member_gain).collect()
    }
}

/// At most `limit` unit vectors that stand for all of `units`: evenly spread ones, each joined by
/// those nearest to it.
fn condense(units: Vec<FeatureVector>, limit: usize) -> Vec<FeatureVector> {
    if units.len() <= limit {
        return units;
    }
    let seeds = Products::new((0..limit).map(|seed| &units[seed * units.len() / limit]));
    let nearest = |unit| {
        seeds.with(unit).into_iter().enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |nearest| nearest.0)
    };
    let mut clusters = vec![Vec::new(); limit];
    units
        .par_iter()
        .map(nearest)
        .collect::<Vec<_>>()
        .into_iter()
        .zip(&units)
        .for_each(|(seed, unit)| clusters[seed].push((unit, 1.0)));
    let mut means: Vec<_> =
        clusters.into_iter().filter(|cluster| !cluster.is_empty()).map(FeatureVector::combination).collect();
    means.iter_mut().for_each(FeatureVector::normalise);
    means
}

impl DecisionRule for BestRule {
    fn name(&self) -> &str {
        "best"
    }

    fn fit(&self, training: &Training) -> Box<dyn Decision> {
        // A slight bend, which favours the close examples of a varied category.
        let kernel: fn(f64) -> f64 = |cosine| cosine * (3.0 + cosine.abs()) / 4.0;
        let weigher = Weigher::new(training.view.clone(), training.categories.iter().flatten().copied());
        let count = training.categories.len();
        let groups: Vec<_> =
            weigher.units(training).into_iter().map(|units| condense(units, (MAX_PROTOTYPES / count).max(1))).collect();
        let sizes: Vec<f64> = groups.iter().map(|group| group.len() as f64).collect();
        let (labels, units): (Vec<usize>, Vec<&FeatureVector>) =
            groups.iter().enumerate().flat_map(|(label, group)| group.iter().map(move |unit| (label, unit))).unzip();
        let products = Products::new(units.iter().copied());
        let gram: Vec<Vec<f64>> =
            units.par_iter().map(|unit| products.with(unit).into_iter().map(kernel).collect()).collect();
        let mut sums = vec![vec![0.0; count]; count];
        for (row, &a) in gram.iter().zip(&labels) {
            row.iter().zip(&labels).for_each(|(similarity, &b)| sums[a][b] += similarity);
        }
        let likeness = Likeness::estimate(&sums, &sizes, training.kind(), kernel);

        let mut weights = ridge::solve(
            gram,
            (0..count).map(|category| labels.iter().map(|&label| f64::from(label == category)).collect()).collect(),
        );
        let mut own_weights = 0.0;
        for (category, (weights, size)) in weights.iter_mut().zip(sizes).enumerate() {
            // A new member scores less the fewer examples there are; this undoes that.
            let own: f64 = weights.iter().zip(&labels).filter(|entry| *entry.1 == category).map(|entry| entry.0).sum();
            let expected = (1.0 - RIDGE * own / size).max(1e-6) * size * likeness.cohesion
                / (1.0 + (size - 1.0) * likeness.cohesion);
            weights.iter_mut().for_each(|weight| *weight /= expected);
            own_weights += own / expected;
        }
        let (stranger_score, member_gain) = calibrate(&likeness, weights.iter().flatten().sum(), own_weights, count);
        Box::new(Prototypes { weigher, products, kernel, weights, stranger_score, member_gain })
    }
}

impl DecisionRule for CentroidRule {
    fn name(&self) -> &str {
        "centroid"
    }

    fn fit(&self, training: &Training) -> Box<dyn Decision> {
        let kernel: fn(f64) -> f64 = |cosine| cosine;
        let mut view = training.view.clone();
        view.uses_idf = true;
        let weigher = Weigher::new(view, training.categories.iter().flatten().copied());
        let totals: Vec<_> = weigher
            .units(training)
            .iter()
            .map(|units| FeatureVector::combination(units.iter().map(|unit| (unit, 1.0))))
            .collect();
        let sizes: Vec<f64> = training.categories.iter().map(|members| members.len() as f64).collect();
        let products = Products::new(&totals);
        let sums: Vec<Vec<f64>> = totals.iter().map(|total| products.with(total)).collect();
        let likeness = Likeness::estimate(&sums, &sizes, training.kind(), kernel);

        let count = sizes.len();
        let inverse_length = |category: usize| 1.0 / sums[category][category].max(1e-12).sqrt();
        let weights = (0..count)
            .map(|category| (0..count).map(|other| f64::from(other == category) * inverse_length(category)).collect())
            .collect();
        let own_weights = (0..count).map(|category| sizes[category] * inverse_length(category)).sum();
        let (stranger_score, member_gain) = calibrate(&likeness, own_weights, own_weights, count);
        Box::new(Prototypes { weigher, products, kernel, weights, stranger_score, member_gain })
    }
}
