//! Creating, using, teaching and deleting stored routers.

use axum::Json;
use axum::extract::Path;
use axum::http::StatusCode;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::problem::Problem;
use super::sources::{Document, Paging, Source, ids_under};
use super::state::{Answer, App, Shared, blocking};
use crate::collection::{Collection, MAX_EXAMPLES};
use crate::error::{Error, Result, invalid};
use crate::index::DocId;
use crate::kinds::{Extractor, FeatureKind};
use crate::progress::Progress;
use crate::route::{Category, Router, rule_named};
use crate::service::work::{beside_searches, compute};
use crate::vector::FeatureVector;

#[derive(Serialize, ToSchema)]
pub(super) struct RouterInfo {
    name: String,
    features: String,
    rule: String,
    categories: Vec<CategoryInfo>,
    /// The collections whose documents it can route.
    collections: Vec<String>,
}

#[derive(Serialize, ToSchema)]
struct CategoryInfo {
    name: String,
    examples: usize,
    taught: usize,
    accumulated: usize,
}

fn describe(app: &App, name: &str) -> Result<RouterInfo> {
    let router = app.server.catalog.router(name)?;
    let category = |name: &str| {
        let [examples, taught, accumulated] = router.counts(name);
        CategoryInfo { name: name.into(), examples, taught, accumulated }
    };
    let fitting = app
        .server
        .catalog
        .collections()
        .into_iter()
        .filter(|collection| router.ensure_accepts(collection.extractor()).is_ok());
    Ok(RouterInfo {
        name: name.into(),
        features: router.extractor().kind().to_string(),
        rule: router.rule_name().into(),
        categories: router.categories().into_iter().map(category).collect(),
        collections: fitting.map(|collection| collection.id().into()).collect(),
    })
}

/// Each source's label and vector.
fn read(
    app: &App,
    sources: &[Source],
    extractor: &Extractor,
    collection: Option<&Collection>,
) -> Result<Vec<(String, FeatureVector)>> {
    if sources.is_empty() || sources.len() > MAX_EXAMPLES {
        invalid!("give from 1 to {MAX_EXAMPLES} documents");
    }
    let one = |source: &Source| {
        source.extract(app, extractor, collection).map(|read| (read.id.unwrap_or(source.label().into()), read.vector))
    };
    compute(|| sources.par_iter().map(one).collect())
}

/// The named collection, if it fits the router.
fn fitting_collection(app: &App, router: &Router, name: Option<&str>) -> Result<Option<Collection>> {
    name.map(|name| {
        app.collection(name).and_then(|collection| router.ensure_accepts(collection.extractor()).map(|()| collection))
    })
    .transpose()
}

/// The stored routers.
#[utoipa::path(get, path = "/routers", responses((status = 200, description = "The routers.", body = Vec<RouterInfo>)))]
pub(super) async fn list_routers(app: Shared) -> Answer<Vec<RouterInfo>> {
    let readable = |app: &App, name: &String| describe(app, name).inspect_err(|error| tracing::warn!("{error}")).ok();
    blocking(app, move |app| {
        Ok(Json(app.server.catalog.home.router_names()?.iter().filter_map(|name| readable(app, name)).collect()))
    })
    .await
}

