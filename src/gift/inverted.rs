//! GIFT's inverted file, read in place through its offset file, and written from a snapshot.
//!
//! The file is one list for each feature, ascending, in 32-bit little-endian words. A list's header
//! has the feature, the share of documents that have it, and its number of postings twice. Each
//! posting is a document's number and its value.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;

use crate::error::{Error, IoContext, Result, invalid};
use crate::index::{DocId, Snapshot};
use crate::storage::frame::{f32_at, u32_at, u64_at};
use crate::storage::{Disk, Storage, mapping};
use crate::vector::FeatureId;

const HEADER_BYTES: usize = 16;
const POSTING_BYTES: usize = 8;

pub(crate) struct InvertedFile {
    path: PathBuf,
    bytes: Bytes,
    /// By ascending feature.
    lists: Vec<List>,
}

#[derive(Clone, Copy)]
struct List {
    feature: FeatureId,
    /// Where its header is in the inverted file.
    start: usize,
}

impl List {
    /// The list whose header is at `start`, if one fits there.
    fn at(inverted: &[u8], start: usize) -> Option<Self> {
        let header = inverted.get(start..)?.get(..HEADER_BYTES)?;
        Some(Self { feature: FeatureId(u32_at(header, 0).into()), start })
    }

    /// Where its postings end; `None` if that is beyond the file.
    fn end(self, inverted: &[u8]) -> Option<usize> {
        let postings = u32_at(&inverted[self.start..], 2) as usize;
        let end = self.start + HEADER_BYTES + POSTING_BYTES * postings;
        (end <= inverted.len()).then_some(end)
    }
}

/// A record of the offset file is an image of GIFT's memory, so it depends on how GIFT was built.
/// It always starts with the feature, in 32 bits.
#[derive(Clone, Copy)]
enum OffsetRecord {
    Of64BitBuild,
    Of32BitBuild,
    /// Before GIFT 0.1.10.
    Old,
}

impl OffsetRecord {
    const ALL: [Self; 3] = [Self::Of64BitBuild, Self::Of32BitBuild, Self::Old];

    fn bytes(self) -> usize {
        match self {
            Self::Of64BitBuild => 24,
            Self::Of32BitBuild => 20,
            Self::Old => 8,
        }
    }

    fn list_start(self, record: &[u8]) -> usize {
        match self {
            Self::Of64BitBuild => u64_at(&record[8..], 0) as usize,
            Self::Of32BitBuild => u64_at(&record[4..], 0) as usize,
            Self::Old => u32_at(&record[4..], 0) as usize,
        }
    }
}

fn ascend(lists: &[List]) -> bool {
    lists.is_sorted_by(|a, b| a.feature < b.feature)
}

/// The lists that an offset file names, if its records have this form and each points at its list.
fn lists_by_offsets(inverted: &[u8], offsets: &[u8], form: OffsetRecord) -> Option<Vec<List>> {
    if !offsets.len().is_multiple_of(form.bytes()) {
        return None;
    }
    let mut lists = Vec::new();
    for record in offsets.chunks(form.bytes()) {
        let list = List::at(inverted, form.list_start(record))?;
        if list.feature != FeatureId(u32_at(record, 0).into()) {
            return None;
        }
        lists.push(list);
    }
    let reach_the_end = lists.last()?.end(inverted)? == inverted.len();
    (reach_the_end && ascend(&lists)).then_some(lists)
}

/// The lists, found by going from each to the next. That reads from all over the file.
fn lists_by_walking(inverted: &[u8]) -> Option<Vec<List>> {
    let mut lists = Vec::new();
    let mut start = 0;
    while start < inverted.len() {
        let list = List::at(inverted, start)?;
        start = list.end(inverted)?;
        lists.push(list);
    }
    ascend(&lists).then_some(lists)
}

impl InvertedFile {
    pub fn open(path: &Path, offsets: &Path) -> Result<Self> {
        let bytes = mapping::map(path).on("open", path)?;
        Self::new(path, bytes, &std::fs::read(offsets).unwrap_or_default())
    }

