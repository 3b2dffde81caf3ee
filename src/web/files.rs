//! Thumbnails, originals and uploads. Files are reached by document id only, never by path.

use std::io::{Read, Seek};
use std::path::PathBuf;

use axum::Json;
use axum::body::Body;
use axum::extract::{Path, Query};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use bytes::Bytes;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};
use xxhash_rust::xxh3::xxh3_128;

use super::problem::Problem;
use super::sources::uploaded;
use super::state::{Answer, App, Shared, blocking};
use crate::collection::Collection;
use crate::decode::picture::{self, Picture, Reading};
use crate::decode::{guarded, read_whole};
use crate::error::{Error, Result, invalid};
use crate::index::DocId;
use crate::models::sha256;
use crate::paths;
use crate::server::work::compute;

/// Few sizes, so that the cache holds each picture only a few times.
const SIZES: [u32; 4] = [128, 384, 768, 1600];

/// A file's bytes.
#[derive(ToSchema)]
#[schema(value_type = String, format = Binary)]
pub(super) struct File(#[expect(dead_code, reason = "it only describes bodies")] Vec<u8>);

#[derive(Deserialize, IntoParams)]
#[into_params(parameter_in = Query)]
pub(super) struct Size {
    /// The longer side, rounded up to 128, 384 (the default), 768 or 1600.
    size: Option<u32>,
}

/// A document's file, and a tag for its version.
fn file_of(collection: &Collection, id: u32) -> Result<(PathBuf, String)> {
    let (path, version) = collection.file_as_indexed(collection.address(DocId(id))?)?;
    let tag = xxh3_128(format!("{path:?} {version:?}").as_bytes());
    Ok((path, format!("{tag:032x}")))
}

fn unless_known(headers: &HeaderMap, tag: &str, respond: impl FnOnce() -> Result<Response>) -> Result<Response> {
    let tag = format!("\"{tag}\"");
    let known =
        headers.get(header::IF_NONE_MATCH).and_then(|tags| tags.to_str().ok()).is_some_and(|tags| tags.contains(&tag));
    Ok(([(header::ETAG, tag)], if known { StatusCode::NOT_MODIFIED.into_response() } else { respond()? })
        .into_response())
}

fn thumbnail(
    app: &App,
    headers: &HeaderMap,
    version: &str,
    size: Option<u32>,
    read: impl FnOnce() -> Result<Bytes>,
) -> Result<Response> {
    let side = SIZES.into_iter().find(|&side| side >= size.unwrap_or(SIZES[1])).unwrap_or(SIZES[3]);
    let tag = format!("{version}-{side}");
    let make = || {
        let bytes = read()?;
        // Decoding goes by the shorter side, which in most pictures is at most this.
        let small = compute(|| guarded(|| Picture::decode(&bytes, side * 3 / 4, Reading::AsShown)?.thumbnail(side)));
        let small = Bytes::from(small.map_err(|cause| Error::unreadable("no thumbnail", cause))?);
        app.thumbnails.insert(&tag, small.clone());
        Ok(small)
    };
    unless_known(headers, &tag, || {
        Ok(([(header::CONTENT_TYPE, "image/jpeg")], app.thumbnails.get(&tag).map_or_else(make, Ok::<_, Error>)?)
            .into_response())
    })
}

/// An upright JPEG of a picture.
#[utoipa::path(get, path = "/collections/{collection}/documents/{id}/thumbnail", params(("collection" = String, Path), ("id" = u32, Path), Size),
    responses((status = 200, description = "The thumbnail.", content_type = "image/jpeg", body = File), (status = 304, description = "It matches If-None-Match.")))]
pub(super) async fn get_thumbnail(
    app: Shared,
    Path((name, id)): Path<(String, u32)>,
    Query(Size { size }): Query<Size>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    blocking(app, move |app| {
        let (path, version) = file_of(&app.collection(&name)?, id)?;
        thumbnail(app, &headers, &version, size, || Ok(read_whole(&path, picture::is_picture)?.bytes.into()))
    })
    .await
}

