//! The one search, which every front end calls.

use std::ops::Range;
use std::path::PathBuf;

use rayon::prelude::*;

use super::documents::{self, Snippet};
use super::folders::{self, Asker};
use crate::collection::{Collection, Element, Example, Hit, MAX_EXAMPLES, Query};
use crate::error::{Result, invalid};
use crate::index::DocId;
use crate::rank::Algorithm;

/// The number of results of a search that does not say.
pub(crate) const DEFAULT_LIMIT: usize = 20;

/// An example, and how much the results should be like it.
#[derive(Clone)]
pub(crate) struct Mark {
    pub example: Example,
    /// Positive for "more like this", negative for "less like that".
    pub relevance: f64,
}

impl Mark {
    pub fn like(example: Example) -> Self {
        Self { example, relevance: 1.0 }
    }

    pub fn unlike(example: Example) -> Self {
        Self { example, relevance: -1.0 }
    }
}

/// What a user is looking for.
#[derive(Clone)]
pub(crate) struct Request {
    pub marks: Vec<Mark>,
    pub text: Option<String>,
    /// If there are any, only documents below one of these folders are results. They are as the
    /// user names them, and `asker` says how that is understood.
    pub under: Vec<PathBuf>,
    pub asker: Asker,
    pub algorithm: Algorithm,
    /// The ranks that are wanted, counted from 0.
    pub ranks: Range<usize>,
    pub min_score: Option<f64>,
    /// Finds only copies of the examples.
    pub copies: bool,
    /// Adds to each text document the passage that matches best.
    pub snippets: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            marks: Vec::new(),
            text: None,
            under: Vec::new(),
            asker: Asker::Client,
            algorithm: Algorithm::default(),
            ranks: 0..DEFAULT_LIMIT,
            min_score: None,
            copies: false,
            snippets: false,
        }
    }
}

impl Request {
    /// A search by one example.
    pub fn like(example: Example) -> Self {
        Self { marks: vec![Mark::like(example)], ..Self::default() }
    }

    /// The query for all ranks up to the last that is wanted.
    pub(super) fn into_query(self, collection: &Collection) -> Result<Query> {
        Ok(Query {
            examples: self.marks.into_iter().map(|mark| (mark.example, mark.relevance)).collect(),
            text: self.text,
            under: folders::resolve(collection, &self.under, self.asker)?,
            algorithm: self.algorithm,
            limit: self.ranks.end,
            min_score: self.min_score,
            copies: self.copies,
            ..Query::default()
        })
    }
}

/// A result.
pub(crate) struct Found {
    pub element: Element,
    pub score: f64,
    pub snippet: Option<Snippet>,
}

/// Lets a server refuse too many examples before it fetches or decodes any of them.
pub(crate) fn ensure_few_enough(examples: usize) -> Result<()> {
    if examples > MAX_EXAMPLES {
        invalid!("{examples} examples are more than the limit of {MAX_EXAMPLES}");
    }
    Ok(())
}

/// The documents at the wanted ranks, best first.
pub(crate) fn search(collection: &Collection, request: Request) -> Result<Vec<Found>> {
    let first_rank = request.ranks.start;
    let with_snippets = request.snippets && !request.copies && collection.extractor().main_field_has_words();
    let query = request.into_query(collection)?;
    if with_snippets {
        return search_with_snippets(collection, &query, first_rank);
    }
    let hits = collection.run_query(&query)?.into_iter().skip(first_rank);
    Ok(hits.map(|Hit { element, score }| Found { element, score, snippet: None }).collect())
}

fn search_with_snippets(collection: &Collection, query: &Query, first_rank: usize) -> Result<Vec<Found>> {
    let prepared = collection.prepare(query)?;
    let hits = collection.hits(&collection.rank(&prepared, query)?)?;
    let with_snippet = |Hit { element, score }: Hit| {
        let address = collection.address(element.id)?;
        let explanation = collection.explain(&prepared, address)?;
        Ok(Found { element, score, snippet: documents::snippet(collection, address, Some(&explanation)) })
    };
    // Each snippet reads its document's file.
    hits.into_par_iter().skip(first_rank).map(with_snippet).collect()
}

/// The order that [`search`] gives, without the cost of naming thousands of results.
pub(crate) fn ranked_ids(collection: &Collection, request: Request) -> Result<Vec<DocId>> {
    let first_rank = request.ranks.start;
    let query = request.into_query(collection)?;
    let ranking = if query.copies {
        collection.rank_copies(&query)?
    } else {
        collection.rank(&collection.prepare(&query)?, &query)?
    };
    Ok(ranking.iter().skip(first_rank).map(|scored| collection.snapshot().id(scored.address)).collect())
}

/// One row of the similarity matrix: every document's score against `example`, by ascending id.
pub(crate) fn similarities(collection: &Collection, algorithm: &Algorithm, example: DocId) -> Result<Vec<f64>> {
    let request = Request {
        algorithm: algorithm.clone(),
        ranks: 0..collection.len(),
        ..Request::like(Example::Document(example))
    };
    let mut row = search(collection, request)?;
    row.sort_by_key(|found| found.element.id);
    Ok(row.into_iter().map(|found| found.score).collect())
}
