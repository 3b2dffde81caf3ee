//! The forward file: each row's vector.

use bytes::Bytes;

use super::values::Encoding;
use super::varint::{push_varint, take_varint};
use crate::error::Result;
use crate::index::format1;
use crate::storage::frame::{Frame, FrameWriter, piece_at};
use crate::vector::{FeatureId, FeatureVector};

const CACHE_LINE: usize = 64;

/// Encodes entries by ascending feature: the encoding, then for each entry twice the gap to its
/// feature, plus one if a value other than 1 follows.
pub(super) fn encode(entries: &[(FeatureId, f32)], out: &mut Vec<u8>) {
    let encoding = Encoding::narrowest(entries.iter().map(|&(_, value)| value).filter(|&value| value != 1.0));
    out.push(encoding as u8);
    let mut previous = 0;
    for &(FeatureId(feature), value) in entries {
        let has_value = value != 1.0;
        push_varint((feature - previous) << 1 | u64::from(has_value), out);
        if has_value {
            encoding.push(value, out);
        }
        previous = feature;
    }
}

/// Visits the entries of an encoded vector. Returns `None` if it is malformed.
#[inline(always)]
pub(super) fn decode(mut bytes: &[u8], mut visit: impl FnMut(FeatureId, f32)) -> Option<()> {
    let encoding = Encoding::from_bits(*bytes.split_off_first()?);
    let mut feature = 0u64;
    while !bytes.is_empty() {
        let word = take_varint(&mut bytes)?;
        feature = feature.checked_add(word >> 1)?;
        let has_value = word & 1 == 1;
        let value = if has_value { encoding.get(bytes.split_off(..encoding.width())?, 0)? } else { 1.0 };
        visit(FeatureId(feature), value);
    }
    Some(())
}

pub(super) struct ForwardWriter {
    file: FrameWriter,
    /// Where each record ends. They follow the records.
    ends: Vec<u8>,
}

impl ForwardWriter {
    pub fn new(file: FrameWriter) -> Self {
        Self { file, ends: Vec::new() }
    }

    pub fn add(&mut self, encoded: &[u8]) -> Result<()> {
        self.file.write(encoded)?;
        self.ends.extend(self.file.position().to_le_bytes());
        Ok(())
    }

    /// Returns the file's checksum.
    pub fn finish(mut self) -> Result<u32> {
        self.file.write(&self.ends)?;
        self.file.finish()
    }
}

/// One row's part of the file.
struct Record<'a> {
    /// Empty but in format 1.
    note: &'a [u8],
    vector: &'a [u8],
}

#[derive(Clone)]
pub(crate) struct Forward {
    pub frame: Frame,
    records: Bytes,
    ends: Bytes,
}

impl Forward {
    pub(in crate::index) fn new(frame: Frame, rows: usize) -> Result<Self> {
        let Some(records_end) = frame.body().len().checked_sub(rows * size_of::<u64>()) else {
            return Err(frame.damaged("it lacks documents"));
        };
        Ok(Self { records: frame.body().slice(..records_end), ends: frame.body().slice(records_end..), frame })
    }

    fn record(&self, row: u32) -> Result<Record<'_>> {
        let split = || {
            let mut rest = piece_at(&self.records, &self.ends, row as usize)?;
            let note_length = if self.frame.version() == format1::VERSION { take_varint(&mut rest)? } else { 0 };
            Some(Record { note: rest.split_off(..note_length as usize)?, vector: rest })
        };
        split().ok_or_else(|| self.frame.damaged("a record lies outside the file"))
    }

    pub(in crate::index) fn format1_note(&self, row: u32) -> Result<&[u8]> {
        Ok(self.record(row)?.note)
    }

    /// A row's vector as [`encode`] wrote it.
    pub(super) fn encoded(&self, row: u32) -> Result<&[u8]> {
        Ok(self.record(row)?.vector)
    }

    /// Reads a byte of each of a vector's cache lines. Done for many rows at once, the misses overlap.
    pub fn warm(&self, row: u32) {
        let vector = self.encoded(row).unwrap_or_default();
        std::hint::black_box(vector.iter().step_by(CACHE_LINE).fold(0, |all, byte| all | byte));
    }

    /// Visits a row's features in ascending order.
    #[inline(always)]
    pub fn for_each(&self, row: u32, visit: impl FnMut(FeatureId, f32)) -> Result<()> {
        decode(self.encoded(row)?, visit).ok_or_else(|| self.frame.damaged("a vector is malformed"))
    }

    pub fn vector(&self, row: u32) -> Result<FeatureVector> {
        // No entry is shorter than a byte.
        let mut entries = Vec::with_capacity(self.encoded(row)?.len());
        self.for_each(row, |feature, value| entries.push((feature, value)))?;
        if !entries.is_sorted_by(|(a, _), (b, _)| a < b) {
            return Err(self.frame.damaged("a vector repeats a feature"));
        }
        Ok(FeatureVector::from_sorted(entries))
    }
}
