//! Measures search and routing on the user's own labelled files.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use crate::charset::Lines;
use crate::collection::accessor::Collection;
use crate::collection::search::{Example, Query};
use crate::error::{Error, IoContext, Result, invalid};
use crate::index::DocId;
use crate::progress::Progress;
use crate::rank::Algorithm;
use crate::route::{DecisionRule, Router};

/// Rankings are measured to this depth, as in TREC, or to the end in collections of up to ten times as many.
const DEPTH: usize = 1000;

/// A query and the documents that it should find.
pub(crate) struct Topic {
    query: Query,
    relevant: Arc<HashSet<DocId>>,
    /// How many there are to find, those that are not in the collection included.
    total: usize,
}

/// Means over the topics.
pub(crate) struct SearchQuality {
    pub precision: f64,
    pub map: f64,
    pub feedback_map: f64,
}

/// The documents of each subfolder of the indexed folder, in path order.
pub(crate) fn classes(collection: &Collection) -> Result<BTreeMap<String, Vec<DocId>>> {
    let mut named = Vec::new();
    for element in collection.elements() {
        let element = element?;
        let below =
            element.path.as_ref().zip(collection.folder()).and_then(|(path, root)| path.strip_prefix(root).ok());
        named.extend(below.and_then(|path| {
            Some((path.parent()?.iter().next()?.to_string_lossy().into_owned(), element.name.clone(), element.id))
        }));
    }
    named.sort();
    let mut classes: BTreeMap<String, Vec<DocId>> = BTreeMap::new();
    named.into_iter().for_each(|(class, _, id)| classes.entry(class).or_default().push(id));
    if classes.len() < 2 {
        invalid!("evaluation needs at least two subfolders, one for each class, or else --queries and --judgements");
    }
    Ok(classes)
}

/// At most `limit` documents, evenly spread, as examples that should find the rest of their class.
pub(crate) fn class_topics(classes: &BTreeMap<String, Vec<DocId>>, limit: usize) -> Vec<Topic> {
    let sets = classes
        .values()
        .filter(|members| members.len() > 1)
        .map(|members| (members, Arc::new(members.iter().copied().collect::<HashSet<_>>())));
    let all: Vec<_> = sets.flat_map(|(members, set)| members.iter().map(move |&id| (id, set.clone()))).collect();
    let step = all.len().div_ceil(limit.max(1)).max(1);
    all.into_iter()
        .step_by(step)
        .map(|(id, relevant)| Topic { query: Query::like(Example::Document(id)), total: relevant.len() - 1, relevant })
        .collect()
}

/// Reads `ID TEXT` queries and `ID ITERATION DOCUMENT RELEVANCE` judgements. Outside text
/// collections the text names an example: a document, or a file beside the queries.
/// A query without a relevant document is left out, and `unjudged` gets its line and id.
pub(crate) fn trec_topics(
    collection: &Collection,
    queries: &Path,
    judgements: &Path,
    mut unjudged: impl FnMut(usize, &str),
) -> Result<Vec<Topic>> {
    let mut by_name = HashMap::new();
    for element in collection.elements() {
        let element = element?;
        let name = Path::new(&element.name);
        for alias in [name.file_stem().map(Path::new), name.file_name().map(Path::new), Some(&name.with_extension(""))]
            .into_iter()
            .flatten()
        {
            by_name.entry(alias.display().to_string()).or_insert(element.id);
        }
        by_name.insert(element.name, element.id);
    }
    let lines = |path| {
        File::open(path).and_then(Lines::new).and_then(Iterator::collect::<std::io::Result<Vec<_>>>).on("read", path)
    };
    let mut judged: HashMap<String, HashSet<String>> = HashMap::new();
    for (number, line) in lines(judgements)? {
        let fields: Vec<&str> = line.split_whitespace().collect();
        let grade = fields.get(3).filter(|_| fields.len() == 4).and_then(|grade| grade.parse::<f64>().ok());
        if grade.ok_or_else(|| Error::syntax(judgements, number, "expected QUERY ITERATION DOCUMENT RELEVANCE"))? > 0.0
        {
            judged.entry(fields[0].into()).or_default().insert(fields[2].into());
        }
    }
    let mut topics = Vec::new();
    for (number, line) in lines(queries)? {
        let (id, text) = line
            .split_once(char::is_whitespace)
            .ok_or_else(|| Error::syntax(queries, number, "expected a query's id, a tab and its text"))?;
        // Spreadsheets put quotes around cells.
        let [id, text] = [id, text.trim()].map(|cell| cell.trim_matches('"'));
        let Some(names) = judged.get(id) else {
            unjudged(number, id);
            continue;
        };
        let query = match by_name.get(text) {
            _ if collection.extractor().kind() == crate::kinds::FeatureKind::Text => Query::words(text),
            Some(&id) => Query::like(Example::Document(id)),
            None => Query::like(Example::File(queries.with_file_name(text))),
        };
        let relevant: HashSet<DocId> = names.iter().filter_map(|name| by_name.get(name).copied()).collect();
        let total = names.len() - usize::from(own_document(&query).is_some_and(|own| relevant.contains(&own)));
        topics.extend((total > 0).then(|| Topic { query, relevant: Arc::new(relevant), total }));
    }
    if topics.iter().all(|topic| topic.relevant.is_empty()) {
        invalid!(
            "{} names no relevant document of the collection for any query of {}",
            judgements.display(),
            queries.display()
        );
    }
    Ok(topics)
}

