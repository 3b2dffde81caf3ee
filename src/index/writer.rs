//! The one writer of an index. Changes are staged in new files, and a commit makes all of them
//! visible at once by replacing the manifest.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::documents::Statistic;
use super::manifest::{ANNEX, DELETIONS, FileRef, Manifest, create_file, file_number};
use super::merge_policy::{Goal, next_merge};
use super::segment::Segment;
use super::segment_writer::{SegmentWriter, merge_segments, validate};
use super::snapshot::Snapshot;
use super::{DocId, Document};
use crate::error::{IoContext, Result, invalid};
use crate::progress::Progress;
use crate::schema::Schema;
use crate::storage::frame::{Frame, Tag};
use crate::storage::{Lock, Storage};

pub(crate) struct Writer {
    storage: Arc<dyn Storage>,
    schema: Schema,
    budget: usize,
    manifest: Manifest,
    committed: Option<Manifest>,
    staged: Arc<Snapshot>,
    open: Option<SegmentWriter>,
    doomed: BTreeSet<DocId>,
    /// Set while a step is under way, so it stays set if the step fails half done.
    broken: bool,
    _lock: Lock,
}

impl Writer {
    /// Continues from the last commit, if there is one. `lock` is the storage's.
    pub fn open(storage: Arc<dyn Storage>, lock: Lock, schema: Schema, budget: usize) -> Result<Self> {
        let committed = match Manifest::read(&*storage) {
            Err(error) if error.is_missing_file() => None,
            outcome => Some(outcome?),
        };
        let mut writer = Self::from_manifest(storage, lock, schema, budget, committed.clone().unwrap_or_default())?;
        writer.committed = committed;
        writer.remove_leftovers();
        Ok(writer)
    }

    /// Starts empty. The files that are there stay until the first commit, and so do their ids.
    pub fn replacing(storage: Arc<dyn Storage>, lock: Lock, schema: Schema, budget: usize) -> Result<Self> {
        let old = Manifest::read(&*storage).unwrap_or_default();
        let names = storage.list().on("list", storage.path(""))?;
        let next_file =
            names.iter().filter_map(|name| file_number(name)).map(|number| number + 1).fold(old.next_file, u64::max);
        Self::from_manifest(
            storage,
            lock,
            schema,
            budget,
            Manifest { next_file, annex: None, segments: Vec::new(), ..old },
        )
    }

    fn from_manifest(
        storage: Arc<dyn Storage>,
        lock: Lock,
        schema: Schema,
        budget: usize,
        manifest: Manifest,
    ) -> Result<Self> {
        let staged = Arc::new(Snapshot::of(&*storage, manifest.clone(), &[])?);
        Ok(Self {
            storage,
            schema,
            budget,
            manifest,
            committed: None,
            staged,
            open: None,
            doomed: BTreeSet::new(),
            broken: false,
            _lock: lock,
        })
    }

    /// The index as of the last `flush`, merge or commit.
    pub fn staged(&self) -> Arc<Snapshot> {
        self.staged.clone()
    }

    pub fn set_settings(&mut self, settings: serde_json::Value) {
        self.manifest.settings = settings;
    }

