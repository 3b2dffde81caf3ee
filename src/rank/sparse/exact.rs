//! Exact scores, in double precision, from the forward file: a document at a time.

use super::plan::{PerDocument, Plan, Term};
use crate::error::Result;
use crate::feature_map::FeatureMap;
use crate::index::{DocAddress, PostingsField, Statistic};
use crate::vector::FeatureId;

/// A position in `Scorer::terms` plus one, so that `NO_TERM` is what a `FeatureMap` gives by default.
type Link = u32;
const NO_TERM: Link = 0;

/// A plan, arranged for looking up the features of a document. A feature can have a term in several
/// parts, so its terms form a linked list, in the order of the parts.
pub(super) struct Scorer<'a> {
    field: &'a PostingsField,
    plan: &'a Plan,
    terms: Vec<LinkedTerm>,
    first_terms: FeatureMap<Link>,
}

struct LinkedTerm {
    term: Term,
    /// The index of its part in the plan.
    part: usize,
    /// The next term of the same feature.
    next: Link,
}

/// A feature that a document shares with the query.
#[derive(Clone, Copy, Default)]
struct Match {
    first_term: Link,
    value: f32,
}

fn scale_at(scale: Option<&PerDocument>, address: DocAddress) -> f64 {
    scale.map_or(1.0, |scale| scale.at(address))
}

impl<'a> Scorer<'a> {
    pub fn new(field: &'a PostingsField, plan: &'a Plan) -> Self {
        let mut terms = Vec::new();
        let mut first_terms = FeatureMap::default();
        // Backwards, because each term goes to the front of its feature's list.
        for (part_index, part) in plan.parts.iter().enumerate().rev() {
            for &term in part.terms.iter().rev() {
                let first = first_terms.entry(term.feature);
                terms.push(LinkedTerm { term, part: part_index, next: *first });
                *first = terms.len() as Link;
            }
        }
        Self { field, plan, terms, first_terms }
    }

    pub fn score(&self, address: DocAddress) -> Result<f64> {
        let mut sum = 0.0;
        self.for_each_contribution(address, |_, contribution| sum += contribution)?;
        let bias = self.plan.bias.as_ref().map_or(0.0, |bias| bias.factor * bias.values.at(address));
        let score = scale_at(self.plan.scale.as_ref(), address) * (sum + bias + self.plan.offset);
        // Only a damaged file gives a score that is not finite. Adding 0 turns -0 into 0.
        Ok(if score.is_finite() { score + 0.0 } else { 0.0 })
    }

    /// What each matching feature adds to a document's score, by ascending feature.
    pub fn contributions(&self, address: DocAddress) -> Result<Vec<(FeatureId, f64)>> {
        let scale = scale_at(self.plan.scale.as_ref(), address);
        let mut by_feature: Vec<(FeatureId, f64)> = Vec::new();
        self.for_each_contribution(address, |feature, contribution| match by_feature.last_mut() {
            Some((last_feature, sum)) if *last_feature == feature => *sum += scale * contribution,
            _ => by_feature.push((feature, scale * contribution)),
        })?;
        Ok(by_feature)
    }

    /// Visits what each matching term adds to a document's score before the plan's final scale, by
    /// ascending feature. Always inlined, so that the visitor's sum stays in a register.
    #[inline(always)]
    fn for_each_contribution(&self, address: DocAddress, mut visit: impl FnMut(FeatureId, f64)) -> Result<()> {
        let segment = &self.field.segments[address.segment];
        let scales: Vec<f64> = self.plan.parts.iter().map(|part| scale_at(part.scale.as_ref(), address)).collect();
        let length = || segment.statistics.get(address.row, Statistic::Sum);

        // Whether a feature matches cannot be predicted, so there is no branch on it: every feature
        // is written to the next free slot, and only a match keeps it.
        // Invariant: `matches[..found]` are the matches so far.
        let mut matches = vec![Match::default(); self.terms.len() + 1];
        let mut found = 0;
        segment.forward.for_each(address.row, |feature, value| {
            let first_term = self.first_terms.get(feature);
            if let Some(slot) = matches.get_mut(found) {
                *slot = Match { first_term, value };
                found += usize::from(first_term != NO_TERM);
            }
        })?;

        for &Match { first_term, value } in &matches[..found] {
            let mut link = first_term;
            while let Some(&LinkedTerm { term, part, next }) = self.follow(link) {
                let shaped = self.plan.parts[part].shape.apply(value, term.clip, length);
                visit(term.feature, scales[part] * term.weight * shaped);
                link = next;
            }
        }
        Ok(())
    }

    /// `NO_TERM` wraps round to an index beyond the end, so the bounds check is the only test.
    #[inline(always)]
    fn follow(&self, link: Link) -> Option<&LinkedTerm> {
        self.terms.get((link as usize).wrapping_sub(1))
    }
}
