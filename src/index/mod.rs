//! How are vectors inverted, stored, committed and checked? Knows nothing of pictures or XML.
//!
//! docs/formats.md describes the files.

pub(crate) mod block;
mod check;
mod deletions;
mod descriptions;
mod documents;
mod forward;
mod invert;
mod inverted;
mod list;
mod manifest;
mod merge;
mod merge_policy;
mod salvage;
mod segment;
mod segment_writer;
mod snapshot;
mod table;
#[cfg(test)]
pub(crate) mod tests;
pub(crate) mod values;
mod varint;
mod writer;

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::vector::FeatureVector;
pub(crate) use check::check;
pub(crate) use documents::Statistic;
pub(crate) use inverted::Inverted;
pub(crate) use manifest::{MANIFEST, Manifest, file_number};
pub(crate) use salvage::{guess_manifest, salvage};
pub(crate) use segment::Segment;
pub(crate) use snapshot::{DocAddress, Snapshot};
pub(crate) use table::FeatureTable;
pub(crate) use writer::Writer;

/// The number of a document in its collection. A document keeps it until it is changed, renamed
/// or deleted, and the number is never given out again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct DocId(pub u32);

impl fmt::Display for DocId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// What tells whether a document's file has changed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Stamp {
    pub size: u64,
    /// Nanoseconds since 1970.
    pub modified: i64,
    pub hash: u128,
}

/// A document on its way into the index.
#[derive(Clone, Debug, Default)]
pub(crate) struct Document {
    /// What the document is found by: a path, a URL or the user's id.
    pub key: Vec<u8>,
    pub stamp: Stamp,
    pub vector: FeatureVector,
    /// Bytes that are kept beside the vector and not interpreted.
    pub note: Vec<u8>,
    /// The names of the vector's named features.
    pub names: Vec<String>,
}
