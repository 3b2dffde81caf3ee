//! The answers that describe the server: its collections, its algorithms and its limits.

use super::MAX_REQUEST_BYTES;
use crate::collection::MAX_EXAMPLES;
use crate::error::Result;
use crate::gift::algorithms::DEFAULT_ALGORITHM;
use crate::gift::config::CollectionEntry;
use crate::gift::xml::Element;
use crate::home::catalog::Catalog;
use crate::server::{MAX_RESULTS, Policy};

/// The collections that open, by id, as GIFT lists them.
pub(super) fn collection_list(catalog: &Catalog) -> Element {
    let mut listed = Vec::new();
    for CollectionEntry { config, element } in &catalog.configured().config.collections {
        if let Ok(collection) = catalog.collection(&config.id) {
            let element = without_secrets(element).with("collection-name", &config.name);
            listed.push(element.with("cui-number-of-images", collection.len()));
        }
    }
    listed.sort_by(|a, b| a.get("collection-id").cmp(&b.get("collection-id")));
    Element::new("collection-list").with_children(listed)
}

pub(super) fn algorithm_list(catalog: &Catalog) -> Element {
    Element::new("algorithm-list").with_children(catalog.configured().algorithms.elements().iter().map(without_secrets))
}

/// The settings that a client may offer for an algorithm. One that has none has an empty sheet.
pub(super) fn property_sheet(catalog: &Catalog, request: &Element) -> Result<Element> {
    let id = request.get("algorithm-id").unwrap_or(DEFAULT_ALGORITHM);
    let algorithms = &catalog.configured().algorithms;
    let mut nested = algorithms.elements().iter().flat_map(|top| top.children_named("algorithm"));
    let algorithm = algorithms
        .find(id)
        .or_else(|| nested.find(|child| child.get("algorithm-id") == Some(id)))
        .ok_or_else(|| algorithms.unknown(id))?;
    Ok(match algorithm.children_named("property-sheet").next() {
        Some(sheet) => sheet.clone(),
        None => Element::new("property-sheet")
            .with("property-sheet-id", id)
            .with("property-sheet-type", "subset")
            .with("send-type", "none"),
    })
}

pub(super) fn server_properties(policy: &Policy) -> Element {
    Element::new("server-properties")
        .with("server-name", "giftr")
        .with("server-version", env!("CARGO_PKG_VERSION"))
        .with("cui-max-request-bytes", MAX_REQUEST_BYTES)
        .with("cui-max-examples", MAX_EXAMPLES)
        .with("cui-max-result-size", MAX_RESULTS)
        .with("cui-idle-seconds", policy.idle_timeout.as_secs())
        .with("cui-session-seconds", policy.session_timeout.as_secs())
}

/// A configured element without the server's paths and passwords.
fn without_secrets(element: &Element) -> Element {
    let attributes = element.attributes.iter().filter(|(name, value)| !is_secret(name, value)).cloned().collect();
    Element { attributes, ..Element::new(&element.name) }.with_children(element.children.iter().map(without_secrets))
}

fn is_secret(name: &str, value: &str) -> bool {
    let names_a_path = ["-dir", "-location", "-file", "-path"].iter().any(|ending| name.ends_with(ending));
    // Clients need ids and names, even those that look like paths.
    let looks_like_a_path = value.starts_with('/') && !name.ends_with("-id") && !name.ends_with("-name");
    names_a_path || looks_like_a_path || name.starts_with("cui-sql") || name.contains("password")
}