    /// An offset file that is empty or fits no known form is done without.
    pub fn new(path: &Path, bytes: Bytes, offsets: &[u8]) -> Result<Self> {
        let lists = OffsetRecord::ALL
            .into_iter()
            .find_map(|form| lists_by_offsets(&bytes, offsets, form))
            .or_else(|| lists_by_walking(&bytes))
            .ok_or_else(|| Error::damaged(path, "it is cut short, or its lists are out of order"))?;
        Ok(Self { path: path.into(), bytes, lists })
    }

    /// The features that have a list, ascending.
    pub fn features(&self) -> impl Iterator<Item = FeatureId> + '_ {
        self.lists.iter().map(|list| list.feature)
    }

    /// A feature's postings by ascending document, of which there are `documents`.
    pub fn postings(&self, feature: FeatureId, documents: usize) -> Result<Vec<(DocId, f32)>> {
        let Ok(index) = self.lists.binary_search_by_key(&feature, |list| list.feature) else { return Ok(Vec::new()) };
        let Some(mut postings) = self.stored_postings(self.lists[index], documents) else {
            let cause = format!("the list of feature {feature} is malformed or does not fit the image list");
            return Err(Error::damaged(&self.path, cause));
        };
        postings.sort_by_key(|&(document, _)| document);
        postings.dedup_by_key(|&mut (document, _)| document);
        Ok(postings)
    }

    /// In the file's order, which is by falling value.
    fn stored_postings(&self, list: List, documents: usize) -> Option<Vec<(DocId, f32)>> {
        let stored = &self.bytes[list.start + HEADER_BYTES..list.end(&self.bytes)?];
        let read = |posting: &[u8]| {
            let document = u32_at(posting, 0);
            let value = f32_at(posting, 1);
            ((document as usize) < documents && value.is_finite()).then_some((DocId(document), value))
        };
        stored.chunks(POSTING_BYTES).map(read).collect()
    }
}

/// Replaces a file atomically with what `fill` writes.
pub(super) fn replace_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let folder = Disk::new(path.parent().unwrap_or(Path::new(".")));
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let draft = format!("{name}.new");
    let mut out = BufWriter::new(folder.create(&draft).on("write", path)?);
    let write_and_rename = || {
        fill(&mut out)?;
        out.flush().on("write", path)?;
        out.get_mut().sync().on("write", path)?;
        folder.rename(&draft, &name).on("write", path)
    };
    write_and_rename().inspect_err(|_| drop(folder.remove(&draft)))
}

/// One list as GIFT stores it. `ids` are all the collection's documents, ascending: GIFT numbers
/// each by its place among them.
fn encode_list(feature: FeatureId, count: u32, mut postings: Vec<(DocId, f32)>, ids: &[DocId]) -> Result<Vec<u8>> {
    let FeatureId(id) = feature;
    let Ok(id) = i32::try_from(id) else { invalid!("feature {feature} is too large for GIFT") };
    let frequency = count as f32 / ids.len() as f32;
    let mut words = vec![id as u32, frequency.to_bits(), count, count];
    postings.sort_by(|(_, a), (_, b)| b.total_cmp(a));
    for (document, value) in postings {
        let number = ids.partition_point(|&other| other < document);
        words.extend([number as u32, value.to_bits()]);
    }
    Ok(words.into_iter().flat_map(u32::to_le_bytes).collect())
}

/// Writes the inverted file and a 64-bit GIFT's offset file. Documents are numbered from 0.
pub(super) fn write(snapshot: &Snapshot, inverted: &Path, offsets: &Path) -> Result<()> {
    let ids: Vec<DocId> = snapshot.addresses().map(|address| snapshot.id(address)).collect();
    let field = super::features::postings_of(snapshot)?;
    let mut offset_records = Vec::new();
    replace_file(inverted, |out| {
        let mut position = 0;
        for (feature @ FeatureId(id), count) in field.features() {
            let postings = field.postings(feature)?.into_iter().map(|(address, value)| (snapshot.id(address), value));
            let list = encode_list(feature, count, postings.collect(), &ids)?;
            out.write_all(&list).on("write", inverted)?;
            offset_records.extend([id, position, 0].map(u64::to_le_bytes).as_flattened());
            position += list.len() as u64;
        }
        Ok(())
    })?;
    replace_file(offsets, |out| out.write_all(&offset_records).on("write", offsets))
}
