//! Searching, and explaining a result.

use axum::Json;
use axum::extract::{Path, Query as Parameters};
use bytes::Bytes;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::files::File;
use super::sources::{Document, Paging, Source, folders};
use super::state::{Answer, App, Shared, blocking};
use crate::collection::{Collection, Example, Hit, MAX_EXAMPLES, Prepared, Query};
use crate::error::{Error, Result, invalid};
use crate::index::DocId;
use crate::kinds::{FeatureKind, classic};
use crate::server::MAX_RESULTS;
use crate::server::work::compute;

const MAX_MATCHES: usize = 1000;

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Search {
    /// At most 1,000.
    #[serde(default)]
    examples: Vec<Source>,
    /// Words, in a text collection.
    text: Option<String>,
    /// Only results below one of these folders, each percent-encoded.
    #[serde(default)]
    under: Vec<String>,
    /// `best` by default.
    algorithm: Option<String>,
    /// 20 by default. With `offset`, at most 10,000.
    limit: Option<u32>,
    offset: Option<u32>,
    min_score: Option<f64>,
    /// Finds only copies of the examples.
    #[serde(default)]
    copies: bool,
    /// Adds the best passage of each text document.
    #[serde(default)]
    snippets: bool,
}

impl Search {
    fn query(&self, app: &App, collection: &Collection) -> Result<Query> {
        if self.examples.len() > MAX_EXAMPLES {
            invalid!("{} examples are more than the limit of {MAX_EXAMPLES}", self.examples.len());
        }
        let id = self.algorithm.as_deref().unwrap_or("best");
        let algorithm = app.service.catalog.configured().algorithms.named(id, None)?.algorithm;
        Ok(Query {
            examples: self
                .examples
                .iter()
                .map(|source| Ok((source.example(app)?, source.relevance.unwrap_or(1.0))))
                .collect::<Result<_>>()?,
            text: self.text.clone(),
            under: folders(collection, &self.under),
            algorithm: algorithm.ok_or_else(|| {
                Error::Invalid(format!("the algorithm {id} merges results by URL, which only MRML queries can"))
            })?,
            min_score: self.min_score,
            copies: self.copies,
            ..Query::default()
        })
    }
}

#[derive(Serialize, ToSchema)]
pub(super) struct Results {
    /// Best first.
    results: Vec<Found>,
}

#[derive(Serialize, ToSchema)]
struct Found {
    #[serde(flatten)]
    document: Document,
    score: f64,
}

fn run(collection: &Collection, query: Query, paging: &Paging, snippets: bool) -> Result<Json<Results>> {
    let range = paging.range()?;
    if range.end > MAX_RESULTS {
        invalid!("offset and limit together are more than {MAX_RESULTS}");
    }
    let query = Query { limit: range.end, ..query };
    let found = |Hit { element, score }: Hit, prepared: Option<&Prepared>| {
        let address = collection.address(element.id)?;
        let matches = prepared.map(|prepared| collection.explain(prepared, address)).transpose()?;
        Ok(Found {
            document: Document::new(collection, element)?
                .with_snippet(matches.and_then(|why| collection.snippet(address, &why.matches))),
            score,
        })
    };
    let results = compute(|| {
        if !snippets || query.copies || collection.extractor().kind() != FeatureKind::Text {
            return collection
                .search(&query)?
                .into_iter()
                .skip(range.start)
                .map(|hit| found(hit, None))
                .collect::<Result<_>>();
        }
        let prepared = collection.prepare(&query)?;
        collection
            .hits(&collection.rank(&prepared, &query)?)?
            .into_par_iter()
            .skip(range.start)
            .map(|hit| found(hit, Some(&prepared)))
            .collect()
    });
    Ok(Json(Results { results: results? }))
}

