//! A posting list: a directory, then one block for each tile of documents that has postings.
//! Each block takes the representation that suits its density.

use super::values::Encoding;

/// Documents per tile, so that a document's place in its tile fits 16 bits.
pub(crate) const TILE: usize = 1 << 16;
/// Bitmaps and columns cover a multiple of this many documents, so kernels have no tails.
pub(crate) const LANES: usize = 512;
const DIRECTORY_ENTRY: usize = 5;

/// How a block says which documents it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Ascending 16-bit places, then their values.
    Places = 0,
    /// A bit for each document, then the values of those that are set.
    Bitmap = 1,
    /// A value byte for each document, 0 where the feature is absent.
    Column = 2,
}

impl Layout {
    /// Bitmaps without values take over while they are still twice the size of places, because
    /// they scan several times faster.
    fn choose(count: usize, width: usize, encoding: Encoding) -> Self {
        match encoding {
            Encoding::One if count * 32 >= width => Self::Bitmap,
            Encoding::Fraction | Encoding::Count if count * 2 >= width => Self::Column,
            _ if count * 16 >= width => Self::Bitmap,
            _ => Self::Places,
        }
    }
}

/// The padded number of documents in one tile of a segment of `documents`.
pub(crate) fn tile_width(documents: usize, tile: usize) -> usize {
    documents.saturating_sub(tile * TILE).min(TILE).next_multiple_of(LANES)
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
        let mut ranges = Vec::new();
        let mut start = 0;
        while let Some(&first) = self.rows.get(start) {
            let end = start + self.rows[start..].partition_point(|&row| row as usize / TILE == first as usize / TILE);
            ranges.push(start..end);
            start = end;
        }
        out.extend((ranges.len() as u16 - 1).to_le_bytes());
        let mut entry = out.len();
        out.resize(entry + DIRECTORY_ENTRY * ranges.len(), 0);
        for range in ranges {
            let (rows, values) = (&self.rows[range.clone()], &self.values[range]);
            let tile = rows[0] as usize / TILE;
            let kind = encode_block(rows, values, tile_width(documents, tile), out);
            out[entry..][..2].copy_from_slice(&(tile as u16).to_le_bytes());
            out[entry + 2..][..2].copy_from_slice(&((rows.len() - 1) as u16).to_le_bytes());
            out[entry + 4] = kind;
            entry += DIRECTORY_ENTRY;
        }
    }

    /// Appends the postings of an encoded list, with `first_row` added to each row.
    pub fn extend_from(&mut self, list: &[u8], documents: usize, first_row: u32) -> Option<()> {
        for_each_block(list, documents, |block| {
            let base = first_row + (block.tile * TILE) as u32;
            let before = self.rows.len();
            self.rows.reserve(block.count);
            if block.encoding == Encoding::One {
                block.for_each(|place, _| self.rows.push(base.wrapping_add(place as u32)));
                self.values.resize(self.rows.len(), 1.0);
            } else {
                block.for_each(|place, value| self.push(base.wrapping_add(place as u32), value));
            }
            let added = &self.rows[before..];
            let inside = added.last().is_some_and(|&last| (last.wrapping_sub(first_row) as usize) < documents);
            (inside && added.len() == block.count).then_some(())
        })
    }
}

fn encode_block(rows: &[u32], values: &[f32], width: usize, out: &mut Vec<u8>) -> u8 {
    let encoding = Encoding::narrowest(values.iter().copied());
    let layout = Layout::choose(rows.len(), width, encoding);
    let places = rows.iter().map(|&row| row as usize % TILE);
    let start = out.len();
    match layout {
        Layout::Places => out.extend(rows.iter().flat_map(|&row| (row as u16).to_le_bytes())),
        Layout::Bitmap => {
            out.resize(start + width / 8, 0);
            let words = out[start..].as_chunks_mut::<8>().0;
            // The word stays in a register; reading it back from memory would stall.
            let (mut current, mut word) = (0, 0u64);
            for place in places {
                word = if place / 64 == current { word } else { 0 } | 1 << (place % 64);
                current = place / 64;
                words[current] = word.to_le_bytes();
            }
        }
        Layout::Column => {
            out.resize(start + width, 0);
            places.zip(values).for_each(|(place, &value)| out[start + place] = encoding.code(value));
        }
    }
    if layout != Layout::Column && encoding != Encoding::One {
        values.iter().for_each(|&value| encoding.push(value, out));
    }
    (layout as u8) << 2 | encoding as u8
}

/// The postings of one feature in one tile. The slices have the right lengths, but their contents
/// are not verified.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub tile: usize,
    pub count: usize,
    pub layout: Layout,
    pub encoding: Encoding,
    /// The places or the bitmap; empty for a column.
    pub members: &'a [u8],
    pub values: &'a [u8],
}

impl Block<'_> {
    /// Visits each posting's place in the tile and its value.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f32)) {
        let value = |index| self.encoding.get(self.values, index).unwrap_or(0.0);
        match self.layout {
            Layout::Places => {
                for (index, &place) in self.members.as_chunks().0.iter().enumerate() {
                    visit(usize::from(u16::from_le_bytes(place)), value(index));
                }
            }
            Layout::Bitmap => {
                let mut index = 0;
                for (at, &word) in self.members.as_chunks().0.iter().enumerate() {
                    let mut word = u64::from_le_bytes(word);
                    while word != 0 {
                        visit(at * 64 + word.trailing_zeros() as usize, value(index));
                        word &= word - 1;
                        index += 1;
                    }
                }
            }
            Layout::Column => {
                for (place, &code) in self.values.iter().enumerate().filter(|entry| *entry.1 != 0) {
                    visit(place, self.encoding.decode(code));
                }
            }
        }
    }
}

/// Visits the blocks of a list in a segment of `documents`. Returns `None` if the list is
/// malformed or `visit` does.
pub(crate) fn for_each_block<'a>(
    list: &'a [u8],
    documents: usize,
    mut visit: impl FnMut(Block<'a>) -> Option<()>,
) -> Option<()> {
    let (blocks, rest) = list.split_first_chunk()?;
    let (directory, mut rest) =
        rest.split_at_checked(DIRECTORY_ENTRY * (usize::from(u16::from_le_bytes(*blocks)) + 1))?;
    for &[t0, t1, c0, c1, kind] in directory.as_chunks::<DIRECTORY_ENTRY>().0 {
        let tile = usize::from(u16::from_le_bytes([t0, t1]));
        let count = usize::from(u16::from_le_bytes([c0, c1])) + 1;
        let (encoding, width) = (Encoding::from_bits(kind), tile_width(documents, tile));
        let (layout, member_bytes, value_bytes) = match kind >> 2 {
            _ if count > width => return None,
            0 => (Layout::Places, 2 * count, count * encoding.width()),
            1 => (Layout::Bitmap, width / 8, count * encoding.width()),
            2 if encoding.width() == 1 => (Layout::Column, 0, width),
            _ => return None,
        };
        let members = rest.split_off(..member_bytes)?;
        let values = rest.split_off(..value_bytes)?;
        visit(Block { tile, count, layout, encoding, members, values })?;
    }
    rest.is_empty().then_some(())
}
