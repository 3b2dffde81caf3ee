//! Which group a feature belongs to, and what kind of value it has.

use serde::{Deserialize, Serialize};

use crate::vector::FeatureId;

/// What the values of a group's features mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum GroupKind {
    /// Present or absent.
    Block,
    /// A share of the document; two are compared by their minimum.
    Histogram,
    /// Any number: a count, an activation or the user's own weight.
    Weight,
}

/// A family of features.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Group {
    /// The name, such as "colour blocks".
    pub name: String,
    /// The kind of its values.
    pub kind: GroupKind,
}

/// The groups of a collection, and the ranges of feature ids that belong to each.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Schema {
    pub groups: Vec<Group>,
    /// The first id of each range, ascending, with its group. Ids before the first are in group 0.
    pub ranges: Vec<(FeatureId, usize)>,
}

impl Schema {
    pub fn single(name: &str) -> Self {
        Self { groups: vec![Group { name: name.into(), kind: GroupKind::Weight }], ranges: Vec::new() }
    }

    pub fn is_valid(&self) -> bool {
        !self.groups.is_empty() && self.ranges.iter().all(|range| range.1 < self.groups.len())
    }

    #[inline]
    pub fn group_of(&self, feature: FeatureId) -> usize {
        let after = self.ranges.partition_point(|range| range.0 <= feature);
        after.checked_sub(1).map_or(0, |range| self.ranges[range].1)
    }

    /// `group_of` for ascending features, which searches only when a range is left.
    #[inline]
    pub fn group_finder(&self) -> impl FnMut(FeatureId) -> usize + '_ {
        let (mut group, mut end) = (0, FeatureId(0));
        move |feature| {
            if feature >= end {
                group = self.group_of(feature);
                end = self
                    .ranges
                    .get(self.ranges.partition_point(|range| range.0 <= feature))
                    .map_or(FeatureId(u64::MAX), |next| next.0);
            }
            group
        }
    }
}
