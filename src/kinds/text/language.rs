//! The languages that have a stemmer.

use std::fmt;
use std::str::FromStr;

use rust_stemmers::{Algorithm, Stemmer};
use serde::{Deserialize, Serialize};

use crate::error::Error;

const LANGUAGES: [(&str, &str, Option<Algorithm>); 19] = [
    ("english", "en", Some(Algorithm::English)),
    ("none", "none", None),
    ("arabic", "ar", Some(Algorithm::Arabic)),
    ("danish", "da", Some(Algorithm::Danish)),
    ("dutch", "nl", Some(Algorithm::Dutch)),
    ("finnish", "fi", Some(Algorithm::Finnish)),
    ("french", "fr", Some(Algorithm::French)),
    ("german", "de", Some(Algorithm::German)),
    ("greek", "el", Some(Algorithm::Greek)),
    ("hungarian", "hu", Some(Algorithm::Hungarian)),
    ("italian", "it", Some(Algorithm::Italian)),
    ("norwegian", "no", Some(Algorithm::Norwegian)),
    ("portuguese", "pt", Some(Algorithm::Portuguese)),
    ("romanian", "ro", Some(Algorithm::Romanian)),
    ("russian", "ru", Some(Algorithm::Russian)),
    ("spanish", "es", Some(Algorithm::Spanish)),
    ("swedish", "sv", Some(Algorithm::Swedish)),
    ("tamil", "ta", Some(Algorithm::Tamil)),
    ("turkish", "tr", Some(Algorithm::Turkish)),
];

/// The language whose stemmer and stop words are used. Parse it from its English name or its
/// ISO 639-1 code, or from `none`. The default is English.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Language(usize);

impl Language {
    pub(super) fn stemmer(self) -> Option<Stemmer> {
        LANGUAGES[self.0].2.map(Stemmer::create)
    }

    /// The word without an article or a preposition that an apostrophe joins to it, as in l'avion.
    pub(super) fn without_elision(self, word: &str) -> &str {
        let elided: &[&str] = match LANGUAGES[self.0].1 {
            "fr" => &["c", "d", "j", "l", "m", "n", "s", "t", "qu", "jusqu", "lorsqu", "puisqu", "quoiqu"],
            "it" => &[
                "c", "d", "l", "m", "s", "t", "v", "un", "all", "coll", "dall", "dell", "nell", "sull", "quell",
                "quest",
            ],
            _ => &[],
        };
        word.split_once('\'').filter(|parts| elided.contains(&parts.0)).map_or(word, |parts| parts.1)
    }

    pub(super) fn stop_words(self) -> &'static [&'static str] {
        stop_words::lookup(LANGUAGES[self.0].1).unwrap_or_default()
    }
}

impl FromStr for Language {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = LANGUAGES
            .iter()
            .position(|(name, code, _)| name.eq_ignore_ascii_case(text) || code.eq_ignore_ascii_case(text));
        found.map(Self).ok_or_else(|| {
            Error::Invalid(format!(
                "no stemmer for {text:?}; choose one of {}",
                LANGUAGES.map(|entry| entry.0).join(", ")
            ))
        })
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(LANGUAGES[self.0].0)
    }
}

impl From<Language> for String {
    fn from(language: Language) -> Self {
        language.to_string()
    }
}

impl TryFrom<String> for Language {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}
