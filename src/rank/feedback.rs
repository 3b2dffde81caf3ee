//! What examples count for, whichever way their vectors are stored.

use super::{Evidence, Scored, Selection};
use crate::index::DocAddress;

/// The negative examples together count for this much against the positive ones.
const NEGATIVE_SHARE: f64 = 0.5;
/// From this similarity on, a document is a copy of the example.
pub(super) const COPY_SIMILARITY: f64 = 0.9999;
/// The score of such a copy.
const COPY_SCORE: f64 = 1.0;

/// Rocchio's formula: each example's factor in the mean of the positives less half the mean of the
/// negatives.
pub(super) fn rocchio_factors(examples: &[Evidence]) -> impl Iterator<Item = f64> {
    let positive_total: f64 = examples.iter().map(|example| example.relevance.max(0.0)).sum();
    let negative_total: f64 = examples.iter().map(|example| (-example.relevance).max(0.0)).sum();
    examples.iter().map(move |example| {
        let share = if example.relevance > 0.0 { 1.0 / positive_total } else { NEGATIVE_SHARE / negative_total };
        example.relevance * share
    })
}

/// The score that a regression should give each example. Beside positive ones, the negative ones
/// should score like any stranger: pushing them lower would only favour their opposites.
pub(super) fn ridge_targets(examples: &[Evidence]) -> Vec<f64> {
    let any_positive = examples.iter().any(|example| example.relevance > 0.0);
    examples.iter().map(|example| if any_positive { example.relevance.max(0.0) } else { example.relevance }).collect()
}

/// Pseudo-relevance feedback: the first results are taken for more examples.
pub(super) struct Expansion {
    /// The most results that are fed back into the query.
    pub documents: usize,
    /// A result counts by how far it stands out above the one at this rank. So an object with only
    /// a few pictures is not diluted by strangers.
    pub background_rank: usize,
    /// The power of that lead, which leaves the say to the results that stand out most.
    pub exponent: i32,
}

impl Expansion {
    /// What each of the leading `neighbours`, nearest first, counts for: 1 for the first, and less
    /// for the others. Those that do not stand out get no factor.
    pub fn factors(&self, neighbours: &[Scored]) -> Vec<f64> {
        // With too few neighbours to tell what the background is, none stands out.
        let background = neighbours.get(self.background_rank).map_or(f64::INFINITY, |found| found.score.max(0.0));
        let leaders = neighbours.iter().take(self.documents).take_while(|found| found.score > background);
        let relative_lead = |found: &Scored| (found.score - background) / (neighbours[0].score - background);
        leaders.map(|found| relative_lead(found).powi(self.exponent)).collect()
    }
}

/// Puts the copies that `selection` admits at the head of a ranking.
pub(super) fn with_copies_first(ranking: Vec<Scored>, copies: &[DocAddress], selection: Selection) -> Vec<Scored> {
    if copies.is_empty() || selection.min_score > COPY_SCORE {
        return ranking;
    }
    let mut copies = copies.to_vec();
    copies.retain(|&copy| selection.filter.is_none_or(|filter| filter.contains(copy)));
    copies.sort();
    // Equal scores are ordered by falling id.
    let head = copies.iter().rev().map(|&address| Scored { score: COPY_SCORE, address });
    let others = ranking.into_iter().filter(|scored| copies.binary_search(&scored.address).is_err());
    head.chain(others).take(selection.limit).collect()
}
