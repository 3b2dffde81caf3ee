//! Documents as counts of their words.

mod language;
mod words;

use std::path::Path;

use super::recipe::option;
use super::{About, Choice, Extracted, Extractor, Kind, Options, Recipe, Setup, Source, Tuning, ValueScale, Words};
use crate::decode::guarded;
use crate::decode::text::{is_text, plain_text};
use crate::error::Result;
use crate::field::{FEATURES, Field, Value, Values};
use crate::models::Models;
use crate::schema::Schema;
pub use language::Language;
pub(super) use words::{count_words, find_words};

const LANGUAGE_OPTION: &str = "language";

pub(super) struct Text {
    language: Language,
}

impl Extractor {
    /// Counts of words.
    pub fn text(language: Language) -> Self {
        Self::of(Text { language })
    }
}

impl Kind for Text {
    fn about() -> About {
        About { name: "text", summary: "The words of documents", version: 1, votes_per_file: 1, shows_pictures: false }
    }

    fn suits(_: &Path, head: &[u8]) -> bool {
        !head.is_empty() && is_text(head)
    }

    fn is_implied_by(choice: &Choice) -> bool {
        choice.language.is_some()
    }

    fn choose(setup: &Setup) -> Result<Self> {
        Ok(Self { language: setup.choice.language.unwrap_or_default() })
    }

    fn restore(recipe: &Recipe, _: Option<&Models>) -> Result<Self, String> {
        Ok(Self { language: recipe.option(LANGUAGE_OPTION)? })
    }

    fn options(&self) -> Options {
        option(LANGUAGE_OPTION, self.language)
    }

    fn label(&self) -> String {
        format!("text features (language: {})", self.language)
    }

    fn fields(&self) -> Vec<Field> {
        vec![FEATURES]
    }

    fn reads(&self, head: &[u8]) -> bool {
        is_text(head)
    }

    fn describe(&self, source: Source, _: &[Field]) -> Result<Extracted> {
        let terms = guarded(|| Ok(count_words(&plain_text(source.bytes)?, self.language)));
        let terms = terms.map_err(|cause| source.unreadable(cause))?;
        if terms.vector.is_empty() {
            return Err(source.unreadable("it has no words to index"));
        }
        Ok(Values::of(&FEATURES, Value::Terms(terms)).into())
    }

    fn schema(&self) -> Schema {
        Schema::single("words")
    }

    fn tuning(&self) -> Tuning {
        Tuning {
            value_scale: ValueScale::Logarithm,
            uses_idf: true,
            neighbour_query_features: 128,
            query_features: 384,
            stranger_similarity: 0.04,
            cohesion: 0.04,
            ..Tuning::neutral(1)
        }
    }

    fn words(&self) -> Option<Words> {
        Some(Words { field: FEATURES, language: self.language })
    }

    fn plain_text(&self, bytes: &[u8]) -> Option<String> {
        guarded(|| plain_text(bytes).map(String::from)).ok()
    }
}
