//! The document table: ids, keys, file stamps and statistics, column by column.

use std::ops::Range;

use bytes::Bytes;

use super::{DocId, Stamp};
use crate::error::Result;
use crate::storage::frame::{Frame, FrameWriter, f32_at, item_at, partition_point, u32_at, u64_at};

/// A figure about one document's values.
#[derive(Clone, Copy)]
pub(crate) enum Statistic {
    Maximum = 0,
    Sum = 1,
    SquareSum = 2,
}

pub(super) type Statistics = [f32; 3];

pub(super) fn statistics(values: impl Iterator<Item = f32>) -> Statistics {
    let (mut maximum, mut sum, mut square_sum) = (0f32, 0.0, 0.0);
    for value in values {
        maximum = if value > maximum { value } else { maximum };
        sum += f64::from(value);
        square_sum += f64::from(value).powi(2);
    }
    [maximum, sum as f32, square_sum as f32]
}

/// The bytes of a row in each column but the keys and their order: id, three statistics, size,
/// time, hash, end of the key.
const WIDTHS: [usize; 8] = [4, 4, 4, 4, 8, 8, 16, 8];

#[derive(Default)]
pub(super) struct DocumentsWriter {
    columns: [Vec<u8>; 8],
    keys: Vec<u8>,
    /// The sum of every document's values.
    pub mass: f64,
}

impl DocumentsWriter {
    pub fn len(&self) -> usize {
        self.columns[0].len() / WIDTHS[0]
    }

    pub fn memory(&self) -> usize {
        self.keys.capacity() + self.columns.iter().map(Vec::capacity).sum::<usize>()
    }

    pub fn add(&mut self, id: DocId, key: &[u8], stamp: Stamp, statistics: Statistics) {
        self.keys.extend(key);
        self.mass += f64::from(statistics[Statistic::Sum as usize]);
        let [maximum, sum, square_sum] = statistics.map(f32::to_le_bytes);
        let key_end = (self.keys.len() as u64).to_le_bytes();
        let row: [&[u8]; 8] = [
            &id.0.to_le_bytes(),
            &maximum,
            &sum,
            &square_sum,
            &stamp.size.to_le_bytes(),
            &stamp.modified.to_le_bytes(),
            &stamp.hash.to_le_bytes(),
            &key_end,
        ];
        self.columns.iter_mut().zip(row).for_each(|(column, cell)| column.extend(cell));
    }

    pub fn finish(self, mut file: FrameWriter) -> Result<u32> {
        let mut by_key: Vec<u32> = (0..self.len() as u32).collect();
        by_key.sort_by_key(|&row| key_at(&self.keys, &self.columns[7], row));
        self.columns.iter().try_for_each(|column| file.write(column))?;
        by_key.iter().try_for_each(|row| file.write(&row.to_le_bytes()))?;
        file.write(&self.keys)?;
        file.finish()
    }
}

fn key_at<'a>(keys: &'a [u8], ends: &[u8], row: u32) -> Option<&'a [u8]> {
    let end = |row: u32| ends.as_chunks().0.get(row as usize).map(|&end| u64::from_le_bytes(end) as usize);
    keys.get(row.checked_sub(1).map_or(Some(0), end)?..end(row)?)
}

pub(crate) struct Documents {
    pub frame: Frame,
    columns: [Bytes; 8],
    by_key: Bytes,
    keys: Bytes,
}

impl Documents {
    pub fn new(frame: Frame, documents: usize) -> Result<Self> {
        let mut keys = frame.body().clone();
        if keys.len() < documents * (WIDTHS.iter().sum::<usize>() + 4) {
            return Err(frame.damaged("it lacks documents"));
        }
        let columns = WIDTHS.map(|width| keys.split_to(width * documents));
        let by_key = keys.split_to(4 * documents);
        Ok(Self { frame, columns, by_key, keys })
    }

    fn len(&self) -> usize {
        self.by_key.len() / 4
    }

    pub fn id(&self, row: u32) -> DocId {
        DocId(u32_at(&self.columns[0], row as usize))
    }

    pub fn row_of(&self, id: DocId) -> Option<u32> {
        let row = partition_point(self.len(), |row| self.id(row as u32) < id);
        (row < self.len() && self.id(row as u32) == id).then_some(row as u32)
    }

    /// A statistic of every row, as little-endian `f32`.
    pub fn column(&self, statistic: Statistic) -> &Bytes {
        &self.columns[1 + statistic as usize]
    }

    pub fn statistic(&self, row: u32, statistic: Statistic) -> f32 {
        f32_at(self.column(statistic), row as usize)
    }

    pub(super) fn statistics(&self, row: u32) -> Statistics {
        [Statistic::Maximum, Statistic::Sum, Statistic::SquareSum].map(|statistic| self.statistic(row, statistic))
    }

    pub fn stamp(&self, row: u32) -> Stamp {
        Stamp {
            size: u64_at(&self.columns[4], row as usize),
            modified: u64_at(&self.columns[5], row as usize) as i64,
            hash: u128::from_le_bytes(item_at(&self.columns[6], row as usize)),
        }
    }

    pub fn key(&self, row: u32) -> Result<&[u8]> {
        key_at(&self.keys, &self.columns[7], row).ok_or_else(|| self.frame.damaged("a name lies outside the file"))
    }

    /// The ranks, in key order, of the rows whose keys start with `prefix`.
    fn ranks_with_prefix(&self, prefix: &[u8]) -> Range<usize> {
        let key = |rank| self.key(u32_at(&self.by_key, rank)).unwrap_or_default();
        let start = partition_point(self.len(), |rank| key(rank) < prefix);
        start..start + partition_point(self.len() - start, |step| key(start + step).starts_with(prefix))
    }

    /// The rows whose keys start with `prefix`, by ascending key, deleted ones included.
    pub fn rows_with_prefix(&self, prefix: &[u8]) -> impl Iterator<Item = u32> + use<'_> {
        self.ranks_with_prefix(prefix).map(|rank| u32_at(&self.by_key, rank)).filter(|&row| (row as usize) < self.len())
    }
}
