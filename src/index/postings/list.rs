//! A posting list: a directory, then one block for each tile of documents that has postings.
//!
//! The directory has an entry for each block: a byte with the block's kind and the two flags below,
//! and then a varint for each flag that is set.

use super::block::{self, Block, TILE, tile_width};
use super::values::Encoding;
use super::varint::{push_varint, take_varint};

/// The number of tiles without postings before this block follows.
const AFTER_A_GAP: u8 = 0x20;
/// The block's length follows. The last block takes the rest of the list.
const NOT_THE_LAST: u8 = 0x40;

struct DirectoryEntry {
    kind: u8,
    /// The tiles without postings between the block before and this one.
    skipped_tiles: usize,
    /// In bytes; `None` for the last block.
    length: Option<usize>,
}

impl DirectoryEntry {
    #[inline(always)]
    fn push(self, directory: &mut Vec<u8>) {
        let start = directory.len();
        directory.push(self.kind);
        if self.skipped_tiles > 0 {
            directory[start] |= AFTER_A_GAP;
            push_varint(self.skipped_tiles as u64, directory);
        }
        if let Some(length) = self.length {
            directory[start] |= NOT_THE_LAST;
            push_varint(length as u64, directory);
        }
    }

    /// Takes an entry from the front of a directory.
    #[inline(always)]
    fn take(directory: &mut &[u8]) -> Option<Self> {
        let byte = *directory.split_off_first()?;
        let skipped_tiles = if byte & AFTER_A_GAP == 0 { 0 } else { take_varint(directory)? as usize };
        let length = if byte & NOT_THE_LAST == 0 { None } else { Some(take_varint(directory)? as usize) };
        Some(Self { kind: byte & !(AFTER_A_GAP | NOT_THE_LAST), skipped_tiles, length })
    }
}

/// A decoded list: ascending rows of a segment, and their values.
#[derive(Debug, Default, PartialEq)]
pub(crate) struct Postings {
    pub rows: Vec<u32>,
    pub values: Vec<f32>,
}

impl Postings {
    pub fn clear(&mut self) {
        self.rows.clear();
        self.values.clear();
    }

    #[inline(always)]
    pub fn push(&mut self, row: u32, value: f32) {
        self.rows.push(row);
        self.values.push(value);
    }

    /// Appends the encoded list, for a segment of `documents`. The list is not empty.
    pub fn encode(&self, documents: usize, out: &mut Vec<u8>) {
        let list_start = out.len();
        let mut directory = Vec::new();
        // Invariant: the postings before `start` are written, and they are those of the tiles before `next_tile`.
        let mut start = 0;
        let mut next_tile = 0;
        while let Some(&first_row) = self.rows.get(start) {
            let tile = first_row as usize / TILE;
            let end = start + self.rows[start..].partition_point(|&row| row as usize / TILE == tile);
            let block_start = out.len();
            let kind =
                block::encode(&self.rows[start..end], &self.values[start..end], tile_width(documents, tile), out);
            let length = (end < self.rows.len()).then_some(out.len() - block_start);
            DirectoryEntry { kind, skipped_tiles: tile - next_tile, length }.push(&mut directory);
            start = end;
            next_tile = tile + 1;
        }
        out.splice(list_start..list_start, directory);
    }

    /// Appends the postings of an encoded list of a segment of `documents`, with `first_row` added
    /// to each row. Returns `None` if the list is malformed.
    pub fn extend_from(&mut self, list: &[u8], documents: usize, first_row: u32) -> Option<()> {
        for_each_block(list, documents, |block| {
            let earlier_postings = self.rows.len();
            let tile_start = first_row + (block.tile * TILE) as u32;
            // A damaged list can have any place, so this must not overflow.
            let row_of = |place: usize| tile_start.wrapping_add(place as u32);
            if block.encoding == Encoding::One {
                block.for_each(|place, _| self.rows.push(row_of(place)));
                self.values.resize(self.rows.len(), 1.0);
            } else {
                block.for_each(|place, value| self.push(row_of(place), value));
            }
            // A sound block has a posting, and ends within the segment.
            let last_row = self.rows[earlier_postings..].last()?.wrapping_sub(first_row);
            ((last_row as usize) < documents).then_some(())
        })
    }
}

/// Visits the blocks of a list in a segment of `documents`. Returns `None` if the list is
/// malformed or `visit` does.
pub(super) fn for_each_block<'a>(
    list: &'a [u8],
    documents: usize,
    mut visit: impl FnMut(Block<'a>) -> Option<()>,
) -> Option<()> {
    // The blocks start after the entry that has no length.
    let mut blocks = list;
    while DirectoryEntry::take(&mut blocks)?.length.is_some() {}

    let mut directory = list;
    let mut next_tile = 0usize;
    loop {
        let DirectoryEntry { kind, skipped_tiles, length } = DirectoryEntry::take(&mut directory)?;
        let tile = next_tile.checked_add(skipped_tiles)?;
        let bytes = blocks.split_off(..length.unwrap_or(blocks.len()))?;
        visit(Block::new(tile, tile_width(documents, tile), kind, bytes)?)?;
        if length.is_none() {
            return Some(());
        }
        next_tile = tile + 1;
    }
}
