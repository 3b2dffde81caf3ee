//! Brings a collection in line with a listing of files, extracting only what is new.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use xxhash_rust::xxh3::xxh3_128;

use super::keys;
use super::writer::{CollectionWriter, document};
use crate::decode::vectors::fts;
use crate::error::{Error, Result, invalid};
use crate::index::{DocAddress, Document, Snapshot, Stamp};
use crate::kinds::{Extractor, FeatureKind};
use crate::progress::Progress;
use crate::walk::{Found, Listing, Skipped, hash_of, size_and_time};

/// With the time that a commit takes, a crash then costs about half a minute.
const COMMIT_INTERVAL: Duration = Duration::from_secs(20);
/// The files that each thread extracts between two progress reports.
const FILES_PER_THREAD: usize = 16;
/// Fewer missing documents than this are no sign of a missing drive, unless they are all.
const SUSPICIOUS_LOSS: usize = 5;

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

/// How an update departs from the usual.
#[derive(Default)]
pub(crate) struct Hooks<'a> {
    /// Removes missing files however many they are.
    pub confirm_removal: bool,
    /// Keeps the documents that the listing lacks.
    pub only_add: bool,
    /// The folder is not the one that was indexed before.
    pub relocated: bool,
    /// Says whether a new or changed file is to be read now.
    pub is_ready: Option<&'a mut (dyn FnMut(&Found) -> bool + Send)>,
    pub commit_interval: Option<Duration>,
}

/// The documents of one indexed file: one, or the records of a file of vectors.
struct Indexed {
    first: DocAddress,
    more: Vec<DocAddress>,
}

impl Indexed {
    fn addresses(&self) -> impl Iterator<Item = DocAddress> + '_ {
        [self.first].into_iter().chain(self.more.iter().copied())
    }
}

/// A file to read, and what the index has for it.
struct Task {
    file: Found,
    old: Option<Indexed>,
}

enum Outcome {
    Extracted(Document),
    Recognised(Document),
    /// With whether the file's contents are to blame, and not the access to it.
    Skipped(Skipped, bool),
}

fn indexed_files(snapshot: &Snapshot) -> Result<FxHashMap<&[u8], Indexed>> {
    let mut files = FxHashMap::with_capacity_and_hasher(snapshot.len(), Default::default());
    for address in snapshot.addresses() {
        let key = snapshot.key(address)?;
        match files.entry(keys::split(key).0) {
            _ if !keys::is_scanned(key) => {}
            Entry::Vacant(entry) => drop(entry.insert(Indexed { first: address, more: Vec::new() })),
            Entry::Occupied(mut entry) => entry.get_mut().more.push(address),
        }
    }
    Ok(files)
}

#[derive(Default)]
struct Losses {
    files: usize,
    documents: usize,
}

/// What is gone, except that each new file may be one of the same size under another name.
fn losses<'a>(before: &Snapshot, gone: impl Iterator<Item = &'a Indexed>, tasks: &[Task]) -> Losses {
    let (mut arrivals, mut losses) = (FxHashMap::<u64, usize>::default(), Losses::default());
    tasks.iter().for_each(|task| *arrivals.entry(task.file.size).or_default() += 1);
    for old in gone {
        match arrivals.get_mut(&before.stamp(old.first).size) {
            Some(count @ 1..) => *count -= 1,
            _ => (losses.files, losses.documents) = (losses.files + 1, losses.documents + old.addresses().count()),
        }
    }
    losses
}

