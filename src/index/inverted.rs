//! The inverted file, which holds the lists, and the offset file, which says where each one is.

use super::block::Block;
use super::list::{Postings, for_each_block};
use super::table::FeatureTable;
use crate::error::{Error, Result};
use crate::storage::frame::{Frame, FrameWriter, u32_at, u64_at};
use crate::storage::mapping;
use crate::vector::FeatureId;

/// A feature id, the end of its list and the number of its postings.
const OFFSET_RECORD: usize = 20;

pub(crate) struct InvertedWriter {
    lists: FrameWriter,
    offsets: FrameWriter,
    documents: usize,
    encoded: Vec<u8>,
}

impl InvertedWriter {
    pub fn new(lists: FrameWriter, offsets: FrameWriter, documents: usize) -> Self {
        Self { lists, offsets, documents, encoded: Vec::new() }
    }

    /// Features come in ascending order.
    pub fn add(&mut self, feature: FeatureId, postings: &Postings) -> Result<()> {
        if postings.rows.is_empty() {
            return Ok(());
        }
        self.encoded.clear();
        postings.encode(self.documents, &mut self.encoded);
        self.lists.write(&self.encoded)?;
        self.offsets.write(&feature.0.to_le_bytes())?;
        self.offsets.write(&self.lists.position().to_le_bytes())?;
        self.offsets.write(&(postings.rows.len() as u32).to_le_bytes())
    }

    /// The checksums of the inverted file and the offset file.
    pub fn finish(self) -> Result<(u32, u32)> {
        Ok((self.lists.finish()?, self.offsets.finish()?))
    }
}

pub(crate) struct Inverted {
    pub lists: Frame,
    pub offsets: Frame,
    pub table: FeatureTable<OFFSET_RECORD>,
    documents: usize,
}

impl Inverted {
    pub fn new(lists: Frame, offsets: Frame, documents: usize) -> Result<Self> {
        let table =
            FeatureTable::new(offsets.body().clone()).ok_or_else(|| offsets.damaged("it ends inside a record"))?;
        mapping::prefer_huge_pages(lists.body());
        Ok(Self { lists, offsets, table, documents })
    }

    /// The number of postings in the `index`-th list, deleted documents included.
    pub fn count(&self, index: usize) -> u32 {
        u32_at(self.table.payload(index), 2)
    }

    fn list(&self, index: usize) -> Option<&[u8]> {
        let end = |index| u64_at(self.table.payload(index), 0) as usize;
        self.lists.body().get(index.checked_sub(1).map_or(0, end)..end(index))
    }

    /// Either file can be the cause; the offset file is small enough to find out.
    fn malformed(&self, index: usize) -> Error {
        let in_list = || self.lists.damaged(&format!("the list of feature {} is malformed", self.table.feature(index)));
        self.offsets.verify().err().unwrap_or_else(in_list)
    }

    pub fn for_each_block<'a>(&'a self, index: usize, mut visit: impl FnMut(Block<'a>)) -> Result<()> {
        let walk = |list| {
            for_each_block(list, self.documents, |block| {
                visit(block);
                Some(())
            })
        };
        self.list(index).and_then(walk).ok_or_else(|| self.malformed(index))
    }

    /// Appends the `index`-th list to `postings`.
    pub fn read(&self, index: usize, postings: &mut Postings) -> Result<()> {
        self.list(index)
            .and_then(|list| postings.extend_from(list, self.documents, 0))
            .ok_or_else(|| self.malformed(index))
    }
}
