//! `query-step` and `cui-random-images`.

use std::collections::HashMap;

use super::exchange::Exchange;
use crate::collection::{Collection, Example, Hit, MAX_EXAMPLES, NEUTRAL, Query};
use crate::error::{Result, invalid};
use crate::gift::algorithms::{DEFAULT_ALGORITHM, Node};
use crate::gift::xml::Element;
use crate::server::MAX_RESULTS;
use crate::server::work::compute;
use crate::vector::FeatureId;

/// As in GIFT, a cutoff up to this means none.
const NO_CUTOFF: f64 = 0.0001;
/// When results are merged by URL, each child gives this many times the result size.
const MERGE_DEPTH: usize = 5;

struct Found {
    url: String,
    thumbnail: String,
    score: f64,
}

/// What a `query-step` asks for, whatever the collection.
struct Step<'a> {
    marks: Vec<(&'a str, f64)>,
    features: Vec<Example>,
    text: Option<&'a str>,
}

impl<'a> Step<'a> {
    fn read(step: &'a Element) -> Result<Self> {
        let mut marks = Vec::new();
        for mark in step.outermost("user-relevance-element") {
            marks.extend(
                mark.get("image-location").zip(mark.number("user-relevance")?).filter(|mark| mark.1.abs() > NEUTRAL),
            );
        }
        if marks.len() > MAX_EXAMPLES {
            invalid!("{} examples are more than the limit of {MAX_EXAMPLES}", marks.len());
        }
        let term = |term: &Element| match (term.get("feature-id").map(str::trim), term.number("term-frequency")?) {
            (Some(id), frequency) => {
                Ok((id.parse().map_or_else(|_| FeatureId::named(id), FeatureId), frequency.unwrap_or(1.0) as f32))
            }
            _ => invalid!("a cui-term-frequency-element needs a feature-id"),
        };
        let lists = step
            .outermost("cui-inverted-file-query-by-feature")
            .into_iter()
            .map(|list| list.outermost("cui-term-frequency-element"))
            .filter(|terms| !terms.is_empty());
        let features = lists
            .map(|terms| terms.into_iter().map(term).collect::<Result<_>>().map(Example::Vector))
            .collect::<Result<_>>()?;
        Ok(Self { marks, features, text: step.children_named("cui-text-query").find_map(|query| query.get("text")) })
    }

    fn is_random(&self) -> bool {
        self.marks.is_empty() && self.features.is_empty() && self.text.is_none()
    }
}

impl Exchange<'_> {
    pub fn query(&mut self, request: &Element) -> Result<Element> {
        let (root, configured, top_level) = (self.algorithm()?, self.service.catalog.configured(), &mut None);
        let nodes = root.all();
        let wanted = request.get("algorithm-id").filter(|id| !id.is_empty());
        let node = match (nodes.iter().find(|node| node.id == wanted.unwrap_or(DEFAULT_ALGORITHM)), wanted) {
            (Some(node), _) => node,
            (None, None) => &*root,
            // Any advertised algorithm can run on the session's collection without configuring.
            (None, Some(id)) if configured.algorithms.find(id).is_some() => {
                top_level.insert(configured.algorithms.named(id, root.collection.as_deref())?)
            }
            (None, Some(id)) => invalid!(
                "{}, or of this session's {}",
                configured.algorithms.unknown(id),
                nodes.iter().map(|node| node.id.as_str()).collect::<Vec<_>>().join(", ")
            ),
        };
        let collection = self.collection_of(node)?;
        let size = match request.number("result-size")? {
            Some(size) if size < 0.0 => invalid!("result-size must not be negative"),
            Some(size) if (size as usize).min(collection.len()) > MAX_RESULTS => {
                invalid!("result-size is more than the limit of {MAX_RESULTS}")
            }
            size => size.map_or(Query::default().limit, |size| (size as usize).min(MAX_RESULTS)),
        };
        let (step, cutoff) =
            (Step::read(request)?, request.number("result-cutoff")?.filter(|&cutoff| cutoff > NO_CUTOFF));
        let found = if step.is_random() || request.name != "query-step" {
            self.random(&collection, size)?
        } else {
            self.rank(node, &step, size, cutoff)?
        };
        let element = |found: Found| {
            let element =
                Element::new("query-result-element").with("calculated-similarity", format_args!("{:.6}", found.score));
            element.with("image-location", found.url).with("thumbnail-location", found.thumbnail)
        };
        Ok(Element::new("query-result")
            .with_children([Element::new("query-result-element-list").with_children(found.into_iter().map(element))]))
    }

    fn found(&self, collection: &Collection, Hit { element, score }: Hit) -> Found {
        let served = collection
            .gift_files()
            .is_none()
            .then(|| self.service.thumbnail_url(collection, element.id, self.via))
            .flatten();
        Found { url: element.url, thumbnail: served.unwrap_or(element.thumbnail_url), score }
    }

    fn random(&self, collection: &Collection, size: usize) -> Result<Vec<Found>> {
        let mut ids = collection.random_ids(size, self.service.next_seed());
        ids.sort();
        ids.into_iter()
            .map(|id| Ok(self.found(collection, Hit { element: collection.element(id)?, score: 1.0 })))
            .collect()
    }

    fn rank(&mut self, node: &Node, step: &Step, size: usize, cutoff: Option<f64>) -> Result<Vec<Found>> {
        let Some(algorithm) = &node.algorithm else { return self.merge_by_url(node, step, size, cutoff) };
        let collection = self.collection_of(node)?;
        let mut query = Query {
            algorithm: algorithm.clone(),
            limit: size,
            min_score: cutoff,
            text: step.text.map(String::from),
            ..Query::default()
        };
        for &(location, relevance) in &step.marks {
            query.examples.push((self.example(&collection, location)?, relevance));
        }
        query.examples.extend(step.features.iter().map(|features| (features.clone(), 1.0)));
        Ok(compute(|| collection.search(&query))?.into_iter().map(|hit| self.found(&collection, hit)).collect())
    }

    /// For children that share no plan: those on other collections, and `best`.
    fn merge_by_url(&mut self, node: &Node, step: &Step, size: usize, cutoff: Option<f64>) -> Result<Vec<Found>> {
        let total = node.children.iter().map(|child| child.weight.abs()).sum::<f64>().max(f64::MIN_POSITIVE);
        let mut merged: HashMap<String, Found> = HashMap::new();
        for child in &node.children {
            for Found { url, thumbnail, score } in
                self.rank(child, step, (MERGE_DEPTH * size).min(MERGE_DEPTH * MAX_RESULTS), None)?
            {
                merged.entry(url.clone()).or_insert(Found { url, thumbnail, score: 0.0 }).score +=
                    score * child.weight / total;
            }
        }
        let mut ranking: Vec<Found> =
            merged.into_values().filter(|found| cutoff.is_none_or(|cutoff| found.score >= cutoff)).collect();
        ranking.sort_by(|a, b| b.score.total_cmp(&a.score).then_with(|| b.url.cmp(&a.url)));
        ranking.truncate(size);
        Ok(ranking)
    }
}
