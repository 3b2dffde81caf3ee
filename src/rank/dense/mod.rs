//! Ranks by embeddings: examples become one direction, and a scan takes its product with every vector.

mod best;
mod dot;
pub(super) mod profile;
mod query;
mod scan;
mod scoring;
#[cfg(test)]
mod tests;

pub(super) use query::{Compiled, Ranker};
