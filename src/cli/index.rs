//! `giftr index`

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::Args;
use serde_json::json;

use super::common::{Features, read_list};
use super::output::{Output, count};
use super::terminal::{self, tell};
use crate::collection::IndexReport;
use crate::error::Result;
use crate::home::{Home, IndexOptions};
use crate::kinds::FeatureKind;

const EXAMPLES: &str = "\
Examples:
  giftr index ~/Pictures
  giftr index ~/Documents -c papers --features text --language german
  giftr index /new/place -c photos        After the folder was moved
  find /data -name '*.jpg' -print0 | giftr index --files-from - -c data";

/// Create a collection from a folder, or bring it up to date
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Index {
    /// The folder, which is never written to; or one file of vectors
    #[arg(required_unless_present = "files_from")]
    folder: Option<PathBuf>,
    /// Index the files in this list instead: one a line, or separated by zero bytes; - is standard input
    #[arg(long, value_name = "LIST", conflicts_with_all = ["folder", "exclude"])]
    files_from: Option<PathBuf>,
    #[command(flatten)]
    indexing: Indexing,
    /// Print the counts and the skipped files as JSON
    #[arg(long)]
    json: bool,
}

/// How a folder is indexed, by `index` or by `serve`.
#[derive(Args, Default)]
pub(super) struct Indexing {
    /// The collection [default: the one that has this folder, or a new one named after it]
    #[arg(short, long, value_name = "NAME")]
    collection: Option<String>,
    #[command(flatten)]
    features: Features,
    /// The memory for inversion, such as 256M or 2G; beyond it, sorted runs go to disk [default: 512M]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory: Option<usize>,
    /// Leave out what matches this .gitignore pattern; the collection remembers it, and '' forgets
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Drop missing files even if they are most of the collection
    #[arg(long)]
    confirm_removal: bool,
    /// Seconds between commits, for tests
    #[arg(long, hide = true, value_parser = super::common::finite)]
    commit_interval: Option<f64>,
}

fn size(text: &str) -> Result<usize, String> {
    let upper = text.trim().to_ascii_uppercase();
    let (number, unit) = upper.split_at(upper.find(|c: char| c.is_ascii_alphabetic()).unwrap_or(upper.len()));
    let shift =
        ["", "K", "M", "G", "T"].iter().position(|known| *known == unit.trim_end_matches('B').trim_end_matches('I'));
    let bytes = number.trim().parse::<f64>().ok().zip(shift).map(|(number, shift)| number * 1024f64.powi(shift as i32));
    bytes.filter(|&bytes| bytes >= 1.0).map(|bytes| bytes as usize).ok_or("expected a size such as 256M or 2G".into())
}

impl Indexing {
    pub fn apply(&self, mut options: IndexOptions) -> IndexOptions {
        let Features { features, language, model } = self.features.clone();
        (options.name, options.features, options.language, options.model) =
            (self.collection.clone(), features, language, model);
        options.memory = self.memory.unwrap_or(options.memory);
        options.exclude = (!self.exclude.is_empty()).then(|| self.exclude.clone());
        options.confirm_removal = self.confirm_removal;
        options.commit_interval = self.commit_interval.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
        options
    }
}

/// Tells what an update did, on standard error.
pub(super) fn tell_report(home: &Home, report: &IndexReport, took: Duration) {
    terminal::tell_skipped(&report.skipped);
    let counts = [
        (report.added, "added"),
        (report.changed, "changed"),
        (report.recognised, "recognised"),
        (report.removed, "removed"),
        (report.unchanged, "unchanged"),
        (report.skipped.len(), "skipped"),
    ];
    let counts: Vec<String> =
        counts.iter().filter(|entry| entry.0 > 0).map(|(number, what)| format!("{number} {what}")).collect();
    let counts = if counts.is_empty() { "no files".into() } else { counts.join(", ") };
    tell(format_args!(
        "{}: {} ({counts}) in {:.1} s",
        report.collection,
        count(report.documents, "document"),
        took.as_secs_f64()
    ));
    let is_classic = || {
        home.collection(Some(&report.collection))
            .is_ok_and(|collection| collection.extractor().kind() == FeatureKind::Classic)
    };
    if report.added > 0 && report.added == report.documents && is_classic() {
        let install = if home.picture_kind().is_ok_and(|kind| kind == FeatureKind::Learned) {
            ""
        } else {
            "run `giftr model install`, then "
        };
        tell(format_args!(
            "hint: classic features match colour and texture; to match subjects, {install}index with `--features learned -c NEW_NAME`"
        ));
    }
}

impl Index {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        let options = match &self.files_from {
            Some(list) => IndexOptions::files(read_list(list)?),
            None => IndexOptions::folder(self.folder.unwrap_or_default()),
        };
        let start = Instant::now();
        let report = home.index(&self.indexing.apply(options), &mut terminal::progress())?;
        tell_report(home, &report, start.elapsed());
        if !self.json {
            return Ok(());
        }
        let IndexReport { collection, documents, added, changed, recognised, unchanged, removed, skipped } = report;
        let skipped: Vec<_> =
            skipped.iter().map(|file| json!({"path": file.path.display().to_string(), "cause": file.cause})).collect();
        out.json(&json!({"collection": collection, "documents": documents, "added": added, "changed": changed, "recognised": recognised, "unchanged": unchanged, "removed": removed, "skipped": skipped}))
    }
}
