//! A stored table of fixed-size records, ordered by feature.

use bytes::Bytes;

use crate::storage::frame::{partition_point, u64_at};
use crate::vector::FeatureId;

/// Up to this difference of ids, a table is taken to be dense. Beyond it, a search gallops.
const NEAR: u64 = 1024;

/// Records of `N` bytes, each starting with its feature id.
#[derive(Clone, Default)]
pub(crate) struct FeatureTable<const N: usize>(Bytes);

impl<const N: usize> FeatureTable<N> {
    pub fn new(bytes: Bytes) -> Option<Self> {
        bytes.len().is_multiple_of(N).then_some(Self(bytes))
    }

    pub fn len(&self) -> usize {
        self.0.len() / N
    }

    #[inline]
    pub fn feature(&self, index: usize) -> FeatureId {
        FeatureId(u64_at(&self.0.as_chunks::<N>().0[index], 0))
    }

    /// What follows the feature id.
    #[inline]
    pub fn payload(&self, index: usize) -> &[u8] {
        &self.0.as_chunks::<N>().0[index][8..]
    }

    pub fn find(&self, feature: FeatureId) -> Option<usize> {
        let index = partition_point(self.len(), |index| self.feature(index) < feature);
        (index < self.len() && self.feature(index) == feature).then_some(index)
    }

    /// Finds ascending features. Starting from the last one keeps the probes close together.
    pub fn finder(&self) -> impl FnMut(FeatureId) -> Option<usize> + '_ {
        let mut start = 0;
        move |feature| {
            let distance = feature.0.checked_sub((start < self.len()).then(|| self.feature(start))?.0)?;
            let mut reach = 16;
            if distance < NEAR {
                // Ids rise by at least 1 a record, which bounds the place from both sides.
                let last = (start + distance as usize).min(self.len() - 1);
                reach = self.feature(last).0.saturating_sub(feature.0).min((last - start) as u64) as usize;
                start = last - reach;
            } else {
                while start + reach < self.len() && self.feature(start + reach) < feature {
                    start += reach;
                    reach *= 2;
                }
            }
            start += partition_point(reach.min(self.len() - start), |step| self.feature(start + step) < feature);
            (start < self.len() && self.feature(start) == feature).then_some(start)
        }
    }
}
