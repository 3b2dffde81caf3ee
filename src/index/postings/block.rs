//! The postings of one feature in one tile of documents, in the layout that suits their density.
//!
//! A document's *place* is its row counted from the start of its tile. A *code* is a value as a byte.

use super::values::Encoding;

/// Documents per tile, so that a document's place in its tile fits 16 bits.
pub(crate) const TILE: usize = 1 << 16;
/// Bitmaps and columns cover a multiple of this many documents, so kernels have no tails.
pub(crate) const LANES: usize = 512;
/// The gap that moves on without a posting, so that a longer distance can be written as several.
pub(crate) const SKIP: u8 = 255;
/// Half a byte n stands for the byte n times this: a fraction in fifteenths.
const NIBBLE_STEP: u8 = 17;
/// A block's kind is its layout, above this many bits for its encoding.
const ENCODING_BITS: u32 = 2;
const PLACE_BYTES: usize = size_of::<u16>();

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
    /// The same in half bytes; see `NibbleAddress`.
    Nibbles = 3,
    /// A byte for the distance to each document from the last, without values.
    Gaps = 4,
}

impl Layout {
    /// By their numbers.
    const ALL: [Self; 5] = [Self::Places, Self::Bitmap, Self::Column, Self::Nibbles, Self::Gaps];

    /// The dense layouts take over before they are the smallest, because they scan several times faster.
    fn choose(values: &[f32], width: usize, encoding: Encoding) -> Self {
        let is_in_one_document_of = |documents: usize| values.len() * documents >= width;
        let are_fifteenths = || values.iter().all(|&value| encoding.code(value).is_multiple_of(NIBBLE_STEP));
        match encoding {
            Encoding::One if is_in_one_document_of(32) => Self::Bitmap,
            Encoding::One if is_in_one_document_of(256) => Self::Gaps,
            Encoding::Fraction if is_in_one_document_of(9) && are_fifteenths() => Self::Nibbles,
            Encoding::Fraction | Encoding::Count if is_in_one_document_of(4) => Self::Column,
            _ if is_in_one_document_of(16) => Self::Bitmap,
            _ => Self::Places,
        }
    }
}

/// Where a document's half byte is. Sixteen 16-bit words hold 64 documents, the first 16 in their
/// lowest quarters, so that shifting a vector gives documents in order.
struct NibbleAddress {
    byte: usize,
    shift: usize,
}

impl NibbleAddress {
    #[inline(always)]
    fn of(place: usize) -> Self {
        let word = place / 64 * 16 + place % 16;
        let quarter = place % 64 / 16;
        Self { byte: 2 * word + quarter / 2, shift: 4 * (quarter % 2) }
    }
}

/// Appends the block of some ascending rows of one tile of `width`, and returns its kind.
pub(super) fn encode(rows: &[u32], values: &[f32], width: usize, out: &mut Vec<u8>) -> u8 {
    let encoding = Encoding::narrowest(values.iter().copied());
    let layout = Layout::choose(values, width, encoding);
    let places = rows.iter().map(|&row| row as usize % TILE);
    let start = out.len();
    match layout {
        Layout::Places => out.extend(places.flat_map(|place| (place as u16).to_le_bytes())),
        Layout::Bitmap => {
            out.resize(start + width / 8, 0);
            set_bits(places, &mut out[start..]);
        }
        Layout::Column => {
            out.resize(start + width, 0);
            for (place, &value) in places.zip(values) {
                out[start + place] = encoding.code(value);
            }
        }
        Layout::Nibbles => {
            out.resize(start + width / 2, 0);
            for (NibbleAddress { byte, shift }, &value) in places.map(NibbleAddress::of).zip(values) {
                out[start + byte] |= (encoding.code(value) / NIBBLE_STEP) << shift;
            }
        }
        Layout::Gaps => push_gaps(places, out),
    }
    if matches!(layout, Layout::Places | Layout::Bitmap) && encoding != Encoding::One {
        for &value in values {
            encoding.push(value, out);
        }
    }
    ((layout as u8) << ENCODING_BITS) | encoding as u8
}

/// Sets the bits of ascending places in a bitmap of zeros.
fn set_bits(places: impl Iterator<Item = usize>, bitmap: &mut [u8]) {
    let (words, _) = bitmap.as_chunks_mut::<8>();
    // Invariant: `word` is `words[index]`. It stays in a register; reading it back from memory would stall.
    let mut index = 0;
    let mut word = 0u64;
    for place in places {
        let earlier_bits = if place / 64 == index { word } else { 0 };
        word = earlier_bits | (1 << (place % 64));
        index = place / 64;
        words[index] = word.to_le_bytes();
    }
}

