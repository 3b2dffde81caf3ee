//! `giftr search`

use std::path::PathBuf;

use clap::Args;
use serde::Serialize;

use super::common::{Named, Which, finite};
use super::output::Output;
use super::terminal::tell;
use crate::collection::Collection;
use crate::error::Result;
use crate::home::Home;
use crate::service::folders::Asker;
use crate::service::search::{DEFAULT_LIMIT, Found, Mark, Request, search};
use crate::service::{algorithms, documents, examples};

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
    #[arg(long, value_name = "ID", default_value = algorithms::DEFAULT)]
    algorithm: String,
    /// The greatest number of results
    #[arg(long, value_name = "N", default_value_t = DEFAULT_LIMIT)]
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

impl Search {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let algorithm = home.algorithm(&self.algorithm)?;
        let collection = self.which.open(home)?;
        let request = Request {
            marks: self.marks(&collection)?,
            text: self.text.clone(),
            under: self.under.clone(),
            asker: Asker::LocalUser,
            algorithm,
            ranks: 0..self.limit,
            min_score: self.min_score,
            copies: self.copies,
            snippets: false,
        };
        let printed = self.print(&collection, search(&collection, request)?, out);
        // The process ends now, and unmapping a large index page by page would only delay that.
        std::mem::forget(collection);
        printed
    }

    fn marks(&self, collection: &Collection) -> Result<Vec<Mark>> {
        let liked = self.examples.iter().map(|name| examples::named(collection, name).map(Mark::like));
        let unliked = self.not.iter().map(|name| examples::named(collection, name).map(Mark::unlike));
        liked.chain(unliked).collect()
    }

    fn print(&self, collection: &Collection, results: Vec<Found>, out: &mut Output) -> Result<()> {
        if results.is_empty() {
            tell("no results");
        }
        for Found { element, score, .. } in results {
            if self.json {
                out.json(&Row { document: element.into(), score })?;
            } else {
                out.line(format_args!("{score:7.4}  {}", documents::label(collection, &element)))?;
            }
        }
        Ok(())
    }
}
