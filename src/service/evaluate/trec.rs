//! Labels that are given as in TREC: a file of queries, and a file of judgements.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use super::Topic;
use crate::charset::Lines;
use crate::collection::{Collection, Example};
use crate::error::{Error, IoContext, Result, invalid};
use crate::index::DocId;
use crate::service::search::Request;

/// A query that is left out, because no document is judged relevant to it.
pub(crate) struct Unjudged<'a> {
    pub line: usize,
    pub id: &'a str,
}

/// Reads `ID TEXT` queries and `ID ITERATION DOCUMENT RELEVANCE` judgements. Where the features are
/// not words, the text names an example: a document, or a file beside the queries.
pub(crate) fn read_topics(
    collection: &Collection,
    queries: &Path,
    judgements: &Path,
    mut report: impl FnMut(Unjudged),
) -> Result<Vec<Topic>> {
    let documents = documents_by_name(collection)?;
    let judged = read_judgements(judgements)?;
    let mut topics = Vec::new();
    for (line, content) in read_lines(queries)? {
        let Some((id, text)) = content.split_once(char::is_whitespace) else {
            return Err(Error::syntax(queries, line, "expected a query's id, a tab and its text"));
        };
        // Spreadsheets put quotes around cells.
        let id = id.trim_matches('"');
        let text = text.trim().trim_matches('"');
        let Some(relevant_names) = judged.get(id) else {
            report(Unjudged { line, id });
            continue;
        };
        let (request, own) = if collection.extractor().main_field_has_words() {
            (Request { text: Some(text.into()), ..Request::default() }, None)
        } else if let Some(&document) = documents.get(text) {
            (Request::like(Example::Document(document)), Some(document))
        } else {
            (Request::like(Example::File(queries.with_file_name(text))), None)
        };
        let relevant: HashSet<DocId> = relevant_names.iter().filter_map(|name| documents.get(name).copied()).collect();
        let to_find = relevant_names.len() - usize::from(own.is_some_and(|own| relevant.contains(&own)));
        if to_find > 0 {
            topics.push(Topic { request, own, relevant: Arc::new(relevant), to_find });
        }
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

/// Each document by its name, and by that without its folders, its extension or both. A full name
/// wins over another document's shortened one.
fn documents_by_name(collection: &Collection) -> Result<HashMap<String, DocId>> {
    let mut documents = HashMap::new();
    for element in collection.elements() {
        let element = element?;
        let name = Path::new(&element.name);
        let without_extension = name.with_extension("");
        for short in [name.file_stem(), name.file_name(), Some(without_extension.as_os_str())].into_iter().flatten() {
            documents.entry(short.display().to_string()).or_insert(element.id);
        }
        documents.insert(element.name, element.id);
    }
    Ok(documents)
}

/// The names of the relevant documents, by the id of the query.
fn read_judgements(path: &Path) -> Result<HashMap<String, HashSet<String>>> {
    let mut judged: HashMap<String, HashSet<String>> = HashMap::new();
    for (line, content) in read_lines(path)? {
        let malformed = || Error::syntax(path, line, "expected QUERY ITERATION DOCUMENT RELEVANCE");
        let fields: Vec<&str> = content.split_whitespace().collect();
        let [query, _iteration, document, relevance] = fields[..] else { return Err(malformed()) };
        if relevance.parse::<f64>().map_err(|_| malformed())? > 0.0 {
            judged.entry(query.into()).or_default().insert(document.into());
        }
    }
    Ok(judged)
}

/// The lines that are not blank, each with its number.
fn read_lines(path: &Path) -> Result<Vec<(usize, String)>> {
    let lines = File::open(path).and_then(Lines::new).on("read", path)?;
    lines.map(|line| line.on("read", path)).collect()
}
