//! GIFT's inverted file, read in place through its offset file, and written from a snapshot.

use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use bytes::Bytes;

use crate::error::{Error, IoContext, Result, invalid};
use crate::index::{DocId, Snapshot};
use crate::storage::frame::{f32_at, u32_at, u64_at};
use crate::storage::{Disk, Storage, mapping};
use crate::vector::FeatureId;

const LIST_HEADER: usize = 16;

pub(crate) struct InvertedFile {
    path: PathBuf,
    bytes: Bytes,
    /// Each feature with the start of its list, ascending.
    lists: Vec<(FeatureId, usize)>,
}

/// The lists that an offset file names, if its records have this size and each points at its list.
fn lists_by_offsets(inverted: &[u8], offsets: &[u8], record: usize) -> Option<Vec<(FeatureId, usize)>> {
    let list = |entry: &[u8]| {
        let start = match record {
            24 => u64_at(entry, 1) as usize,
            20 => u64_at(&entry[4..], 0) as usize,
            _ => u32_at(entry, 1) as usize,
        };
        (u32_at(inverted.get(start..)?.get(..LIST_HEADER)?, 0) == u32_at(entry, 0))
            .then_some((FeatureId(u32_at(entry, 0).into()), start))
    };
    let lists: Vec<_> = offsets
        .chunks(record)
        .map(|entry| if entry.len() == record { list(entry) } else { None })
        .collect::<Option<_>>()?;
    let ends_the_file = lists.last().is_some_and(|&(_, start)| list_end(inverted, start) == Some(inverted.len()));
    (ends_the_file && lists.is_sorted_by(|a, b| a.0 < b.0)).then_some(lists)
}

fn list_end(inverted: &[u8], start: usize) -> Option<usize> {
    Some(start + LIST_HEADER + 8 * u32_at(inverted.get(start..)?.get(..LIST_HEADER)?, 2) as usize)
        .filter(|&end| end <= inverted.len())
}

impl InvertedFile {
    pub fn open(path: &Path, offsets: &Path) -> Result<Self> {
        Self::new(path, mapping::map(path).on("open", path)?, &std::fs::read(offsets).unwrap_or_default())
    }

    /// The record size of the offset file depends on how GIFT was built. If none fits, walking the
    /// inverted file gives the same information.
    pub fn new(path: &Path, bytes: Bytes, offsets: &[u8]) -> Result<Self> {
        let walk = || {
            let (mut lists, mut start) = (Vec::new(), 0);
            while start < bytes.len() {
                let end = list_end(&bytes, start)?;
                lists.push((FeatureId(u32_at(&bytes[start..], 0).into()), start));
                start = end;
            }
            lists.is_sorted_by(|a, b| a.0 < b.0).then_some(lists)
        };
        let lists = [24, 20, 8].into_iter().find_map(|record| lists_by_offsets(&bytes, offsets, record)).or_else(walk);
        Ok(Self {
            path: path.into(),
            lists: lists.ok_or_else(|| Error::damaged(path, "it is cut short, or its lists are out of order"))?,
            bytes,
        })
    }

    pub fn features(&self) -> impl Iterator<Item = FeatureId> + '_ {
        self.lists.iter().map(|list| list.0)
    }

    /// A feature's postings by ascending document, of which there are `documents`.
    pub fn postings(&self, feature: FeatureId, documents: usize) -> Result<Vec<(DocId, f32)>> {
        let Ok(index) = self.lists.binary_search_by_key(&feature, |list| list.0) else { return Ok(Vec::new()) };
        let start = self.lists[index].1;
        let read = |posting: &[u8]| {
            Some((DocId(u32_at(posting, 0)), f32_at(posting, 1)))
                .filter(|(id, value)| (id.0 as usize) < documents && value.is_finite())
        };
        let postings: Option<Vec<_>> = list_end(&self.bytes, start)
            .and_then(|end| self.bytes[start + LIST_HEADER..end].chunks(8).map(read).collect());
        let mut postings = postings.ok_or_else(|| {
            Error::damaged(
                &self.path,
                format!("the list of feature {feature} is malformed or does not fit the image list"),
            )
        })?;
        postings.sort_by_key(|posting| posting.0);
        postings.dedup_by_key(|posting| posting.0);
        Ok(postings)
    }
}

/// Replaces a file atomically with what `fill` writes.
pub(super) fn replace_file(path: &Path, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let (folder, name) =
        (Disk::new(path.parent().unwrap_or(Path::new("."))), path.file_name().unwrap_or_default().to_string_lossy());
    let draft = format!("{name}.new");
    let mut out = BufWriter::new(folder.create(&draft).on("write", path)?);
    let outcome = fill(&mut out).and_then(|()| {
        out.flush().and_then(|()| out.get_mut().sync()).and_then(|()| folder.rename(&draft, &name)).on("write", path)
    });
    outcome.inspect_err(|_| drop(folder.remove(&draft)))
}

/// Writes the inverted file and a 64-bit GIFT's offset file. Documents are numbered from 0.
pub(super) fn write(snapshot: &Snapshot, inverted: &Path, offsets: &Path) -> Result<()> {
    let ids: Vec<DocId> = snapshot.addresses().map(|address| snapshot.id(address)).collect();
    let mut directory = Vec::new();
    replace_file(inverted, |out| {
        let mut position = 0;
        for (feature, count) in snapshot.features() {
            let Ok(id) = i32::try_from(feature.0) else { invalid!("feature {feature} is too large for GIFT") };
            let mut postings = snapshot.postings(feature)?;
            postings.sort_by(|a, b| b.1.total_cmp(&a.1));
            let header = [id as u32, (count as f32 / ids.len() as f32).to_bits(), count, count];
            let words = postings
                .into_iter()
                .flat_map(|(id, value)| [ids.partition_point(|&other| other < id) as u32, value.to_bits()]);
            let list: Vec<u8> = header.into_iter().chain(words).flat_map(u32::to_le_bytes).collect();
            out.write_all(&list).on("write", inverted)?;
            directory.extend([feature.0, position, 0].map(u64::to_le_bytes).as_flattened());
            position += list.len() as u64;
        }
        Ok(())
    })?;
    replace_file(offsets, |out| out.write_all(&directory).on("write", offsets))
}
