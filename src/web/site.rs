//! The embedded page, and what concerns the server as a whole.

use axum::Json;
use axum::extract::{Path, State};
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use serde::Serialize;
use utoipa::ToSchema;

use super::guard::{COOKIE, LOGGED_IN};
use super::problem::Problem;
use super::state::{Answer, Shared, blocking};

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("page/", $name)))),*] };
}

const FILES: &[(&str, &str)] = &embedded![
    "index.html",
    "style.css",
    "icon.svg",
    "main.js",
    "api.js",
    "dom.js",
    "place.js",
    "cards.js",
    "search.js",
    "viewer.js",
    "categories.js",
    "board.js",
    "csv.js",
    "sort.js",
    "duplicates.js"
];

pub(super) async fn page(file: Option<Path<String>>) -> Result<impl IntoResponse, StatusCode> {
    let &(name, text) = file
        .map_or(FILES.first(), |Path(file)| FILES[1..].iter().find(|entry| entry.0 == file))
        .ok_or(StatusCode::NOT_FOUND)?;
    let kind = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    Ok(([(header::CONTENT_TYPE, kind)], text))
}

pub(super) async fn metrics(app: Shared) -> Result<impl IntoResponse, Problem> {
    let text = blocking(app, |app| Ok(app.service.metrics.render(&app.service.catalog.collections()))).await?;
    Ok(([(header::CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")], text))
}

#[derive(Serialize, ToSchema)]
pub(super) struct Status {
    version: &'static str,
    read_only: bool,
    algorithms: Vec<AlgorithmName>,
    /// The collection of the folder that the server was started with.
    collection: Option<String>,
    /// Set while the server indexes that folder.
    indexing: Option<Indexing>,
    /// Why the last attempt to index it failed.
    indexing_error: Option<String>,
}

#[derive(Serialize, ToSchema)]
struct AlgorithmName {
    id: String,
    name: String,
}

#[derive(Serialize, ToSchema)]
struct Indexing {
    stage: &'static str,
    done: u64,
    /// 0 if it is not known.
    total: u64,
}

/// The server's version, algorithms and indexing progress.
#[utoipa::path(get, path = "/status", responses((status = 200, description = "The status.", body = Status)))]
pub(super) async fn status(app: Shared) -> Answer<Status> {
    blocking(app, |app| {
        let (service, configured, activity) =
            (&app.service, app.service.catalog.configured(), app.service.activity.lock().clone());
        let named = configured.algorithms.0.iter().filter_map(|algorithm| {
            let id = algorithm.get("algorithm-type").or(algorithm.get("algorithm-id"))?;
            configured.algorithms.named(id, None).ok()?.algorithm?;
            Some(AlgorithmName { id: id.into(), name: algorithm.get("algorithm-name").unwrap_or(id).into() })
        });
        Ok(Json(Status {
            version: env!("CARGO_PKG_VERSION"),
            read_only: service.policy.read_only,
            algorithms: named.collect(),
            collection: activity.collection,
            indexing: activity.status.map(|status| Indexing {
                stage: status.stage,
                done: status.done,
                total: status.total,
            }),
            indexing_error: activity.error,
        }))
    })
    .await
}

/// Exchanges the bearer token for a cookie, with which a browser can also load pictures.
#[utoipa::path(post, path = "/login", responses((status = 204, description = "The cookie is set.")))]
pub(super) async fn log_in(State(app): Shared) -> impl IntoResponse {
    let cookie =
        format!("{COOKIE}={}; Path=/; Max-Age=31536000; HttpOnly; SameSite=Strict", app.service.signature(LOGGED_IN));
    (StatusCode::NO_CONTENT, [(header::SET_COOKIE, cookie)])
}
