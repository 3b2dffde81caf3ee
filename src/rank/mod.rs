//! Which documents fit these examples best?

pub(crate) mod algorithm;
mod best;
mod bm25;
mod exact;
mod filter;
mod kernels;
mod omit;
mod plan;
pub(crate) mod profile;
mod quantise;
mod query;
mod ranker;
pub(crate) mod ridge;
mod scan;
#[cfg(test)]
mod tests;
mod tile;
mod top;
pub(crate) mod view;
mod weighting;

use crate::vector::FeatureVector;
pub use algorithm::Algorithm;
pub(crate) use filter::Filter;
pub(crate) use query::Compiled;
pub(crate) use ranker::Ranker;
pub(crate) use scan::Selection;
pub(crate) use top::Scored;

/// An example, as a vector. Its relevance is not 0.
#[derive(Clone)]
pub(crate) struct Evidence {
    pub vector: FeatureVector,
    pub relevance: f64,
}
