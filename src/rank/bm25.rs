//! BM25, scaled so that a score of 1 is the most that the query's words could give.

use super::plan::{Part, Plan, Shape, Term};
use crate::index::Snapshot;
use crate::vector::FeatureVector;

const K1: f64 = 1.5;
const B: f64 = 0.75;

/// Each word counts once, however often the query has it.
pub(super) fn plan(snapshot: &Snapshot, words: &FeatureVector) -> Plan {
    let (documents, mut count) = (snapshot.len() as f64, snapshot.counter());
    let rarity = |count: f64| (1.0 + (documents - count + 0.5) / (count + 0.5)).ln();
    let terms: Vec<Term> =
        words.by_feature().iter().map(|&(feature, _)| Term::new(feature, rarity(count(feature).into()))).collect();
    let most: f64 = terms.iter().map(|term| term.weight).sum();
    let shape = Shape::Saturating { base: K1 * (1.0 - B), slope: K1 * B * documents / snapshot.mass().max(1.0) };
    Plan::of([Part { shape, terms, scale: None }]).times(if most > 0.0 { 1.0 / most } else { 0.0 })
}
