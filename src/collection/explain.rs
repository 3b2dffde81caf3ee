//! Why a document has its score, and the passage of a text that shows it.

use std::ops::Range;
use std::path::PathBuf;

use rustc_hash::{FxHashMap, FxHashSet};

use super::accessor::Collection;
use super::search::Prepared;
use crate::decode::guarded;
use crate::error::{Error, Result};
use crate::index::DocAddress;
use crate::kinds::{FeatureKind, Recipe, text};
use crate::vector::FeatureId;
use crate::walk::size_and_time;

const SNIPPET_BYTES: usize = 280;
/// The context that a snippet shows before its first match.
const LEAD_BYTES: usize = 60;
/// The terms that a snippet marks; a search by example matches a great many.
const MARKED_TERMS: usize = 8;

pub(crate) struct Explanation {
    /// Each group's name and its share of all that speaks for the document.
    pub groups: Vec<(String, f64)>,
    /// The features that the document shares with a positive example, by falling share.
    pub matches: Vec<(FeatureId, f64)>,
}

impl Collection {
    pub(crate) fn explain(&self, query: &Prepared, address: DocAddress) -> Result<Explanation> {
        let schema = &self.0.ranker.view.schema;
        let mut matches = self.0.ranker.contributions(&query.compiled, address)?;
        matches.retain(|entry| entry.1 > 0.0);
        let total: f64 = matches.iter().map(|entry| entry.1).sum();
        let mut groups: Vec<(String, f64)> = schema.groups.iter().map(|group| (group.name.clone(), 0.0)).collect();
        for (feature, share) in &mut matches {
            *share /= total;
            groups[schema.group_of(*feature)].1 += *share;
        }
        matches.retain(|entry| {
            query.examples.iter().any(|example| example.relevance > 0.0 && example.vector.weight(entry.0) != 0.0)
        });
        matches.sort_by(|a, b| b.1.total_cmp(&a.1));
        Ok(Explanation { groups, matches })
    }

    /// A document's file, with its size and time. One that was replaced since it was indexed does
    /// not count: it could be a link to anything.
    pub(crate) fn file_as_indexed(&self, address: DocAddress) -> Result<(PathBuf, (u64, i64))> {
        let (element, stamp) = (self.element_at(address)?, self.snapshot().stamp(address));
        // GIFT keeps no stamps, and giftr's own copies of added files need no time.
        let is_same = |&(size, time): &(u64, i64)| {
            self.gift_files().is_some() || size == stamp.size && (time == stamp.modified || stamp.modified == 0)
        };
        let metadata =
            element.path.as_ref().and_then(|path| path.metadata().ok()).filter(|metadata| metadata.is_file());
        let found = element.path.zip(metadata.map(|metadata| size_and_time(&metadata)).filter(is_same));
        found.ok_or_else(|| {
            Error::NotFound(format!("{} has no file here, or it has changed since it was indexed", element.name))
        })
    }

    /// A text document's plain text, read from its file now.
    pub(crate) fn plain_text(&self, address: DocAddress) -> Option<String> {
        let (path, _) = self.file_as_indexed(address).ok().filter(|_| self.extractor().kind() == FeatureKind::Text)?;
        let file = self.extractor().read(&path).ok()?;
        guarded(|| crate::decode::text::plain_text(&file.bytes).map(String::from)).ok()
    }

    /// The passage with the most of `matches`, in pieces, each with whether it is a match.
    pub(crate) fn snippet(&self, address: DocAddress, matches: &[(FeatureId, f64)]) -> Option<Vec<(String, bool)>> {
        let Recipe::Text { language } = self.extractor().recipe() else { return None };
        let text = self.plain_text(address)?.split_whitespace().collect::<Vec<_>>().join(" ");
        let shares: FxHashMap<FeatureId, f64> = matches.iter().take(MARKED_TERMS).copied().collect();
        let mut found = text::find_words(&text, *language, |feature| shares.contains_key(&feature));
        found.sort_by_key(|word| word.0.start);
        let worth = |first: usize| {
            let near = found[first..]
                .iter()
                .take_while(|word| word.0.end <= found[first].0.start + SNIPPET_BYTES - LEAD_BYTES);
            near.map(|word| word.1)
                .collect::<FxHashSet<_>>()
                .iter()
                .map(|feature| (shares[feature] * 1e6) as u64)
                .sum::<u64>()
        };
        let anchor =
            (0..found.len().min(2000)).rev().max_by_key(|&first| worth(first)).map_or(0, |first| found[first].0.start);
        let passage = passage(&text, anchor);
        let (mut pieces, mut at) =
            (Vec::from_iter((passage.start > 0).then(|| ("… ".to_owned(), false))), passage.start);
        for (word, _) in found.into_iter().filter(|word| word.0.start >= passage.start && word.0.end <= passage.end) {
            // Bigrams overlap.
            let start = word.start.max(at);
            pieces.extend([(text[at..start].to_owned(), false), (text[start..word.end.max(start)].to_owned(), true)]);
            at = word.end.max(start);
        }
        pieces.push((format!("{}{}", &text[at..passage.end], if passage.end < text.len() { " …" } else { "" }), false));
        pieces.retain(|piece| !piece.0.is_empty());
        Some(pieces)
    }
}

/// A stretch around `anchor` that starts and ends between words, where the script has spaces.
fn passage(text: &str, anchor: usize) -> Range<usize> {
    let start = text.floor_char_boundary(anchor.saturating_sub(LEAD_BYTES));
    let start = text[start..anchor].find(' ').filter(|_| start > 0).map_or(start, |space| start + space + 1);
    let end = text.floor_char_boundary(start + SNIPPET_BYTES);
    start..text[anchor..end].rfind(' ').filter(|_| end < text.len()).map_or(end, |space| anchor + space)
}
