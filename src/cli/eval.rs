//! `giftr eval`

use std::path::PathBuf;

use clap::Args;
use serde_json::json;

use super::common::{Features, Which};
use super::output::Output;
use super::terminal;
use crate::error::Result;
use crate::home::Home;
use crate::kinds::FeatureKind;
use crate::route::rule_named;
use crate::service::evaluate::{class_topics, classes, measure_routing, measure_search, trec_topics};

const EXAMPLES: &str = "\
Examples:
  giftr eval labelled/ --features classic
  giftr eval -c photos --algorithm best --algorithm cosine --shots 10
  giftr eval docs/ --queries queries.tsv --judgements qrels.txt";

/// Measure search and routing on your own labelled files
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Eval {
    /// A folder with a subfolder for each class, indexed in memory; without it, a collection
    #[arg(conflicts_with = "collection")]
    folder: Option<PathBuf>,
    #[command(flatten)]
    which: Which,
    #[command(flatten)]
    features: Features,
    /// An algorithm to measure [default: those that suit the features]
    #[arg(long, value_name = "ID")]
    algorithm: Vec<String>,
    /// The rank for precision, and how many results the simulated user marks
    #[arg(short, default_value_t = 20, value_parser = clap::value_parser!(u16).range(1..1000))]
    k: u16,
    /// The examples in each category when routing
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..))]
    shots: u32,
    /// The most queries to draw from the classes
    #[arg(long, value_name = "N", default_value_t = 200)]
    max_queries: usize,
    /// Queries, each a line with an id, a tab, and words or an example's name
    #[arg(long, value_name = "FILE", requires = "judgements")]
    queries: Option<PathBuf>,
    /// TREC judgements: QUERY ITERATION DOCUMENT RELEVANCE
    #[arg(long, visible_alias = "qrels", value_name = "FILE", requires = "queries")]
    judgements: Option<PathBuf>,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

impl Eval {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let (collection, skipped) = match &self.folder {
            Some(folder) => home.transient(folder, &self.features.choice(), &mut terminal::progress())?,
            None => (self.which.open(home)?, Vec::new()),
        };
        terminal::tell_skipped(&skipped);
        home.ensure_chosen(&self.features.choice(), collection.extractor().recipe(), "the collection has")?;
        let (kind, trec) = (collection.extractor().kind(), self.queries.as_ref().zip(self.judgements.as_ref()));
        let classes = trec.is_none().then(|| classes(&collection)).transpose()?.unwrap_or_default();
        let topics = trec.map_or_else(
            || Ok(class_topics(&classes, self.max_queries)),
            |(queries, judgements)| {
                trec_topics(&collection, queries, judgements, |line, id| {
                    let file = queries.display();
                    terminal::tell(format_args!("{file}, line {line}: left out, as no document is relevant to {id:?}"));
                })
            },
        )?;
        let suitable = ["best", "cosine", "adefault", "a-cidf"].map(String::from);
        let suitable = &suitable[..if kind == FeatureKind::Classic { 4 } else { 2 }];

        let mut rows =
            vec![["ALGORITHM".into(), format!("P@{}", self.k), "mAP".into(), "WITH FEEDBACK".into(), "GAIN".into()]];
        for id in if self.algorithm.is_empty() { suitable } else { &self.algorithm } {
            let quality =
                measure_search(&collection, &topics, &home.algorithm(id)?, self.k.into(), &mut terminal::progress())?;
            let (precision, map, feedback_map, gain) =
                (quality.precision, quality.map, quality.feedback_map, quality.feedback_map - quality.map);
            if self.json {
                out.json(&json!({"task": "search", "features": kind, "algorithm": id, "queries": topics.len(), "k": self.k, "precision": precision, "map": map, "feedback_map": feedback_map, "feedback_gain": gain}))?;
            }
            rows.push([
                id.clone(),
                format!("{precision:.3}"),
                format!("{map:.3}"),
                format!("{feedback_map:.3}"),
                format!("{gain:+.3}"),
            ]);
        }
        if !self.json {
            out.line(format_args!(
                "Search: {} queries, {} documents, {kind} features",
                topics.len(),
                collection.len()
            ))?;
            out.table(rows)?;
            if trec.is_some() && kind == FeatureKind::Text {
                out.line("Words rank by BM25; the algorithm only matters for feedback.")?;
            }
        }
        for rule in ["best", "centroid"].into_iter().filter(|_| trec.is_none()) {
            match measure_routing(&collection, &classes, rule_named(rule)?, self.shots as usize)? {
                Some(accuracy) if self.json => out.json(&json!({"task": "route", "features": kind, "algorithm": rule, "shots": self.shots, "accuracy": accuracy}))?,
                Some(accuracy) => out.line(format_args!("Routing by {rule}, {} examples a class: accuracy {accuracy:.3}", self.shots))?,
                None => terminal::tell(format_args!("routing by {rule} is not measured: no class has more than {} documents (--shots)", self.shots)),
            }
        }
        Ok(())
    }
}
