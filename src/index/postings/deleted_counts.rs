//! How many postings of each feature belong to a segment's deleted rows. With those counts,
//! document frequencies are those of a fresh build.

use std::collections::BTreeMap;

use super::forward::Forward;
use super::table::FeatureTable;
use crate::error::Result;
use crate::storage::frame::{Frame, u32_at};
use crate::vector::FeatureId;

/// A feature and its count.
const RECORD_BYTES: usize = size_of::<u64>() + size_of::<u32>();

#[derive(Clone, Default)]
pub(in crate::index) struct DeletedCounts {
    frame: Option<Frame>,
    table: FeatureTable<RECORD_BYTES>,
}

impl DeletedCounts {
    /// The counts that a file has from `start` on.
    pub fn new(frame: Frame, start: usize) -> Result<Self> {
        let records = frame.body().get(start..).map(|records| frame.body().slice_ref(records));
        let table = records.and_then(FeatureTable::new).ok_or_else(|| frame.damaged("it ends inside a record"))?;
        Ok(Self { frame: Some(frame), table })
    }

    fn count(&self, index: usize) -> u32 {
        u32_at(self.table.payload(index), 0)
    }

    /// Gives the counts of ascending features.
    pub fn counter(&self) -> impl FnMut(FeatureId) -> u32 + '_ {
        let mut find = self.table.finder();
        move |feature| find(feature).map_or(0, |index| self.count(index))
    }

    /// The stored form of the counts once `rows`, which are live and distinct, are deleted too.
    pub fn encode_with(&self, rows: &[u32], forward: &Forward) -> Result<Vec<u8>> {
        if let Some(frame) = &self.frame {
            // Otherwise damage would get a fresh checksum.
            frame.verify()?;
        }
        let mut counts: BTreeMap<FeatureId, u32> =
            (0..self.table.len()).map(|index| (self.table.feature(index), self.count(index))).collect();
        for &row in rows {
            forward.for_each(row, |feature, _| *counts.entry(feature).or_default() += 1)?;
        }
        let mut body = Vec::with_capacity(counts.len() * RECORD_BYTES);
        for (FeatureId(feature), count) in counts {
            body.extend(feature.to_le_bytes());
            body.extend(count.to_le_bytes());
        }
        Ok(body)
    }
}
