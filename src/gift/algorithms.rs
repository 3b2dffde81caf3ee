//! From `algorithm` elements, with their inheritance, to ways of ranking.

use std::path::Path;

use super::config::{Config, PLACEHOLDER, STOCK_ALGORITHMS};
use super::xml::{self, Element};
use crate::error::{Error, Result, invalid};
use crate::rank::Algorithm;
use crate::rank::algorithm::{Method, Modulo, Reduction, Search, WeightedMethod, Weighting};

pub(crate) const DEFAULT_ALGORITHM: &str = "adefault";
const MAX_NODES: usize = 64;
const MAX_ID_BYTES: usize = 256;
/// By group code.
const GROUP_SWITCHES: [&str; 4] =
    ["cui-block-color-blocks", "cui-block-color-histogram", "cui-block-texture-blocks", "cui-block-texture-histogram"];

/// An algorithm with all its inherited settings.
#[derive(Debug)]
pub(crate) struct Node {
    pub id: String,
    /// `None` stands for the default collection.
    pub collection: Option<String>,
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
}

/// The top-level algorithms that a client can choose from.
pub(crate) struct Algorithms(pub Vec<Element>);

fn built_in() -> Vec<Element> {
    let separate = xml::parse(Path::new("stock.mrml"), STOCK_ALGORITHMS)
        .expect("the stock algorithms are well-formed")
        .children
        .remove(0);
    let named = |base: Element, id: &str, name: &str, kind: &str| {
        base.with("algorithm-id", id)
            .with("algorithm-type", id)
            .with("algorithm-name", name)
            .with("cui-base-type", kind)
    };
    let mut flat = separate.clone();
    flat.children.retain(|child| child.name != "algorithm");
    let plain = Element::new("algorithm").with_children(separate.children_named("query-paradigm-list").cloned());
    vec![
        separate,
        named(plain.clone(), "best", "Best", "best"),
        named(flat, "a-cidf", "Classical IDF", "inverted_file"),
        named(plain, "cosine", "Plain cosine", "cosine"),
    ]
}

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
        let existing = |algorithm: &Element| Some(config.find(algorithm.get("collection-id")?)?.id.clone());
        let of_default = all.iter().find(|algorithm| type_of(algorithm) == DEFAULT_ALGORITHM).and_then(existing);
        let default = of_default
            .or(config.collections.first().map(|first| first.config.id.clone()))
            .unwrap_or(PLACEHOLDER.into());
        let missing: Vec<Element> =
            built_in().into_iter().filter(|own| all.iter().all(|other| type_of(other) != type_of(own))).collect();
        all.extend(missing);
        all.iter_mut()
            .for_each(|algorithm| algorithm.set("collection-id", existing(algorithm).unwrap_or(default.clone())));
        Self(all)
    }

    pub fn find(&self, name: &str) -> Option<&Element> {
        self.0
            .iter()
            .find(|algorithm| type_of(algorithm) == name)
            .or_else(|| self.0.iter().find(|algorithm| algorithm.get("algorithm-id") == Some(name)))
    }

    pub fn unknown(&self, name: &str) -> Error {
        Error::Invalid(format!(
            "no algorithm is called {name:.80?}; choose one of {}",
            self.0.iter().map(type_of).collect::<Vec<_>>().join(", ")
        ))
    }

    /// A top-level algorithm as it is configured, on `collection` if that is given.
    pub fn named(&self, name: &str, collection: Option<&str>) -> Result<Node> {
        let mut algorithm = self.find(name).ok_or_else(|| self.unknown(name))?.clone();
        collection.into_iter().for_each(|collection| algorithm.set("collection-id", collection));
        self.complete(&algorithm)
    }

    /// Completes a tree: each node's own attributes stand, then those of the top-level algorithm
    /// of its type, then its parent's.
    pub fn complete(&self, requested: &Element) -> Result<Node> {
        self.complete_node(requested, &Element::default(), &mut 0)
    }

    fn complete_node(&self, own: &Element, parent: &Element, nodes: &mut usize) -> Result<Node> {
        *nodes += 1;
        if *nodes > MAX_NODES {
            invalid!("the algorithm has more than the limit of {MAX_NODES} nodes");
        }
        let configured = if *nodes == 1 {
            self.find(type_of(own))
        } else {
            own.get("algorithm-type").and_then(|name| self.find(name))
        };
        let mut settings = Element::default();
        for (name, value) in [parent].into_iter().chain(configured).chain([own]).flat_map(|source| &source.attributes) {
            settings.set(name, value);
        }
        // As in GIFT, a setting that is not a number counts as absent.
        let number = |name: &str| settings.number(name).ok().flatten();
        let (id, collection) = (
            settings.get("algorithm-id").unwrap_or(type_of(own)),
            settings.get("collection-id").filter(|id| !id.is_empty() && *id != PLACEHOLDER),
        );
        if id.len().max(collection.map_or(0, str::len)) > MAX_ID_BYTES {
            invalid!("an algorithm-id or collection-id is longer than the limit of {MAX_ID_BYTES} bytes");
        }
        let weight = number("cui-weight").unwrap_or(1.0).clamp(-1e9, 1e9);
        let mut node = Node {
            id: id.into(),
            collection: collection.map(String::from),
            weight,
            algorithm: None,
            children: Vec::new(),
        };
        let method = match settings.get("cui-base-type").map(str::trim) {
            Some("best") => Some(Method::Best),
            Some("cosine") => Some(Method::Cosine),
            Some("inverted_file") => Some(Method::Search(search(&settings, number)?)),
            Some("multiple") => {
                let source = if own.children_named("algorithm").next().is_some() { Some(own) } else { configured };
                let children = source.into_iter().flat_map(|source| source.children_named("algorithm"));
                node.children =
                    children.map(|child| self.complete_node(child, &settings, nodes)).collect::<Result<_>>()?;
                if node.children.is_empty() {
                    invalid!("the algorithm {id:?} is of cui-base-type multiple, but has no child algorithms");
                }
                let summable = |child: &Node| {
                    let method = &child.algorithm.as_ref().filter(|_| child.collection == node.collection)?.method;
                    matches!(method, Method::Search(_) | Method::Mean(_))
                        .then(|| WeightedMethod { weight: child.weight, method: method.clone() })
                };
                node.children
                    .iter()
                    .map(summable)
                    .collect::<Option<_>>()
                    .filter(|_| !settings.flag("cui-uses-result-urls"))
                    .map(Method::Mean)
            }
            Some(other) => {
                invalid!("giftr has no cui-base-type {other:.80?}; it has inverted_file, multiple, best and cosine")
            }
            None => return Err(self.unknown(type_of(own))),
        };
        node.algorithm =
            method.map(|method| Algorithm { method, classic_only: *type_of(&settings) == *DEFAULT_ALGORITHM });
        Ok(node)
    }
}

