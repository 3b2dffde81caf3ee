//! Reads new and changed files that are one document each, on all cores.

use std::sync::Arc;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::xxh3_128;

use super::Run;
use super::plan::Task;
use crate::collection::keys::Keys;
use crate::collection::writer::document;
use crate::error::Result;
use crate::index::{DocAddress, Document, Snapshot, Stamp};
use crate::kinds::Extractor;
use crate::progress::Progress;
use crate::walk::{Found, Skipped, size_and_time};

/// The files that each thread extracts between two progress reports.
const FILES_PER_THREAD: usize = 16;

pub(super) fn files_per_round() -> usize {
    FILES_PER_THREAD * rayon::current_num_threads()
}

enum Outcome {
    Extracted(Document),
    /// The index has a file of the same contents in this segment, and its values are copied.
    Recognised {
        document: Document,
        segment: usize,
    },
    /// The contents are no document of the collection's kind.
    Unreadable(Skipped),
    /// The file cannot be opened now, which says nothing about its contents.
    Inaccessible(Skipped),
}

/// What the extracting threads share.
struct Reader {
    extractor: Extractor,
    keys: Keys,
    before: Arc<Snapshot>,
    by_hash: FxHashMap<u128, DocAddress>,
}

impl Reader {
    fn read(&self, file: &Found) -> Result<Outcome> {
        let contents = match self.extractor.read(&file.path) {
            Ok(contents) => contents,
            Err(error) => return Ok(Outcome::Inaccessible(Skipped::from_error(&file.path, error)?)),
        };
        let key = self.keys.of_scanned(&file.path);
        let (size, modified) = size_and_time(&contents.metadata);
        let stamp = Stamp { size, modified, hash: xxh3_128(&contents.bytes) };
        if let Some(&address) = self.by_hash.get(&stamp.hash) {
            let document = Document { key: key.into(), stamp, ..self.before.document(address)? };
            return Ok(Outcome::Recognised { document, segment: address.segment });
        }
        Ok(match self.extractor.describe(&file.path, &contents.bytes) {
            Ok(extracted) => Outcome::Extracted(document(key, stamp, extracted)),
            Err(error) => Outcome::Unreadable(Skipped::from_error(&file.path, error)?),
        })
    }
}

impl Run<'_> {
    pub(super) fn read_files(&mut self, tasks: &[Task], progress: &mut Progress) -> Result<()> {
        if tasks.is_empty() {
            return Ok(());
        }
        let before = self.writer.index.staged();
        let reader = Reader {
            extractor: self.writer.extractor().clone(),
            keys: self.writer.keys.clone(),
            by_hash: before.addresses().map(|address| (before.stamp(address).hash, address)).collect(),
            before,
        };
        let mut verified_segments = FxHashSet::default();
        let mut unwritten: Vec<(&Task, Outcome)> = Vec::new();
        let mut done = 0;
        // Each round's documents are written while the next round is extracted, so an empty round comes last.
        for round in tasks.chunks(files_per_round()).chain([&[][..]]) {
            let extract = || -> Result<Vec<_>> {
                round.par_iter().with_max_len(1).map(|task| Ok((task, reader.read(&task.file)?))).collect()
            };
            let write = || -> Result<()> {
                for (task, outcome) in unwritten.drain(..) {
                    if let Outcome::Recognised { segment, .. } = outcome
                        && verified_segments.insert(segment)
                    {
                        reader.before.segments[segment].verify_values()?;
                    }
                    self.apply(task, outcome)?;
                }
                Ok(())
            };
            let (extracted, written) = rayon::join(extract, write);
            written?;
            unwritten = extracted?;
            done += round.len();
            progress.report("extracting", done, tasks.len())?;
            self.checkpoints.commit_if_due(self.writer, progress)?;
        }
        Ok(())
    }

    fn apply(&mut self, task: &Task, outcome: Outcome) -> Result<()> {
        match outcome {
            Outcome::Extracted(document) => {
                self.count_extracted(task);
                self.writer.index.add(document)?;
            }
            Outcome::Recognised { document, .. } => {
                self.report.recognised += 1;
                self.recognised.insert(document.stamp.hash);
                self.writer.index.add(document)?;
            }
            Outcome::Unreadable(skipped) => self.report.skipped.push(skipped),
            Outcome::Inaccessible(skipped) => {
                // Its old document stays.
                self.report.skipped.push(skipped);
                return Ok(());
            }
        }
        self.delete_old(task);
        Ok(())
    }
}