fn push_gaps(places: impl Iterator<Item = usize>, out: &mut Vec<u8>) {
    let mut reached = 0;
    for place in places {
        while place - reached >= usize::from(SKIP) {
            out.push(SKIP);
            reached += usize::from(SKIP);
        }
        out.push((place - reached) as u8);
        reached = place;
    }
}

/// A stored block. Bitmaps and columns have the right lengths, but nothing else is verified.
#[derive(Clone, Copy)]
pub(crate) struct Block<'a> {
    pub tile: usize,
    pub layout: Layout,
    pub encoding: Encoding,
    /// The places, the gaps or the bitmap; empty for a column.
    pub members: &'a [u8],
    /// In `encoding`, or for `Layout::Nibbles` in half bytes.
    pub values: &'a [u8],
}

// A query makes thousands of blocks and may visit each posting, so all of this is always inlined.
impl<'a> Block<'a> {
    /// `None` if the kind or the length is impossible. `width` is 0 for a tile beyond the segment.
    #[inline(always)]
    pub(super) fn new(tile: usize, width: usize, kind: u8, bytes: &'a [u8]) -> Option<Self> {
        if width == 0 {
            return None;
        }
        let encoding = Encoding::from_bits(kind);
        let layout = *Layout::ALL.get(usize::from(kind >> ENCODING_BITS))?;
        let member_bytes = match layout {
            Layout::Places => bytes.len() / (PLACE_BYTES + encoding.width()) * PLACE_BYTES,
            Layout::Bitmap => width / 8,
            Layout::Column if encoding.width() == 1 && bytes.len() == width => 0,
            Layout::Nibbles if encoding == Encoding::Fraction && bytes.len() == width / 2 => 0,
            Layout::Gaps if encoding == Encoding::One => bytes.len(),
            _ => return None,
        };
        let (members, values) = bytes.split_at_checked(member_bytes)?;
        Some(Self { tile, layout, encoding, members, values })
    }

    /// Visits each posting's place in the tile and its value. Dense layouts go 64 places at a time.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, f32)) {
        let value = |index| self.encoding.get(self.values, index).unwrap_or(0.0);
        match self.layout {
            Layout::Places => {
                let (places, _) = self.members.as_chunks();
                for (index, &place) in places.iter().enumerate() {
                    visit(usize::from(u16::from_le_bytes(place)), value(index));
                }
            }
            Layout::Bitmap => {
                let (words, _) = self.members.as_chunks();
                let mut index = 0;
                for (run, &word) in words.iter().enumerate() {
                    for_each_bit(u64::from_le_bytes(word), |bit| {
                        visit(run * 64 + bit, value(index));
                        index += 1;
                    });
                }
            }
            Layout::Column => {
                let (runs, _) = self.values.as_chunks();
                for (run, codes) in runs.iter().enumerate() {
                    for_each_code(codes, |place, code| visit(run * 64 + place, self.encoding.decode(code)));
                }
            }
            Layout::Nibbles => {
                let (runs, _) = self.values.as_chunks::<32>();
                for (run, bytes) in runs.iter().enumerate() {
                    let codes = std::array::from_fn(|place| {
                        let NibbleAddress { byte, shift } = NibbleAddress::of(place);
                        ((bytes[byte] >> shift) & 0xf) * NIBBLE_STEP
                    });
                    for_each_code(&codes, |place, code| visit(run * 64 + place, self.encoding.decode(code)));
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

/// Visits the positions of the set bits, lowest first.
#[inline(always)]
fn for_each_bit(mut word: u64, mut visit: impl FnMut(usize)) {
    while word != 0 {
        visit(word.trailing_zeros() as usize);
        // Clears the lowest set bit.
        word &= word - 1;
    }
}

/// Visits the codes that are not 0. A branch for each would be mispredicted, so they become a bitmap first.
#[inline(always)]
fn for_each_code(codes: &[u8; 64], mut visit: impl FnMut(usize, u8)) {
    let present = codes.iter().rfold(0, |word, &code| (word << 1) | u64::from(code != 0));
    // The remainder changes nothing, but spares the bounds check.
    for_each_bit(present, |place| visit(place, codes[place % 64]));
}
