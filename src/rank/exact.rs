//! Exact scores, in double precision, from the forward file.

use super::plan::{Column, Plan, Term};
use crate::error::Result;
use crate::feature_map::FeatureMap;
use crate::index::{DocAddress, Snapshot, Statistic};
use crate::vector::FeatureId;

pub(crate) struct Scorer<'a> {
    snapshot: &'a Snapshot,
    plan: &'a Plan,
    /// Each term with its part, and a link to the next term of the same feature.
    terms: Vec<(Term, usize, u32)>,
    /// A link is a position in `terms` plus one, or 0 for none.
    links: FeatureMap<u32>,
}

fn factor(column: &Option<Column>, address: DocAddress) -> f64 {
    column.as_ref().map_or(1.0, |column| column.at(address))
}

impl<'a> Scorer<'a> {
    pub fn new(snapshot: &'a Snapshot, plan: &'a Plan) -> Self {
        let (mut terms, mut links) = (Vec::new(), FeatureMap::default());
        for (index, part) in plan.parts.iter().enumerate().rev() {
            for term in part.terms.iter().rev() {
                let next = std::mem::replace(links.entry(term.feature), terms.len() as u32 + 1);
                terms.push((*term, index, next));
            }
        }
        Self { snapshot, plan, terms, links }
    }

    /// Visits what each feature adds to a document's score before its final scale.
    #[inline(always)]
    fn for_each_match(&self, address: DocAddress, mut visit: impl FnMut(FeatureId, f64)) -> Result<()> {
        let segment = &self.snapshot.segments[address.segment];
        let scales: Vec<f64> = self.plan.parts.iter().map(|part| factor(&part.scale, address)).collect();
        let length = || segment.documents.statistic(address.row, Statistic::Sum);
        // Collected without a branch, because whether a feature matches cannot be predicted.
        let (mut matches, mut found) = (vec![(0, 0.0); self.terms.len() + 1], 0);
        segment.forward.for_each(address.row, |feature, value| {
            let link = self.links.get(feature);
            if let Some(slot) = matches.get_mut(found) {
                *slot = (link, value);
                found += usize::from(link != 0);
            }
        })?;
        for &(mut link, value) in &matches[..found] {
            while let Some(&(term, part, next)) = self.terms.get((link as usize).wrapping_sub(1)) {
                visit(
                    term.feature,
                    scales[part] * term.weight * self.plan.parts[part].shape.apply(value, term.clip, length),
                );
                link = next;
            }
        }
        Ok(())
    }

    pub fn score(&self, address: DocAddress) -> Result<f64> {
        let mut sum = 0.0;
        self.for_each_match(address, |_, share| sum += share)?;
        let bias = self.plan.bias.as_ref().map_or(0.0, |(column, factor)| factor * column.at(address));
        let score = factor(&self.plan.scale, address) * (sum + bias + self.plan.offset);
        // Only a damaged file gives something else. Adding 0 turns -0 into 0.
        Ok(if score.is_finite() { score + 0.0 } else { 0.0 })
    }

    /// What each matching feature adds to a document's score, by ascending feature.
    pub fn contributions(&self, address: DocAddress) -> Result<Vec<(FeatureId, f64)>> {
        let (mut all, scale) = (Vec::<(FeatureId, f64)>::new(), factor(&self.plan.scale, address));
        self.for_each_match(address, |feature, share| match all.last_mut() {
            Some(last) if last.0 == feature => last.1 += scale * share,
            _ => all.push((feature, scale * share)),
        })?;
        Ok(all)
    }
}
