//! `giftr route`

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use clap::{ArgGroup, Args};
use rayon::prelude::*;
use serde::Serialize;

use super::common::{Features, finite, read_list};
use super::output::{Output, count, csv_text, printable};
use super::router::{restore, store_from_examples};
use super::terminal::{self, INTERRUPTED, tell};
use crate::collection::Home;
use crate::collection::watch::Follower;
use crate::error::{Error, Result, invalid};
use crate::features::Extracted;
use crate::features::vectors::fts;
use crate::paths;
use crate::route::filing::{self, Filer};
use crate::route::{Routed, Router, rule_named};
use crate::walk::{Found, Listing, Skipped, Walk};

const NONE: &str = "(none of these)";

const EXAMPLES: &str = "\
Examples:
  giftr route --examples sorted/ inbox/                       Only report
  giftr route --examples sorted/ --router mine                Store a router
  giftr route --router mine --min-confidence 0.5 --move-to sorted/ inbox/
  giftr route --undo                                          Put those files back
  giftr route --router mine --watch inbox/ --move-to sorted/  File them as they arrive";

/// Say which category each file belongs in, and file it there if asked to
#[derive(Args)]
#[command(after_help = EXAMPLES, group(ArgGroup::new("source").args(["examples", "router", "undo"]).multiple(true).required(true)))]
pub(super) struct Route {
    /// The files to route, and folders of them
    #[arg(value_name = "FILE_OR_FOLDER")]
    inputs: Vec<PathBuf>,
    /// More files, one a line or separated by zero bytes; - is standard input
    #[arg(long, value_name = "LIST")]
    files_from: Option<PathBuf>,
    /// A folder in which each subfolder holds the examples of a category
    #[arg(long, value_name = "DIR")]
    examples: Option<PathBuf>,
    /// With --examples, store the router under this name; alone, use the stored one
    #[arg(long, value_name = "NAME")]
    router: Option<String>,
    /// Use the stored router as it is, without looking at its example folder
    #[arg(long, requires = "router", conflicts_with = "examples")]
    frozen: bool,
    #[command(flatten)]
    features: Features,
    /// The decision rule [default: best]
    #[arg(long, value_name = "ID", value_parser = ["best", "centroid"])]
    algorithm: Option<String>,
    /// Let each routed file join its category, so that it counts for later ones
    #[arg(long)]
    accumulate: bool,
    /// Below this confidence, from 0 to 1, a file belongs in none of the categories
    #[arg(long, value_name = "X", default_value_t = 0.0, value_parser = confidence)]
    min_confidence: f64,
    /// Copy each file into its category's subfolder of DIR; nothing is overwritten
    #[arg(long, value_name = "DIR")]
    copy_to: Option<PathBuf>,
    /// Move each file there instead
    #[arg(long, value_name = "DIR", conflicts_with = "copy_to")]
    move_to: Option<PathBuf>,
    /// Show what would be copied, moved or undone, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Put back the files of the last --move-to; again for the one before
    #[arg(long, conflicts_with_all = ["inputs", "files_from", "examples", "router", "copy_to", "move_to", "watch", "csv"])]
    undo: bool,
    /// Keep routing the files that arrive in this folder, once they have stopped growing
    #[arg(long, value_name = "INBOX", conflicts_with_all = ["inputs", "files_from"])]
    watch: Option<PathBuf>,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
    /// Print CSV
    #[arg(long, conflicts_with = "json")]
    csv: bool,
}

fn confidence(text: &str) -> Result<f64, String> {
    finite(text).ok().filter(|number| (0.0..=1.0).contains(number)).ok_or("expected a number from 0 to 1".into())
}

#[derive(Serialize)]
struct Row {
    path: String,
    /// Exact, where `path` is not UTF-8.
    url: String,
    /// A record of a file of vectors.
    #[serde(skip_serializing_if = "Option::is_none")]
    id: Option<String>,
    category: Option<String>,
    score: f64,
    confidence: f64,
    runner_up: Option<String>,
    nearest_example: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    destination: Option<String>,
}

/// One run of the command.
struct Sorter<'a> {
    options: &'a Route,
    out: &'a mut Output,
    router: Router,
    filer: Option<Filer>,
    /// The width of the table's category columns.
    width: usize,
    /// What has been accumulated and not yet stored.
    unsaved: Vec<(String, crate::FeatureVector)>,
    routed: usize,
    unsure: usize,
    skipped: usize,
    failed: usize,
}

