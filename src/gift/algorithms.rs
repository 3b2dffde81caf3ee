//! From `algorithm` elements, with their inheritance, to ways of ranking.

use std::path::Path;

use super::config::{Config, PLACEHOLDER, STOCK_ALGORITHMS};
use super::xml::{self, Element};
use crate::error::{Error, Result, invalid};
use crate::rank::Algorithm;
use crate::rank::algorithm::{Method, Modulo, Reduction, Search, WeightedMethod, Weighting};

pub(crate) const DEFAULT_ALGORITHM: &str = "adefault";
/// Bounds the work of one query, and ends an algorithm that contains itself.
const MAX_NODES: usize = 64;
/// Bounds what a client can make its session hold.
const MAX_ID_BYTES: usize = 256;
/// Bounds a node's weight, so that sums of weights stay finite.
const MAX_WEIGHT: f64 = 1e9;
/// The attributes that leave a group of features out, by group code.
const GROUP_SWITCHES: [&str; 4] =
    ["cui-block-color-blocks", "cui-block-color-histogram", "cui-block-texture-blocks", "cui-block-texture-histogram"];

/// An algorithm with all its inherited settings.
#[derive(Debug)]
pub(crate) struct Node {
    pub id: String,
    /// `None` stands for the default collection.
    pub collection: Option<String>,
    /// Its weight in its parent's mean.
    pub weight: f64,
    /// `None` if the children's results must be merged by URL, since they share no plan.
    pub algorithm: Option<Algorithm>,
    pub children: Vec<Node>,
}

impl Node {
    /// This node and all below it.
    pub fn all(&self) -> Vec<&Self> {
        [self].into_iter().chain(self.children.iter().flat_map(Self::all)).collect()
    }

    /// The mean of the children as one method, if they are all plain sums over this node's collection.
    fn mean_of_children(&self) -> Option<Method> {
        let mut summands = Vec::new();
        for child in &self.children {
            let method = &child.algorithm.as_ref()?.method;
            if child.collection != self.collection || !matches!(method, Method::Search(_) | Method::Mean(_)) {
                return None;
            }
            summands.push(WeightedMethod { weight: child.weight, method: method.clone() });
        }
        Some(Method::Mean(summands))
    }
}

/// The top-level algorithms that a client can choose from.
pub(crate) struct Algorithms(Vec<Element>);

/// The elements of the algorithms in `Algorithm::IDS`.
fn built_in() -> Vec<Element> {
    let default = xml::parse(Path::new("stock.mrml"), STOCK_ALGORITHMS)
        .expect("the stock algorithms are well-formed")
        .children
        .remove(0);
    let named = |base: Element, id: &str, name: &str, base_type: &str| {
        base.with("algorithm-id", id)
            .with("algorithm-type", id)
            .with("algorithm-name", name)
            .with("cui-base-type", base_type)
    };
    let mut without_children = default.clone();
    without_children.children.retain(|child| child.name != "algorithm");
    let plain = Element::new("algorithm").with_children(default.children_named("query-paradigm-list").cloned());
    vec![
        default,
        named(plain.clone(), "best", "Best", "best"),
        named(without_children, "a-cidf", "Classical IDF", "inverted_file"),
        named(plain, "cosine", "Plain cosine", "cosine"),
    ]
}

/// What a top-level algorithm is known by, and what other nodes inherit from it by.
fn type_of(algorithm: &Element) -> &str {
    algorithm.get("algorithm-type").or(algorithm.get("algorithm-id")).unwrap_or_default()
}

