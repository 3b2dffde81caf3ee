//! Collections, their folders and their duplicates.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::{Path, Query};
use serde::Serialize;
use utoipa::ToSchema;

use super::sources::{Document, Paging};
use super::state::{Answer, Shared, blocking};
use crate::collection::Collection;
use crate::error::Result;
use crate::paths;
use crate::progress::Progress;
use crate::server::work::{beside_searches, compute};

const MAX_FOLDERS: usize = 2000;

#[derive(Serialize, ToSchema)]
pub(super) struct CollectionInfo {
    id: String,
    name: String,
    /// `classic`, `learned`, `text` or `vectors`.
    features: String,
    documents: usize,
    folder: Option<String>,
    /// Whether documents can be added and deleted.
    writable: bool,
    /// Grows with every commit.
    generation: u64,
    segments: usize,
    index_bytes: u64,
}

fn describe(collection: &Collection, read_only: bool) -> CollectionInfo {
    let snapshot = collection.snapshot();
    CollectionInfo {
        id: collection.id().into(),
        name: collection.name().into(),
        features: collection.extractor().kind().to_string(),
        documents: collection.len(),
        folder: collection.folder().map(|folder| folder.display().to_string()),
        writable: collection.is_stored() && !read_only,
        generation: snapshot.manifest.generation,
        segments: snapshot.segments.len(),
        index_bytes: snapshot.files().map(|file| file.size()).sum(),
    }
}

/// The collections that are being served.
#[utoipa::path(get, path = "/collections", responses((status = 200, description = "The collections.", body = Vec<CollectionInfo>)))]
pub(super) async fn list_collections(app: Shared) -> Answer<Vec<CollectionInfo>> {
    blocking(app, |app| {
        Ok(Json(
            app.service
                .catalog
                .collections()
                .iter()
                .map(|collection| describe(collection, app.service.policy.read_only))
                .collect(),
        ))
    })
    .await
}

/// One collection's statistics.
#[utoipa::path(get, path = "/collections/{collection}", params(("collection" = String, Path)), responses((status = 200, description = "The collection.", body = CollectionInfo)))]
pub(super) async fn get_collection(app: Shared, Path(name): Path<String>) -> Answer<CollectionInfo> {
    blocking(app, move |app| Ok(Json(describe(&app.collection(&name)?, app.service.policy.read_only)))).await
}

#[derive(Serialize, ToSchema)]
pub(super) struct Folder {
    /// The value for `under`.
    under: String,
    name: String,
    /// Those in its subfolders too.
    documents: usize,
}

fn count_folders(collection: &Collection) -> Result<Vec<Folder>> {
    let (snapshot, mut counts) = (collection.snapshot(), BTreeMap::<&[u8], usize>::new());
    for address in snapshot.addresses() {
        let key = snapshot.key(address)?.split(|&byte| byte == 0).next().unwrap_or_default();
        let file =
            if collection.gift_files().is_some() { key.strip_prefix(b"file://").unwrap_or_default() } else { key };
        memchr::memchr_iter(b'/', file)
            .filter(|&slash| slash > 0 && !file.starts_with(b"//"))
            .for_each(|slash| *counts.entry(&file[..slash]).or_default() += 1);
    }
    let mut folders: Vec<_> = counts.into_iter().filter(|entry| entry.1 < collection.len()).collect();
    folders.sort_by_key(|entry| memchr::memchr_iter(b'/', entry.0).count());
    folders.truncate(MAX_FOLDERS);
    folders.sort();
    let folder = |(path, documents): (&[u8], usize)| {
        let name = String::from_utf8_lossy(path).into_owned();
        Folder {
            under: if collection.gift_files().is_some() { name.clone() } else { paths::encode(path) },
            name,
            documents,
        }
    };
    Ok(folders.into_iter().map(folder).collect())
}

/// The folders that a search can be limited to: at most 2,000, the shallowest.
#[utoipa::path(get, path = "/collections/{collection}/folders", params(("collection" = String, Path)), responses((status = 200, description = "The folders.", body = Vec<Folder>)))]
pub(super) async fn list_folders(app: Shared, Path(name): Path<String>) -> Answer<Vec<Folder>> {
    blocking(app, move |app| {
        app.collection(&name).and_then(|collection| compute(|| count_folders(&collection))).map(Json)
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub(super) struct Duplicates {
    /// The number of groups.
    total: usize,
    /// Each with its largest picture first.
    groups: Vec<Vec<Document>>,
}

/// The groups of copies. They are found at the first request after a commit, which can take long.
#[utoipa::path(get, path = "/collections/{collection}/duplicates", params(("collection" = String, Path), Paging), responses((status = 200, description = "The groups.", body = Duplicates)))]
pub(super) async fn find_duplicates(
    app: Shared,
    Path(name): Path<String>,
    Query(paging): Query<Paging>,
) -> Answer<Duplicates> {
    blocking(app, move |app| {
        let (collection, range, mut known) = (app.collection(&name)?, paging.range()?, app.duplicates.lock());
        known.take_if(|known| !std::ptr::eq(known.0.snapshot(), collection.snapshot()));
        let groups = match &mut *known {
            Some(known) => known.1.clone(),
            none => none
                .insert((
                    collection.clone(),
                    Arc::new(beside_searches(|| collection.duplicates(&mut Progress::none()))?),
                ))
                .1
                .clone(),
        };
        let page = groups
            .iter()
            .take(range.end)
            .skip(range.start)
            .map(|group| group.iter().map(|element| Document::new(&collection, element.clone())).collect());
        Ok(Json(Duplicates { total: groups.len(), groups: page.collect::<Result<_>>()? }))
    })
    .await
}
