//! Gives documents the values that they are pending for, from their files. Their ids stay.
//!
//! This is how a field is added to a collection that exists. What has been filled is committed now
//! and then, so the work resumes after a crash, and searches see the field fill up.

use std::path::PathBuf;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::Checkpoints;
use super::files::files_per_round;
use crate::collection::CollectionWriter;
use crate::collection::keys::{Key, Keys};
use crate::error::{Error, Result};
use crate::field::{Field, Values};
use crate::index::{DocAddress, DocId, Snapshot};
use crate::kinds::Extractor;
use crate::progress::Progress;
use crate::walk::{Skipped, hash_of};

const STAGE: &str = "filling fields";
const CHANGED: &str = "it has changed since it was indexed";

#[derive(Default)]
pub(in crate::collection) struct Unfilled {
    /// The documents that got no values from a file. Those that lack their main value, or whose files
    /// could not be reached, stay pending; the others are empty in the fields that they lacked.
    pub documents: Vec<DocId>,
    pub skipped: Vec<Skipped>,
}

enum Outcome {
    Filled(Values),
    /// There is nothing to read values from, now or later.
    Hopeless(Option<Skipped>),
    /// The file is missing or has changed. It may come back, or else an update replaces the document.
    Postponed(Skipped),
}

/// What the extracting threads share.
struct Source<'a> {
    extractor: &'a Extractor,
    snapshot: &'a Snapshot,
    keys: Keys,
}

struct Filling<'a> {
    source: Source<'a>,
    writer: &'a mut CollectionWriter,
    unfilled: Unfilled,
}

/// Fills the fields of `extractor`, all of which the writer has.
pub(in crate::collection) fn fill(
    writer: &mut CollectionWriter,
    extractor: &Extractor,
    checkpoints: &mut Checkpoints,
    progress: &mut Progress,
) -> Result<Unfilled> {
    writer.index.flush(progress)?;
    let snapshot = writer.index.staged();
    let pending: Vec<DocAddress> = snapshot.pending(extractor.fields()).collect();
    let source = Source { extractor, snapshot: &snapshot, keys: writer.keys.clone() };
    let mut filling = Filling { source, writer, unfilled: Unfilled::default() };

    let file_of = |address| snapshot.key(address).map_or(&[][..], |key| Key::of(key).file);
    let rounds: Vec<&[DocAddress]> = if extractor.has_records() {
        // The records of a file were added together.
        pending.chunk_by(|&a, &b| file_of(a) == file_of(b)).collect()
    } else {
        pending.chunks(files_per_round()).collect()
    };
    let mut done = 0;
    for round in rounds {
        progress.report(STAGE, done, pending.len())?;
        if extractor.has_records() {
            filling.fill_records(round, progress)?;
        } else {
            filling.fill_files(round, progress)?;
        }
        done += round.len();
        checkpoints.commit_if_affordable(filling.writer, progress)?;
    }
    if done > 0 {
        progress.report(STAGE, done, done)?;
    }
    Ok(filling.unfilled)
}

impl Source<'_> {
    fn lacking(&self, address: DocAddress) -> Vec<Field> {
        self.extractor.fields().iter().filter(|field| self.snapshot.is_pending(field, address)).cloned().collect()
    }

    fn lacks_main_value(&self, address: DocAddress) -> bool {
        self.snapshot.is_pending(self.extractor.main_field(), address)
    }

    fn path(&self, address: DocAddress) -> Result<Option<PathBuf>> {
        Ok(self.keys.path(self.snapshot.key(address)?))
    }

    fn read_file(&self, address: DocAddress) -> Result<Outcome> {
        let Some(path) = self.path(address)? else { return Ok(Outcome::Hopeless(None)) };
        let contents = match self.extractor.read(&path) {
            Ok(contents) => contents,
            Err(error) => return Ok(Outcome::Postponed(Skipped::from_error(&path, error)?)),
        };
        if xxh3_128(&contents.bytes) != self.snapshot.stamp(address).hash {
            return Ok(Outcome::Postponed(Skipped { path, cause: CHANGED.into() }));
        }
        // What another kind left in a shared field is replaced, so that it is as in a new document.
        let wanted =
            if self.lacks_main_value(address) { self.extractor.fields().into() } else { self.lacking(address) };
        Ok(match self.extractor.describe_fields(&path, &contents.bytes, &wanted) {
            Ok(extracted) => Outcome::Filled(extracted.values),
            Err(error) => Outcome::Hopeless(Some(Skipped::from_error(&path, error)?)),
        })
    }
}

impl Filling<'_> {
    fn fill_files(&mut self, round: &[DocAddress], progress: &mut Progress) -> Result<()> {
        let source = &self.source;
        let outcomes: Vec<Outcome> =
            round.par_iter().with_max_len(1).map(|&address| source.read_file(address)).collect::<Result<_>>()?;
        round.iter().zip(outcomes).try_for_each(|(&address, outcome)| self.apply(address, outcome, progress))
    }

    /// `records` are all of one file.
    fn fill_records(&mut self, records: &[DocAddress], progress: &mut Progress) -> Result<()> {
        let Source { extractor, snapshot, .. } = self.source;
        let Some(path) = self.source.path(records[0])? else {
            return records.iter().try_for_each(|&address| self.apply(address, Outcome::Hopeless(None), progress));
        };
        let hash = hash_of(&path);
        let mut by_id: FxHashMap<Option<Vec<u8>>, DocAddress> = FxHashMap::default();
        for &address in records {
            match &hash {
                Ok(hash) if *hash == snapshot.stamp(address).hash => {
                    by_id.insert(Key::of(snapshot.key(address)?).record.map(Vec::from), address);
                }
                outcome => {
                    let cause = outcome.as_ref().map_or_else(ToString::to_string, |_| CHANGED.into());
                    self.apply(address, Outcome::Postponed(Skipped { path: path.clone(), cause }), progress)?;
                }
            }
        }
        if by_id.is_empty() {
            return Ok(());
        }
        let outcome = extractor.for_each_in(&path, &mut |record| {
            // A file that was added through the API is one document, whatever id it gives.
            let found = by_id.remove(&record.id.map(String::into_bytes)).or_else(|| by_id.remove(&None));
            let Some(address) = found else { return Ok(()) };
            let values = record.values.completed(&self.source.lacking(address));
            self.apply(address, Outcome::Filled(values), progress)
        });
        let skipped = match outcome {
            Ok(()) => None,
            Err(Error::Unreadable { cause, .. }) => Some(Skipped { path, cause }),
            Err(error) => return Err(error),
        };
        by_id.into_values().try_for_each(|address| self.apply(address, Outcome::Hopeless(skipped.clone()), progress))
    }

    fn apply(&mut self, address: DocAddress, outcome: Outcome, progress: &mut Progress) -> Result<()> {
        let id = self.source.snapshot.id(address);
        let skipped = match outcome {
            Outcome::Filled(values) => return self.writer.index.set_values(id, values, progress),
            // Without that value no search finds it, so every update tries again, and says why it fails.
            Outcome::Hopeless(skipped) if self.source.lacks_main_value(address) => skipped,
            Outcome::Hopeless(skipped) => {
                let empty = Values::default().completed(&self.source.lacking(address));
                self.writer.index.set_values(id, empty, progress)?;
                skipped
            }
            Outcome::Postponed(skipped) => Some(skipped),
        };
        self.unfilled.documents.push(id);
        // The records of one file fail together, and it is named once.
        if skipped.as_ref() != self.unfilled.skipped.last() {
            self.unfilled.skipped.extend(skipped);
        }
        Ok(())
    }
}
