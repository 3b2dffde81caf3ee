//! Writes one field of one segment, row after row.

use std::sync::Arc;

use super::column::{ColumnWriter, NO_INTEGER};
use super::embedding::EmbeddingWriter;
use super::files::{FileList, FileType, NewFiles};
use super::manifest::FieldEntry;
use super::postings::{self, PostingsWriter};
use super::row_set::RowSet;
use crate::error::Result;
use crate::field::{Field, FieldType, Terms, Value};
use crate::progress::Progress;
use crate::storage::Storage;

/// Says why a field cannot hold a value, if it cannot.
pub(super) fn validate(field: &Field, value: &Value) -> Result<(), String> {
    match value {
        _ if !value.fits(field.storage) => Err(format!("its value does not fit the field {}", field.name)),
        Value::Terms(terms) => postings::validate(&terms.vector),
        Value::Integer(NO_INTEGER) => Err(format!("the field {} cannot hold {NO_INTEGER}", field.name)),
        _ => Ok(()),
    }
}

enum ValueWriter {
    Postings(Box<PostingsWriter>),
    Embedding(EmbeddingWriter),
    Column(ColumnWriter),
}

pub(super) struct FieldWriter {
    storage: Arc<dyn Storage>,
    number: u64,
    values: ValueWriter,
    rows: u32,
    pending_rows: Vec<u32>,
}

impl FieldWriter {
    pub fn create(storage: Arc<dyn Storage>, number: u64, field: &Field) -> Result<Self> {
        let files = NewFiles { storage: &*storage, number };
        let values = match field.storage {
            FieldType::Postings => ValueWriter::Postings(Box::new(PostingsWriter::create(storage.clone(), number)?)),
            FieldType::Embedding { .. } => {
                ValueWriter::Embedding(EmbeddingWriter::new(files.create(FileType::Embeddings)?))
            }
            FieldType::Column(holds) => ValueWriter::Column(ColumnWriter::new(holds, files.create(FileType::Column)?)),
        };
        Ok(Self { storage, number, values, rows: 0, pending_rows: Vec::new() })
    }

    /// Adds the next row, which is pending if it has no value. The value has passed [`validate`].
    /// `budget` is the memory that inversion may use, in bytes.
    pub fn add(&mut self, value: Option<Value>, budget: usize) -> Result<()> {
        let row = self.rows;
        self.rows += 1;
        if value.is_none() {
            self.pending_rows.push(row);
        }
        match (&mut self.values, value.unwrap_or(Value::Empty)) {
            (ValueWriter::Postings(writer), Value::Terms(terms)) => writer.add(terms, budget),
            (ValueWriter::Postings(writer), _) => writer.add(Terms::default(), budget),
            (ValueWriter::Embedding(writer), value) => writer.add(row, &value),
            (ValueWriter::Column(writer), value) => writer.add(&value),
        }
    }

    pub fn finish(self, progress: &mut Progress) -> Result<FieldEntry> {
        let files = NewFiles { storage: &*self.storage, number: self.number };
        let of_one_file = |holds, checksum| FieldEntry {
            files: FileList::from_iter([files.reference(holds, checksum)]),
            ..FieldEntry::default()
        };
        let mut entry = match self.values {
            ValueWriter::Postings(writer) => writer.finish(files, progress)?,
            ValueWriter::Embedding(writer) => of_one_file(FileType::Embeddings, writer.finish()?),
            ValueWriter::Column(writer) => of_one_file(FileType::Column, writer.finish()?),
        };
        write_pending(files, &self.pending_rows, self.rows as usize, &mut entry)?;
        Ok(entry)
    }
}

/// Gives a field of `rows` the file that lists its pending ones, if it has any.
pub(super) fn write_pending(files: NewFiles, pending: &[u32], rows: usize, entry: &mut FieldEntry) -> Result<()> {
    if !pending.is_empty() {
        entry.files.set(files.write(FileType::Pending, &[&RowSet::default().encode_with(pending, rows)])?);
    }
    Ok(())
}
