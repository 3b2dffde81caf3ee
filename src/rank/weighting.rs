//! Compiles one of GIFT's searches: the query vector, pruning, and the seven weighting functions.
//! docs/ranking.md has the formulas.

use super::Evidence;
use super::algorithm::{Search, Weighting};
use super::plan::{Part, Plan, Shape, Term};
use super::ranker::{Normaliser, Ranker};
use crate::error::Result;
use crate::schema::GroupKind;
use crate::vector::{FeatureId, FeatureVector};

/// The negative examples together count for this much against the positive ones.
const NEGATIVE_SHARE: f64 = 0.5;
/// A time limit is met by leaving out features, at this assumed speed, so results are repeatable.
const POSTINGS_PER_SECOND: f64 = 2e9;
const FEATURES_BEFORE_TIME_LIMIT: usize = 101;

#[derive(Clone, Copy)]
pub(super) struct QueryFeature {
    feature: FeatureId,
    weight: f64,
    group: usize,
    is_histogram: bool,
    /// The share of documents that have the feature, rounded as GIFT stores it; 1 if none has.
    frequency: f64,
    log_frequency: f64,
}

/// Each example's factor in the mean of the positives less half the mean of the negatives.
pub(super) fn rocchio_factors(examples: &[Evidence]) -> impl Iterator<Item = f64> {
    let total = |sign: f64| examples.iter().map(|example| (sign * example.relevance).max(0.0)).sum::<f64>();
    let (positive, negative) = (total(1.0), total(-1.0));
    examples.iter().map(move |example| {
        example.relevance * if example.relevance > 0.0 { 1.0 / positive } else { NEGATIVE_SHARE / negative }
    })
}

pub(super) fn query_features(ranker: &Ranker, examples: &[Evidence]) -> Vec<QueryFeature> {
    let (mut count, documents) = (ranker.snapshot.counter(), ranker.snapshot.len() as f32);
    let describe = |(feature, weight)| {
        let group = ranker.view.schema.group_of(feature);
        let frequency =
            Some(count(feature)).filter(|&count| count > 0).map_or(1.0, |count| f64::from(count as f32 / documents));
        QueryFeature {
            feature,
            weight,
            group,
            is_histogram: ranker.view.schema.groups[group].kind == GroupKind::Histogram,
            frequency,
            log_frequency: frequency.ln(),
        }
    };
    FeatureVector::precise_combination(examples.iter().map(|example| &example.vector).zip(rocchio_factors(examples)))
        .into_iter()
        .map(describe)
        .collect()
}

/// A search's share of the query.
pub(super) struct Pruned<'a> {
    search: &'a Search,
    /// Heaviest first, if anything depends on that order.
    pub features: Vec<QueryFeature>,
    /// The largest magnitude and the sum of squares of the weights, before pruning.
    largest: f64,
    energy: f64,
}

pub(super) fn prune<'a>(search: &'a Search, query: &[QueryFeature], documents: usize) -> Pruned<'a> {
    let admitted = |entry: &&QueryFeature| {
        search.excluded.get(entry.group) != Some(&true)
            && search.modulo.is_none_or(|(modulus, class)| entry.feature.0 % modulus == class)
    };
    let mut features: Vec<QueryFeature> = query.iter().filter(admitted).copied().collect();
    let largest = features.iter().fold(0.0, |largest, entry| entry.weight.abs().max(largest));
    let energy = features.iter().map(|entry| entry.weight.powi(2)).sum();

    let key = |entry: &QueryFeature| {
        let by_rarity = match search.weighting {
            _ if search.repaired => !entry.is_histogram,
            weighting => weighting == Weighting::ClassicalIdf,
        };
        // The bits of a magnitude are ordered as it is.
        let magnitude =
            if by_rarity { entry.weight * entry.log_frequency * entry.log_frequency } else { entry.weight }.abs();
        std::cmp::Reverse((magnitude.to_bits(), entry.feature))
    };
    let kept = (features.len() as f64 * search.percentage / 100.0) as usize;
    if search.reduction.is_some() || search.seconds.is_some() {
        features.sort_unstable_by_key(key);
    } else if kept < features.len() {
        features.select_nth_unstable_by_key(kept, key);
    }
    features.truncate(kept);
    if let Some(seconds) = search.seconds {
        let mut postings = 0.0;
        let in_time = features.iter().take_while(|entry| {
            postings += entry.frequency * documents as f64;
            postings <= seconds * POSTINGS_PER_SECOND
        });
        features.truncate(in_time.count().max(FEATURES_BEFORE_TIME_LIMIT));
    }
    Pruned { search, features, largest, energy }
}

