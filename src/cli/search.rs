//! `giftr search`

use std::path::{Path, PathBuf};

use clap::Args;
use serde::Serialize;

use super::common::{Named, Which, finite, shown};
use super::output::Output;
use super::terminal::tell;
use crate::collection::{Collection, Example, Query};
use crate::error::{Result, invalid};
use crate::home::Home;
use crate::paths;

const EXAMPLES: &str = "\
Examples:
  giftr search cat.jpg
  giftr search cat.jpg kitten.jpg --not dog.jpg --under ~/Pictures/2024
  giftr search --copies download.jpg
  giftr search --text 'boundary layer' -c papers --json";

/// Find the documents that are most like some examples
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Search {
    /// Files, in the collection or not; or the URLs or vector ids of its documents
    #[arg(value_name = "EXAMPLE", required_unless_present_any = ["text", "not"])]
    examples: Vec<PathBuf>,
    /// An example that results should be unlike
    #[arg(long, value_name = "EXAMPLE")]
    not: Vec<PathBuf>,
    /// Words, in a text collection
    #[arg(long, value_name = "WORDS", allow_hyphen_values = true)]
    text: Option<String>,
    /// Only results below this folder
    #[arg(long, value_name = "DIR")]
    under: Vec<PathBuf>,
    /// best, cosine, adefault, a-cidf, or one from the configuration
    #[arg(long, value_name = "ID", default_value = "best")]
    algorithm: String,
    /// The greatest number of results
    #[arg(long, value_name = "N", default_value_t = 20)]
    limit: usize,
    /// The lowest score of a result
    #[arg(long, value_name = "X", value_parser = finite, allow_negative_numbers = true)]
    min_score: Option<f64>,
    /// Find only copies: resized, recompressed, mirrored, turned or cropped
    #[arg(long, conflicts_with_all = ["not", "text", "algorithm"])]
    copies: bool,
    #[command(flatten)]
    which: Which,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Row {
    #[serde(flatten)]
    document: Named,
    score: f64,
}

/// A file if there is one, else whatever document the word names.
pub(super) fn example(collection: &Collection, word: &Path) -> Example {
    let named = || word.to_str().and_then(|word| collection.id_of_url(word).or_else(|| collection.id_of_name(word)));
    let in_folder = || collection.id_of_path(collection.folder()?.join(word));
    if word.exists() && !word.is_dir() { None } else { named().or_else(in_folder) }
        .map_or_else(|| Example::File(word.into()), Example::Document)
}

/// A folder as it is given, or else below the indexed folder.
fn folder(collection: &Collection, given: &Path) -> Result<PathBuf> {
    let readings = [Some(paths::resolve(given)), collection.folder().map(|root| root.join(given))];
    let has_documents = |folder: &PathBuf| !collection.addresses_under(std::slice::from_ref(folder)).is_empty();
    match readings.into_iter().flatten().find(|folder| folder.is_dir() || has_documents(folder)) {
        Some(folder) => Ok(folder),
        None => invalid!("--under {}: there is no such folder", given.display()),
    }
}

impl Search {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let (algorithm, collection) = (home.algorithm(&self.algorithm)?, self.which.open(home)?);
        let marks = self.examples.iter().map(|word| (word, 1.0)).chain(self.not.iter().map(|word| (word, -1.0)));
        let marked = |(word, relevance): (&PathBuf, f64)| match example(&collection, word) {
            Example::File(path) if matches!(path.try_exists(), Ok(false)) => {
                invalid!("{}: no such file, and no document of {} has this name", path.display(), collection.name())
            }
            example => Ok((example, relevance)),
        };
        let hits = collection.search(&Query {
            examples: marks.map(marked).collect::<Result<_>>()?,
            text: self.text,
            under: self.under.iter().map(|given| folder(&collection, given)).collect::<Result<_>>()?,
            algorithm,
            limit: self.limit,
            min_score: self.min_score,
            copies: self.copies,
        })?;
        if hits.is_empty() {
            tell("no results");
        }
        let printed = hits.into_iter().try_for_each(|hit| match self.json {
            true => out.json(&Row { document: hit.element.into(), score: hit.score }),
            false => out.line(format_args!("{:7.4}  {}", hit.score, shown(&collection, &hit.element))),
        });
        // The process ends now, and unmapping a large index page by page would only delay that.
        std::mem::forget(collection);
        printed
    }
}
