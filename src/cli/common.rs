//! Arguments that several commands share.

use std::io::Read;
use std::path::{Path, PathBuf};

use clap::Args;
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde::Serialize;

use super::terminal;
use crate::collection::{Collection, Element};
use crate::error::{IoContext, Result};
use crate::home::{Choice, Home};
use crate::kinds::{FeatureKind, Language};
use crate::{charset, paths};

#[derive(Args)]
pub(super) struct Which {
    /// The collection; it may be left out when there is only one
    #[arg(short, long, value_name = "NAME")]
    pub collection: Option<String>,
}

impl Which {
    pub fn open(&self, home: &Home) -> Result<Collection> {
        let config = home.choose(self.collection.as_deref())?;
        let collection = if config.index_dir.is_some() {
            home.open(&config, &mut crate::Progress::none())
        } else {
            home.open(&config, &mut terminal::progress())
        }?;
        collection.warning().iter().for_each(|warning| terminal::tell(format_args!("warning: {warning}")));
        Ok(collection)
    }
}

#[derive(Args, Clone, Default)]
pub(super) struct Features {
    /// What to describe files by [default: what suits them; for pictures, learned once a model is installed]
    #[arg(long, value_name = "KIND", value_parser = feature_kind())]
    pub features: Option<FeatureKind>,
    /// The language of text, for stemming and stop words: a name, a code such as de, or none [default: english]
    #[arg(long)]
    pub language: Option<Language>,
    /// The model for learned features [default: the one installed last]
    #[arg(long, value_name = "NAME")]
    pub model: Option<String>,
}

fn feature_kind() -> impl TypedValueParser<Value = FeatureKind> {
    let kinds = [
        ("classic", "GIFT's colour and texture features of pictures"),
        ("learned", "A neural network's features of pictures"),
        ("text", "The words of documents"),
        ("vectors", "Your own sparse vectors"),
    ];
    PossibleValuesParser::new(kinds.map(|(name, help)| PossibleValue::new(name).help(help)))
        .try_map(|name| name.parse::<FeatureKind>())
}

impl Features {
    pub fn choice(&self) -> Choice {
        Choice { kind: self.features, language: self.language, model: self.model.clone() }
    }
}

/// A document in JSON output.
#[derive(Serialize)]
pub(super) struct Named {
    /// Bytes that are not UTF-8 are replaced here, and exact in `url`.
    path: Option<String>,
    url: String,
    name: String,
}

impl From<Element> for Named {
    fn from(element: Element) -> Self {
        Self { path: element.path.map(|path| path.display().to_string()), url: element.url, name: element.name }
    }
}

/// A document for people: its path, or else what names it.
pub(super) fn shown(collection: &Collection, element: &Element) -> String {
    let is_record = collection.gift_files().is_none() && element.url.contains('#');
    element.path.as_ref().filter(|_| !is_record).map_or_else(|| element.name.clone(), |path| path.display().to_string())
}

pub(super) fn finite(text: &str) -> Result<f64, String> {
    text.parse().ok().filter(|number: &f64| number.is_finite()).ok_or("expected a number such as 0.5".into())
}

/// The paths in a list, one a line or separated by zero bytes. `-` is standard input.
pub(super) fn read_list(list: &Path) -> Result<Vec<PathBuf>> {
    let mut bytes = Vec::new();
    if list == Path::new("-") {
        std::io::stdin().read_to_end(&mut bytes)
    } else {
        std::fs::File::open(list).and_then(|mut file| file.read_to_end(&mut bytes))
    }
    .on("read", list)?;
    // Otherwise the bytes are the paths, in whatever encoding the file system has them.
    if charset::evident_encoding(&bytes).is_some() {
        bytes = charset::decode(&bytes, None).into_owned().into();
    }
    let separators: &[u8] = if bytes.contains(&0) { b"\0" } else { b"\r\n" };
    let path = |line: &[u8]| {
        let tidied = String::from_utf8(line.into()).unwrap_or_else(|_| encoding_rs::WINDOWS_1252.decode(line).0.into());
        let (exact, tidied) = (paths::from_bytes(line), Path::new(tidied.trim().trim_matches('"')));
        if exact != tidied && !exact.exists() && tidied.exists() { tidied.into() } else { exact.into() }
    };
    Ok(bytes
        .split(|byte| separators.contains(byte))
        .filter(|line| !line.trim_ascii().is_empty() && *line != b"\x1a")
        .map(path)
        .collect())
}
