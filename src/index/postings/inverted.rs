//! The inverted file, which holds the lists, and the offset file, which says where each one is.

use super::block::Block;
use super::list::{Postings, for_each_block};
use super::table::FeatureTable;
use crate::error::{Error, Result};
use crate::index::files::{FileRef, FileType, NewFiles};
use crate::storage::frame::{Frame, FrameWriter, u32_at, u64_at};
use crate::vector::FeatureId;

/// A feature id, the end of its list and the number of its postings.
const OFFSET_RECORD: usize = 2 * size_of::<u64>() + size_of::<u32>();

pub(super) struct InvertedWriter {
    lists: FrameWriter,
    offsets: FrameWriter,
    rows: usize,
    encoded: Vec<u8>,
}

impl InvertedWriter {
    /// For a segment of `rows`.
    pub fn create(files: NewFiles, rows: usize) -> Result<Self> {
        let lists = files.create(FileType::Inverted)?;
        let offsets = files.create(FileType::Offsets)?;
        Ok(Self { lists, offsets, rows, encoded: Vec::new() })
    }

    /// Features come in ascending order.
    pub fn add(&mut self, FeatureId(feature): FeatureId, postings: &Postings) -> Result<()> {
        if postings.rows.is_empty() {
            return Ok(());
        }
        self.encoded.clear();
        postings.encode(self.rows, &mut self.encoded);
        self.lists.write(&self.encoded)?;
        self.offsets.write(&feature.to_le_bytes())?;
        self.offsets.write(&self.lists.position().to_le_bytes())?;
        self.offsets.write(&(postings.rows.len() as u32).to_le_bytes())
    }

    pub fn finish(self, files: NewFiles) -> Result<[FileRef; 2]> {
        Ok([
            files.reference(FileType::Inverted, self.lists.finish()?),
            files.reference(FileType::Offsets, self.offsets.finish()?),
        ])
    }
}

#[derive(Clone)]
pub(crate) struct Inverted {
    pub lists: Frame,
    pub offsets: Frame,
    pub table: FeatureTable<OFFSET_RECORD>,
    rows: usize,
}

impl Inverted {
    pub(super) fn new(lists: Frame, offsets: Frame, rows: usize) -> Result<Self> {
        let table =
            FeatureTable::new(offsets.body().clone()).ok_or_else(|| offsets.damaged("it ends inside a record"))?;
        Ok(Self { lists, offsets, table, rows })
    }

    /// The number of postings in the `index`-th list, deleted documents included.
    pub fn count(&self, index: usize) -> u32 {
        u32_at(&self.table.payload(index)[size_of::<u64>()..], 0)
    }

    fn list(&self, index: usize) -> Option<&[u8]> {
        let end_of = |index| u64_at(self.table.payload(index), 0) as usize;
        let start = index.checked_sub(1).map_or(0, end_of);
        self.lists.body().get(start..end_of(index))
    }

    /// Either file can be the cause; the offset file is small enough to find out.
    fn malformed(&self, index: usize) -> Error {
        match self.offsets.verify() {
            Err(error) => error,
            Ok(()) => self.lists.damaged(&format!("the list of feature {} is malformed", self.table.feature(index))),
        }
    }

    pub fn for_each_block<'a>(&'a self, index: usize, mut visit: impl FnMut(Block<'a>)) -> Result<()> {
        let walk = |list| {
            for_each_block(list, self.rows, |block| {
                visit(block);
                Some(())
            })
        };
        self.list(index).and_then(walk).ok_or_else(|| self.malformed(index))
    }

    /// Appends the `index`-th list to `postings`.
    pub(super) fn read(&self, index: usize, postings: &mut Postings) -> Result<()> {
        let decoded = self.list(index).and_then(|list| postings.extend_from(list, self.rows, 0));
        decoded.ok_or_else(|| self.malformed(index))
    }
}
