//! An immutable segment, opened for reading.

use super::deletions::Deletions;
use super::descriptions::Descriptions;
use super::documents::Documents;
use super::forward::Forward;
use super::inverted::Inverted;
use super::manifest::{ANNEX, DELETIONS, DESCRIPTIONS, DOCUMENTS, FORWARD, INVERTED, OFFSETS, SegmentEntry};
use crate::error::Result;
use crate::storage::Storage;
use crate::storage::frame::Frame;
use crate::vector::FeatureId;
use std::sync::Arc;

/// Documents are addressed by row, from 0. The large files are shared between snapshots, so that a
/// commit does not cost readers their mappings.
#[derive(Clone)]
pub(crate) struct Segment {
    pub entry: SegmentEntry,
    pub inverted: Arc<Inverted>,
    pub forward: Arc<Forward>,
    pub documents: Arc<Documents>,
    pub descriptions: Arc<Descriptions>,
    pub deletions: Deletions,
    pub annex: Option<Frame>,
}

impl Segment {
    /// Reads headers only. Files that one of `known` has open already are not opened again.
    pub fn open(storage: &dyn Storage, entry: &SegmentEntry, known: &[Segment]) -> Result<Self> {
        let rows = entry.documents as usize;
        let mut segment =
            match known.iter().find(|known| (known.entry.forward, known.entry.table) == (entry.forward, entry.table)) {
                Some(known) if known.entry == *entry => return Ok(known.clone()),
                Some(known) => known.clone(),
                None => Self {
                    entry: entry.clone(),
                    inverted: Arc::new(Inverted::new(
                        entry.inverted.open(storage, INVERTED)?,
                        entry.offsets.open(storage, OFFSETS)?,
                        rows,
                    )?),
                    forward: Arc::new(Forward::new(entry.forward.open(storage, FORWARD)?, rows)?),
                    documents: Arc::new(Documents::new(entry.table.open(storage, DOCUMENTS)?, rows)?),
                    descriptions: Arc::new(Descriptions::new(entry.descriptions.open(storage, DESCRIPTIONS)?)?),
                    deletions: Deletions::default(),
                    annex: None,
                },
            };
        segment.entry = entry.clone();
        segment.deletions = entry
            .deletions
            .map_or(Ok(Deletions::default()), |file| Deletions::new(file.open(storage, DELETIONS)?, rows))?;
        segment.annex = entry.annex.map(|file| file.open(storage, ANNEX)).transpose()?;
        Ok(segment)
    }

    /// The number of rows, deleted ones included.
    pub fn rows(&self) -> usize {
        self.entry.documents as usize
    }

    pub fn live_rows(&self) -> impl Iterator<Item = u32> + '_ {
        (0..self.entry.documents).filter(|&row| !self.deletions.contains(row))
    }

    pub fn files(&self) -> impl Iterator<Item = &Frame> {
        let always = [
            &self.inverted.lists,
            &self.inverted.offsets,
            &self.forward.frame,
            &self.documents.frame,
            &self.descriptions.frame,
        ];
        always.into_iter().chain(&self.deletions.frame).chain(&self.annex)
    }

    /// Counts the live documents that have each of ascending features.
    pub fn counter(&self) -> impl FnMut(FeatureId) -> u32 + '_ {
        let (mut in_lists, mut in_deletions) = (self.inverted.table.finder(), self.deletions.table.finder());
        move |feature| {
            let deleted = in_deletions(feature).map_or(0, |index| self.deletions.count(index));
            in_lists(feature).map_or(0, |index| self.inverted.count(index).saturating_sub(deleted))
        }
    }

    /// The features that have a list, ascending.
    pub fn features(&self) -> impl Iterator<Item = FeatureId> + '_ {
        (0..self.inverted.table.len()).map(|index| self.inverted.table.feature(index))
    }
}
