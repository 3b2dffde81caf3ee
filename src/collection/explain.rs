//! Why a document has its score.

use super::{Collection, Prepared};
use crate::error::Result;
use crate::index::DocAddress;
use crate::vector::FeatureId;

/// Shares are of all that speaks for the document.
pub(crate) struct Explanation {
    pub groups: Vec<GroupShare>,
    /// The features that the document shares with a positive example, by falling share.
    pub matches: Vec<FeatureShare>,
}

pub(crate) struct GroupShare {
    pub name: String,
    pub share: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct FeatureShare {
    pub feature: FeatureId,
    pub share: f64,
}

impl Collection {
    pub(crate) fn explain(&self, query: &Prepared, address: DocAddress) -> Result<Explanation> {
        let schema = &self.inner.schema;
        let mut gains = query.compiled.contributions(address)?;
        gains.retain(|&(_, gain)| gain > 0.0);
        let total: f64 = gains.iter().map(|&(_, gain)| gain).sum();

        let mut groups: Vec<GroupShare> =
            schema.groups.iter().map(|group| GroupShare { name: group.name.clone(), share: 0.0 }).collect();
        let mut matches = Vec::new();
        for (feature, gain) in gains {
            let share = gain / total;
            groups[schema.group_of(feature)].share += share;
            if query.examples.iter().any(|example| example.relevance > 0.0 && example.vector.weight(feature) != 0.0) {
                matches.push(FeatureShare { feature, share });
            }
        }
        matches.sort_by(|a, b| b.share.total_cmp(&a.share));
        Ok(Explanation { groups, matches })
    }
}
