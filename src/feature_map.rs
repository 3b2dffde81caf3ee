//! A map from features that is an array for small ids, which is what picture features have.

use rustc_hash::FxHashMap;

use crate::vector::FeatureId;

const DIRECT: u64 = 1 << 17;

/// Every feature has a value; it is the default until it is set.
#[derive(Clone, Default)]
pub(crate) struct FeatureMap<T> {
    direct: Vec<T>,
    hashed: FxHashMap<FeatureId, T>,
}

impl<T: Copy + Default + PartialEq> FeatureMap<T> {
    #[inline(always)]
    pub fn get(&self, feature: FeatureId) -> T {
        match self.direct.get(feature.0 as usize) {
            Some(value) if feature.0 < DIRECT => *value,
            _ => self.hashed.get(&feature).copied().unwrap_or_default(),
        }
    }

    #[inline(always)]
    pub fn entry(&mut self, feature: FeatureId) -> &mut T {
        if feature.0 >= DIRECT {
            return self.hashed.entry(feature).or_default();
        }
        let index = feature.0 as usize;
        if index >= self.direct.len() {
            self.grow(index);
        }
        &mut self.direct[index]
    }

    #[cold]
    fn grow(&mut self, index: usize) {
        self.direct.resize((index + 1).next_multiple_of(2048), T::default());
    }

    /// The features whose values are not the default, ascending.
    pub fn to_sorted(&self) -> Vec<(FeatureId, T)> {
        let direct = (0..).map(FeatureId).zip(self.direct.iter().copied());
        let all = direct.chain(self.hashed.iter().map(|(&feature, &value)| (feature, value)));
        let mut entries: Vec<_> = all.filter(|entry| entry.1 != T::default()).collect();
        entries.sort_by_key(|entry| entry.0);
        entries
    }
}