/// An example from the collection is left out of its own ranking.
fn own_document(query: &Query) -> Option<DocId> {
    if let [(Example::Document(id), _)] = query.examples[..] { Some(id) } else { None }
}

impl Topic {
    fn average_precision(&self, ranking: &[DocId]) -> f64 {
        let ranks = (1..).zip(ranking).filter(|entry| self.relevant.contains(entry.1)).map(|entry| entry.0);
        (1..).zip(ranks).map(|(found, rank): (u32, u32)| f64::from(found) / f64::from(rank)).sum::<f64>()
            / self.total as f64
    }

    /// The first `k` results are marked and keep their ranks; the repeated search fills the rest.
    fn measure(&self, collection: &Collection, algorithm: &Algorithm, k: usize) -> Result<[f64; 3]> {
        let own = own_document(&self.query);
        let ranking = |query: &Query| -> Result<Vec<DocId>> {
            let ranking = collection.rank(&collection.prepare(query)?, query)?;
            Ok(ranking
                .iter()
                .map(|scored| collection.snapshot().id(scored.address))
                .filter(|&id| Some(id) != own)
                .collect())
        };
        let limit = if collection.len() <= 10 * DEPTH { collection.len() } else { DEPTH };
        let mut query = Query { algorithm: algorithm.clone(), limit, ..self.query.clone() };
        let first = ranking(&query)?;
        let marked = &first[..k.min(first.len())];
        query.examples.extend(
            marked.iter().map(|id| (Example::Document(*id), if self.relevant.contains(id) { 1.0 } else { -1.0 })),
        );
        let second: Vec<DocId> =
            marked.iter().copied().chain(ranking(&query)?.into_iter().filter(|id| !marked.contains(id))).collect();
        Ok([
            marked.iter().filter(|id| self.relevant.contains(id)).count() as f64 / k as f64,
            self.average_precision(&first),
            self.average_precision(&second),
        ])
    }
}

pub(crate) fn measure_search(
    collection: &Collection,
    topics: &[Topic],
    algorithm: &Algorithm,
    k: usize,
    progress: &mut Progress,
) -> Result<SearchQuality> {
    if topics.is_empty() {
        invalid!("there is nothing to find: every class has only one document");
    }
    let mut figures = Vec::new();
    for round in topics.chunks(32) {
        progress.report("searching", figures.len(), topics.len())?;
        figures
            .extend(round.par_iter().map(|topic| topic.measure(collection, algorithm, k)).collect::<Result<Vec<_>>>()?);
    }
    let [precision, map, feedback_map] =
        [0, 1, 2].map(|which| figures.iter().map(|figures| figures[which]).sum::<f64>() / topics.len() as f64);
    Ok(SearchQuality { precision, map, feedback_map })
}

/// The share of the documents that reach their class when the first `shots` of each are its
/// examples; `None` if that leaves none to route.
pub(crate) fn measure_routing(
    collection: &Collection,
    classes: &BTreeMap<String, Vec<DocId>>,
    rule: Arc<dyn DecisionRule>,
    shots: usize,
) -> Result<Option<f64>> {
    let categories = classes
        .iter()
        .map(|(name, members)| collection.category(name, members.iter().copied().take(shots)))
        .collect::<Result<_>>()?;
    let mut router = Router::new(collection.extractor().clone(), categories, &mut Progress::none())?;
    router.set_rule(rule);
    router.prepare();
    let rest: Vec<_> =
        classes.iter().flat_map(|(name, members)| members.iter().skip(shots).map(move |&id| (name, id))).collect();
    let right = rest
        .par_iter()
        .map(|&(name, id)| Ok(usize::from(router.scores(&collection.features(id)?)[0].0 == name)))
        .sum::<Result<usize>>()?;
    Ok((!rest.is_empty()).then(|| right as f64 / rest.len() as f64))
}
