//! Why a document has its score.

use super::{Collection, Prepared};
use crate::error::Result;
use crate::index::DocAddress;
use crate::rank::ScoreParts;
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

        let colour_share = query.compiled.score_parts(address).map(colour_share);
        let main_share = 1.0 - colour_share.unwrap_or(0.0);

        let mut groups: Vec<GroupShare> =
            schema.groups.iter().map(|group| GroupShare { name: group.name.clone(), share: 0.0 }).collect();
        let mut matches = Vec::new();
        for (feature, gain) in gains {
            let share = main_share * gain / total;
            groups[schema.group_of(feature)].share += share;
            if query.examples.iter().any(|example| example.relevance > 0.0 && example.vector.weight(feature) != 0.0) {
                matches.push(FeatureShare { feature, share });
            }
        }
        if let Some((field, share)) = self.extractor().colour_field().zip(colour_share) {
            groups.push(GroupShare { name: field.name.into(), share });
        }
        matches.sort_by(|a, b| b.share.total_cmp(&a.share));
        Ok(Explanation { groups, matches })
    }
}

fn colour_share(ScoreParts { subject, colour }: ScoreParts) -> f64 {
    if colour > 0.0 { colour / (colour + subject.max(0.0)) } else { 0.0 }
}