/// The document's file. Only pictures are shown by a browser; anything else is a download.
#[utoipa::path(get, path = "/collections/{collection}/documents/{id}/original", params(("collection" = String, Path), ("id" = u32, Path)),
    responses((status = 200, description = "The file.", content_type = "*/*", body = File), (status = 304, description = "It matches If-None-Match.")))]
pub(super) async fn get_original(
    app: Shared,
    Path((name, id)): Path<(String, u32)>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    blocking(app, move |app| {
        let (path, version) = file_of(&app.collection(&name)?, id)?;
        let respond = || {
            let (mut file, mut head) = (std::fs::File::open(&path)?, Vec::new());
            file.by_ref().take(256).read_to_end(&mut head)?;
            file.rewind()?;
            let (kind, disposition) = picture::browser_type(&head)
                .map_or(("application/octet-stream", "attachment"), |kind| (kind, "inline"));
            let disposition = format!(
                "{disposition}; filename*=UTF-8''{}",
                paths::encode(path.file_name().unwrap_or_default().to_string_lossy().as_bytes())
            );
            let headers = [
                (header::CONTENT_TYPE, kind.into()),
                (header::CONTENT_DISPOSITION, disposition),
                (header::CONTENT_LENGTH, file.metadata()?.len().to_string()),
            ];
            std::io::Result::Ok(
                (
                    headers,
                    Body::from_stream(tokio_util::io::ReaderStream::with_capacity(
                        tokio::fs::File::from_std(file),
                        1 << 16,
                    )),
                )
                    .into_response(),
            )
        };
        unless_known(&headers, &version, || respond().map_err(|error| Error::unreadable(path.display(), error)))
    })
    .await
}

/// The plain text of a text document.
#[utoipa::path(get, path = "/collections/{collection}/documents/{id}/text", params(("collection" = String, Path), ("id" = u32, Path)), responses((status = 200, description = "The text.", body = String)))]
pub(super) async fn get_text(app: Shared, Path((name, id)): Path<(String, u32)>) -> Result<String, Problem> {
    blocking(app, move |app| {
        let collection = app.collection(&name)?;
        let address = collection.address(DocId(id))?;
        compute(|| collection.plain_text(address))
            .ok_or_else(|| Error::NotFound("the document has no text, or its file has changed".into()))
    })
    .await
}

#[derive(Serialize, ToSchema)]
pub(super) struct Upload {
    /// Names the file in other requests.
    upload: String,
}

/// Holds a file in memory for a while, so that several requests can use it. Nothing is stored.
#[utoipa::path(post, path = "/uploads", request_body(content = File, content_type = "application/octet-stream"), responses((status = 200, description = "The file's name for other requests.", body = Upload)))]
pub(super) async fn upload(app: Shared, body: Bytes) -> Answer<Upload> {
    blocking(app, move |app| {
        if body.is_empty() {
            invalid!("the file is empty");
        }
        let upload = sha256(&body)[..32].to_owned();
        // A copy, since the body may be part of a larger buffer.
        app.uploads.insert(&upload, Bytes::copy_from_slice(&body));
        Ok(Json(Upload { upload }))
    })
    .await
}

/// An upright JPEG of an uploaded picture.
#[utoipa::path(get, path = "/uploads/{upload}/thumbnail", params(("upload" = String, Path), Size),
    responses((status = 200, description = "The thumbnail.", content_type = "image/jpeg", body = File), (status = 304, description = "It matches If-None-Match.")))]
pub(super) async fn get_upload_thumbnail(
    app: Shared,
    Path(key): Path<String>,
    Query(Size { size }): Query<Size>,
    headers: HeaderMap,
) -> Result<Response, Problem> {
    blocking(app, move |app| uploaded(app, &key).and_then(|bytes| thumbnail(app, &headers, &key, size, || Ok(bytes))))
        .await
}
