//! A postings field of one segment.

use super::deleted_counts::DeletedCounts;
use super::forward::Forward;
use super::inverted::Inverted;
use super::names::FeatureNames;
use super::statistics::{Statistic, Statistics};
use crate::error::Result;
use crate::field::{Terms, Value};
use crate::index::files::{FileType, Opener};
use crate::index::format1;
use crate::index::manifest::{FieldEntry, SegmentEntry};
use crate::index::row_set::RowSet;
use crate::storage::frame::Frame;
use crate::vector::FeatureId;

#[derive(Clone)]
pub(crate) struct PostingsSegment {
    rows: usize,
    pub deletions: RowSet,
    pub inverted: Inverted,
    pub forward: Forward,
    pub statistics: Statistics,
    pub(super) names: FeatureNames,
    pub(in crate::index) deleted_counts: DeletedCounts,
    /// The sum of the live rows' values.
    pub(super) mass: f64,
    /// What ranking has derived from each row.
    pub norms: Option<Frame>,
}

impl PostingsSegment {
    pub(in crate::index) fn open(
        opener: &mut Opener,
        segment: &SegmentEntry,
        field: &FieldEntry,
        deletions: RowSet,
    ) -> Result<Self> {
        let rows = segment.rows as usize;
        let files = &field.files;
        let (statistics, deleted_counts, counts_start) = if opener.format() == format1::VERSION {
            let table = opener.required(&segment.files, FileType::Documents)?;
            (table, opener.optional(&segment.files, FileType::Deletions)?, RowSet::stored_size(rows))
        } else {
            (opener.required(files, FileType::Statistics)?, opener.optional(files, FileType::DeletedCounts)?, 0)
        };
        let deleted_counts = deleted_counts.map(|frame| DeletedCounts::new(frame, counts_start)).transpose()?;
        let lists = opener.required(files, FileType::Inverted)?;
        Ok(Self {
            rows,
            deletions,
            inverted: Inverted::new(lists, opener.required(files, FileType::Offsets)?, rows)?,
            forward: Forward::new(opener.required(files, FileType::Forward)?, rows)?,
            statistics: Statistics::new(statistics, rows)?,
            names: FeatureNames::new(opener.required(files, FileType::FeatureNames)?)?,
            deleted_counts: deleted_counts.unwrap_or_default(),
            mass: field.mass,
            norms: opener.optional(files, FileType::Derived)?,
        })
    }

    /// The number of rows, deleted ones included.
    pub fn rows(&self) -> usize {
        self.rows
    }

    pub fn live_rows(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.rows as u32).filter(|&row| !self.deletions.contains(row))
    }

    /// Counts the live documents that have each of ascending features.
    pub fn counter(&self) -> impl FnMut(FeatureId) -> u32 + '_ {
        let mut find_list = self.inverted.table.finder();
        let mut count_deleted = self.deleted_counts.counter();
        move |feature| {
            let deleted = count_deleted(feature);
            find_list(feature).map_or(0, |index| self.inverted.count(index).saturating_sub(deleted))
        }
    }

    /// The features that have a list, ascending.
    pub fn features(&self) -> impl Iterator<Item = FeatureId> + '_ {
        (0..self.inverted.table.len()).map(|index| self.inverted.table.feature(index))
    }

    pub(in crate::index) fn value(&self, row: u32) -> Result<Value> {
        read_terms(&self.forward, &self.names, row)
    }

    /// The sum of these rows' values.
    pub(in crate::index) fn mass_of(&self, rows: &[u32]) -> f64 {
        rows.iter().map(|&row| f64::from(self.statistics.get(row, Statistic::Sum))).sum()
    }
}

pub(in crate::index) fn read_terms(forward: &Forward, names: &FeatureNames, row: u32) -> Result<Value> {
    let vector = forward.vector(row)?;
    if vector.is_empty() {
        return Ok(Value::Empty);
    }
    let names = vector.iter().filter_map(|(feature, _)| names.name(feature).map(String::from)).collect();
    Ok(Value::Terms(Terms { vector, names }))
}