impl Pruned<'_> {
    /// A feature's terms: one or two, each with its shape and what it is divided by.
    fn terms(&self, entry: &QueryFeature, mut emit: impl FnMut(Shape, Option<Normaliser>, f64)) {
        let (q, rarity) = (entry.weight, entry.log_frequency.powi(2));
        let sign = if q == 0.0 { 0.0 } else { q.signum() };
        let odds = |shift: f64| {
            Some((1.0 / entry.frequency - shift).ln())
                .filter(|&odds| odds > 0.0 || !self.search.repaired)
                .unwrap_or(0.0)
        };
        let augmented = 0.5 + 0.5 * q / self.energy;
        match (self.search.weighting, entry.is_histogram) {
            (Weighting::ClassicalIdf, false) => emit(Shape::Presence, None, q * rarity),
            (Weighting::BinaryTerm, false) => emit(Shape::Presence, None, q * odds(0.9999)),
            (Weighting::Coordination, false) | (Weighting::Probability, _) => emit(Shape::Presence, None, q),
            (Weighting::ClassicalIdf | Weighting::BinaryTerm | Weighting::Coordination, true) => {
                emit(Shape::Clipped, None, sign)
            }
            (Weighting::StandardTf, false) => {
                emit(Shape::Linear, Some(Normaliser::Length), q * if self.search.repaired { q.abs() } else { q })
            }
            (Weighting::StandardTf, true) => emit(Shape::Clipped, Some(Normaliser::Length), sign),
            (Weighting::BestProbabilistic, false) => {
                emit(Shape::Presence, None, 0.5 * q * odds(0.999));
                emit(Shape::Linear, Some(Normaliser::Maximum), 0.5 * q * odds(0.999));
            }
            (Weighting::BestProbabilistic, true) => {
                emit(Shape::Clipped, None, 0.5 * sign);
                emit(Shape::ClippedTimesValue, Some(Normaliser::Maximum), 0.5 * sign);
            }
            (Weighting::BestFullyWeighted, false) => {
                emit(Shape::Linear, Some(Normaliser::WeightedLength), rarity * augmented * q)
            }
            (Weighting::BestFullyWeighted, true) => {
                emit(Shape::ClippedOverValue, Some(Normaliser::WeightedLength), augmented * sign)
            }
        }
    }

    /// The query scored against itself, which divides every score; `None` if nothing can score.
    fn self_score(&self) -> Option<f64> {
        let (mut signed, mut magnitude) = (0.0, 0.0);
        for entry in self.features.iter().filter(|entry| entry.weight != 0.0) {
            let (q, mut score) = (entry.weight, 0.0);
            self.terms(entry, |shape, normaliser, weight| {
                let value = match shape {
                    Shape::Presence => 1.0,
                    Shape::Clipped => q.abs(),
                    Shape::ClippedTimesValue => q.abs() * q,
                    Shape::ClippedOverValue => q.signum(),
                    _ => q,
                };
                let divisor = normaliser.map_or(1.0, |normaliser| match normaliser {
                    Normaliser::Length => self.energy.sqrt(),
                    Normaliser::Maximum => self.largest,
                    Normaliser::WeightedLength => self.largest.sqrt(),
                });
                score += weight * value / divisor;
            });
            (signed, magnitude) = (signed + score, magnitude + score.abs());
        }
        let cancelled_out = signed.abs() <= 1e-9 * magnitude;
        Some(if self.search.repaired || cancelled_out { magnitude } else { signed.abs() })
            .filter(|score| score.is_normal())
    }

    /// The plan over the first `count` features, normalised as if all were used.
    pub fn plan(&self, ranker: &Ranker, count: usize) -> Result<Option<Plan>> {
        let Some(self_score) = self.self_score() else { return Ok(None) };
        let mut parts: Vec<(Shape, Option<Normaliser>, Vec<Term>)> = Vec::new();
        for entry in self.features.iter().take(count) {
            self.terms(entry, |shape, normaliser, weight| {
                let index =
                    parts.iter().position(|part| (part.0, part.1) == (shape, normaliser)).unwrap_or_else(|| {
                        parts.push((shape, normaliser, Vec::new()));
                        parts.len() - 1
                    });
                parts[index].2.extend((weight != 0.0).then_some(Term {
                    feature: entry.feature,
                    weight: weight / self_score,
                    clip: entry.weight.abs(),
                }));
            });
        }
        let finish = |(shape, normaliser, mut terms): (Shape, Option<Normaliser>, Vec<Term>)| {
            terms.sort_unstable_by_key(|term| term.feature);
            Ok(Part { shape, terms, scale: normaliser.map(|normaliser| ranker.reciprocals(normaliser)).transpose()? })
        };
        Ok(Some(Plan::of(parts.into_iter().map(finish).collect::<Result<Vec<_>>>()?)))
    }
}
