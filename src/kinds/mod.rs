//! Which fields describe this document?
//!
//! A kind of features is one implementation of [`Kind`], in one folder, listed in
//! [`Kinds::built_in`]. Everything else holds an [`Extractor`] and asks that.

pub(crate) mod classic;
mod extractor;
mod feature_kind;
mod kind;
mod learned;
mod picture;
mod recipe;
mod registry;
pub(crate) mod sketch;
mod text;
pub(crate) mod vectors;

pub use extractor::Extractor;
pub use feature_kind::FeatureKind;
pub(crate) use kind::{About, Extracted, Kind, RecordReader, Region, Source, Words};
pub(crate) use recipe::{Options, Recipe, Tuning, ValueScale};
pub(crate) use registry::{Choice, Kinds, Setup};
pub use text::Language;
