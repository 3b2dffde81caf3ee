//! One commit, opened for reading. It stays as it is whatever a writer does later.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::list::Postings;
use super::manifest::{ANNEX, Manifest};
use super::segment::Segment;
use super::{DocId, Document, Stamp};
use crate::error::Result;
use crate::storage::frame::Frame;
use crate::storage::{Storage, mapping};
use crate::vector::{FeatureId, FeatureVector};

/// Where a document is in one snapshot. Places are ordered as ids are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct DocAddress {
    pub segment: usize,
    pub row: u32,
}

pub(crate) struct Snapshot {
    pub manifest: Manifest,
    pub segments: Vec<Segment>,
    pub annex: Option<Frame>,
    lost_pages: AtomicUsize,
}

impl Snapshot {
    /// Opens the last commit, reusing the open files of `known`.
    pub fn open(storage: &dyn Storage, known: &[Segment]) -> Result<Self> {
        let mut manifest = Manifest::read(storage)?;
        loop {
            match Self::of(storage, manifest.clone(), known) {
                // A writer may have committed and removed the files in the meantime.
                Err(error) if error.is_missing_file() => match Manifest::read(storage)? {
                    same if same == manifest => return Err(error),
                    newer => manifest = newer,
                },
                outcome => return outcome,
            }
        }
    }

    pub(super) fn of(storage: &dyn Storage, manifest: Manifest, known: &[Segment]) -> Result<Self> {
        Ok(Self {
            lost_pages: AtomicUsize::new(mapping::lost_pages()),
            segments: manifest
                .segments
                .iter()
                .map(|entry| Segment::open(storage, entry, known))
                .collect::<Result<_>>()?,
            annex: manifest.annex.map(|file| file.open(storage, ANNEX)).transpose()?,
            manifest,
        })
    }

    pub fn files(&self) -> impl Iterator<Item = &Frame> {
        self.segments.iter().flat_map(Segment::files).chain(&self.annex)
    }

    /// Fails if a file has shrunk or become unreadable since it was mapped. Call it after reading:
    /// what was read from such a file is zeros.
    pub fn ensure_intact(&self) -> Result<()> {
        self.files().try_for_each(Frame::verify_length)?;
        let lost = mapping::lost_pages();
        if lost != self.lost_pages.load(Ordering::SeqCst) {
            self.files().try_for_each(Frame::verify)?;
            self.lost_pages.store(lost, Ordering::SeqCst);
        }
        Ok(())
    }

    /// The number of live documents.
    pub fn len(&self) -> usize {
        self.manifest.segments.iter().map(|segment| segment.live()).sum()
    }

    /// The sum of all live documents' values.
    pub fn mass(&self) -> f64 {
        self.manifest.segments.iter().map(|segment| segment.mass).sum()
    }

    /// Every live document, by ascending id.
    pub fn addresses(&self) -> impl Iterator<Item = DocAddress> + '_ {
        self.segments
            .iter()
            .enumerate()
            .flat_map(|(segment, rows)| rows.live_rows().map(move |row| DocAddress { segment, row }))
    }

    pub fn is_live(&self, address: DocAddress) -> bool {
        !self.segments[address.segment].deletions.contains(address.row)
    }

    pub fn address_of(&self, id: DocId) -> Option<DocAddress> {
        let found = self
            .segments
            .iter()
            .enumerate()
            .find_map(|(segment, rows)| Some(DocAddress { segment, row: rows.documents.row_of(id)? }));
        found.filter(|&address| self.is_live(address))
    }

    /// The live documents whose keys start with `prefix`.
    pub fn with_prefix<'a>(&'a self, prefix: &'a [u8]) -> impl Iterator<Item = DocAddress> + 'a {
        let in_segment = move |segment: usize| {
            self.segments[segment].documents.rows_with_prefix(prefix).map(move |row| DocAddress { segment, row })
        };
        (0..self.segments.len()).flat_map(in_segment).filter(|&address| self.is_live(address))
    }

    /// The first live document with this key.
    pub fn find(&self, key: &[u8]) -> Option<DocAddress> {
        self.segments.iter().enumerate().find_map(|(segment, rows)| {
            let same = rows
                .documents
                .rows_with_prefix(key)
                .take_while(|&row| rows.documents.key(row).is_ok_and(|found| found == key));
            same.map(|row| DocAddress { segment, row }).find(|&address| self.is_live(address))
        })
    }

    pub fn id(&self, address: DocAddress) -> DocId {
        self.segments[address.segment].documents.id(address.row)
    }

    pub fn key(&self, address: DocAddress) -> Result<&[u8]> {
        self.segments[address.segment].documents.key(address.row)
    }

    pub fn stamp(&self, address: DocAddress) -> Stamp {
        self.segments[address.segment].documents.stamp(address.row)
    }

    pub fn note(&self, address: DocAddress) -> Result<&[u8]> {
        self.segments[address.segment].forward.note(address.row)
    }

    pub fn vector(&self, address: DocAddress) -> Result<FeatureVector> {
        self.segments[address.segment].forward.vector(address.row)
    }

    /// All that is stored about a document, ready to be added again.
    pub fn document(&self, address: DocAddress) -> Result<Document> {
        let vector = self.vector(address)?;
        let descriptions = &self.segments[address.segment].descriptions;
        let names = vector.iter().filter_map(|(feature, _)| descriptions.name(feature).map(String::from)).collect();
        Ok(Document {
            key: self.key(address)?.into(),
            stamp: self.stamp(address),
            vector,
            note: self.note(address)?.into(),
            names,
        })
    }

    pub fn feature_name(&self, feature: FeatureId) -> Option<&str> {
        self.segments.iter().find_map(|segment| segment.descriptions.name(feature))
    }

    /// Counts the live documents that have each of ascending features.
    pub fn counter(&self) -> impl FnMut(FeatureId) -> u32 + '_ {
        let mut counters: Vec<_> = self.segments.iter().map(Segment::counter).collect();
        move |feature| counters.iter_mut().fold(0, |sum, count| count(feature).saturating_add(sum))
    }

    /// Every feature of a live document, ascending, with the number of documents that have it.
    pub fn features(&self) -> Vec<(FeatureId, u32)> {
        let mut features: Vec<FeatureId> = self.segments.iter().flat_map(Segment::features).collect();
        features.sort();
        features.dedup();
        let mut count = self.counter();
        features.into_iter().map(|feature| (feature, count(feature))).filter(|entry| entry.1 > 0).collect()
    }

    /// A feature's live postings, by ascending id.
    pub fn postings(&self, feature: FeatureId) -> Result<Vec<(DocId, f32)>> {
        let mut all = Vec::new();
        for segment in &self.segments {
            let Some(index) = segment.inverted.table.find(feature) else { continue };
            let mut postings = Postings::default();
            segment.inverted.read(index, &mut postings)?;
            let live = postings
                .rows
                .into_iter()
                .zip(postings.values)
                .filter(|&(row, _)| row < segment.entry.documents && !segment.deletions.contains(row));
            all.extend(live.map(|(row, value)| (segment.documents.id(row), value)));
        }
        Ok(all)
    }
}
