//! The library's names for the built-in kinds.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::Error;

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
    /// A kind that has no variant here. [`Extractor::name`](crate::Extractor::name) says which.
    #[serde(skip_deserializing)]
    Other,
}

impl FeatureKind {
    pub(super) fn named(name: &str) -> Self {
        let named = [Self::Classic, Self::Learned, Self::Text, Self::Vectors];
        named.into_iter().find(|kind| kind.name() == name).unwrap_or(Self::Other)
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Classic => "classic",
            Self::Learned => "learned",
            Self::Text => "text",
            Self::Vectors => "vectors",
            Self::Other => "other",
        }
    }
}

impl FromStr for FeatureKind {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match Self::named(text) {
            Self::Other => Err(Error::Invalid(format!("no kind of features is called {text:?}"))),
            kind => Ok(kind),
        }
    }
}

impl fmt::Display for FeatureKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}