fn search(settings: &Element, number: impl Fn(&str) -> Option<f64>) -> Result<Search> {
    let name = settings.get("cui-weighting-function").unwrap_or("ClassicalIDF").trim();
    let Some(weighting) = Weighting::ALL.into_iter().find(|known| known.name().eq_ignore_ascii_case(name)) else {
        invalid!(
            "no cui-weighting-function is called {name:.80?}; choose one of {}",
            Weighting::ALL.map(Weighting::name).join(", ")
        );
    };
    let at_least_one = |name| number(name).filter(|&number| number >= 1.0);
    Ok(Search {
        weighting,
        excluded: GROUP_SWITCHES.map(|switch| settings.flag(switch)),
        percentage: number("cui-pr-percentage-of-features").unwrap_or(100.0).clamp(0.0, 100.0),
        modulo: at_least_one("cui-pr-modulo").map(|modulus| Modulo {
            modulus: modulus as u64,
            remainder: number("cui-pr-modulo-class").unwrap_or(0.0) as u64,
        }),
        reduction: number("cui-pr-score-board-reduced-at")
            .filter(|at| (0.0..=1.0).contains(at))
            .zip(at_least_one("cui-pr-score-board-reduced-to"))
            .map(|(at, to)| Reduction { after_fraction: at, kept_per_result: to as usize }),
        seconds: number("cui-pr-time-cutoff-point").filter(|&seconds| seconds > 0.0),
        repaired: settings.flag("cui-repair-weights"),
    })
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
        assert!(looping.named("a", None).unwrap_err().to_string().contains("limit of 64"));
    }
}
