//! One run of `giftr route`: routes files, files them, and prints the results.

use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use rayon::prelude::*;
use serde::Serialize;

use super::output::{Output, count, csv_text, printable};
use super::terminal::{self, INTERRUPTED, tell};
use crate::decode::vectors::fts;
use crate::error::{Error, Result, invalid};
use crate::home::Home;
use crate::kinds::Extracted;
use crate::paths;
use crate::route::filing::Filer;
use crate::route::unfinished::Unfinished;
use crate::route::{Routed, Router, rule_named};
use crate::service::watch::Follower;
use crate::walk::{Found, Listing, Skipped, Walk, size_and_time};

const NONE: &str = "(none of these)";

pub(super) struct Options {
    pub stored_as: Option<String>,
    /// In place of the stored router's.
    pub rule: Option<String>,
    pub accumulate: bool,
    pub min_confidence: f64,
    pub moves: bool,
    pub dry_run: bool,
    pub json: bool,
    pub csv: bool,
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

pub(super) struct Sorter<'a> {
    options: Options,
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
    filed: usize,
    /// The files that could not be filed.
    failed: Vec<PathBuf>,
}

impl<'a> Sorter<'a> {
    pub fn new(options: Options, router: Router, filer: Option<Filer>, out: &'a mut Output) -> Self {
        let widest_label = if options.min_confidence > 0.0 { NONE } else { "RUNNER-UP" };
        let names = router.categories().into_iter().chain([widest_label]);
        let width = names.map(|name| printable(name).chars().count()).max().unwrap_or(0);
        if filer.is_some() {
            out.outlive_reader();
        }
        let (unsaved, failed) = Default::default();
        Self { options, out, router, filer, width, unsaved, routed: 0, unsure: 0, skipped: 0, filed: 0, failed }
    }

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

    /// Takes out the files that must not be moved yet.
    fn unfinished(&self, files: &mut Vec<Found>) -> Vec<PathBuf> {
        let Some(unfinished) = (self.options.moves && !files.is_empty()).then(Unfinished::now) else {
            return Vec::new();
        };
        files.extract_if(.., |file| unfinished.contains(&file.path)).map(|file| file.path).collect()
    }

    pub fn sort_once(&mut self, mut listing: Listing) -> Result<()> {
        let held_back = self.unfinished(&mut listing.files).into_iter();
        listing.skipped.extend(held_back.map(|path| Skipped { path, cause: "it is still being written".into() }));
        self.header().and_then(|()| self.sort(listing, false))
    }

    /// A watcher goes on after a malformed file of vectors, which ends any other run.
    fn sort(&mut self, Listing { mut files, mut skipped, .. }: Listing, watching: bool) -> Result<()> {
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
                    Err(error @ (Error::Syntax { .. } | Error::Invalid(_) | Error::Io { .. })) if watching => {
                        skipped.push(Skipped { path: file.path.clone(), cause: error.to_string() })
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
            self.failed.push(file.path.clone());
            None
        });
        self.filed += usize::from(destination.as_ref().is_some_and(|path| *path != file.path));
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
    pub fn save(&mut self, home: &Home) -> Result<()> {
        let unsaved = std::mem::take(&mut self.unsaved);
        let Some(name) = self.options.stored_as.as_ref().filter(|_| !unsaved.is_empty() && !self.options.dry_run)
        else {
            return Ok(());
        };
        home.shelf().change(name, |stored| {
            stored.ensure_accepts(self.router.extractor())?;
            unsaved.iter().try_for_each(|(category, vector)| stored.accumulate(category, vector))
        })
    }

    /// The size and time of the stored router.
    fn stored_version(&self, home: &Home) -> Option<(u64, i64)> {
        Some(size_and_time(&home.shelf().path(self.options.stored_as.as_ref()?).ok()?.metadata().ok()?))
    }

    fn reload(&mut self, home: &Home) -> Result<()> {
        self.router = home.router(self.options.stored_as.as_deref().unwrap_or_default())?;
        self.options.rule.iter().try_for_each(|name| rule_named(name).map(|rule| self.router.set_rule(rule)))
    }

    pub fn watch(&mut self, home: &Home, inbox: &Path, walk: &Walk) -> Result<()> {
        terminal::start_logging();
        let mut follower =
            Follower::new(inbox, walk.folders.iter().filter(|folder| !inbox.starts_with(folder)).cloned().collect());
        walk.list(inbox)?;
        self.header().and_then(|()| self.out.flush())?;
        tell(format_args!("watching {}; Ctrl-C stops", inbox.display()));
        let mut version = self.stored_version(home);
        loop {
            if let Some(now) = self.stored_version(home).filter(|&now| Some(now) != version) {
                version = Some(now);
                self.reload(home).unwrap_or_else(|error| tell(format_args!("warning: {error}")));
            }
            let mut files =
                walk.list(inbox).inspect_err(|error| tell(format_args!("warning: {error}"))).unwrap_or_default().files;
            files.retain(|file| follower.is_ready(file));
            self.unfinished(&mut files).iter().for_each(|path| follower.postpone(path));
            self.failed.retain(|failed| files.iter().all(|file| file.path != *failed));
            let failed_before = self.failed.len();
            match self.sort(Listing { files, ..Listing::default() }, true) {
                Err(Error::Cancelled) => return Ok(()),
                outcome => outcome.and_then(|()| self.save(home))?,
            }
            self.failed[failed_before..].iter().for_each(|path| follower.note_failure(path));
            if !follower.wait(&INTERRUPTED) {
                return Ok(());
            }
        }
    }

    pub fn summarise(&mut self) -> Result<()> {
        self.out.flush()?;
        let filing = match self.filed {
            _ if self.filer.is_none() => String::new(),
            filed if self.options.dry_run => format!("; {filed} would be filed"),
            filed if !self.options.moves => format!("; {filed} copied"),
            0 => "; 0 moved".into(),
            filed => format!("; {filed} moved, which `giftr route --undo` takes back"),
        };
        tell(format_args!(
            "{} routed, {} to none of the categories, {} skipped{filing}",
            self.routed, self.unsure, self.skipped
        ));
        if !self.failed.is_empty() {
            invalid!("{} could not be filed, and stayed in place", count(self.failed.len(), "file"));
        }
        Ok(())
    }
}
