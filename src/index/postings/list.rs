//! A posting list: a directory, then one block for each tile of documents that has postings.

use super::block::{self, Block, TILE, tile_width};
use super::values::Encoding;
use super::varint::{push_varint, take_varint};

/// Beside a block's kind in the directory: the number of tiles that it passes over follows.
const AFTER_A_GAP: u8 = 0x20;
/// Its length follows. The last block takes the rest of the list.
const NOT_THE_LAST: u8 = 0x40;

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
        let (mut directory, list_start) = (Vec::new(), out.len());
        let (mut start, mut next_tile) = (0, 0);
        while let Some(&first) = self.rows.get(start) {
            let (tile, block_start) = (first as usize / TILE, out.len());
            let end = start + self.rows[start..].partition_point(|&row| row as usize / TILE == tile);
            let kind =
                block::encode(&self.rows[start..end], &self.values[start..end], tile_width(documents, tile), out);
            let entry = directory.len();
            directory.push(kind);
            if tile > next_tile {
                directory[entry] |= AFTER_A_GAP;
                push_varint((tile - next_tile) as u64, &mut directory);
            }
            if end < self.rows.len() {
                directory[entry] |= NOT_THE_LAST;
                push_varint((out.len() - block_start) as u64, &mut directory);
            }
            (start, next_tile) = (end, tile + 1);
        }
        out.splice(list_start..list_start, directory);
    }

    /// Appends the postings of an encoded list, with `first_row` added to each row.
    pub fn extend_from(&mut self, list: &[u8], documents: usize, first_row: u32) -> Option<()> {
        for_each_block(list, documents, |block| {
            let (base, before) = (first_row + (block.tile * TILE) as u32, self.rows.len());
            if block.encoding == Encoding::One {
                block.for_each(|place, _| self.rows.push(base.wrapping_add(place as u32)));
                self.values.resize(self.rows.len(), 1.0);
            } else {
                block.for_each(|place, value| self.push(base.wrapping_add(place as u32), value));
            }
            ((self.rows[before..].last()?.wrapping_sub(first_row) as usize) < documents).then_some(())
        })
    }
}

/// A directory entry: the block's kind, the tiles that it passes over, and its length unless it is the last.
#[inline(always)]
fn take_entry(directory: &mut &[u8]) -> Option<(u8, usize, Option<usize>)> {
    let byte = *directory.split_off_first()?;
    let passed = if byte & AFTER_A_GAP == 0 { 0 } else { take_varint(directory)? as usize };
    let length = if byte & NOT_THE_LAST == 0 { None } else { Some(take_varint(directory)? as usize) };
    Some((byte & !(AFTER_A_GAP | NOT_THE_LAST), passed, length))
}

/// Visits the blocks of a list in a segment of `documents`. Returns `None` if the list is
/// malformed or `visit` does.
pub(super) fn for_each_block<'a>(
    list: &'a [u8],
    documents: usize,
    mut visit: impl FnMut(Block<'a>) -> Option<()>,
) -> Option<()> {
    let (mut directory, mut blocks, mut next_tile) = (list, list, 0usize);
    while take_entry(&mut blocks)?.2.is_some() {}
    loop {
        let (kind, passed, length) = take_entry(&mut directory)?;
        let (tile, bytes) = (next_tile.checked_add(passed)?, blocks.split_off(..length.unwrap_or(blocks.len()))?);
        visit(Block::new(tile, tile_width(documents, tile), kind, bytes)?)?;
        if length.is_none() {
            return Some(());
        }
        next_tile = tile + 1;
    }
}
