//! `giftr list` and `giftr inspect`

use std::path::PathBuf;

use clap::Args;
use indicatif::BinaryBytes;
use serde_json::{Value, json};

use super::common::{Which, shown};
use super::output::{Output, count};
use super::search::example;
use super::terminal::{self, tell};
use crate::collection::{Collection, Example};
use crate::error::{Error, Result, invalid};
use crate::home::Home;
use crate::index::{DocId, Segment};
use crate::kinds::{Recipe, text};
use crate::vector::FeatureId;

/// List the collections
#[derive(Args)]
pub(super) struct List {
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

impl List {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let mut rows = vec![["NAME", "DOCUMENTS", "FEATURES", "FOLDER"].map(String::from)];
        for config in home.config()?.collections.into_iter().map(|entry| entry.config) {
            let opened = home.open(&config, &mut terminal::progress());
            let collection = opened.as_ref().ok();
            let folder = collection
                .and_then(|collection| {
                    collection.folder().or(collection.gift_files().map(|files| files.base.as_path()))
                })
                .map(|folder| folder.display().to_string());
            let (documents, features, error) = (
                collection.map(Collection::len),
                collection.map(|collection| collection.extractor().kind()),
                opened.as_ref().err().map(Error::to_string),
            );
            if self.json {
                out.json(&json!({"id": config.id, "name": config.name, "documents": documents, "features": features, "folder": folder, "error": error}))?;
            }
            let cell = |text: Option<String>| text.unwrap_or("-".into());
            rows.push([
                config.name,
                cell(documents.map(|number| number.to_string())),
                cell(features.map(|kind| kind.to_string())),
                cell(error.or(folder)),
            ]);
        }
        if rows.len() == 1 {
            tell(format_args!(
                "there are no collections in {}; make one with `giftr index FOLDER`",
                home.path().display()
            ));
        }
        if self.json || rows.len() == 1 { Ok(()) } else { out.table(rows) }
    }
}

const EXAMPLES: &str = "\
Examples:
  giftr inspect                     The collection's statistics
  giftr inspect cat.jpg             A document's features
  giftr inspect --feature 56440     A feature's postings";

/// Show a collection's statistics, a document's features or a feature's postings
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Inspect {
    /// A document: its file, URL, vector id or number
    document: Option<PathBuf>,
    /// A feature: its number, its name or a word
    #[arg(long, conflicts_with = "document")]
    feature: Option<String>,
    #[command(flatten)]
    which: Which,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

impl Inspect {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let collection = self.which.open(home)?;
        match (&self.document, &self.feature) {
            (Some(word), _) => self.features(&collection, word, out),
            (_, Some(feature)) => self.postings(&collection, feature, out),
            _ => self.statistics(&collection, out),
        }
    }

    fn statistics(&self, collection: &Collection, out: &mut Output) -> Result<()> {
        let (snapshot, features) = (collection.snapshot(), collection.snapshot().features());
        let total = |figure: fn(&Segment) -> u64| json!(snapshot.segments.iter().map(figure).sum::<u64>());
        let mut figures: Vec<(&str, Value)> = vec![
            ("name", json!(collection.name())),
            ("features", json!(collection.extractor().recipe().to_string())),
            ("folder", json!(collection.folder().map(|folder| folder.display().to_string()))),
            ("documents", json!(collection.len())),
            ("distinct_features", json!(features.len())),
            ("postings", json!(features.iter().map(|entry| u64::from(entry.1)).sum::<u64>())),
            ("segments", json!(snapshot.segments.len())),
            ("deleted_documents", total(|segment| segment.entry.deleted.into())),
            ("inverted_bytes", total(|segment| segment.inverted.lists.size())),
            ("offset_bytes", total(|segment| segment.inverted.offsets.size())),
            ("forward_bytes", total(|segment| segment.forward.frame.size())),
            ("total_bytes", json!(snapshot.files().map(|file| file.size()).sum::<u64>())),
        ];
        if let Some(inverted) = collection.gift_files().and_then(|files| files.open_inverted().ok()) {
            let postings = inverted
                .features()
                .map(|feature| inverted.postings(feature, collection.len()).map(|postings| postings.len()))
                .sum::<Result<usize>>()?;
            figures.extend([
                ("lists_in_gift_file", json!(inverted.features().count())),
                ("postings_in_gift_file", json!(postings)),
            ]);
        }
        if self.json {
            return out.json(&Value::from_iter(figures));
        }
        out.table(figures.into_iter().filter(|figure| !figure.1.is_null()).map(|(name, value)| {
            match (name.strip_suffix("_bytes"), value) {
                (Some(file), bytes) => [format!("{file} size"), BinaryBytes(bytes.as_u64().unwrap_or(0)).to_string()],
                (None, Value::String(text)) => [name.into(), text],
                (None, number) => [name.replace('_', " "), number.to_string()],
            }
        }))
    }

    fn features(&self, collection: &Collection, word: &std::path::Path, out: &mut Output) -> Result<()> {
        let id = match example(collection, word) {
            Example::Document(id) => Some(id),
            _ => collection.id_of_path(word).or(word.to_str().and_then(|number| number.parse().ok()).map(DocId)),
        };
        let Some(id) = id else { invalid!("{} is not in the collection {}", word.display(), collection.name()) };
        let (vector, figures) = (collection.features(id)?, collection.statistics(id)?);
        tell(format_args!("document {id}, {}: {}", collection.url(id)?, count(vector.len(), "feature")));
        tell(format_args!(
            "maximum df {}, df square sum {:.6}, square df-log-icf sum {:.6}",
            figures.max_df, figures.df_square_sum, figures.square_df_log_icf_sum
        ));
        let rows = vector.iter().map(|(feature, value)| (feature, value, collection.description(feature)));
        if self.json {
            return rows.into_iter().try_for_each(|(feature, value, about)| {
                out.json(&json!({"feature": feature, "value": value, "group": about.group.name, "name": about.name}))
            });
        }
        out.table(rows.map(|(feature, value, about)| {
            [feature.to_string(), value.to_string(), about.group.name, about.name.unwrap_or_default()]
        }))
    }

    fn postings(&self, collection: &Collection, word: &str, out: &mut Output) -> Result<()> {
        let feature = match (collection.extractor().recipe(), word.parse()) {
            (Recipe::Text { .. }, Ok(id @ FeatureId::FIRST_NAMED..)) => FeatureId(id),
            (Recipe::Text { language }, _) => {
                text::count_words(word, *language).vector.iter().next().map_or(FeatureId::named(word), |entry| entry.0)
            }
            (_, number) => number.map_or(FeatureId::named(word), FeatureId),
        };
        let (postings, about) = (collection.postings(feature)?, collection.description(feature));
        let name = about.name.map_or(String::new(), |name| format!(", {name}"));
        tell(format_args!(
            "feature {feature} ({}{name}): {}, collection frequency {:.6}",
            about.group.name,
            count(postings.len(), "posting"),
            collection.collection_frequency(feature)
        ));
        if let Some(inverted) = collection.gift_files().and_then(|files| files.open_inverted().ok()) {
            tell(format_args!(
                "GIFT's inverted file has {}",
                count(inverted.postings(feature, collection.len())?.len(), "posting")
            ));
        }
        for (id, value) in postings {
            let element = collection.element(id)?;
            if self.json {
                out.json(&json!({"id": id, "url": element.url, "value": value}))
            } else {
                out.line(format_args!("{:>8}  {value:<11}  {}", id.0, shown(collection, &element)))
            }?;
        }
        Ok(())
    }
}
