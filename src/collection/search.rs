//! Queries, and how they become calls on the ranker.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::accessor::{Collection, Element};
use super::keys;
use crate::error::{Result, invalid};
use crate::index::{DocAddress, DocId};
use crate::kinds::{Extracted, FeatureKind, Recipe, text};
use crate::paths;
use crate::rank::algorithm::Method;
use crate::rank::{Algorithm, Compiled, Evidence, Filter, Scored, Selection};
use crate::vector::FeatureVector;
use crate::walk::size_and_time;

pub(crate) const MAX_EXAMPLES: usize = 1000;
/// As in GIFT, an example whose relevance is this close to 0 is neutral.
pub(crate) const NEUTRAL: f64 = 0.001;

/// Something to search by.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Example {
    /// A document of the collection.
    Document(DocId),
    /// A file, in the collection or not.
    File(PathBuf),
    /// The contents of a file.
    Bytes(Vec<u8>),
    /// A vector of the collection's kind.
    Vector(FeatureVector),
}

/// What to search for.
///
/// ```
/// use giftr::{Example, Query};
///
/// let mut query = Query::like(Example::File("cat.jpg".into())).not(Example::File("dog.jpg".into()));
/// query.limit = 50;
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Query {
    /// At most 1,000 examples, each with its relevance: positive for "more like this", negative
    /// for "less like that".
    pub examples: Vec<(Example, f64)>,
    /// Words, in a text collection. Alone they rank by BM25; with examples they are one more.
    pub text: Option<String>,
    /// If there are any, only documents below one of these folders are results.
    pub under: Vec<PathBuf>,
    /// How to rank by examples.
    pub algorithm: Algorithm,
    /// The greatest number of results; 20 by default.
    pub limit: usize,
    /// The lowest score of a result.
    pub min_score: Option<f64>,
    /// Finds only copies of the positive examples: resized, recompressed, mirrored, turned or cropped.
    pub copies: bool,
}

impl Default for Query {
    fn default() -> Self {
        Self {
            examples: Vec::new(),
            text: None,
            under: Vec::new(),
            algorithm: Algorithm::default(),
            limit: 20,
            min_score: None,
            copies: false,
        }
    }
}

impl Query {
    /// A search by one example.
    pub fn like(example: Example) -> Self {
        Self::default().and(example)
    }

    /// A search by words.
    pub fn words(text: impl Into<String>) -> Self {
        Self { text: Some(text.into()), ..Self::default() }
    }

    /// Adds a positive example.
    pub fn and(mut self, example: Example) -> Self {
        self.examples.push((example, 1.0));
        self
    }

    /// Adds a negative example.
    pub fn not(mut self, example: Example) -> Self {
        self.examples.push((example, -1.0));
        self
    }
}

/// A result.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// The document.
    pub element: Element,
    /// Its score; docs/ranking.md gives each algorithm's range.
    pub score: f64,
}

/// A query with its examples read.
pub(crate) struct Prepared {
    pub(crate) compiled: Compiled,
    pub examples: Vec<Evidence>,
}

impl Collection {
    /// The best documents for a query, best first. Examples that are in the collection are ranked
    /// like any document. Equal scores are ordered by falling id.
    pub fn search(&self, query: &Query) -> Result<Vec<Hit>> {
        let ranking = if query.copies { self.rank_copies(query)? } else { self.rank(&self.prepare(query)?, query)? };
        self.hits(&ranking)
    }

    pub(crate) fn hits(&self, ranking: &[Scored]) -> Result<Vec<Hit>> {
        let hits = ranking
            .iter()
            .map(|&Scored { score, address }| Ok(Hit { element: self.element_at(address)?, score }))
            .collect();
        self.snapshot().ensure_intact().and(hits)
    }

    pub(crate) fn rank(&self, prepared: &Prepared, query: &Query) -> Result<Vec<Scored>> {
        let filter = self.filter(&query.under);
        self.0.ranker.run(
            &prepared.compiled,
            Selection { limit: query.limit, min_score: min_score(query)?, filter: filter.as_ref() },
        )
    }

