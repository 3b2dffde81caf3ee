//! The postings of one feature in one tile of documents, in the layout that suits their density.

use super::values::Encoding;

/// Documents per tile, so that a document's place in its tile fits 16 bits.
pub(crate) const TILE: usize = 1 << 16;
/// Bitmaps and columns cover a multiple of this many documents, so kernels have no tails.
pub(crate) const LANES: usize = 512;
/// The gap that moves on without a posting.
pub(crate) const SKIP: u8 = 255;
/// Half a byte n stands for the byte n times this: a fraction in fifteenths.
const NIBBLE_STEP: u8 = 17;

/// The padded number of documents in one tile of a segment of `documents`.
pub(crate) fn tile_width(documents: usize, tile: usize) -> usize {
    documents.saturating_sub(tile.saturating_mul(TILE)).min(TILE).next_multiple_of(LANES)
}

/// How a block says which documents it holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Layout {
    /// Ascending 16-bit places, then their values.
    Places = 0,
    /// A bit for each document, then the values of those that are set.
    Bitmap = 1,
    /// A value byte for each document, 0 where the feature is absent.
    Column = 2,
    /// The same in half bytes; see `nibble_of`.
    Nibbles = 3,
    /// A byte for the distance to each document from the last, without values.
    Gaps = 4,
}

impl Layout {
    /// The dense layouts take over before they are the smallest, because they scan several times faster.
    fn choose(values: &[f32], width: usize, encoding: Encoding) -> Self {
        let reaches = |share: usize| values.len() * share >= width;
        let are_fifteenths = || values.iter().all(|&value| encoding.code(value).is_multiple_of(NIBBLE_STEP));
        match encoding {
            Encoding::One if reaches(32) => Self::Bitmap,
            Encoding::One if reaches(256) => Self::Gaps,
            Encoding::Fraction if reaches(9) && are_fifteenths() => Self::Nibbles,
            Encoding::Fraction | Encoding::Count if reaches(4) => Self::Column,
            _ if reaches(16) => Self::Bitmap,
            _ => Self::Places,
        }
    }
}

/// The byte and the shift of a document's half byte. Sixteen 16-bit words hold 64 documents, the
/// first 16 in their lowest quarters, so that shifting a vector gives documents in order.
#[inline(always)]
fn nibble_of(place: usize) -> (usize, usize) {
    (place / 64 * 32 + place % 16 * 2 + place % 64 / 32, place % 32 / 16 * 4)
}

/// Appends the block of some rows of one tile, and returns its kind: `layout << 2 | encoding`.
pub(super) fn encode(rows: &[u32], values: &[f32], width: usize, out: &mut Vec<u8>) -> u8 {
    let encoding = Encoding::narrowest(values.iter().copied());
    let layout = Layout::choose(values, width, encoding);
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
        Layout::Nibbles => {
            out.resize(start + width / 2, 0);
            for ((byte, shift), &value) in places.map(nibble_of).zip(values) {
                out[start + byte] |= (encoding.code(value) / NIBBLE_STEP) << shift;
            }
        }
        Layout::Gaps => {
            let mut last = 0;
            for place in places {
                while place - last >= usize::from(SKIP) {
                    out.push(SKIP);
                    last += usize::from(SKIP);
                }
                out.push((place - last) as u8);
                last = place;
            }
        }
    }
    if matches!(layout, Layout::Places | Layout::Bitmap) && encoding != Encoding::One {
        values.iter().for_each(|&value| encoding.push(value, out));
    }
    (layout as u8) << 2 | encoding as u8
}

/// A stored block. Bitmaps and columns have the right lengths, but nothing else is verified.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub tile: usize,
    pub layout: Layout,
    pub encoding: Encoding,
    /// The places, the gaps or the bitmap; empty for a column.
    pub members: &'a [u8],
    pub values: &'a [u8],
}

impl<'a> Block<'a> {
    #[inline(always)]
    pub(super) fn new(tile: usize, width: usize, kind: u8, bytes: &'a [u8]) -> Option<Self> {
        let encoding = Encoding::from_bits(kind);
        let (layout, member_bytes) = match kind >> 2 {
            _ if width == 0 => return None,
            0 => (Layout::Places, bytes.len() / (2 + encoding.width()) * 2),
            1 => (Layout::Bitmap, width / 8),
            2 if encoding.width() == 1 && bytes.len() == width => (Layout::Column, 0),
            3 if encoding == Encoding::Fraction && bytes.len() == width / 2 => (Layout::Nibbles, 0),
            4 if encoding == Encoding::One => (Layout::Gaps, bytes.len()),
            _ => return None,
        };
        let (members, values) = bytes.split_at_checked(member_bytes)?;
        Some(Self { tile, layout, encoding, members, values })
    }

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
                    for_each_bit(u64::from_le_bytes(word), |bit| {
                        visit(at * 64 + bit, value(index));
                        index += 1;
                    });
                }
            }
            Layout::Column => {
                for (at, codes) in self.values.as_chunks().0.iter().enumerate() {
                    for_each_code(codes, |place, code| visit(at * 64 + place, self.encoding.decode(code)));
                }
            }
            Layout::Nibbles => {
                for (at, bytes) in self.values.as_chunks::<32>().0.iter().enumerate() {
                    let codes = std::array::from_fn(|place| {
                        let (byte, shift) = nibble_of(place);
                        (bytes[byte] >> shift & 15) * NIBBLE_STEP
                    });
                    for_each_code(&codes, |place, code| visit(at * 64 + place, self.encoding.decode(code)));
                }
            }
            Layout::Gaps => {
                let mut place = 0;
                for &gap in self.members {
                    place += usize::from(gap);
                    if gap != SKIP {
                        visit(place, 1.0);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn for_each_bit(mut word: u64, mut visit: impl FnMut(usize)) {
    while word != 0 {
        visit(word.trailing_zeros() as usize);
        word &= word - 1;
    }
}

/// Visits the codes that are not 0. A branch for each would be mispredicted.
#[inline(always)]
fn for_each_code(codes: &[u8; 64], mut visit: impl FnMut(usize, u8)) {
    let present = codes.iter().rfold(0, |word, &code| word << 1 | u64::from(code != 0));
    for_each_bit(present, |place| visit(place, codes[place % 64]));
}