impl Algorithms {
    /// The configured ones by type, as GIFT lists them, then the built-in ones that are missing.
    /// Clients take the first, so it stays the same. Each names a collection that exists, if any does.
    pub fn of(config: &Config) -> Self {
        let mut all: Vec<Element> = config.root.outermost("algorithm").into_iter().cloned().collect();
        all.sort_by(|a, b| type_of(a).cmp(type_of(b)));
        all.dedup_by(|a, b| type_of(a) == type_of(b));
        let existing_collection = |algorithm: &Element| config.find(algorithm.get("collection-id")?);
        let default_algorithm = all.iter().find(|algorithm| type_of(algorithm) == DEFAULT_ALGORITHM);
        let first_collection = config.collections.first().map(|entry| &entry.config);
        let default_collection = default_algorithm.and_then(existing_collection).or(first_collection);

        for own in built_in() {
            if all.iter().all(|other| type_of(other) != type_of(&own)) {
                all.push(own);
            }
        }
        for algorithm in &mut all {
            let collection = existing_collection(algorithm).or(default_collection);
            algorithm.set("collection-id", collection.map_or(PLACEHOLDER, |collection| &collection.id));
        }
        Self(all)
    }

    /// In the order in which clients are told of them.
    pub fn elements(&self) -> &[Element] {
        let Self(elements) = self;
        elements
    }

    /// The algorithm of this type or, failing that, this id.
    pub fn find(&self, name: &str) -> Option<&Element> {
        let by_type = self.elements().iter().find(|algorithm| type_of(algorithm) == name);
        by_type.or_else(|| self.elements().iter().find(|algorithm| algorithm.get("algorithm-id") == Some(name)))
    }

    /// The error for a name that `find` does not know.
    pub fn unknown(&self, name: &str) -> Error {
        let known: Vec<&str> = self.elements().iter().map(type_of).collect();
        Error::Invalid(format!("no algorithm is called {name:.80?}; choose one of {}", known.join(", ")))
    }

    /// A top-level algorithm as it is configured, on `collection` if that is given.
    pub fn named(&self, name: &str, collection: Option<&str>) -> Result<Node> {
        let mut algorithm = self.find(name).ok_or_else(|| self.unknown(name))?.clone();
        if let Some(collection) = collection {
            algorithm.set("collection-id", collection);
        }
        self.complete(&algorithm)
    }

    /// Completes a tree: each node's own attributes stand, then those of the top-level algorithm
    /// of its type, then its parent's.
    pub fn complete(&self, requested: &Element) -> Result<Node> {
        self.complete_node(requested, &Element::default(), &mut 0)
    }

    /// `inherited` has the parent's settings, and `nodes` counts the nodes of the tree so far.
    fn complete_node(&self, own: &Element, inherited: &Element, nodes: &mut usize) -> Result<Node> {
        let is_root = *nodes == 0;
        *nodes += 1;
        if *nodes > MAX_NODES {
            invalid!("the algorithm has more than the limit of {MAX_NODES} nodes");
        }
        // Below the root, an id only names a node.
        let type_name = if is_root { Some(type_of(own)) } else { own.get("algorithm-type") };
        let configured = type_name.and_then(|name| self.find(name));
        let settings = merged_attributes([Some(inherited), configured, Some(own)].into_iter().flatten());

        let id = settings.get("algorithm-id").unwrap_or(type_of(own));
        let collection = settings.get("collection-id").filter(|id| !id.is_empty() && *id != PLACEHOLDER);
        if id.len().max(collection.map_or(0, str::len)) > MAX_ID_BYTES {
            invalid!("an algorithm-id or collection-id is longer than the limit of {MAX_ID_BYTES} bytes");
        }
        let mut node = Node {
            id: id.into(),
            collection: collection.map(String::from),
            weight: number(&settings, "cui-weight").unwrap_or(1.0).clamp(-MAX_WEIGHT, MAX_WEIGHT),
            algorithm: None,
            children: Vec::new(),
        };

        let method = match settings.get("cui-base-type").map(str::trim) {
            Some("best") => Some(Method::Best),
            Some("cosine") => Some(Method::Cosine),
            Some("inverted_file") => Some(Method::Search(search(&settings)?)),
            Some("multiple") => {
                for child in child_algorithms(own, configured) {
                    node.children.push(self.complete_node(child, &settings, nodes)?);
                }
                if node.children.is_empty() {
                    invalid!("the algorithm {id:?} is of cui-base-type multiple, but has no child algorithms");
                }
                if settings.flag("cui-uses-result-urls") { None } else { node.mean_of_children() }
            }
            Some(other) => {
                invalid!("giftr has no cui-base-type {other:.80?}; it has inverted_file, multiple, best and cosine")
            }
            None => return Err(self.unknown(type_of(own))),
        };
        let classic_only = type_of(&settings) == DEFAULT_ALGORITHM;
        node.algorithm = method.map(|method| Algorithm { method, classic_only });
        Ok(node)
    }
}

