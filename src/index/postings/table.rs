//! A stored table of fixed-size records, ordered by feature.

use bytes::Bytes;

use crate::storage::frame::{partition_point, u64_at};
use crate::vector::FeatureId;

/// Up to this difference of ids, a table is taken to be dense. Beyond it, a search gallops.
const NEAR: u64 = 1024;
/// The records that a gallop passes over first. Each further step doubles it.
const FIRST_GALLOP: usize = 16;

/// Records of `N` bytes, each starting with its feature id.
#[derive(Clone, Default)]
pub(crate) struct FeatureTable<const N: usize> {
    bytes: Bytes,
}

impl<const N: usize> FeatureTable<N> {
    /// `None` if the bytes end inside a record.
    pub fn new(bytes: Bytes) -> Option<Self> {
        bytes.len().is_multiple_of(N).then_some(Self { bytes })
    }

    pub fn len(&self) -> usize {
        self.bytes.len() / N
    }

    #[inline]
    fn record(&self, index: usize) -> &[u8; N] {
        let (records, _) = self.bytes.as_chunks();
        &records[index]
    }

    #[inline]
    fn id(&self, index: usize) -> u64 {
        u64_at(self.record(index), 0)
    }

    #[inline]
    pub fn feature(&self, index: usize) -> FeatureId {
        FeatureId(self.id(index))
    }

    /// What follows the feature id.
    #[inline]
    pub fn payload(&self, index: usize) -> &[u8] {
        &self.record(index)[size_of::<u64>()..]
    }

    /// The index of a feature's record.
    pub fn find(&self, feature: FeatureId) -> Option<usize> {
        let index = partition_point(self.len(), |index| self.feature(index) < feature);
        (index < self.len() && self.feature(index) == feature).then_some(index)
    }

    /// `find` for ascending features. Starting from the last one keeps the probes close together.
    pub fn finder(&self) -> impl FnMut(FeatureId) -> Option<usize> + '_ {
        // Invariant: every record before `start` has a lower id than any that is still to be asked for.
        let mut start = 0;
        move |FeatureId(id)| {
            if start >= self.len() {
                return None;
            }
            let distance = id.checked_sub(self.id(start))?;
            // Both branches narrow the first record with at least this id to `start..=start + reach`.
            let mut reach = FIRST_GALLOP;
            if distance < NEAR {
                // Ids rise by at least 1 a record. So it is at most `distance` records on, and at most
                // as far back from there as that record's id is too high.
                let furthest = (start + distance as usize).min(self.len() - 1);
                reach = self.id(furthest).saturating_sub(id).min((furthest - start) as u64) as usize;
                start = furthest - reach;
            } else {
                while start + reach < self.len() && self.id(start + reach) < id {
                    start += reach;
                    reach *= 2;
                }
            }
            start += partition_point(reach.min(self.len() - start), |step| self.id(start + step) < id);
            (start < self.len() && self.id(start) == id).then_some(start)
        }
    }
}