    pub(crate) fn prepare(&self, query: &Query) -> Result<Prepared> {
        let mut examples: Vec<Evidence> = self
            .read_examples(query)?
            .into_iter()
            .map(|(read, relevance)| Evidence { vector: read.vector, relevance })
            .collect();
        let words = query.text.as_ref().map(|words| match self.extractor().recipe() {
            Recipe::Text { language } => Ok(text::count_words(words, *language).vector),
            other => invalid!("only text collections can be searched by words, and {} has {other}", self.name()),
        });
        let (words_alone, ranker) = (examples.is_empty(), &self.0.ranker);
        examples.extend(words.transpose()?.map(|vector| Evidence { vector, relevance: 1.0 }));
        let is_classic = self.extractor().kind() == FeatureKind::Classic || self.gift_files().is_some();
        let compiled = match &examples[..] {
            [] => invalid!("a search needs an example or words"),
            [words] if words_alone => ranker.compile_words(&words.vector),
            _ if query.algorithm.classic_only && !is_classic => ranker.compile(&Method::Best, &examples)?,
            _ => ranker.compile(&query.algorithm.method, &examples)?,
        };
        Ok(Prepared { compiled, examples })
    }

    /// The examples that are not neutral, with relevances of at most 1 either way.
    pub(crate) fn read_examples(&self, query: &Query) -> Result<Vec<(Extracted, f64)>> {
        if query.examples.iter().any(|example| !example.1.is_finite()) {
            invalid!("a relevance is not a finite number");
        }
        let marked: Vec<_> = query.examples.iter().filter(|example| example.1.abs() > NEUTRAL).collect();
        let largest = marked.iter().fold(1.0, |largest, example| example.1.abs().max(largest));
        let read = |(example, relevance): &&(Example, f64)| {
            Ok(self.read_example(example)?.into_iter().map(|read| (read, relevance / largest)).collect::<Vec<_>>())
        };
        let within_limit = |count: usize| {
            if count > MAX_EXAMPLES {
                invalid!("{count} examples are more than the limit of {MAX_EXAMPLES}")
            } else {
                Ok(())
            }
        };
        within_limit(marked.len())?;
        let needs_extraction = marked.iter().any(|example| matches!(example.0, Example::File(_) | Example::Bytes(_)));
        let read: Result<Vec<_>> = if needs_extraction && marked.len() > 1 {
            marked.par_iter().map(read).collect()
        } else {
            marked.iter().map(read).collect()
        };
        let all = read?.concat();
        within_limit(all.len()).map(|()| all)
    }

    pub(crate) fn read_example(&self, example: &Example) -> Result<Vec<Extracted>> {
        let stored = |address| {
            Ok(vec![Extracted {
                vector: self.snapshot().vector(address)?,
                note: self.snapshot().note(address)?.into(),
                ..Extracted::default()
            }])
        };
        match example {
            Example::Document(id) => stored(self.address(*id)?),
            Example::File(path) => self.unchanged_document(path).map_or_else(|| self.extractor().all_in(path), stored),
            Example::Bytes(bytes) => Ok(vec![self.extractor().describe(Path::new("the example"), bytes)?]),
            Example::Vector(vector) if vector.iter().all(|(_, weight)| weight.abs() <= 1e15) => {
                Ok(vec![Extracted { vector: vector.clone(), ..Extracted::default() }])
            }
            Example::Vector(_) => invalid!("an example's weights must be numbers between -1e15 and 1e15"),
        }
    }

    /// The document of a file, unless the file has changed since it was indexed.
    fn unchanged_document(&self, path: &Path) -> Option<DocAddress> {
        let address = self.address(self.id_of_path(path)?).ok()?;
        let stamp = self.snapshot().stamp(address);
        let changed = self.gift_files().is_none()
            && path.metadata().is_ok_and(|metadata| size_and_time(&metadata) != (stamp.size, stamp.modified));
        (!changed).then_some(address)
    }

    /// The documents below any of the folders, each perhaps more than once.
    pub(crate) fn addresses_under(&self, folders: &[PathBuf]) -> Vec<DocAddress> {
        let (keys, mut addresses) = (&self.0.keys, Vec::new());
        for folder in folders.iter().map(|folder| paths::resolve(folder)) {
            let holds_root = keys.root.as_ref().is_some_and(|root| root.starts_with(&folder));
            for prefix in if holds_root { vec![Vec::new()] } else { keys.of_path(&folder.join("")) } {
                addresses.extend(self.snapshot().with_prefix(&prefix));
            }
            let named_by_path = keys::of_record(b"", Some(paths::to_bytes(&folder.join(""))));
            addresses.extend(self.snapshot().with_prefix(&named_by_path));
        }
        addresses
    }

    pub(crate) fn filter(&self, folders: &[PathBuf]) -> Option<Filter> {
        (!folders.is_empty()).then(|| Filter::new(self.snapshot(), self.addresses_under(folders)))
    }
}

pub(crate) fn min_score(query: &Query) -> Result<f64> {
    match query.min_score {
        Some(score) if score.is_nan() => invalid!("the lowest score is not a number"),
        score => Ok(score.unwrap_or(f64::NEG_INFINITY)),
    }
}