impl Route {
    pub fn run(self, home: &Home, out: &mut Output) -> Result<()> {
        if self.undo {
            return self.undo(home, out);
        }
        let target = self.copy_to.as_ref().or(self.move_to.as_ref());
        let mut router = match (&self.examples, &self.router) {
            (Some(folder), name) => store_from_examples(
                home,
                folder,
                &self.features.choice(),
                self.algorithm.as_deref(),
                name.as_deref(),
                self.dry_run,
            )?,
            (None, name) => restore(home, name.as_deref().unwrap_or_default(), !self.frozen, !self.dry_run)?,
        };
        home.ensure_chosen(&self.features.choice(), router.extractor().recipe(), "the router has")?;
        self.algorithm.iter().try_for_each(|name| rule_named(name).map(|rule| router.set_rule(rule)))?;
        if self.inputs.is_empty() && self.files_from.is_none() && self.watch.is_none() {
            tell(format_args!("no files to route; the categories are {}", router.categories().join(", ")));
            return Ok(());
        }
        // Examples and filed documents are not routed again when they lie inside the inbox.
        let mut walk = home.walk(Vec::new());
        walk.folders.extend(router.folder().map(PathBuf::from));
        if let Some(target) = target.map(|target| paths::resolve(target)) {
            walk.folders
                .extend(router.categories().into_iter().map(|category| target.join(filing::folder_name(category))));
            walk.folders.push(target);
        }
        let filer =
            target.map(|target| Filer::new(target, self.move_to.is_some().then(|| home.journals()), self.dry_run));
        let width = router
            .categories()
            .into_iter()
            .chain([if self.min_confidence > 0.0 { NONE } else { "RUNNER-UP" }])
            .map(|name| printable(name).chars().count())
            .max()
            .unwrap_or(0);
        let mut sorter = Sorter {
            options: &self,
            out,
            router,
            filer,
            width,
            unsaved: Vec::new(),
            routed: 0,
            unsure: 0,
            skipped: 0,
            failed: 0,
        };
        let outcome = match &self.watch {
            Some(inbox) => sorter.watch(home, &paths::resolve(inbox), &walk),
            None => self.listing(&walk).and_then(|listing| sorter.header().and_then(|()| sorter.sort(listing))),
        };
        outcome.and(sorter.save(home)).and_then(|()| sorter.summarise())
    }

    fn listing(&self, walk: &Walk) -> Result<Listing> {
        let listed = self.files_from.as_deref().map(read_list).transpose()?.unwrap_or_default();
        Ok(walk.expand(&self.inputs)?.join(Listing::of_files(&listed)))
    }

    fn undo(&self, home: &Home, out: &mut Output) -> Result<()> {
        let undone = filing::undo(&home.journals(), self.dry_run)?;
        for (from, to) in
            undone.restored.iter().map(|(from, to)| (from.display().to_string(), to.display().to_string()))
        {
            if self.json {
                out.json(&serde_json::json!({"path": from, "destination": to}))
            } else {
                out.line(format_args!("{from} -> {to}"))
            }?;
        }
        out.flush()?;
        terminal::tell_skipped(&undone.left);
        tell(format_args!(
            "{} {}; {} skipped",
            count(undone.restored.len(), "file"),
            if self.dry_run { "would be put back" } else { "put back" },
            undone.left.len()
        ));
        Ok(())
    }
}

