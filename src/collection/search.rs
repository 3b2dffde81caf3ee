//! How a query becomes a call on a ranker.

use std::path::Path;

use rayon::prelude::*;

use super::{Collection, Example, Hit, Query};
use crate::error::{Error, Result, invalid};
use crate::field::{FieldType, Value, Values};
use crate::index::DocAddress;
use crate::kinds::Extracted;
use crate::rank::algorithm::Method;
use crate::rank::{Compiled, Evidence, Scored, Selection};
use crate::walk::size_and_time;

pub(crate) const MAX_EXAMPLES: usize = 1000;
/// As in GIFT, an example whose relevance is this close to 0 is neutral.
pub(crate) const NEUTRAL: f64 = 0.001;
/// As for stored vectors; larger weights would overflow the sums.
const MAX_WEIGHT: f32 = 1e15;

/// A query with its examples read.
pub(crate) struct Prepared {
    pub(super) compiled: Compiled,
    /// The examples that are not neutral, and then the words if there are any.
    pub examples: Vec<Evidence>,
}

/// An example that has been read.
pub(super) struct Marked {
    pub values: Values,
    /// At most 1 either way, and not neutral.
    pub relevance: f64,
}

impl Collection {
    /// The best documents for a query, best first. Examples that are in the collection are ranked
    /// like any document. Equal scores are ordered by falling id.
    pub fn search(&self, query: &Query) -> Result<Vec<Hit>> {
        self.run_query(query).map_err(Error::into_public)
    }

    /// [`search`](Self::search), with refusals as they are.
    pub(crate) fn run_query(&self, query: &Query) -> Result<Vec<Hit>> {
        let ranking = if query.copies { self.rank_copies(query)? } else { self.rank(&self.prepare(query)?, query)? };
        self.hits(&ranking)
    }

    pub(crate) fn hits(&self, ranking: &[Scored]) -> Result<Vec<Hit>> {
        let hit = |&Scored { score, address }| Ok(Hit { element: self.element_at(address)?, score });
        let hits = ranking.iter().map(hit).collect();
        // A lost page explains any other error, so it comes first.
        self.snapshot().ensure_intact()?;
        hits
    }

    pub(crate) fn rank(&self, prepared: &Prepared, query: &Query) -> Result<Vec<Scored>> {
        let filter = self.filter(query)?;
        prepared.compiled.run(Selection { limit: query.limit, min_score: min_score(query)?, filter: filter.as_ref() })
    }

    pub(crate) fn prepare(&self, query: &Query) -> Result<Prepared> {
        let mut examples: Vec<Evidence> =
            self.read_examples(query)?.into_iter().map(|read| self.evidence(read)).collect();
        if let Some(text) = &query.text {
            let (Some(ranker), Some(terms)) = (&self.inner.words, self.extractor().terms_of(text)) else {
                invalid!(
                    "only text collections can be searched by words, and {} has {}",
                    self.name(),
                    self.extractor()
                );
            };
            let words = Evidence { vector: terms.vector, colour: None, relevance: 1.0 };
            if examples.is_empty() {
                return Ok(Prepared { compiled: ranker.compile_words(&words.vector)?, examples: vec![words] });
            }
            if !self.extractor().main_field_has_words() {
                invalid!("{} can be searched by words or by examples, but not by both at once", self.name());
            }
            examples.push(words);
        }
        if examples.is_empty() {
            invalid!("a search needs an example or words");
        }
        let suits_gift = self.extractor().has_gift_features() || self.gift_files().is_some();
        let method = if query.algorithm.classic_only && !suits_gift { &Method::Best } else { &query.algorithm.method };
        Ok(Prepared { compiled: self.inner.ranker.compile(method, &examples)?, examples })
    }

    fn evidence(&self, Marked { mut values, relevance }: Marked) -> Evidence {
        let vector = values.take(self.extractor().main_field()).map(Value::into_vector).unwrap_or_default();
        let colour = match self.extractor().colour_field().and_then(|field| values.take(&field)) {
            Some(Value::Embedding(colour)) => Some(colour),
            _ => None,
        };
        Evidence { vector, colour, relevance }
    }

