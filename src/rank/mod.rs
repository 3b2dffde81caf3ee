//! Which documents fit these examples best?
//!
//! `sparse/` ranks by postings and `dense/` by embeddings. `ranker` chooses between them, and the
//! other files hold what both need.

pub(crate) mod algorithm;
mod centring;
mod dense;
mod feedback;
mod filter;
mod ranker;
pub(crate) mod ridge;
mod shape;
mod sparse;
mod top;
pub(crate) mod view;

use crate::vector::FeatureVector;
pub use algorithm::Algorithm;
pub(crate) use centring::{Freshness, refresh};
pub(crate) use filter::Filter;
pub(crate) use ranker::{Compiled, Ranker};
pub(crate) use top::Scored;

/// An example, as a vector.
#[derive(Clone)]
pub(crate) struct Evidence {
    pub vector: FeatureVector,
    /// Positive for "more like this" and negative for "less like this"; never 0.
    pub relevance: f64,
}

/// Which part of a ranking is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Selection<'a> {
    /// The most results: the k of top-k.
    pub limit: usize,
    pub min_score: f64,
    /// The documents that may be results; without it, all live ones.
    pub filter: Option<&'a Filter>,
}

impl Selection<'_> {
    /// The `limit` best of all documents, whatever their scores.
    pub fn first(limit: usize) -> Self {
        Self { limit, min_score: f64::NEG_INFINITY, filter: None }
    }
}
