//! The passage of a text that shows why it matched.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Collection;
use super::explain::FeatureShare;
use crate::index::DocAddress;
use crate::vector::FeatureId;

const SNIPPET_BYTES: usize = 280;
/// The context that a snippet shows before its first match.
const LEAD_BYTES: usize = 60;
/// The terms that a snippet marks; a search by example matches a great many.
const MARKED_TERMS: usize = 8;
/// Only so many matches are tried as the start of the passage, which bounds the time for a long text.
const MAX_STARTS: usize = 2000;
/// Shares are summed as whole millionths, so that the order of the sum cannot break a tie.
const SHARE_STEPS: f64 = 1e6;

/// A stretch of a snippet.
pub(crate) struct Piece {
    pub text: String,
    /// Whether it is a word that matches the query.
    pub matches: bool,
}

/// Where a term occurs in the text.
struct Occurrence {
    bytes: Range<usize>,
    feature: FeatureId,
}

impl Collection {
    /// The passage with the most of `matches`.
    pub(crate) fn snippet(&self, address: DocAddress, matches: &[FeatureShare]) -> Option<Vec<Piece>> {
        let text = self.plain_text(address)?.split_whitespace().collect::<Vec<_>>().join(" ");
        let shares: FxHashMap<FeatureId, f64> =
            matches.iter().take(MARKED_TERMS).map(|found| (found.feature, found.share)).collect();
        let found = self.extractor().find_words(&text, |feature| shares.contains_key(&feature));
        let mut occurrences: Vec<_> = found.into_iter().map(|(bytes, feature)| Occurrence { bytes, feature }).collect();
        occurrences.sort_by_key(|occurrence| occurrence.bytes.start);
        let passage = passage(&text, best_start(&occurrences, &shares));
        Some(pieces(&text, passage, &occurrences))
    }
}

/// The first of the occurrences after which a snippet shows the largest share of different terms.
fn best_start(occurrences: &[Occurrence], shares: &FxHashMap<FeatureId, f64>) -> usize {
    let share_shown = |first: usize| -> u64 {
        let end = occurrences[first].bytes.start + SNIPPET_BYTES - LEAD_BYTES;
        let shown = occurrences[first..].iter().take_while(|occurrence| occurrence.bytes.end <= end);
        let terms: FxHashSet<FeatureId> = shown.map(|occurrence| occurrence.feature).collect();
        terms.iter().map(|feature| (shares[feature] * SHARE_STEPS) as u64).sum()
    };
    // Reversed, since the last of equal maxima is taken.
    let best = (0..occurrences.len().min(MAX_STARTS)).rev().max_by_key(|&first| share_shown(first));
    best.map_or(0, |first| occurrences[first].bytes.start)
}

/// A stretch around `anchor` that starts and ends between words, where the script has spaces.
fn passage(text: &str, anchor: usize) -> Range<usize> {
    let start = text.floor_char_boundary(anchor.saturating_sub(LEAD_BYTES));
    let start = text[start..anchor].find(' ').filter(|_| start > 0).map_or(start, |space| start + space + 1);
    let end = text.floor_char_boundary(start + SNIPPET_BYTES);
    start..text[anchor..end].rfind(' ').filter(|_| end < text.len()).map_or(end, |space| anchor + space)
}

fn pieces(text: &str, passage: Range<usize>, occurrences: &[Occurrence]) -> Vec<Piece> {
    let plain = |text: &str| Piece { text: text.into(), matches: false };
    let mut pieces = vec![plain(if passage.start > 0 { "… " } else { "" })];
    let mut done = passage.start;
    for Occurrence { bytes, .. } in occurrences {
        if bytes.start < passage.start || bytes.end > passage.end {
            continue;
        }
        // Bigrams overlap.
        let start = bytes.start.max(done);
        let end = bytes.end.max(start);
        pieces.extend([plain(&text[done..start]), Piece { text: text[start..end].into(), matches: true }]);
        done = end;
    }
    let ellipsis = if passage.end < text.len() { " …" } else { "" };
    pieces.push(plain(&format!("{}{ellipsis}", &text[done..passage.end])));
    pieces.retain(|piece| !piece.text.is_empty());
    pieces
}