    fn step<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if std::mem::replace(&mut self.broken, true) {
            invalid!("an earlier write failed; the last commit is whole, so open the collection again");
        }
        work(self).inspect(|_| self.broken = false)
    }

    fn take_ids(&mut self, count: usize) -> Result<u32> {
        let first = self.manifest.next_document;
        let Ok(next) = u32::try_from(u64::from(first) + count as u64) else {
            invalid!("the collection has used up its 2^32 document ids; merge it into a new one");
        };
        self.manifest.next_document = next;
        self.manifest.changes += count as u64;
        Ok(first)
    }

    pub fn add(&mut self, document: Document) -> Result<DocId> {
        validate(&document)?;
        self.step(|this| {
            let id = DocId(this.take_ids(1)?);
            let open = match &mut this.open {
                Some(open) => open,
                none => none.insert(SegmentWriter::create(
                    this.storage.clone(),
                    this.manifest.take_file_number(),
                    this.budget,
                )?),
            };
            open.add(id, document).map(|()| id)
        })
    }

    /// An id that is not in the index is ignored.
    pub fn delete(&mut self, id: DocId) {
        self.doomed.insert(id);
    }

    /// Copies in the live documents of another index's segment, and returns the first new id.
    pub fn import(
        &mut self,
        segment: &Segment,
        rekey: impl Fn(&[u8]) -> Vec<u8>,
        progress: &mut Progress,
    ) -> Result<u32> {
        self.flush(progress)?;
        self.step(|this| {
            let first = this.take_ids(segment.entry.live())?;
            let mut ids = (first..).map(DocId);
            let number = this.manifest.take_file_number();
            let rename = |old, key: &[u8]| (ids.next().unwrap_or(old), rekey(key));
            let entry = merge_segments(
                this.storage.clone(),
                number,
                std::slice::from_ref(segment),
                &this.schema,
                rename,
                progress,
            )?;
            this.manifest.segments.push(entry);
            this.restage().map(|()| first)
        })
    }

    /// Stages the additions and deletions so far.
    pub fn flush(&mut self, progress: &mut Progress) -> Result<()> {
        self.step(|this| {
            if let Some(open) = this.open.take() {
                let entry = open.finish(&this.schema, progress)?;
                this.manifest.segments.push(entry);
                this.restage()?;
            }
            this.stage_deletions()?;
            this.restage()
        })
    }

    fn stage_deletions(&mut self) -> Result<()> {
        let staged = self.staged();
        let mut by_segment: BTreeMap<usize, Vec<u32>> = BTreeMap::new();
        for address in std::mem::take(&mut self.doomed).into_iter().filter_map(|id| staged.address_of(id)) {
            by_segment.entry(address.segment).or_default().push(address.row);
        }
        for (index, rows) in by_segment {
            let segment = &staged.segments[index];
            if rows.len() < segment.entry.live() {
                segment.deletions.frame.iter().try_for_each(Frame::verify)?;
                let body = segment.deletions.with_rows(&rows, &segment.forward, segment.rows())?;
                self.manifest.segments[index].deletions = Some(self.write_file(DELETIONS, &body)?);
            }
            let entry = &mut self.manifest.segments[index];
            entry.deleted += rows.len() as u32;
            entry.mass -=
                rows.iter().map(|&row| f64::from(segment.documents.statistic(row, Statistic::Sum))).sum::<f64>();
            self.manifest.changes += rows.len() as u64;
        }
        Ok(())
    }

    fn write_file(&mut self, tag: Tag, body: &[u8]) -> Result<FileRef> {
        let number = self.manifest.take_file_number();
        let mut file = create_file(&*self.storage, number, tag)?;
        file.write(body)?;
        Ok(FileRef(number, file.finish()?))
    }

    fn restage(&mut self) -> Result<()> {
        self.manifest.segments.retain(|segment| segment.live() > 0);
        self.staged = Arc::new(Snapshot::of(&*self.storage, self.manifest.clone(), &self.staged.segments)?);
        Ok(())
    }

    /// Stages the merges that keep the segments few, or with `compact` those that leave one.
    pub fn merge(&mut self, compact: bool, progress: &mut Progress) -> Result<()> {
        self.flush(progress)?;
        self.step(|this| {
            while let Some(range) =
                next_merge(&this.manifest.segments, if compact { Goal::Compact } else { Goal::Tidy })
            {
                let number = this.manifest.take_file_number();
                let merged = merge_segments(
                    this.storage.clone(),
                    number,
                    &this.staged.segments[range.clone()],
                    &this.schema,
                    |id, key| (id, key.into()),
                    progress,
                )?;
                this.manifest.segments.splice(range, [merged]);
                this.restage()?;
                this.remove_leftovers();
            }
            Ok(())
        })
    }

    /// Stages the annex of a segment, or with `None` that of the collection.
    pub fn set_annex(&mut self, segment: Option<usize>, body: &[u8]) -> Result<()> {
        self.step(|this| {
            let file = Some(this.write_file(ANNEX, body)?);
            match segment {
                Some(segment) => this.manifest.segments[segment].annex = file,
                None => this.manifest.annex = file,
            }
            this.restage()
        })
    }

    /// Makes everything so far durable and visible. If nothing has changed, nothing is written.
    pub fn commit(&mut self, progress: &mut Progress) -> Result<Arc<Snapshot>> {
        self.flush(progress)?;
        if self.committed.as_ref() != Some(&self.manifest) {
            self.step(|this| {
                this.manifest.generation += 1;
                // If the write fails, either manifest may be the one on disk: remove nothing.
                this.committed = None;
                this.manifest.write(&*this.storage)?;
                this.committed = Some(this.manifest.clone());
                this.restage()
            })?;
            self.remove_leftovers();
        }
        Ok(self.staged())
    }

    /// Removes the files that neither the last commit nor the staged changes need. A failure only
    /// leaves them for the next writer.
    fn remove_leftovers(&self) {
        let Some(committed) = &self.committed else { return };
        let needed: BTreeSet<String> = committed.files().into_iter().chain(self.manifest.files()).collect();
        for name in self.storage.list().unwrap_or_default() {
            if file_number(&name).is_some() && !needed.contains(&name) {
                let _ = self.storage.remove(&name);
            }
        }
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        self.open = None;
        self.manifest = Manifest::default();
        self.remove_leftovers();
    }
}
