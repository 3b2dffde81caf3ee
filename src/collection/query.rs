//! What can be asked of a collection, and what it answers.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use super::Element;
use crate::index::DocId;
use crate::rank::Algorithm;
use crate::vector::FeatureVector;

/// Something to search by.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Example {
    /// A document of the collection.
    Document(DocId),
    /// A file, in the collection or not.
    File(PathBuf),
    /// The contents of a file.
    Bytes(Vec<u8>),
    /// A vector of the collection's kind.
    Vector(FeatureVector),
}

/// What to search for.
///
/// ```
/// use giftr::{Example, Query};
///
/// let mut query = Query::like(Example::File("cat.jpg".into())).not(Example::File("dog.jpg".into()));
/// query.limit = 50;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Query {
    /// At most 1,000 examples, each with its relevance: positive for "more like this", negative
    /// for "less like that".
    pub examples: Vec<(Example, f64)>,
    /// Words, in a text collection. Alone they rank by BM25; with examples they are one more.
    pub text: Option<String>,
    /// If there are any, only documents below one of these folders are results.
    pub under: Vec<PathBuf>,
    /// How to rank by examples.
    pub algorithm: Algorithm,
    /// The greatest number of results; 20 by default.
    pub limit: usize,
    /// The lowest score of a result.
    pub min_score: Option<f64>,
    /// Finds only copies of the positive examples: resized, recompressed, mirrored, turned or cropped.
    pub copies: bool,
    /// Results lie within all of these.
    pub(crate) ranges: Vec<ColumnRange>,
}

/// The documents whose value in a column of integers lies in a range. One without a value does not.
#[derive(Clone, Debug)]
pub(crate) struct ColumnRange {
    pub column: String,
    pub values: RangeInclusive<i64>,
}

impl Default for Query {
    fn default() -> Self {
        Self {
            examples: Vec::new(),
            text: None,
            under: Vec::new(),
            algorithm: Algorithm::default(),
            limit: 20,
            min_score: None,
            copies: false,
            ranges: Vec::new(),
        }
    }
}

impl Query {
    /// A search by one example.
    pub fn like(example: Example) -> Self {
        Self::default().and(example)
    }

    /// A search by words.
    pub fn words(text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..Self::default() }
    }

    /// Adds a positive example.
    pub fn and(mut self, example: Example) -> Self {
        self.examples.push((example, 1.0));
        self
    }

    /// Adds a negative example.
    pub fn not(mut self, example: Example) -> Self {
        self.examples.push((example, -1.0));
        self
    }

    /// Keeps only the results whose value in this column of integers lies in a range. The search
    /// fails if the collection has no such column.
    pub fn within(mut self, column: impl Into<String>, values: RangeInclusive<i64>) -> Self {
        self.ranges.push(ColumnRange { column: column.into(), values });
        self
    }
}

/// A result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The document.
    pub element: Element,
    /// Its score; docs/ranking.md gives each algorithm's range.
    pub score: f64,
}