impl Sorter<'_> {
    fn header(&mut self) -> Result<()> {
        let width = self.width;
        match (self.options.json, self.options.csv) {
            (true, _) => Ok(()),
            (_, true) => self.out.csv(
                &["path", "category", "score", "confidence", "runner_up", "nearest_example", "id", "destination"]
                    .map(String::from),
            ),
            _ => self.out.line(format_args!(
                "{:width$}  CONFIDENCE  {:width$}  FILE (MOST SIMILAR EXAMPLE)",
                "CATEGORY", "RUNNER-UP"
            )),
        }
    }

    fn print(&mut self, row: &Row) -> Result<()> {
        let (width, text) = (self.width, |cell: &Option<String>| cell.clone().unwrap_or_default());
        if self.options.json {
            return self.out.json(row);
        } else if self.options.csv {
            let [category, runner_up, id, destination] =
                [&row.category, &row.runner_up, &row.id, &row.destination].map(|cell| csv_text(&text(cell)));
            let (score, confidence) = (format!("{:.4}", row.score), format!("{:.4}", row.confidence));
            return self.out.csv(&[
                csv_text(&row.path),
                category,
                score,
                confidence,
                runner_up,
                csv_text(&row.nearest_example),
                id,
                destination,
            ]);
        }
        let (category, runner_up) =
            (printable(row.category.as_deref().unwrap_or(NONE)), printable(text(&row.runner_up)));
        let here = std::env::current_dir().unwrap_or_default();
        let short = |path: &str| {
            Path::new(path).strip_prefix(&here).map_or(path.to_owned(), |below| below.display().to_string())
        };
        let nearest = row.nearest_example.rsplit('/').next().unwrap_or_default();
        let destination = row.destination.as_ref().map_or(String::new(), |path| format!(" -> {}", short(path)));
        self.out.line(format_args!(
            "{category:width$}  {:10.2}  {runner_up:width$}  {} ({nearest}){destination}",
            row.confidence,
            row.id.clone().unwrap_or(short(&row.path))
        ))
    }

    fn sort(&mut self, Listing { mut files, mut skipped, .. }: Listing) -> Result<()> {
        files.retain(|file| !file.path.ends_with(fts::DESCRIPTIONS));
        self.router.prepare();
        // Results on the same terminal show the progress themselves.
        let mut progress = if std::io::IsTerminal::is_terminal(&std::io::stdout()) {
            crate::Progress::none()
        } else {
            terminal::progress()
        };
        let round = 16 * rayon::current_num_threads();
        for (index, chunk) in files.chunks(round).enumerate() {
            progress.report("routing", index * round, files.len())?;
            let (router, accumulates) = (&self.router, self.options.accumulate);
            let judge = |document: Extracted| ((!accumulates).then(|| router.route(&document.vector)), document);
            let read = |file: &Found| Ok(router.extractor().all_in(&file.path)?.into_par_iter().map(judge).collect());
            for (file, documents) in chunk.iter().zip(chunk.par_iter().map(read).collect::<Vec<Result<Vec<_>>>>()) {
                if INTERRUPTED.load(Ordering::SeqCst) {
                    return Err(Error::Cancelled);
                }
                match documents {
                    Ok(documents) if documents.len() > 1 && self.filer.is_some() => skipped.push(Skipped {
                        path: file.path.clone(),
                        cause: "it holds several vectors, so it cannot be filed".into(),
                    }),
                    Ok(documents) => {
                        documents.into_iter().try_for_each(|(routed, document)| self.settle(file, document, routed))?
                    }
                    Err(error) => skipped.push(Skipped::from_error(&file.path, error)?),
                }
            }
            self.out.flush()?;
        }
        drop(progress);
        terminal::tell_skipped(&skipped);
        self.skipped += skipped.len();
        Ok(())
    }

    /// Accumulates, files and prints one document.
    fn settle(&mut self, file: &Found, document: Extracted, routed: Option<Routed>) -> Result<()> {
        let min_confidence = self.options.min_confidence;
        let routed = routed.map_or_else(|| self.router.route_and_accumulate(&document.vector, min_confidence), Ok)?;
        let category = Some(routed.category).filter(|_| routed.confidence >= min_confidence);
        let filed =
            self.filer.as_mut().zip(category.as_ref()).map(|(filer, category)| filer.file(file, category)).transpose();
        let destination = filed.unwrap_or_else(|error| {
            tell(format_args!("error: {error}"));
            self.failed += 1;
            None
        });
        self.routed += 1;
        self.unsure += usize::from(category.is_none());
        self.unsaved
            .extend(category.clone().filter(|_| self.options.accumulate).map(|category| (category, document.vector)));
        self.print(&Row {
            path: file.path.display().to_string(),
            url: paths::to_url(&file.path),
            id: document.id,
            category,
            score: routed.score,
            confidence: routed.confidence,
            runner_up: routed.runner_up.map(|second| second.0),
            nearest_example: routed.nearest_example,
            destination: destination.map(|path| path.display().to_string()),
        })
    }

    /// Adds what was accumulated to the stored router, which others may have taught meanwhile.
    fn save(&mut self, home: &Home) -> Result<()> {
        let unsaved = std::mem::take(&mut self.unsaved);
        let Some(name) = self.options.router.as_ref().filter(|_| !unsaved.is_empty() && !self.options.dry_run) else {
            return Ok(());
        };
        home.shelf().change(name, |stored| {
            stored.ensure_accepts(self.router.extractor())?;
            unsaved.iter().try_for_each(|(category, vector)| stored.accumulate(category, vector))
        })
    }

    fn watch(&mut self, home: &Home, inbox: &Path, walk: &Walk) -> Result<()> {
        terminal::start_logging();
        let mut follower =
            Follower::new(inbox, walk.folders.iter().filter(|folder| !inbox.starts_with(folder)).cloned().collect());
        walk.list(inbox)?;
        self.header().and_then(|()| self.out.flush())?;
        tell(format_args!("watching {}; Ctrl-C stops", inbox.display()));
        loop {
            let mut files =
                walk.list(inbox).inspect_err(|error| tell(format_args!("warning: {error}"))).unwrap_or_default().files;
            files.retain(|file| follower.is_ready(file));
            match self.sort(Listing { files, ..Listing::default() }) {
                Err(Error::Cancelled) => return Ok(()),
                outcome => outcome.and_then(|()| self.save(home))?,
            }
            if !follower.wait(&INTERRUPTED) {
                return Ok(());
            }
        }
    }

    fn summarise(&mut self) -> Result<()> {
        self.out.flush()?;
        let filed = self.routed - self.unsure - self.failed;
        let filing = match (&self.options.copy_to, &self.options.move_to, self.options.dry_run) {
            (None, None, _) => String::new(),
            (.., true) => format!("; {filed} would be filed"),
            (Some(_), ..) => format!("; {filed} copied"),
            _ => format!("; {filed} moved, which `giftr route --undo` takes back"),
        };
        tell(format_args!(
            "{} routed, {} to none of the categories, {} skipped{filing}",
            self.routed, self.unsure, self.skipped
        ));
        if self.failed > 0 {
            invalid!("{} could not be filed, and stayed in place", count(self.failed, "file"));
        }
        Ok(())
    }
}
