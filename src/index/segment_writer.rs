//! Writing a segment: from new documents, or by merging others.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::documents::{DocumentsWriter, statistics};
use super::forward::{self, ForwardWriter, Record};
use super::invert::Inverter;
use super::inverted::InvertedWriter;
use super::manifest::{DESCRIPTIONS, DOCUMENTS, FORWARD, FileRef, INVERTED, OFFSETS, SegmentEntry, create_file};
use super::merge::{SegmentLists, TwoWay, write_lists};
use super::segment::Segment;
use super::{DocId, Document, descriptions};
use crate::error::{Result, invalid};
use crate::progress::Progress;
use crate::schema::Schema;
use crate::storage::Storage;
use crate::storage::frame::Frame;
use crate::vector::FeatureId;

/// Larger weights would overflow the statistics.
const MAX_WEIGHT: f32 = 1e15;
/// What a named feature costs in memory besides its name.
const NAME_COST: usize = 64;

/// The files that are filled document by document.
struct Rows {
    storage: Arc<dyn Storage>,
    number: u64,
    forward: ForwardWriter,
    table: DocumentsWriter,
}

impl Rows {
    fn create(storage: Arc<dyn Storage>, number: u64) -> Result<Self> {
        let forward = ForwardWriter::new(create_file(&*storage, number, FORWARD)?);
        Ok(Self { storage, number, forward, table: DocumentsWriter::default() })
    }

    fn finish(
        self,
        schema: &Schema,
        names: &[(FeatureId, &str)],
        invert: impl FnOnce(&mut InvertedWriter) -> Result<()>,
    ) -> Result<SegmentEntry> {
        let create = |tag| create_file(&*self.storage, self.number, tag);
        let file = |checksum| FileRef(self.number, checksum);
        let (documents, mass) = (self.table.len(), self.table.mass);
        let table = file(self.table.finish(create(DOCUMENTS)?)?);
        let mut lists = InvertedWriter::new(create(INVERTED)?, create(OFFSETS)?, documents);
        invert(&mut lists)?;
        let (inverted, offsets) = lists.finish()?;
        Ok(SegmentEntry {
            documents: documents as u32,
            deleted: 0,
            mass,
            inverted: file(inverted),
            offsets: file(offsets),
            forward: file(self.forward.finish()?),
            table,
            descriptions: file(descriptions::write(create(DESCRIPTIONS)?, schema, names)?),
            deletions: None,
            annex: None,
        })
    }
}

/// Refuses a document that the format cannot hold.
pub(super) fn validate(document: &Document) -> Result<()> {
    let fits =
        |&(feature, weight): &(FeatureId, f32)| weight.abs() <= MAX_WEIGHT && feature.0 < 2 * FeatureId::FIRST_NAMED;
    if let Some((feature, weight)) = document.vector.iter().find(|entry| !fits(entry)) {
        let name = String::from_utf8_lossy(&document.key);
        invalid!(
            "{name}: feature {feature} has weight {weight}; ids must be below 2^53 and weights between -1e15 and 1e15"
        );
    }
    Ok(())
}

pub(super) struct SegmentWriter {
    rows: Rows,
    inverter: Inverter,
    names: BTreeMap<FeatureId, String>,
    names_memory: usize,
    budget: usize,
    encoded: Vec<u8>,
}

impl SegmentWriter {
    pub fn create(storage: Arc<dyn Storage>, number: u64, budget: usize) -> Result<Self> {
        let inverter = Inverter::new(storage.clone(), number);
        Ok(Self {
            rows: Rows::create(storage, number)?,
            inverter,
            names: BTreeMap::new(),
            names_memory: 0,
            budget,
            encoded: Vec::new(),
        })
    }

    /// Ids ascend. Features of weight 0 are left out.
    pub fn add(&mut self, id: DocId, document: Document) -> Result<()> {
        let mut entries = document.vector.by_feature();
        if entries.iter().any(|entry| entry.1 == 0.0) {
            entries.to_mut().retain(|entry| entry.1 != 0.0);
        }
        self.encoded.clear();
        forward::encode(&entries, &mut self.encoded);
        self.rows.forward.add(Record { note: &document.note, vector: &self.encoded })?;
        self.rows.table.add(id, &document.key, document.stamp, statistics(entries.iter().map(|entry| entry.1)));
        for name in document.names {
            self.names.entry(FeatureId::named(&name)).or_insert_with(|| {
                self.names_memory += NAME_COST + name.len();
                name
            });
        }
        // The tables cannot be spilled, so they shrink the runs, but never to nothing.
        let for_runs = self.budget.saturating_sub(self.rows.table.memory() + self.names_memory).max(self.budget / 2);
        self.inverter.add(&entries, &self.encoded, for_runs)
    }

    pub fn finish(self, schema: &Schema, progress: &mut Progress) -> Result<SegmentEntry> {
        let names: Vec<_> = self.names.iter().map(|(&feature, name)| (feature, name.as_str())).collect();
        self.rows.finish(schema, &names, |lists| self.inverter.finish(lists, progress))
    }
}

/// Writes the live rows of one or two segments as a new one. `rename` gives each row's id and key.
pub(super) fn merge_segments(
    storage: Arc<dyn Storage>,
    number: u64,
    sources: &[Segment],
    schema: &Schema,
    mut rename: impl FnMut(DocId, &[u8]) -> (DocId, Vec<u8>),
    progress: &mut Progress,
) -> Result<SegmentEntry> {
    // Otherwise damage would get a fresh checksum.
    sources.iter().flat_map(Segment::files).try_for_each(Frame::verify)?;
    let mut rows = Rows::create(storage, number)?;
    let (mut names, mut postings) = (BTreeMap::new(), 0);
    let total = sources.iter().map(|source| source.entry.live()).sum();
    for source in sources {
        for row in source.live_rows() {
            progress.report("copying", rows.table.len(), total)?;
            let documents = &source.documents;
            rows.forward.add(source.forward.record(row)?)?;
            let (id, key) = rename(documents.id(row), documents.key(row)?);
            rows.table.add(id, &key, documents.stamp(row), documents.statistics(row));
        }
        let mut count = source.counter();
        for (feature, count) in source.features().map(|feature| (feature, count(feature))).filter(|entry| entry.1 > 0) {
            postings += count as usize;
            names.extend(source.descriptions.name(feature).map(|name| (feature, name)));
        }
    }
    let second = sources.get(1).map(|second| SegmentLists::new(second, sources[0].entry.live() as u32));
    let lists = TwoWay(SegmentLists::new(&sources[0], 0), second);
    rows.finish(schema, &Vec::from_iter(names), |out| write_lists(lists, out, "merging", postings, progress))
}