/// Searches by examples, words or both.
#[utoipa::path(post, path = "/collections/{collection}/search", params(("collection" = String, Path)), request_body = Search, responses((status = 200, description = "The results.", body = Results)))]
pub(super) async fn search(app: Shared, Path(name): Path<String>, Json(search): Json<Search>) -> Answer<Results> {
    blocking(app, move |app| {
        let collection = app.collection(&name)?;
        run(
            &collection,
            search.query(app, &collection)?,
            &Paging { offset: search.offset, limit: search.limit },
            search.snippets,
        )
    })
    .await
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
#[serde(deny_unknown_fields)]
pub(super) struct FileSearch {
    /// How many to pass over.
    offset: Option<u32>,
    /// 20 by default. With `offset`, at most 10,000.
    limit: Option<u32>,
}

/// Searches by the file in the body. For more options, upload the file and use `/search`.
#[utoipa::path(post, path = "/collections/{collection}/search/file", params(("collection" = String, Path), FileSearch), request_body(content = File, content_type = "application/octet-stream"),
    responses((status = 200, description = "The results.", body = Results)))]
pub(super) async fn search_by_file(
    app: Shared,
    Path(name): Path<String>,
    Parameters(FileSearch { offset, limit }): Parameters<FileSearch>,
    body: Bytes,
) -> Answer<Results> {
    let paging = Paging { offset, limit };
    blocking(app, move |app| run(&app.collection(&name)?, Query::like(Example::Bytes(body.into())), &paging, false))
        .await
}

#[derive(Serialize, ToSchema)]
pub(super) struct Why {
    /// Each feature group's share of all that speaks for the document.
    groups: Vec<GroupShare>,
    /// The features that it shares with a positive example, by falling share; at most 1,000.
    matches: Vec<Match>,
}

#[derive(Serialize, ToSchema)]
struct GroupShare {
    name: String,
    share: f64,
}

#[derive(Serialize, ToSchema)]
struct Match {
    feature: u64,
    group: String,
    /// The word, the user's name for the feature, or what a classic feature measures.
    name: Option<String>,
    share: f64,
    /// For a classic block: left, top and side, as fractions of the picture.
    region: Option<Vec<f64>>,
    /// The positions, in the request, of the positive examples that have the feature.
    examples: Vec<usize>,
}

/// Says why a search gives a document its score.
#[utoipa::path(post, path = "/collections/{collection}/documents/{id}/explain", params(("collection" = String, Path), ("id" = u32, Path)), request_body = Search,
    responses((status = 200, description = "The explanation.", body = Why)))]
pub(super) async fn explain(
    app: Shared,
    Path((name, id)): Path<(String, u32)>,
    Json(request): Json<Search>,
) -> Answer<Why> {
    blocking(app, move |app| {
        let collection = app.collection(&name)?;
        let (query, address) = (request.query(app, &collection)?, collection.address(DocId(id))?);
        let (why, prepared) = compute(|| {
            collection.prepare(&query).and_then(|prepared| Ok((collection.explain(&prepared, address)?, prepared)))
        })?;
        let positions: Vec<usize> = (0..query.examples.len())
            .filter(|&position| query.examples[position].1.abs() > crate::collection::NEUTRAL)
            .collect();
        let describe = |(feature, share)| {
            let description = collection.description(feature);
            let region = classic::region(feature).filter(|_| collection.extractor().kind() == FeatureKind::Classic);
            let having = positions
                .iter()
                .zip(&prepared.examples)
                .filter(|(_, example)| example.relevance > 0.0 && example.vector.weight(feature) != 0.0);
            let region = region.map(|pixels| pixels.map(|pixels| pixels as f64 / classic::SIDE as f64).into());
            Match {
                feature: feature.0,
                group: description.group.name,
                name: description.name,
                share,
                region,
                examples: having.map(|entry| *entry.0).collect(),
            }
        };
        let groups = why.groups.into_iter().map(|(name, share)| GroupShare { name, share }).collect();
        Ok(Json(Why { groups, matches: why.matches.into_iter().take(MAX_MATCHES).map(describe).collect() }))
    })
    .await
}
