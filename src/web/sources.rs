//! Documents as requests give them and as answers describe them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use base64::prelude::*;
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::state::App;
use crate::collection::{Collection, Element, Example};
use crate::decode::vectors;
use crate::error::{Error, Result, invalid};
use crate::index::DocId;
use crate::kinds::{Extracted, Extractor};
use crate::paths;
use crate::server::{MAX_RESULTS, document_path};

/// A document, given by exactly one of `id`, `upload`, `data`, `text` and `vector`.
#[derive(Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Source {
    /// A document of the collection.
    pub id: Option<u32>,
    /// What `POST /uploads` returned.
    upload: Option<String>,
    /// A file's contents in base64.
    data: Option<String>,
    /// The contents of a text file.
    text: Option<String>,
    /// Features and their weights. A name that is a number is that numbered feature.
    vector: Option<BTreeMap<String, f64>>,
    /// What to call it.
    pub name: Option<String>,
    /// In a search: 1, the default, for more like this, and -1 for less.
    pub relevance: Option<f64>,
}

pub(super) enum Content {
    Indexed(DocId),
    File(Bytes),
    Vector(Extracted),
}

impl Source {
    pub fn indexed(id: DocId) -> Self {
        Self { id: Some(id.0), ..Self::default() }
    }

    pub fn content(&self, app: &App) -> Result<Content> {
        Ok(match (self.id, &self.upload, &self.data, &self.text, &self.vector) {
            (Some(id), None, None, None, None) => Content::Indexed(DocId(id)),
            (None, Some(key), None, None, None) => Content::File(uploaded(app, key)?),
            (None, None, Some(data), None, None) => Content::File(
                BASE64_STANDARD
                    .decode(data)
                    .map_err(|error| Error::Invalid(format!("data is not valid base64: {error}")))?
                    .into(),
            ),
            (None, None, None, Some(text), None) => Content::File(text.clone().into()),
            (None, None, None, None, Some(weights)) => Content::Vector(
                vectors::from_named(weights.iter().map(|(name, weight)| (name.as_str(), *weight)))
                    .map_err(Error::Invalid)?,
            ),
            _ => invalid!("give each document by exactly one of id, upload, data, text and vector"),
        })
    }

    pub fn label(&self) -> &str {
        self.name.as_deref().unwrap_or("the document")
    }

    pub fn example(&self, app: &App) -> Result<Example> {
        Ok(match self.content(app)? {
            Content::Indexed(id) => Example::Document(id),
            Content::File(bytes) => Example::Bytes(bytes.into()),
            Content::Vector(record) => Example::Vector(record.vector),
        })
    }

    /// The document's features. An `id` needs its collection.
    pub fn extract(&self, app: &App, extractor: &Extractor, collection: Option<&Collection>) -> Result<Extracted> {
        match (self.content(app)?, collection) {
            (Content::Indexed(id), Some(collection)) => Ok(Extracted {
                id: Some(collection.url(id)?),
                vector: collection.features(id)?,
                ..Extracted::default()
            }),
            (Content::Indexed(_), None) => invalid!("a document that is given by id needs a collection"),
            (Content::File(bytes), _) => extractor.describe(Path::new(self.label()), &bytes),
            (Content::Vector(record), _) => Ok(record),
        }
    }
}

pub(super) fn uploaded(app: &App, key: &str) -> Result<Bytes> {
    app.uploads
        .get(key)
        .ok_or_else(|| Error::NotFound("the server no longer has that upload; send the file again".into()))
}

/// A document of a collection.
#[derive(Serialize, ToSchema)]
pub(super) struct Document {
    id: u32,
    /// Its path below the indexed folder, or a vector's id.
    name: String,
    url: String,
    /// Bytes that are not UTF-8 are replaced here, and exact in `url`.
    path: Option<String>,
    /// The size of its file in bytes.
    size: Option<u64>,
    width: Option<u32>,
    height: Option<u32>,
    /// Its address in this API. `/thumbnail`, `/original` and `/text` go after it.
    href: String,
    /// For text, if snippets were asked for: a passage in pieces.
    #[serde(skip_serializing_if = "Option::is_none")]
    snippet: Option<Vec<Piece>>,
}

#[derive(Serialize, ToSchema)]
struct Piece {
    text: String,
    /// Whether it is a word that matches the query.
    matches: bool,
}

impl Document {
    pub fn new(collection: &Collection, element: Element) -> Result<Self> {
        let address = collection.address(element.id)?;
        let (width, height) = collection.dimensions(address).unzip();
        let size = Some(collection.snapshot().stamp(address).size).filter(|&size| size > 0);
        let (href, path) = (document_path(collection, element.id), element.path.map(|path| path.display().to_string()));
        Ok(Self {
            id: element.id.0,
            name: element.name,
            url: element.url,
            path,
            size,
            width,
            height,
            href,
            snippet: None,
        })
    }

    pub fn with_snippet(self, pieces: Option<Vec<(String, bool)>>) -> Self {
        Self {
            snippet: pieces.map(|pieces| pieces.into_iter().map(|(text, matches)| Piece { text, matches }).collect()),
            ..self
        }
    }
}

/// Which part of a list is wanted.
#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Paging {
    /// How many to pass over.
    pub offset: Option<u32>,
    /// 20 by default, and at most 10,000.
    pub limit: Option<u32>,
}

impl Paging {
    pub fn range(&self) -> Result<std::ops::Range<usize>> {
        let (offset, limit) = (self.offset.unwrap_or(0) as usize, self.limit.unwrap_or(20) as usize);
        if limit > MAX_RESULTS {
            invalid!("limit is more than {MAX_RESULTS}");
        }
        Ok(offset..offset + limit)
    }
}

/// Folders as the API names them: percent-encoded, and absolute or below the indexed folder.
pub(super) fn folders<'a>(collection: &Collection, names: impl IntoIterator<Item = &'a String>) -> Vec<PathBuf> {
    names.into_iter().map(|name| collection.folder().unwrap_or(Path::new("/")).join(paths::decode(name))).collect()
}

/// The ids below some folders, or all of them, ascending.
pub(super) fn ids_under<'a>(collection: &Collection, names: impl IntoIterator<Item = &'a String>) -> Vec<DocId> {
    let folders = folders(collection, names);
    if folders.is_empty() {
        return collection.ids().collect();
    }
    let mut ids: Vec<DocId> =
        collection.addresses_under(&folders).into_iter().map(|address| collection.snapshot().id(address)).collect();
    ids.sort();
    ids.dedup();
    ids
}
