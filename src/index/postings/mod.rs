//! Postings fields: sparse vectors, stored by document in the forward file and by feature in the
//! inverted file.

pub(crate) mod block;
mod check;
mod deleted_counts;
mod field;
mod forward;
mod invert;
mod inverted;
mod list;
mod merge;
mod names;
mod segment;
mod statistics;
mod table;
pub(crate) mod values;
mod varint;
mod writer;

pub(super) use deleted_counts::DeletedCounts;
pub(crate) use field::PostingsField;
pub(super) use forward::Forward;
pub(crate) use inverted::Inverted;
pub(super) use names::FeatureNames;
pub(crate) use segment::PostingsSegment;
pub(super) use segment::read_terms;
pub(crate) use statistics::Statistic;
pub(crate) use table::FeatureTable;
pub(super) use writer::{PostingsWriter, merge_segments, validate};