    /// The examples that are not neutral. A file of vectors gives one for each of its records.
    pub(super) fn read_examples(&self, query: &Query) -> Result<Vec<Marked>> {
        if query.examples.iter().any(|(_, relevance)| !relevance.is_finite()) {
            invalid!("a relevance is not a finite number");
        }
        let marked: Vec<&(Example, f64)> =
            query.examples.iter().filter(|(_, relevance)| relevance.abs() > NEUTRAL).collect();
        ensure_within_limit(marked.len())?;
        let largest = marked.iter().fold(1.0, |largest, (_, relevance)| relevance.abs().max(largest));
        let read = |(example, relevance): &(Example, f64)| -> Result<Vec<Marked>> {
            let documents = self.read_example(example)?.into_iter();
            Ok(documents.map(|document| Marked { values: document.values, relevance: relevance / largest }).collect())
        };
        // Looking up stored documents is too quick to be worth other threads.
        let needs_extraction =
            marked.iter().any(|(example, _)| matches!(example, Example::File(_) | Example::Bytes(_)));
        let by_example: Result<Vec<_>> = if needs_extraction && marked.len() > 1 {
            marked.into_par_iter().map(read).collect()
        } else {
            marked.into_iter().map(read).collect()
        };
        let all: Vec<Marked> = by_example?.into_iter().flatten().collect();
        ensure_within_limit(all.len())?;
        Ok(all)
    }

    pub(crate) fn read_example(&self, example: &Example) -> Result<Vec<Extracted>> {
        let extractor = self.extractor();
        let document = match example {
            Example::Document(id) => {
                let address = self.address(*id)?;
                if self.lacks_main_value(address) {
                    let name = self.element_at(address)?.name;
                    invalid!("{name} has no features to search by, since its file could not be read");
                }
                self.stored_example(address)?
            }
            Example::File(path) => match self.unchanged_document(path) {
                Some(address) => self.stored_example(address)?,
                None => return extractor.all_in(path),
            },
            Example::Bytes(bytes) => extractor.describe(Path::new("the example"), bytes)?,
            Example::Vector(vector) if vector.iter().all(|(_, weight)| weight.abs() <= MAX_WEIGHT) => {
                extractor.of_vector(vector.clone())?
            }
            Example::Vector(_) => invalid!("an example's weights must be numbers between -1e15 and 1e15"),
        };
        Ok(vec![document])
    }

    /// A document's values, without looking up the names of its features, which no query needs.
    fn stored_example(&self, address: DocAddress) -> Result<Extracted> {
        let segment = &self.snapshot().segments[address.segment];
        let mut values = Values::default();
        for field in self.extractor().fields() {
            let value = match field.storage {
                FieldType::Postings if field == self.extractor().main_field() => {
                    Some(Value::Terms(self.inner.main.vector(address)?.into()))
                }
                FieldType::Postings => None,
                _ => segment.value(field, address.row)?,
            };
            values.set(field, value.unwrap_or(Value::Empty));
        }
        Ok(values.into())
    }

    /// The document of a file, unless the file has changed since it was indexed.
    fn unchanged_document(&self, path: &Path) -> Option<DocAddress> {
        let address = self.address(self.id_of_path(path)?).ok()?;
        let stamp = self.snapshot().stamp(address);
        // GIFT keeps no stamps.
        let has_changed = self.gift_files().is_none()
            && path.metadata().is_ok_and(|metadata| size_and_time(&metadata) != (stamp.size, stamp.modified));
        (!has_changed && !self.lacks_main_value(address)).then_some(address)
    }

    /// That is so if its file was out of reach when the collection was upgraded.
    fn lacks_main_value(&self, address: DocAddress) -> bool {
        self.snapshot().is_pending(self.extractor().main_field(), address)
    }
}

fn ensure_within_limit(examples: usize) -> Result<()> {
    if examples > MAX_EXAMPLES {
        invalid!("{examples} examples are more than the limit of {MAX_EXAMPLES}");
    }
    Ok(())
}

pub(super) fn min_score(query: &Query) -> Result<f64> {
    match query.min_score {
        Some(score) if score.is_nan() => invalid!("the lowest score is not a number"),
        score => Ok(score.unwrap_or(f64::NEG_INFINITY)),
    }
}