/// An element with the attributes of all `sources`, of which the later ones win.
fn merged_attributes<'a>(sources: impl Iterator<Item = &'a Element>) -> Element {
    let mut merged = Element::default();
    for (name, value) in sources.flat_map(|source| &source.attributes) {
        merged.set(name, value);
    }
    merged
}

/// A node's own children or, if it has none, those of the configured algorithm of its type.
fn child_algorithms<'a>(own: &'a Element, configured: Option<&'a Element>) -> Vec<&'a Element> {
    let children: Vec<&Element> = own.children_named("algorithm").collect();
    match configured {
        Some(configured) if children.is_empty() => configured.children_named("algorithm").collect(),
        _ => children,
    }
}

/// As in GIFT, a setting that is not a number counts as absent.
fn number(settings: &Element, name: &str) -> Option<f64> {
    settings.number(name).ok().flatten()
}

/// The search that the settings of an `inverted_file` algorithm describe.
fn search(settings: &Element) -> Result<Search> {
    Ok(Search {
        weighting: weighting(settings)?,
        excluded: GROUP_SWITCHES.map(|switch| settings.flag(switch)),
        percentage: number(settings, "cui-pr-percentage-of-features").unwrap_or(100.0).clamp(0.0, 100.0),
        modulo: modulo(settings),
        reduction: reduction(settings),
        seconds: number(settings, "cui-pr-time-cutoff-point").filter(|&seconds| seconds > 0.0),
        repaired: settings.flag("cui-repair-weights"),
    })
}

fn weighting(settings: &Element) -> Result<Weighting> {
    let Some(name) = settings.get("cui-weighting-function").map(str::trim) else { return Ok(Weighting::ClassicalIdf) };
    Weighting::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
        let known = Weighting::ALL.map(Weighting::name).join(", ");
        Error::Invalid(format!("no cui-weighting-function is called {name:.80?}; choose one of {known}"))
    })
}

fn modulo(settings: &Element) -> Option<Modulo> {
    let modulus = number(settings, "cui-pr-modulo").filter(|&modulus| modulus >= 1.0)?;
    let remainder = number(settings, "cui-pr-modulo-class").unwrap_or(0.0);
    Some(Modulo { modulus: modulus as u64, remainder: remainder as u64 })
}

fn reduction(settings: &Element) -> Option<Reduction> {
    let after_fraction = number(settings, "cui-pr-score-board-reduced-at").filter(|at| (0.0..=1.0).contains(at))?;
    let kept_per_result = number(settings, "cui-pr-score-board-reduced-to").filter(|&to| to >= 1.0)?;
    Some(Reduction { after_fraction, kept_per_result: kept_per_result as usize })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn algorithms(text: &str) -> Algorithms {
        Algorithms::of(&Config::parse("config".into(), text.into()).unwrap())
    }

    #[test]
    fn the_stock_elements_are_the_built_in_algorithms() {
        for id in Algorithm::IDS {
            assert_eq!(algorithms("<mrml/>").named(id, None).unwrap().algorithm, id.parse().ok(), "{id}");
        }
    }

    #[test]
    fn an_algorithm_that_contains_itself_is_refused() {
        let looping = algorithms(
            "<algorithm algorithm-type='a' cui-base-type='multiple'><algorithm algorithm-type='a'/></algorithm>",
        );
        let message = looping.named("a", None).unwrap_err().to_string();
        assert_eq!(message, "the algorithm has more than the limit of 64 nodes");
    }
}
