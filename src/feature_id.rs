//! The identifier of a feature.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The number of a feature.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct FeatureId(pub u64);

impl FeatureId {
    /// Numbered features lie below this id, named ones from it to twice it, so that every id is
    /// exact in JSON.
    pub(crate) const FIRST_NAMED: u64 = 1 << 52;

    /// The id of a word or another named feature. It is a hash of the name, so it is the same in
    /// every collection and router.
    pub fn named(name: &str) -> Self {
        Self(Self::FIRST_NAMED | (xxhash_rust::xxh3::xxh3_64(name.as_bytes()) >> 12))
    }
}

impl fmt::Display for FeatureId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
