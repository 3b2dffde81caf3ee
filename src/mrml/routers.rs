//! The `cui-` extension for routers.

use super::exchange::Exchange;
use crate::collection::{Collection, MAX_EXAMPLES};
use crate::error::{Error, Result, invalid};
use crate::gift::xml::Element;
use crate::progress::Progress;
use crate::route::{Category, Routed, Router, rule_named};
use crate::service::work::compute;
use crate::vector::FeatureVector;

fn required<'a>(element: &'a Element, name: &str) -> Result<&'a str> {
    element.get(name).ok_or_else(|| Error::Invalid(format!("{} needs the attribute {name}", element.name)))
}

fn describe(name: &str, router: &Router) -> Element {
    let category = |category: &str| {
        let [examples, taught, accumulated] = router.counts(category);
        Element::new("cui-category")
            .with("category-name", category)
            .with("examples", examples)
            .with("accumulated", taught + accumulated)
    };
    let element = Element::new("cui-router")
        .with("router-name", name)
        .with("features", router.extractor().kind())
        .with("rule", router.rule_name());
    element.with_children(router.categories().into_iter().map(category))
}

fn verdict(location: &str, routed: Routed, min_confidence: f64) -> Element {
    let mut element = Element::new("cui-route-result-element").with("image-location", format_args!("{location:.2000}"));
    element.set("score", format_args!("{:.6}", routed.score));
    element.set("confidence", format_args!("{:.6}", routed.confidence));
    routed.runner_up.iter().for_each(|second| element.set("runner-up", &second.0));
    if routed.confidence >= min_confidence { element.with("category-name", routed.category) } else { element }
}

impl Exchange<'_> {
    fn ensure_writable(&self) -> Result<()> {
        match &self.server.policy {
            policy if policy.read_only => {
                invalid!("this request changes a stored router, and the server runs with --read-only")
            }
            policy if !policy.mrml_writes => {
                invalid!("this request changes a stored router, which needs `giftr serve --allow-mrml-writes`")
            }
            _ => Ok(()),
        }
    }

    /// The request's own collection, or else the session's.
    fn collection_for(&self, request: &Element) -> Result<Collection> {
        request
            .get("collection-id")
            .map_or_else(|| self.collection_of(&*self.algorithm()?), |id| self.server.catalog.collection(id))
    }

    /// The `cui-document` elements below `parent`, each with its location.
    fn documents<'e>(&mut self, collection: &Collection, parent: &'e Element) -> Result<Vec<(&'e str, FeatureVector)>> {
        let mut documents = Vec::new();
        for document in parent.outermost("cui-document") {
            let location = required(document, "image-location")?;
            let example = self.example(collection, location)?;
            let label = if location.starts_with("data:") { "data:" } else { location };
            documents
                .extend(compute(|| collection.read_example(&example))?.into_iter().map(|read| (label, read.vector)));
        }
        Ok(documents)
    }

    pub fn router_request(&mut self, request: &Element) -> Result<Element> {
        let catalog = &self.server.catalog;
        if request.name == "cui-get-routers" {
            let routers = catalog
                .home
                .router_names()?
                .into_iter()
                .filter_map(|name| Some(describe(&name, &*catalog.router(&name).ok()?)));
            return Ok(Element::new("cui-router-list").with_children(routers));
        }
        let (name, shelf) = (required(request, "router-name")?, catalog.home.shelf());
        if request.outermost("cui-document").len() > MAX_EXAMPLES {
            invalid!("there are more than the limit of {MAX_EXAMPLES} documents");
        } else if request.name == "cui-route" {
            return self.route(name, request);
        }
        self.ensure_writable()?;
        match request.name.as_str() {
            "cui-define-router" => self.define(name, request)?,
            "cui-accumulate" => {
                let (collection, category) = (self.collection_for(request)?, required(request, "category-name")?);
                let documents = self.documents(&collection, request)?;
                shelf.change(name, |router| {
                    router.ensure_accepts(collection.extractor())?;
                    documents.into_iter().try_for_each(|(location, vector)| router.add(category, location, vector))
                })?;
            }
            _ => shelf.change(name, |router| {
                router.clear_accumulated();
                Ok(())
            })?,
        }
        Ok(describe(name, &*catalog.router(name)?))
    }

    fn define(&mut self, name: &str, request: &Element) -> Result<()> {
        let (collection, mut categories) = (self.collection_for(request)?, Vec::new());
        for element in request.outermost("cui-category") {
            let (category, documents) =
                (Category::new(required(element, "category-name")?), self.documents(&collection, element)?);
            if documents.is_empty() {
                invalid!("each cui-category needs at least one cui-document");
            }
            categories.push(
                documents
                    .into_iter()
                    .fold(category, |category, (location, vector)| category.with_vector(location, vector)),
            );
        }
        let mut router = Router::new(collection.extractor().clone(), categories, &mut Progress::none())?;
        router.set_rule(rule_named(request.get("rule").unwrap_or("best"))?);
        self.server.catalog.home.shelf().create(name, &router, request.flag("replace"))
    }

    fn route(&mut self, name: &str, request: &Element) -> Result<Element> {
        let (accumulates, catalog) = (request.flag("accumulate"), &self.server.catalog);
        if accumulates {
            self.ensure_writable()?;
        }
        let (router, collection, min_confidence) =
            (catalog.router(name)?, self.collection_for(request)?, request.number("min-confidence")?.unwrap_or(0.0));
        router.ensure_accepts(collection.extractor())?;
        let documents = self.documents(&collection, request)?;
        let routed: Vec<Routed> = if accumulates {
            catalog.home.shelf().change(name, |router| {
                compute(|| {
                    documents.iter().map(|document| router.route_and_accumulate(&document.1, min_confidence)).collect()
                })
            })?
        } else {
            compute(|| documents.iter().map(|document| router.route(&document.1)).collect())
        };
        let verdicts =
            documents.iter().zip(routed).map(|(document, routed)| verdict(document.0, routed, min_confidence));
        Ok(Element::new("cui-route-result").with("router-name", name).with_children(verdicts))
    }
}
