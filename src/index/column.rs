//! Column fields: one integer or one string of bytes for each row.

use bytes::Bytes;

use super::DocAddress;
use super::postings::Forward;
use crate::error::Result;
use crate::field::{ColumnType, Value};
use crate::storage::frame::{Frame, FrameWriter, item_at, piece_at};

/// Stands for an empty value among integers.
pub(super) const NO_INTEGER: i64 = i64::MIN;

pub(super) struct ColumnWriter {
    holds: ColumnType,
    file: FrameWriter,
    /// Where each row's bytes end. They follow the values.
    ends: Vec<u8>,
}

impl ColumnWriter {
    pub fn new(holds: ColumnType, file: FrameWriter) -> Self {
        Self { holds, file, ends: Vec::new() }
    }

    pub fn add(&mut self, value: &Value) -> Result<()> {
        match self.holds {
            ColumnType::Integer => {
                let integer = if let Value::Integer(integer) = value { *integer } else { NO_INTEGER };
                self.file.write(&integer.to_le_bytes())
            }
            ColumnType::Bytes => {
                if let Value::Bytes(bytes) = value {
                    self.file.write(bytes)?;
                }
                self.ends.extend(self.file.position().to_le_bytes());
                Ok(())
            }
        }
    }

    /// Returns the file's checksum.
    pub fn finish(mut self) -> Result<u32> {
        self.file.write(&self.ends)?;
        self.file.finish()
    }
}

/// A column field of one segment.
#[derive(Clone)]
pub(super) enum ColumnSegment {
    Integers(Bytes),
    Bytes {
        frame: Frame,
        values: Bytes,
        ends: Bytes,
    },
    /// Format 1 keeps its one column inside the records of the forward file.
    Format1Notes(Forward),
}

impl ColumnSegment {
    pub fn new(holds: ColumnType, frame: Frame, rows: usize) -> Result<Self> {
        // Either type has eight bytes for each row at the end: the integer, or the end of the bytes.
        let Some(start) = frame.body().len().checked_sub(rows * size_of::<u64>()) else {
            return Err(frame.damaged("it lacks documents"));
        };
        let words = frame.body().slice(start..);
        Ok(match holds {
            ColumnType::Integer => Self::Integers(words),
            ColumnType::Bytes => Self::Bytes { values: frame.body().slice(..start), ends: words, frame },
        })
    }

    fn integer(&self, row: u32) -> Option<i64> {
        let Self::Integers(integers) = self else { return None };
        Some(i64::from_le_bytes(item_at(integers, row as usize))).filter(|&integer| integer != NO_INTEGER)
    }

    fn bytes(&self, row: u32) -> Result<&[u8]> {
        match self {
            Self::Integers(_) => Ok(&[]),
            Self::Bytes { frame, values, ends } => {
                piece_at(values, ends, row as usize).ok_or_else(|| frame.damaged("a value lies outside the file"))
            }
            Self::Format1Notes(forward) => forward.format1_note(row),
        }
    }

    pub fn value(&self, row: u32) -> Result<Value> {
        Ok(match (self.integer(row), self.bytes(row)?) {
            (Some(integer), _) => Value::Integer(integer),
            (None, []) => Value::Empty,
            (None, bytes) => Value::Bytes(bytes.into()),
        })
    }
}

/// A column field of a snapshot.
#[derive(Clone)]
pub(crate) struct ColumnField {
    pub(super) segments: Vec<ColumnSegment>,
}

impl ColumnField {
    /// `None` if the document has no integer here.
    pub fn integer(&self, address: DocAddress) -> Option<i64> {
        self.segments[address.segment].integer(address.row)
    }

    /// Empty if the document has no bytes here.
    pub fn bytes(&self, address: DocAddress) -> Result<&[u8]> {
        self.segments[address.segment].bytes(address.row)
    }
}
