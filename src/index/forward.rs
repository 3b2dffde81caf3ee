//! The forward file: each document's note and vector.

use super::values::Encoding;
use super::varint::{push_varint, take_varint};
use crate::error::Result;
use crate::storage::frame::{Frame, FrameWriter, u64_at};
use crate::vector::{FeatureId, FeatureVector};

/// Encodes entries by ascending feature: the encoding, then for each entry twice the gap to its
/// feature, plus one if a value other than 1 follows.
pub(super) fn encode(entries: &[(FeatureId, f32)], out: &mut Vec<u8>) {
    let encoding = Encoding::narrowest(entries.iter().map(|entry| entry.1).filter(|&value| value != 1.0));
    out.push(encoding as u8);
    let mut previous = 0;
    for &(FeatureId(feature), value) in entries {
        push_varint((feature - previous) << 1 | u64::from(value != 1.0), out);
        if value != 1.0 {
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
        let value = if word & 1 == 0 { 1.0 } else { encoding.get(bytes.split_off(..encoding.width())?, 0)? };
        visit(FeatureId(feature), value);
    }
    Some(())
}

/// One document's part of the file.
#[derive(Clone, Copy)]
pub(super) struct Record<'a> {
    pub note: &'a [u8],
    pub vector: &'a [u8],
}

pub(super) struct ForwardWriter {
    file: FrameWriter,
    ends: Vec<u64>,
}

impl ForwardWriter {
    pub fn new(file: FrameWriter) -> Self {
        Self { file, ends: Vec::new() }
    }

    pub fn add(&mut self, record: Record) -> Result<()> {
        let mut note_length = Vec::new();
        push_varint(record.note.len() as u64, &mut note_length);
        [&note_length, record.note, record.vector].into_iter().try_for_each(|part| self.file.write(part))?;
        self.ends.push(self.file.position());
        Ok(())
    }

    pub fn finish(mut self) -> Result<u32> {
        self.ends.iter().try_for_each(|end| self.file.write(&end.to_le_bytes()))?;
        self.file.finish()
    }
}

pub(crate) struct Forward {
    pub frame: Frame,
    records_end: usize,
}

impl Forward {
    pub fn new(frame: Frame, documents: usize) -> Result<Self> {
        let records_end =
            frame.body().len().checked_sub(8 * documents).ok_or_else(|| frame.damaged("it lacks documents"))?;
        Ok(Self { frame, records_end })
    }

    pub(super) fn record(&self, row: u32) -> Result<Record<'_>> {
        let (records, ends) = self.frame.body().split_at(self.records_end);
        let end = |row: u32| u64_at(ends, row as usize) as usize;
        let split = || {
            let mut vector = records.get(row.checked_sub(1).map_or(0, end)..end(row))?;
            let note_length = take_varint(&mut vector)? as usize;
            Some(Record { note: vector.split_off(..note_length)?, vector })
        };
        split().ok_or_else(|| self.frame.damaged("a record lies outside the file"))
    }

    /// Reads a byte of each of a vector's cache lines. Done for many rows at once, the misses overlap.
    pub fn warm(&self, row: u32) {
        let vector = self.record(row).map_or(&[][..], |record| record.vector);
        std::hint::black_box(vector.iter().step_by(64).fold(0, |all, byte| all | byte));
    }

    pub fn note(&self, row: u32) -> Result<&[u8]> {
        Ok(self.record(row)?.note)
    }

    /// Visits a document's features in ascending order.
    #[inline(always)]
    pub fn for_each(&self, row: u32, visit: impl FnMut(FeatureId, f32)) -> Result<()> {
        decode(self.record(row)?.vector, visit).ok_or_else(|| self.frame.damaged("a vector is malformed"))
    }

    pub fn vector(&self, row: u32) -> Result<FeatureVector> {
        let mut entries = Vec::with_capacity(self.record(row)?.vector.len());
        self.for_each(row, |feature, value| entries.push((feature, value)))?;
        if !entries.is_sorted_by(|a, b| a.0 < b.0) {
            return Err(self.frame.damaged("a vector repeats a feature"));
        }
        Ok(FeatureVector::from_sorted(entries))
    }
}
