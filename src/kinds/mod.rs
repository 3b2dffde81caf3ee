//! Which vector describes these bytes?

pub(crate) mod classic;
mod extractor;
mod learned;
pub(crate) mod sketch;
pub(crate) mod text;

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;
use crate::models::ModelSpec;
use crate::schema::Schema;
use crate::vector::FeatureVector;
pub use extractor::Extractor;
pub(crate) use extractor::likely_kind;
pub use text::Language;

/// What a collection's or router's vectors are made from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum FeatureKind {
    /// GIFT's colour and texture features of pictures.
    Classic,
    /// A neural network's features of pictures.
    Learned,
    /// The words of documents.
    Text,
    /// Your own sparse vectors.
    Vectors,
}

impl FeatureKind {
    const ALL: [Self; 4] = [Self::Classic, Self::Learned, Self::Text, Self::Vectors];

    pub(crate) fn is_picture(self) -> bool {
        matches!(self, Self::Classic | Self::Learned)
    }
}

impl FromStr for FeatureKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let found = Self::ALL.into_iter().find(|kind| kind.to_string() == text);
        found.ok_or_else(|| Error::Invalid(format!("no kind of features is called {text:?}")))
    }
}

impl fmt::Display for FeatureKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}

/// All that decides a document's vector. Vectors of different recipes cannot be compared.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(crate) enum Recipe {
    Classic,
    Learned { model: ModelSpec },
    Text { language: Language },
    Vectors { schema: Schema },
}

impl Recipe {
    pub fn kind(&self) -> FeatureKind {
        match self {
            Self::Classic => FeatureKind::Classic,
            Self::Learned { .. } => FeatureKind::Learned,
            Self::Text { .. } => FeatureKind::Text,
            Self::Vectors { .. } => FeatureKind::Vectors,
        }
    }

    pub fn schema(&self) -> Schema {
        match self {
            Self::Classic => classic::schema(),
            Self::Learned { .. } => Schema::single("learned"),
            Self::Text { .. } => Schema::single("words"),
            Self::Vectors { schema } => schema.clone(),
        }
    }
}

impl fmt::Display for Recipe {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Classic => write!(f, "classic features"),
            Self::Learned { model } => write!(f, "learned features of the model {}", model.label()),
            Self::Text { language } => write!(f, "text features (language: {language})"),
            Self::Vectors { schema } if schema.ranges.is_empty() => write!(f, "ready-made vectors"),
            Self::Vectors { schema } => write!(f, "ready-made vectors in {} groups", schema.groups.len()),
        }
    }
}

/// One document's features.
#[derive(Clone, Debug, Default)]
pub(crate) struct Extracted {
    /// Set if the document is one record of a file.
    pub id: Option<String>,
    pub vector: FeatureVector,
    /// The names of the named features.
    pub names: Vec<String>,
    /// A picture's sketch.
    pub note: Vec<u8>,
}