/// One router.
#[utoipa::path(get, path = "/routers/{router}", params(("router" = String, Path)), responses((status = 200, description = "The router.", body = RouterInfo)))]
pub(super) async fn get_router(app: Shared, Path(name): Path<String>) -> Answer<RouterInfo> {
    blocking(app, move |app| describe(app, &name).map(Json)).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct NewRouter {
    name: String,
    /// The collection whose features the router takes, and that ids refer to.
    collection: Option<String>,
    /// Without a collection: `classic`, `learned`, `text` or `vectors`.
    #[schema(value_type = Option<String>)]
    features: Option<FeatureKind>,
    /// `best`, the default, or `centroid`.
    rule: Option<String>,
    categories: Vec<NewCategory>,
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
struct NewCategory {
    name: String,
    examples: Vec<Source>,
}

/// Stores a new router.
#[utoipa::path(post, path = "/routers", request_body = NewRouter, responses((status = 201, description = "The router.", body = RouterInfo)))]
pub(super) async fn create_router(
    app: Shared,
    Json(new): Json<NewRouter>,
) -> Result<(StatusCode, Json<RouterInfo>), Problem> {
    app.ensure_writable()?;
    blocking(app, move |app| {
        let (home, collection) =
            (&app.server.catalog.home, new.collection.as_ref().map(|name| app.collection(name)).transpose()?);
        let extractor = match (&collection, new.features) {
            (Some(collection), None) => collection.extractor().clone(),
            (None, Some(kind)) => home.extractor(kind)?,
            _ => invalid!("give either a collection or features"),
        };
        if new.categories.iter().map(|category| category.examples.len()).sum::<usize>() > 10 * MAX_EXAMPLES {
            invalid!("there are more than the limit of {} examples", 10 * MAX_EXAMPLES);
        }
        let category = |new: &NewCategory| {
            let examples = read(app, &new.examples, &extractor, collection.as_ref())?.into_iter();
            Ok(examples.fold(Category::new(&new.name), |category, (label, vector)| category.with_vector(label, vector)))
        };
        let mut router = Router::new(
            extractor.clone(),
            new.categories.iter().map(category).collect::<Result<_>>()?,
            &mut Progress::none(),
        )?;
        router.set_rule(rule_named(new.rule.as_deref().unwrap_or("best"))?);
        home.shelf().create(&new.name, &router, false)?;
        Ok((StatusCode::CREATED, Json(describe(app, &new.name)?)))
    })
    .await
}

/// Deletes a router.
#[utoipa::path(delete, path = "/routers/{router}", params(("router" = String, Path)), responses((status = 204, description = "It is deleted.")))]
pub(super) async fn delete_router(app: Shared, Path(name): Path<String>) -> Result<StatusCode, Problem> {
    app.ensure_writable()?;
    blocking(app, move |app| app.server.catalog.home.remove_router(&name).map(|()| StatusCode::NO_CONTENT)).await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Lesson {
    /// It is created if it is new.
    category: String,
    /// The collection that ids refer to.
    collection: Option<String>,
    documents: Vec<Source>,
    /// Keeps them as examples, which `giftr router reset` leaves, unless the router has an example folder.
    #[serde(default)]
    as_examples: bool,
}

/// Adds documents to a category.
#[utoipa::path(post, path = "/routers/{router}/teach", params(("router" = String, Path)), request_body = Lesson, responses((status = 200, description = "The router as it is now.", body = RouterInfo)))]
pub(super) async fn teach(app: Shared, Path(name): Path<String>, Json(lesson): Json<Lesson>) -> Answer<RouterInfo> {
    app.ensure_writable()?;
    blocking(app, move |app| {
        let router = app.server.catalog.router(&name)?;
        let documents = read(
            app,
            &lesson.documents,
            router.extractor(),
            fitting_collection(app, &router, lesson.collection.as_deref())?.as_ref(),
        )?;
        app.server.catalog.home.shelf().change(&name, |stored| {
            stored.ensure_accepts(router.extractor())?;
            documents.into_iter().try_for_each(|(label, vector)| match lesson.as_examples {
                true => stored.add_example(&lesson.category, label, vector),
                false => stored.add(&lesson.category, label, vector),
            })
        })?;
        describe(app, &name).map(Json)
    })
    .await
}

#[derive(Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub(super) struct Routing {
    /// What to route: at most 1,000. Without it, the collection is routed.
    documents: Option<Vec<Source>>,
    collection: Option<String>,
    /// Routes only the collection's documents below one of these folders, each percent-encoded.
    #[serde(default)]
    under: Vec<String>,
    /// The page of the collection; `limit` is 20 by default, and at most 10,000.
    offset: Option<u32>,
    limit: Option<u32>,
    /// Below this, `category` is null.
    min_confidence: Option<f64>,
}

#[derive(Serialize, ToSchema)]
pub(super) struct Verdicts {
    /// The number of documents on all pages.
    total: usize,
    /// In the order of the request, or by ascending id.
    results: Vec<Verdict>,
}

#[derive(Default, Serialize, ToSchema)]
struct Verdict {
    /// Set for a document of the collection.
    document: Option<Document>,
    category: Option<String>,
    score: f64,
    confidence: f64,
    runner_up: Option<String>,
    nearest_example: Option<String>,
    /// Why this file could not be read; the others are routed all the same.
    error: Option<String>,
}

/// Says where documents belong. Nothing is changed.
#[utoipa::path(post, path = "/routers/{router}/route", params(("router" = String, Path)), request_body = Routing, responses((status = 200, description = "Each document's category.", body = Verdicts)))]
pub(super) async fn route(app: Shared, Path(name): Path<String>, Json(routing): Json<Routing>) -> Answer<Verdicts> {
    blocking(app, move |app| {
        let router = app.server.catalog.router(&name)?;
        let collection = fitting_collection(app, &router, routing.collection.as_deref())?;
        if routing.min_confidence.is_some_and(|least| !(0.0..=1.0).contains(&least)) {
            invalid!("min_confidence must be from 0 to 1");
        }
        let (total, sources) = match (routing.documents, &collection) {
            (Some(sources), _) if sources.len() <= MAX_EXAMPLES => (sources.len(), sources),
            (None, Some(collection)) => {
                let (ids, range) = (
                    ids_under(collection, &routing.under)?,
                    Paging { offset: routing.offset, limit: routing.limit }.range()?,
                );
                (ids.len(), ids.into_iter().take(range.end).skip(range.start).map(Source::indexed).collect())
            }
            _ => invalid!("give a collection, or at most {MAX_EXAMPLES} documents"),
        };
        let judge = |source: &Source| {
            let routed = match source.extract(app, router.extractor(), collection.as_ref()) {
                Err(Error::Unreadable { cause, .. }) => {
                    return Ok(Verdict { error: Some(cause), ..Verdict::default() });
                }
                read => router.route(&read?.vector),
            };
            Ok(Verdict {
                document: source
                    .id
                    .zip(collection.as_ref())
                    .map(|(id, collection)| Document::new(collection, collection.element(DocId(id))?))
                    .transpose()?,
                category: Some(routed.category).filter(|_| routed.confidence >= routing.min_confidence.unwrap_or(0.0)),
                score: routed.score,
                confidence: routed.confidence,
                runner_up: routed.runner_up.map(|second| second.0),
                nearest_example: Some(routed.nearest_example),
                error: None,
            })
        };
        let all = || {
            router.prepare();
            sources.par_iter().map(judge).collect::<Result<_>>()
        };
        Ok(Json(Verdicts { total, results: if sources.len() > 8 { beside_searches(all) } else { compute(all) }? }))
    })
    .await
}
