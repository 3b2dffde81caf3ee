//! A segment's deleted rows, and how many postings of each feature they hold. With those counts,
//! collection frequencies are those of a fresh build.

use std::collections::BTreeMap;

use bytes::Bytes;

use super::forward::Forward;
use super::table::FeatureTable;
use crate::error::Result;
use crate::storage::frame::{Frame, u32_at};

#[derive(Clone, Default)]
pub(crate) struct Deletions {
    pub frame: Option<Frame>,
    /// A bit for each row; empty if none is deleted.
    rows: Bytes,
    pub table: FeatureTable<12>,
}

impl Deletions {
    pub fn new(frame: Frame, documents: usize) -> Result<Self> {
        let (rows, rest) =
            frame.body().split_at_checked(documents.div_ceil(8)).ok_or_else(|| frame.damaged("it lacks documents"))?;
        let table =
            FeatureTable::new(frame.body().slice_ref(rest)).ok_or_else(|| frame.damaged("it ends inside a record"))?;
        Ok(Self { rows: frame.body().slice_ref(rows), table, frame: Some(frame) })
    }

    #[inline]
    pub fn contains(&self, row: u32) -> bool {
        self.rows.get(row as usize / 8).is_some_and(|byte| byte >> (row % 8) & 1 == 1)
    }

    /// The deleted postings of the table's `index`-th feature.
    pub fn count(&self, index: usize) -> u32 {
        u32_at(self.table.payload(index), 0)
    }

    /// The body of a file that also holds `rows`, which are live and distinct.
    pub fn with_rows(&self, rows: &[u32], forward: &Forward, documents: usize) -> Result<Vec<u8>> {
        let mut counts: BTreeMap<_, _> =
            (0..self.table.len()).map(|index| (self.table.feature(index), self.count(index))).collect();
        let mut body = self.rows.to_vec();
        body.resize(documents.div_ceil(8), 0);
        for &row in rows {
            body[row as usize / 8] |= 1 << (row % 8);
            forward.for_each(row, |feature, _| *counts.entry(feature).or_default() += 1)?;
        }
        for (feature, count) in counts {
            body.extend(feature.0.to_le_bytes());
            body.extend(count.to_le_bytes());
        }
        Ok(body)
    }
}
