//! The manifest: the one file that says which files make up a commit.

use serde::{Deserialize, Serialize};

use crate::error::{Error, IoContext, Result};
use crate::storage::Storage;
use crate::storage::frame::{Frame, FrameWriter, Tag, framed};

pub(crate) const MANIFEST: &str = "manifest";
const MANIFEST_TAG: Tag = "man";

pub(super) const INVERTED: Tag = "inv";
pub(super) const OFFSETS: Tag = "off";
pub(super) const FORWARD: Tag = "fwd";
pub(super) const DOCUMENTS: Tag = "doc";
pub(super) const DESCRIPTIONS: Tag = "fds";
pub(super) const DELETIONS: Tag = "del";
pub(super) const ANNEX: Tag = "anx";

fn file_name(number: u64, tag: Tag) -> String {
    format!("{number:06}.{tag}")
}

pub(super) fn create_file(storage: &dyn Storage, number: u64, tag: Tag) -> Result<FrameWriter> {
    FrameWriter::create(storage, &file_name(number, tag), tag)
}

/// The number in a name that an index gives to its files, committed or not.
pub(crate) fn file_number(name: &str) -> Option<u64> {
    let (number, tag) = name.split_once('.')?;
    number.parse().ok().filter(|_| number.len() >= 6 && (tag == tag_of(name) || tag.starts_with("run")))
}

/// A file's number and checksum.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct FileRef(pub u64, pub u32);

impl FileRef {
    pub fn open(self, storage: &dyn Storage, tag: Tag) -> Result<Frame> {
        let name = file_name(self.0, tag);
        let path = storage.path(&name);
        let bytes = storage.open(&name).on("open", &path)?;
        let frame = Frame::new(path, bytes, tag)?;
        if frame.checksum() == self.1 {
            Ok(frame)
        } else {
            Err(frame.damaged("its checksum is not the one in the manifest"))
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SegmentEntry {
    /// Rows, deleted ones included.
    pub documents: u32,
    pub deleted: u32,
    /// The sum of the live documents' values.
    pub mass: f64,
    pub inverted: FileRef,
    pub offsets: FileRef,
    pub forward: FileRef,
    pub table: FileRef,
    pub descriptions: FileRef,
    pub deletions: Option<FileRef>,
    /// Per-row figures that a higher layer derives from the vectors.
    pub annex: Option<FileRef>,
}

impl SegmentEntry {
    pub fn live(&self) -> usize {
        self.documents.saturating_sub(self.deleted) as usize
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// Counts commits.
    pub generation: u64,
    /// Counts additions and deletions.
    pub changes: u64,
    pub next_file: u64,
    pub next_document: u32,
    /// What the owner of the index wants committed with it.
    pub settings: serde_json::Value,
    /// Collection-wide figures that a higher layer derives from the vectors.
    pub annex: Option<FileRef>,
    /// By ascending document id.
    pub segments: Vec<SegmentEntry>,
}

impl Manifest {
    pub fn read(storage: &dyn Storage) -> Result<Self> {
        let frame = Frame::verified(storage.path(MANIFEST), storage.read(MANIFEST)?, MANIFEST_TAG)?;
        serde_json::from_slice(frame.body()).map_err(|error| Error::damaged(frame.path(), error))
    }

    pub fn write(&self, storage: &dyn Storage) -> Result<()> {
        storage.replace(MANIFEST, &framed(MANIFEST_TAG, &serde_json::to_vec(self).expect("a manifest is plain data")))
    }

    pub fn take_file_number(&mut self) -> u64 {
        self.next_file += 1;
        self.next_file - 1
    }

    /// The names of the files that this commit needs, itself apart.
    pub fn files(&self) -> Vec<String> {
        let of_segments = self.segments.iter().flat_map(|segment| {
            [
                (Some(segment.inverted), INVERTED),
                (Some(segment.offsets), OFFSETS),
                (Some(segment.forward), FORWARD),
                (Some(segment.table), DOCUMENTS),
                (Some(segment.descriptions), DESCRIPTIONS),
                (segment.deletions, DELETIONS),
                (segment.annex, ANNEX),
            ]
        });
        of_segments.chain([(self.annex, ANNEX)]).filter_map(|(file, tag)| Some(file_name(file?.0, tag))).collect()
    }
}

/// The tag of one of a manifest's files.
pub(super) fn tag_of(name: &str) -> Tag {
    [INVERTED, OFFSETS, FORWARD, DOCUMENTS, DESCRIPTIONS, DELETIONS]
        .into_iter()
        .find(|tag| name.ends_with(tag))
        .unwrap_or(ANNEX)
}
