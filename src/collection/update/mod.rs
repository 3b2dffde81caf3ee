//! Brings a collection in line with a listing of files, extracting only what is new.
//!
//! `plan` compares the listing with the index, `files` or `records` reads what is new or changed,
//! and `fill` gives the documents that stay the values which they lack.

mod checkpoints;
mod files;
mod fill;
mod plan;
mod records;

use std::time::Duration;

use rustc_hash::FxHashSet;

use super::CollectionWriter;
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::rank::Freshness;
use crate::walk::{Found, Listing, Skipped};
pub(super) use checkpoints::Checkpoints;
pub(super) use fill::fill;
use plan::{Plan, Task};

/// What an update did, counted in files.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct IndexReport {
    /// The collection's id.
    pub collection: String,
    /// The documents that it has now.
    pub documents: usize,
    /// New files that were extracted.
    pub added: usize,
    /// Changed files that were extracted again.
    pub changed: usize,
    /// Renamed, moved, copied or touched files, whose features were known by their content.
    pub recognised: usize,
    /// Files that were as before.
    pub unchanged: usize,
    /// Files that are gone.
    pub removed: usize,
    /// Files and folders that could not be read.
    pub skipped: Vec<Skipped>,
}

/// Says whether a new or changed file is to be read now.
pub(crate) type ReadinessCheck<'a> = &'a mut (dyn FnMut(&Found) -> bool + Send);

/// How an update departs from the usual.
#[derive(Default)]
pub(crate) struct UpdateRules<'a> {
    /// Removes missing files however many they are.
    pub confirm_removal: bool,
    /// Keeps the documents that the listing lacks.
    pub only_add: bool,
    /// The folder is not the one that was indexed before.
    pub relocated: bool,
    pub is_ready: Option<ReadinessCheck<'a>>,
    pub commit_interval: Option<Duration>,
}

/// One update under way.
struct Run<'a> {
    writer: &'a mut CollectionWriter,
    checkpoints: Checkpoints,
    report: IndexReport,
    /// The hashes of the files that were recognised by their contents.
    recognised: FxHashSet<u128>,
}

impl Run<'_> {
    /// Deletes what the index had for a file.
    fn delete_old(&mut self, task: &Task) {
        for &id in &task.old {
            self.writer.index.delete(id);
        }
    }

    fn count_extracted(&mut self, task: &Task) {
        if task.old.is_empty() {
            self.report.added += 1;
        } else {
            self.report.changed += 1;
        }
    }
}

pub(crate) fn update(
    writer: &mut CollectionWriter,
    listing: Listing,
    mut rules: UpdateRules,
    progress: &mut Progress,
) -> Result<IndexReport> {
    let Plan { tasks, gone, unchanged, skipped } = Plan::new(writer, listing, &mut rules)?;
    let has_records = writer.extractor().has_records();
    let mut run = Run {
        writer,
        checkpoints: Checkpoints::every(rules.commit_interval),
        report: IndexReport { unchanged, skipped, ..IndexReport::default() },
        recognised: FxHashSet::default(),
    };
    if has_records {
        run.read_records(&tasks, &gone, progress)?;
    } else {
        let outcome = run.read_files(&tasks, progress);
        // Deletions wait, so that the next run still recognises renamed files.
        keep_if_cancelled(run.writer, outcome)?;
    }
    for file in &gone {
        run.report.removed += usize::from(!run.recognised.contains(&file.stamp.hash));
        file.documents.iter().for_each(|&id| run.writer.index.delete(id));
    }
    run.writer.commit(progress)?;

    let Run { writer, mut checkpoints, mut report, .. } = run;
    let extractor = writer.extractor().clone();
    let outcome = fill(writer, &extractor, &mut checkpoints, progress);
    report.skipped.extend(keep_if_cancelled(writer, outcome)?.skipped);
    writer.commit(progress)?;

    report.skipped.sort_by(|a, b| a.path.cmp(&b.path));
    // A file may have failed both its update and its filling.
    report.skipped.dedup_by(|a, b| a == b);
    Ok(IndexReport { documents: writer.index.staged().len(), ..report })
}

/// Commits what has been extracted, if the work was cancelled.
pub(super) fn keep_if_cancelled<T>(writer: &mut CollectionWriter, outcome: Result<T>) -> Result<T> {
    if matches!(outcome, Err(Error::Cancelled)) {
        writer.publish(Freshness::Recent, &mut Progress::none())?;
    }
    outcome
}
