//! A map from features that is an array for small ids, which is what picture features have.

use rustc_hash::FxHashMap;

use crate::vector::FeatureId;

/// Ids below this index the array. It covers GIFT's 87,446 features.
const DIRECT_IDS: u64 = 1 << 17;
/// The array grows by multiples of this, so that ascending ids seldom make it grow.
const GROWTH: usize = 2048;

/// Every feature has a value; it is the default until it is set.
#[derive(Clone, Default)]
pub(crate) struct FeatureMap<T> {
    direct: Vec<T>,
    hashed: FxHashMap<FeatureId, T>,
}

// Indexing and exact scoring call `get` and `entry` for every posting, so they are always inlined.
impl<T: Copy + Default + PartialEq> FeatureMap<T> {
    #[inline(always)]
    pub fn get(&self, feature: FeatureId) -> T {
        let FeatureId(id) = feature;
        match self.direct.get(id as usize) {
            // The guard is for a 32-bit `usize`, which could cut a large id down to a small one.
            Some(value) if id < DIRECT_IDS => *value,
            _ => self.hashed.get(&feature).copied().unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub fn entry(&mut self, feature: FeatureId) -> &mut T {
        let FeatureId(id) = feature;
        if id >= DIRECT_IDS {
            return self.hashed.entry(feature).or_default();
        }
        let index = id as usize;
        if index >= self.direct.len() {
            self.grow_to_hold(index);
        }
        &mut self.direct[index]
    }

    #[cold]
    fn grow_to_hold(&mut self, index: usize) {
        self.direct.resize((index + 1).next_multiple_of(GROWTH), T::default());
    }

    /// The features whose values are not the default, ascending.
    pub fn to_sorted(&self) -> Vec<(FeatureId, T)> {
        let direct = (0..).map(FeatureId).zip(self.direct.iter().copied());
        let hashed = self.hashed.iter().map(|(&feature, &value)| (feature, value));
        let mut entries: Vec<_> = direct.chain(hashed).filter(|(_, value)| *value != T::default()).collect();
        entries.sort_by_key(|&(feature, _)| feature);
        entries
    }
}