pub(crate) fn update(
    writer: &mut CollectionWriter,
    mut listing: Listing,
    mut hooks: Hooks,
    progress: &mut Progress,
) -> Result<IndexReport> {
    let before = writer.index.staged();
    // Keys and stamps decide what is deleted, so they must be sound.
    before.segments.iter().try_for_each(|segment| segment.documents.frame.verify())?;
    let is_vectors = writer.extractor.kind() == FeatureKind::Vectors;
    listing.files.retain(|file| !is_vectors || !file.path.ends_with(fts::DESCRIPTIONS));
    let mut gone = indexed_files(&before)?;
    let (indexed_files, indexed) = (gone.len(), gone.values().map(|old| old.addresses().count()).sum::<usize>());
    let mut report = IndexReport { skipped: listing.skipped, ..IndexReport::default() };
    let mut tasks = Vec::new();
    for file in listing.files {
        match gone.remove(writer.keys.of_scanned(&file.path)) {
            Some(old)
                if (before.stamp(old.first).size, before.stamp(old.first).modified) == (file.size, file.modified) =>
            {
                report.unchanged += 1
            }
            old => tasks.push(Task { file, old }),
        }
    }
    gone.retain(|key, _| {
        !hooks.only_add
            && !writer
                .keys
                .path(key)
                .is_some_and(|path| listing.unknown.iter().any(|unknown| path.starts_with(unknown)))
    });

    if !hooks.confirm_removal {
        let losses = losses(&before, gone.values(), &tasks);
        let are_all = losses.files == indexed_files;
        if 2 * losses.documents > indexed && (losses.documents >= SUSPICIOUS_LOSS || are_all || hooks.relocated) {
            let place = writer.settings.root().map_or("the list".into(), |root| root.display().to_string());
            return Err(Error::Unavailable(format!(
                "{} of the collection's {indexed} documents are missing from {place}, or excluded now. Is a drive not mounted? Nothing was changed; if they are gone for good, run `giftr index` with --confirm-removal",
                losses.documents
            )));
        }
    }
    if let Some(is_ready) = &mut hooks.is_ready {
        let renamed: FxHashSet<(u64, i64)> =
            gone.values().map(|old| before.stamp(old.first)).map(|stamp| (stamp.size, stamp.modified)).collect();
        tasks.retain(|task| renamed.contains(&(task.file.size, task.file.modified)) || is_ready(&task.file));
    }

    let mut run = Run {
        writer,
        before: before.clone(),
        report,
        last_commit: Instant::now(),
        interval: hooks.commit_interval.unwrap_or(COMMIT_INTERVAL),
        arrived: FxHashSet::default(),
    };
    let outcome =
        if is_vectors { run.stream_vectors(&tasks, gone.values(), progress) } else { run.extract(&tasks, progress) };
    if matches!(outcome, Err(Error::Cancelled)) && !is_vectors {
        // What has been extracted is kept. Deletions wait, so that renames are still recognised.
        run.writer.publish(false, &mut Progress::none())?;
    }
    outcome?;
    for old in gone.values() {
        run.report.removed += usize::from(!run.arrived.contains(&before.stamp(old.first).hash));
        run.delete(old);
    }
    run.writer.commit(progress)?;
    run.report.skipped.sort_by(|a, b| a.path.cmp(&b.path));
    Ok(IndexReport { documents: run.writer.index.staged().len(), ..run.report })
}

struct Run<'a> {
    writer: &'a mut CollectionWriter,
    before: Arc<Snapshot>,
    report: IndexReport,
    last_commit: Instant,
    interval: Duration,
    /// The hashes of the files that were recognised.
    arrived: FxHashSet<u128>,
}

fn read(
    file: &Found,
    key: &[u8],
    extractor: &Extractor,
    before: &Snapshot,
    known: &FxHashMap<u128, DocAddress>,
) -> Result<Outcome> {
    let read = match extractor.read(&file.path) {
        Ok(read) => read,
        Err(error) => return Ok(Outcome::Skipped(Skipped::from_error(&file.path, error)?, false)),
    };
    let (size, modified) = size_and_time(&read.metadata);
    let stamp = Stamp { size, modified, hash: xxh3_128(&read.bytes) };
    Ok(match known.get(&stamp.hash) {
        Some(&address) => Outcome::Recognised(Document { key: key.into(), stamp, ..before.document(address)? }),
        None => match extractor.describe(&file.path, &read.bytes) {
            Ok(extracted) => Outcome::Extracted(document(key, stamp, extracted)),
            Err(error) => Outcome::Skipped(Skipped::from_error(&file.path, error)?, true),
        },
    })
}

