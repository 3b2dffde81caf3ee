//! From text to terms: Unicode word boundaries, case folding, stop words and stems, and character
//! bigrams in scripts that are written without spaces.

use std::cell::RefCell;
use std::ops::Range;
use std::rc::Rc;

use caseless::Caseless;
use rust_stemmers::Stemmer;
use rustc_hash::{FxHashMap, FxHashSet};
use unicode_normalization::UnicodeNormalization;
use unicode_segmentation::UnicodeSegmentation;

use super::Language;
use crate::field::Terms;
use crate::vector::{FeatureId, FeatureVector};

/// Longer words are encoded data, not language.
const MAX_WORD_BYTES: usize = 100;
const MAX_CACHED_WORDS: usize = 1 << 17;

type Term = (FeatureId, Rc<str>);

struct Analyser {
    language: Language,
    stemmer: Option<Stemmer>,
    stop_words: FxHashSet<String>,
    /// Stemming costs far more than a lookup, and most words recur.
    cache: FxHashMap<Box<str>, Option<Term>>,
}

thread_local! {
    static ANALYSER: RefCell<Option<Analyser>> = const { RefCell::new(None) };
}

fn fold(word: &str) -> String {
    if word.is_ascii() {
        return word.to_ascii_lowercase();
    }
    let visible = word.nfkc().filter(|c| !matches!(c, '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}'));
    // Folding İ leaves a combining dot that no one types.
    visible
        .map(|c| if c == '’' { '\'' } else { c })
        .map(|c| if c == 'İ' { 'i' } else { c })
        .default_case_fold()
        .nfc()
        .collect()
}

impl Analyser {
    fn new(language: Language) -> Self {
        let stop_words = language.stop_words().iter().map(|word| fold(word)).collect();
        Self { language, stemmer: language.stemmer(), stop_words, cache: FxHashMap::default() }
    }

    fn visit_term(&mut self, word: &str, mut visit: impl FnMut(&Term)) {
        if let Some(term) = self.cache.get(word) {
            return term.iter().for_each(visit);
        }
        let folded = fold(word);
        let folded = self.language.without_elision(&folded);
        let term = (folded.len() <= MAX_WORD_BYTES && !self.stop_words.contains(folded)).then(|| {
            let stem = self.stemmer.as_ref().map_or(folded.into(), |stemmer| stemmer.stem(folded));
            (FeatureId::named(&stem), Rc::from(stem))
        });
        term.iter().for_each(&mut visit);
        if self.cache.len() >= MAX_CACHED_WORDS {
            self.cache.clear();
        }
        if word.len() <= MAX_WORD_BYTES {
            self.cache.insert(word.into(), term);
        }
    }
}

fn is_ideograph(c: char) -> bool {
    matches!(c, '\u{3400}'..='\u{9fff}' | '\u{f900}'..='\u{faff}' | '\u{20000}'..='\u{323af}')
}

/// Han, kana, Thai, Lao, Myanmar and Khmer; and Hangul, whose words carry their particles.
fn is_unspaced(c: char) -> bool {
    is_ideograph(c)
        || matches!(c, '\u{e01}'..='\u{eff}' | '\u{1000}'..='\u{109f}' | '\u{1100}'..='\u{11ff}' | '\u{1780}'..='\u{17d3}' | '々'
            | '\u{3041}'..='\u{30fa}' | 'ー' | '\u{ac00}'..='\u{d7a3}' | '\u{ff66}'..='\u{ff9f}')
}

/// Visits the byte range of each word and bigram.
fn split(text: &str, mut visit: impl FnMut(Range<usize>)) {
    let mut start = 0;
    while start < text.len() {
        let rest = &text[start..];
        let spaced = if rest.is_ascii() { rest.len() } else { rest.find(is_unspaced).unwrap_or(rest.len()) };
        // Line by line, because the segmenter is much faster on pure ASCII.
        for line in rest[..spaced].split_inclusive('\n') {
            line.unicode_word_indices().for_each(|(at, word)| visit(start + at..start + at + word.len()));
            start += line.len();
        }
        let rest = &text[start..];
        let run = &rest[..rest.find(|c| !is_unspaced(c)).unwrap_or(rest.len())];
        let mut previous = None;
        for (at, character) in run.grapheme_indices(true) {
            let end = start + at + character.len();
            // One ideograph is often a word.
            if character.len() == run.len() || character.starts_with(is_ideograph) {
                visit(start + at..end);
            }
            if let Some(previous) = previous.replace(start + at) {
                visit(previous..end);
            }
        }
        start += run.len();
    }
}

fn for_each_term(text: &str, language: Language, mut visit: impl FnMut(Range<usize>, &Term)) {
    ANALYSER.with_borrow_mut(|analyser| {
        analyser.take_if(|analyser| analyser.language != language);
        let analyser = analyser.get_or_insert_with(|| Analyser::new(language));
        split(text, |range| analyser.visit_term(&text[range.clone()], |term| visit(range.clone(), term)));
    });
}

/// How often each term occurs.
pub(crate) fn count_words(text: &str, language: Language) -> Terms {
    let mut counts: FxHashMap<FeatureId, u32> =
        FxHashMap::with_capacity_and_hasher((text.len() / 8).min(4096), Default::default());
    let mut names = Vec::new();
    for_each_term(text, language, |_, (feature, name)| {
        *counts.entry(*feature).or_insert_with(|| {
            names.push(String::from(&**name));
            0
        }) += 1;
    });
    let vector: FeatureVector = counts.into_iter().map(|(feature, count)| (feature, count as f32)).collect();
    Terms { vector, names }
}

/// Where the terms that `wanted` accepts occur.
pub(crate) fn find_words(
    text: &str,
    language: Language,
    wanted: impl Fn(FeatureId) -> bool,
) -> Vec<(Range<usize>, FeatureId)> {
    let mut found = Vec::new();
    for_each_term(text, language, |range, &(feature, _)| found.extend(wanted(feature).then_some((range, feature))));
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn terms(text: &str, language: &str) -> Vec<String> {
        count_words(text, language.parse().unwrap()).names
    }

    #[test]
    fn words_are_folded_stopped_and_stemmed() {
        assert_eq!(terms("The RUNNERS were running; Ann’s ﬁles.", "en"), ["runner", "run", "ann", "file"]);
        assert_eq!(terms("Die Häuser, das Ha\u{308}user-Haus: STRASSE, Straße", "german"), ["haus", "strass"]);
        assert_eq!(terms("L’avion de l'école", "fr"), terms("avion école", "fr"));
        assert_eq!(terms("The runners", "none"), ["the", "runners"]);
    }

    #[test]
    fn unspaced_scripts_give_bigrams() {
        assert_eq!(terms("東京タワー2020", "en"), ["東", "京", "東京", "京タ", "タワ", "ワー", "2020"]);
        assert_eq!(terms("ภาษา", "en"), ["ภา", "าษ", "ษา"]);
    }
}
