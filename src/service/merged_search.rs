//! Searches by a tree of GIFT's algorithms, whose children may search different collections.

use std::collections::HashMap;

use super::search::{self, Request};
use super::work::compute;
use crate::collection::{Collection, Element};
use crate::error::{Error, Result};
use crate::gift::algorithms::Node;
use crate::home::catalog::Catalog;

/// As in GIFT, each child of a merge gives this many times the number of results that are wanted.
const MERGE_DEPTH: usize = 5;
/// Merges within merges would multiply that number without end.
const MAX_CHILD_RESULTS: usize = 50_000;

/// A result, with the collection in which it was found first.
pub(crate) struct Merged {
    pub collection: Collection,
    pub element: Element,
    pub score: f64,
}

/// Which results are wanted.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    pub limit: usize,
    pub min_score: Option<f64>,
}

/// Gives the examples and words for a collection. It is asked for each, because a URL may be a
/// document of one collection and a file from outside in another.
pub(crate) type RequestFor<'a> = dyn FnMut(&Collection) -> Result<Request> + 'a;

/// The collection that a node names, or else the first of the configuration.
pub(crate) fn collection_of(catalog: &Catalog, node: &Node) -> Result<Collection> {
    if let Some(id) = &node.collection {
        return catalog.collection(id);
    }
    match catalog.configured().config.collections.first() {
        Some(first) => catalog.collection(&first.config.id),
        None => Err(Error::NotFound("the server has no collections".into())),
    }
}

/// The best results of a node, best first.
pub(crate) fn search(catalog: &Catalog, node: &Node, cut: Cut, request_for: &mut RequestFor) -> Result<Vec<Merged>> {
    let Some(algorithm) = &node.algorithm else {
        return merge_by_url(catalog, &node.children, cut, request_for);
    };
    let collection = collection_of(catalog, node)?;
    let request = Request {
        algorithm: algorithm.clone(),
        ranks: 0..cut.limit,
        min_score: cut.min_score,
        ..request_for(&collection)?
    };
    let results = compute(|| search::search(&collection, request))?;
    Ok(results
        .into_iter()
        .map(|found| Merged { collection: collection.clone(), element: found.element, score: found.score })
        .collect())
}

/// The weighted mean of children that cannot be scanned together: those on other collections, and
/// `best`. A child that does not list a URL counts as scoring it 0.
fn merge_by_url(catalog: &Catalog, children: &[Node], cut: Cut, request_for: &mut RequestFor) -> Result<Vec<Merged>> {
    let total_weight = children.iter().map(|child| child.weight.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
    let child_cut = Cut { limit: (MERGE_DEPTH * cut.limit).min(MAX_CHILD_RESULTS), min_score: None };
    let mut by_url: HashMap<String, Merged> = HashMap::new();
    for child in children {
        for result in search(catalog, child, child_cut, request_for)? {
            let contribution = result.score * child.weight / total_weight;
            let merged = by_url.entry(result.element.url.clone()).or_insert(Merged { score: 0.0, ..result });
            merged.score += contribution;
        }
    }
    let mut ranking: Vec<Merged> = by_url.into_values().collect();
    ranking.retain(|merged| cut.min_score.is_none_or(|min_score| merged.score >= min_score));
    ranking.sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| b.element.url.cmp(&a.element.url)));
    ranking.truncate(cut.limit);
    Ok(ranking)
}