impl Run<'_> {
    fn delete(&mut self, old: &Indexed) {
        old.addresses().for_each(|address| self.writer.index.delete(self.before.id(address)));
    }

    fn count_extracted(&mut self, task: &Task) {
        *if task.old.is_some() { &mut self.report.changed } else { &mut self.report.added } += 1;
    }

    fn commit_if_due(&mut self, progress: &mut Progress) -> Result<()> {
        if self.last_commit.elapsed() >= self.interval {
            self.writer.commit(progress)?;
            self.last_commit = Instant::now();
        }
        Ok(())
    }

    fn extract<'t>(&mut self, tasks: &'t [Task], progress: &mut Progress) -> Result<()> {
        let (before, extractor, keys) = (self.before.clone(), self.writer.extractor.clone(), self.writer.keys.clone());
        let known = before
            .addresses()
            .take_while(|_| !tasks.is_empty())
            .map(|address| (before.stamp(address).hash, address))
            .collect();
        let mut verified = FxHashSet::default();
        let mut previous: Vec<(&Task, Outcome)> = Vec::new();
        let round = FILES_PER_THREAD * rayon::current_num_threads();
        // Each round's documents are written while the next round is extracted.
        for (index, tasks_now) in tasks.chunks(round).chain([&[][..]]).enumerate() {
            let one = |task: &'t Task| {
                Ok((task, read(&task.file, keys.of_scanned(&task.file.path), &extractor, &before, &known)?))
            };
            let (next, written) = rayon::join(
                || tasks_now.par_iter().with_max_len(1).map(one).collect::<Result<Vec<_>>>(),
                || previous.drain(..).try_for_each(|(task, outcome)| self.apply(task, outcome, &known, &mut verified)),
            );
            written?;
            previous = next?;
            progress.report("extracting", ((index + 1) * round).min(tasks.len()), tasks.len())?;
            self.commit_if_due(progress)?;
        }
        Ok(())
    }

    fn apply(
        &mut self,
        task: &Task,
        outcome: Outcome,
        known: &FxHashMap<u128, DocAddress>,
        verified: &mut FxHashSet<usize>,
    ) -> Result<()> {
        let document = match outcome {
            Outcome::Extracted(document) => {
                self.count_extracted(task);
                document
            }
            Outcome::Recognised(document) => {
                // Otherwise damage would be copied under a fresh checksum.
                let segment = known[&document.stamp.hash].segment;
                if verified.insert(segment) {
                    self.before.segments[segment].forward.frame.verify()?;
                }
                self.report.recognised += 1;
                self.arrived.insert(document.stamp.hash);
                document
            }
            Outcome::Skipped(skipped, for_its_contents) => {
                self.report.skipped.push(skipped);
                task.old.iter().filter(|_| for_its_contents).for_each(|old| self.delete(old));
                return Ok(());
            }
        };
        task.old.iter().for_each(|old| self.delete(old));
        self.writer.index.add(document).map(drop)
    }

    /// Files of vectors can be of any size, so they go straight into the index. A bad line fails
    /// the run, and no part of its file is committed.
    fn stream_vectors<'t>(
        &mut self,
        tasks: &'t [Task],
        gone: impl Iterator<Item = &'t Indexed>,
        progress: &mut Progress,
    ) -> Result<()> {
        let leaving: FxHashSet<DocAddress> =
            tasks.iter().filter_map(|task| task.old.as_ref()).chain(gone).flat_map(Indexed::addresses).collect();
        let mut ids = FxHashSet::default();
        for address in
            self.before.addresses().take_while(|_| !tasks.is_empty()).filter(|address| !leaving.contains(address))
        {
            ids.extend(keys::split(self.before.key(address)?).1.map(xxh3_128));
        }
        let (extractor, mut records) = (self.writer.extractor.clone(), 0);
        for task in tasks {
            let Found { path, size, modified } = &task.file;
            let (key, stamp) = (
                self.writer.keys.of_scanned(path),
                Stamp { size: *size, modified: *modified, hash: hash_of(path).unwrap_or_default() },
            );
            let outcome = extractor.for_each_in(path, &mut |record| {
                if let Some(id) = record.id.as_ref().filter(|id| !ids.insert(xxh3_128(id.as_bytes()))) {
                    invalid!("the id {id:?} is repeated; another file has it too");
                }
                records += 1;
                progress.report("reading vectors", records, 0)?;
                self.writer.index.add(document(key, stamp, record)).map(drop)
            });
            if outcome.is_ok() || *size == 0 {
                task.old.iter().for_each(|old| self.delete(old));
            }
            match outcome {
                Ok(()) => self.count_extracted(task),
                Err(error) => self.report.skipped.push(Skipped::from_error(path, error)?),
            }
            self.commit_if_due(progress)?;
        }
        Ok(())
    }
}
