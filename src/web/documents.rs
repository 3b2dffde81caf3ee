//! Listing, adding and deleting documents.

use axum::Json;
use axum::extract::{Path, Query};
use axum::http::StatusCode;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::problem::Problem;
use super::sources::{Content, Document, Paging, Source, ids_under};
use super::state::{Answer, Shared, blocking};
use crate::collection::{Collection, MAX_EXAMPLES, shuffled};
use crate::error::{Result, invalid};
use crate::index::DocId;
use crate::server::work::compute;

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Listing {
    /// Only documents below this folder, whose name is percent-encoded once more than the query needs.
    under: Option<String>,
    /// Adds the start of each text document.
    snippets: Option<bool>,
}

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Seed {
    /// The same seed gives the same order, so that pages follow on.
    seed: Option<u32>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Documents {
    /// The length of the whole list.
    total: usize,
    documents: Vec<Document>,
}

fn page(collection: &Collection, total: usize, ids: &[DocId], snippets: Option<bool>) -> Result<Json<Documents>> {
    let describe = |&id: &DocId| {
        let snippet =
            snippets.filter(|&wanted| wanted).and_then(|_| collection.snippet(collection.address(id).ok()?, &[]));
        Ok(Document::new(collection, collection.element(id)?)?.with_snippet(snippet))
    };
    Ok(Json(Documents { total, documents: compute(|| ids.par_iter().map(describe).collect::<Result<_>>())? }))
}

/// The documents, by ascending id.
#[utoipa::path(get, path = "/collections/{collection}/documents", params(("collection" = String, Path), Paging, Listing), responses((status = 200, description = "A page of documents.", body = Documents)))]
pub(super) async fn list_documents(
    app: Shared,
    Path(name): Path<String>,
    Query(paging): Query<Paging>,
    Query(listing): Query<Listing>,
) -> Answer<Documents> {
    blocking(app, move |app| {
        let (collection, range) = (app.collection(&name)?, paging.range()?);
        let ids = ids_under(&collection, &listing.under);
        page(&collection, ids.len(), &ids[range.start.min(ids.len())..range.end.min(ids.len())], listing.snippets)
    })
    .await
}

/// The documents in random order.
#[utoipa::path(get, path = "/collections/{collection}/random", params(("collection" = String, Path), Paging, Listing, Seed), responses((status = 200, description = "A page of documents.", body = Documents)))]
pub(super) async fn random_documents(
    app: Shared,
    Path(name): Path<String>,
    Query(paging): Query<Paging>,
    Query(listing): Query<Listing>,
    Query(Seed { seed }): Query<Seed>,
) -> Answer<Documents> {
    blocking(app, move |app| {
        let (collection, range, seed) = (app.collection(&name)?, paging.range()?, seed.map(u64::from));
        let (total, drawn) = match listing.under.as_ref().map(|under| ids_under(&collection, [under])) {
            Some(ids) => (ids.len(), shuffled(ids.len(), seed).take(range.end).map(|index| ids[index]).collect()),
            None => (collection.len(), collection.random_ids(range.end, seed)),
        };
        page(&collection, total, drawn.get(range.start..).unwrap_or_default(), listing.snippets)
    })
    .await
}

/// One document.
#[utoipa::path(get, path = "/collections/{collection}/documents/{id}", params(("collection" = String, Path), ("id" = u32, Path)), responses((status = 200, description = "The document.", body = Document)))]
pub(super) async fn get_document(app: Shared, Path((name, id)): Path<(String, u32)>) -> Answer<Document> {
    blocking(app, move |app| {
        app.collection(&name)
            .and_then(|collection| Document::new(&collection, collection.element(DocId(id))?))
            .map(Json)
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Additions {
    /// At most 1,000, each with a `name`.
    documents: Vec<Source>,
}

/// Adds documents, all or none. Files are kept in giftr's home, not in the indexed folder.
#[utoipa::path(post, path = "/collections/{collection}/documents", params(("collection" = String, Path)), request_body = Additions, responses((status = 201, description = "The new documents.", body = Documents)))]
pub(super) async fn add_documents(
    app: Shared,
    Path(name): Path<String>,
    Json(Additions { documents }): Json<Additions>,
) -> Result<(StatusCode, Json<Documents>), Problem> {
    app.ensure_writable()?;
    blocking(app, move |app| {
        let collection = app.collection(&name)?;
        if documents.len() > MAX_EXAMPLES || documents.iter().any(|source| source.name.is_none() || source.id.is_some())
        {
            invalid!("give at most {MAX_EXAMPLES} documents, each with a name and without an id");
        }
        let read = |source: &Source| Ok((source.content(app)?, source.extract(app, collection.extractor(), None)?));
        let read: Vec<_> = compute(|| documents.par_iter().map(read).collect::<Result<_>>())?;
        let mut ids: Vec<DocId> = app.change(&collection, |writer| {
            let add = |(source, read): (&Source, _)| match read {
                (Content::File(bytes), extracted) => writer.add_described(source.label(), &bytes, extracted),
                (_, record) => writer.add_record(source.label(), record),
            };
            documents.iter().zip(read).map(add).collect()
        })?;
        let collection = collection.refreshed()?;
        // One of two with the same name has replaced the other.
        ids.retain(|&id| collection.address(id).is_ok());
        Ok((StatusCode::CREATED, page(&collection, ids.len(), &ids, None)?))
    })
    .await
}

/// Takes a document out of the index. A file in the indexed folder stays, and the next update adds it again.
#[utoipa::path(delete, path = "/collections/{collection}/documents/{id}", params(("collection" = String, Path), ("id" = u32, Path)), responses((status = 204, description = "It is deleted.")))]
pub(super) async fn delete_document(app: Shared, Path((name, id)): Path<(String, u32)>) -> Result<StatusCode, Problem> {
    app.ensure_writable()?;
    blocking(app, move |app| {
        let collection = app.collection(&name)?;
        collection.address(DocId(id))?;
        app.change(&collection, |writer| {
            writer.remove(DocId(id));
            Ok(StatusCode::NO_CONTENT)
        })
    })
    .await
}
