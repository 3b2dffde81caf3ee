//! One query with its relevant documents, and how well a search answers it.

use std::collections::HashSet;
use std::sync::Arc;

use crate::collection::{Collection, Example};
use crate::error::Result;
use crate::index::DocId;
use crate::rank::Algorithm;
use crate::service::search::{self, Mark, Request};

/// Rankings are measured to this depth, as in TREC.
const DEPTH: usize = 1000;
/// In a collection of up to so many documents, they are measured to their end instead.
const MAX_FULLY_RANKED: usize = 10_000;

/// A query and the documents that it should find.
pub(crate) struct Topic {
    pub(super) request: Request,
    /// The document that is the query's example. It is left out of its own ranking.
    pub(super) own: Option<DocId>,
    /// Shared by all the topics of a class.
    pub(super) relevant: Arc<HashSet<DocId>>,
    /// How many there are to find: without `own`, but with those that the collection lacks.
    pub(super) to_find: usize,
}

/// The quality of one search, or the mean over several.
pub(crate) struct SearchQuality {
    /// The share of the first `k` results that are relevant.
    pub precision: f64,
    /// Average precision.
    pub map: f64,
    /// The same, after the first `k` results were marked.
    pub feedback_map: f64,
}

impl Topic {
    /// Searches twice. The first `k` results are marked and keep their ranks, and the search with
    /// those marks fills the rest, so that feedback gets no credit for what the user has seen.
    pub(super) fn measure(&self, collection: &Collection, algorithm: &Algorithm, k: usize) -> Result<SearchQuality> {
        let depth = if collection.len() <= MAX_FULLY_RANKED { collection.len() } else { DEPTH };
        let mut request = Request { algorithm: algorithm.clone(), ranks: 0..depth, ..self.request.clone() };
        let first = self.ranking(collection, request.clone())?;

        let marked = &first[..k.min(first.len())];
        for id in marked {
            let example = Example::Document(*id);
            request.marks.push(if self.relevant.contains(id) { Mark::like(example) } else { Mark::unlike(example) });
        }
        let mut second = marked.to_vec();
        second.extend(self.ranking(collection, request)?.into_iter().filter(|id| !marked.contains(id)));

        let relevant_marked = marked.iter().filter(|id| self.relevant.contains(id)).count();
        Ok(SearchQuality {
            precision: relevant_marked as f64 / k as f64,
            map: self.average_precision(&first),
            feedback_map: self.average_precision(&second),
        })
    }

    fn ranking(&self, collection: &Collection, request: Request) -> Result<Vec<DocId>> {
        let mut ids = search::ranked_ids(collection, request)?;
        ids.retain(|&id| Some(id) != self.own);
        Ok(ids)
    }

    fn average_precision(&self, ranking: &[DocId]) -> f64 {
        let mut found = 0u32;
        let mut sum_of_precisions = 0.0;
        for (rank, id) in (1u32..).zip(ranking) {
            if self.relevant.contains(id) {
                found += 1;
                sum_of_precisions += f64::from(found) / f64::from(rank);
            }
        }
        sum_of_precisions / self.to_find as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_relevant_document_that_is_never_found_counts_as_zero() {
        let relevant = Arc::new([DocId(1), DocId(4), DocId(9)].into());
        let topic = Topic { request: Request::default(), own: None, relevant, to_find: 3 };
        assert_eq!(topic.average_precision(&[1, 2, 3, 4].map(DocId)), (1.0 + 2.0 / 4.0) / 3.0);
    }
}
