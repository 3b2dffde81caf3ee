//! Changes a collection, one commit at a time.

use std::fs;
use std::path::Path;
use std::sync::Arc;

use rustc_hash::FxHashMap;
use xxhash_rust::xxh3::xxh3_128;

use super::keys::{self, ADDED, Keys};
use super::settings::{ADDED_FOLDER, Settings};
use crate::error::{IoContext, Result, invalid};
use crate::index::{DocId, Document, Stamp, Writer};
use crate::kinds::{Extracted, Extractor};
use crate::paths;
use crate::progress::Progress;
use crate::rank::profile;
use crate::rank::view::View;
use crate::storage::{Disk, Lock, Storage, create_folder};
use crate::vector::FeatureVector;

pub(crate) const DEFAULT_MEMORY: usize = 512 << 20;
const MAX_NAME_BYTES: usize = 200;

/// The one writer of a collection; see [`Home::writer`](crate::Home::writer). Readers see nothing
/// of its changes until it commits, and dropping it discards those since.
pub struct CollectionWriter {
    pub(crate) index: Writer,
    pub(crate) storage: Arc<dyn Storage>,
    pub(crate) extractor: Extractor,
    pub(crate) settings: Settings,
    pub(crate) keys: Keys,
    /// Enters a new collection into the configuration, once it has a commit.
    pub(crate) register: Option<Box<dyn FnOnce() -> Result<()> + Send>>,
    /// The documents put since the last commit, by the hashes of their keys.
    recent: FxHashMap<[u8; 16], DocId>,
    /// Added files whose documents are deleted by the next commit.
    orphans: Vec<Vec<u8>>,
}

impl std::fmt::Debug for CollectionWriter {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("CollectionWriter").field("folder", &self.storage.path("")).finish_non_exhaustive()
    }
}

impl CollectionWriter {
    /// With `afresh`, the first commit replaces whatever the storage holds.
    pub(crate) fn new(
        storage: Arc<dyn Storage>,
        lock: Lock,
        extractor: Extractor,
        settings: Settings,
        memory: usize,
        afresh: bool,
    ) -> Result<Self> {
        let open = if afresh { Writer::replacing } else { Writer::open };
        let index = open(storage.clone(), lock, settings.features.schema(), memory)?;
        Ok(Self {
            index,
            keys: settings.keys(&*storage),
            storage,
            extractor,
            settings,
            register: None,
            recent: FxHashMap::default(),
            orphans: Vec::new(),
        })
    }

    /// The id of the document that has this key now.
    pub(crate) fn holder(&self, key: &[u8]) -> Option<DocId> {
        let staged = self.index.staged();
        self.recent
            .get(&xxh3_128(key).to_le_bytes())
            .copied()
            .or_else(|| staged.find(key).map(|address| staged.id(address)))
    }

    /// Adds a document, in place of any with the same key.
    pub(crate) fn put(&mut self, document: Document) -> Result<DocId> {
        let (replaced, hash) = (self.holder(&document.key), xxh3_128(&document.key).to_le_bytes());
        let id = self.index.add(document)?;
        self.recent.insert(hash, id);
        replaced.into_iter().for_each(|old| self.index.delete(old));
        Ok(id)
    }

    /// Adds a vector of the collection's kind under a name, in place of any of that name. If the
    /// name is an absolute path, [`Query::under`](crate::Query::under) finds it in that folder.
    pub fn add_vector(&mut self, name: &str, vector: FeatureVector) -> Result<DocId> {
        self.add_record(name, Extracted { vector, ..Extracted::default() })
    }

    pub(crate) fn add_record(&mut self, name: &str, record: Extracted) -> Result<DocId> {
        if name.is_empty() {
            invalid!("a vector needs a name");
        }
        self.put(document(b"", Stamp::default(), Extracted { id: Some(name.into()), ..record }))
    }

    /// Adds a document that is in no indexed folder. giftr keeps a copy of `bytes` with the index,
    /// until the document is removed.
    pub fn add_file(&mut self, name: &str, bytes: &[u8]) -> Result<DocId> {
        let extracted = self.extractor.describe(Path::new(name), bytes)?;
        self.add_described(name, bytes, extracted)
    }

    pub(crate) fn add_described(&mut self, name: &str, bytes: &[u8], extracted: Extracted) -> Result<DocId> {
        let name = name.rsplit(['/', '\\']).next().unwrap_or_default();
        if name.len() > MAX_NAME_BYTES || name.contains('\0') || name.trim_matches('.').is_empty() {
            invalid!("a file needs a name of at most {MAX_NAME_BYTES} bytes");
        }
        // A folder for each content, so that equal names do not meet.
        let stamp = Stamp { size: bytes.len() as u64, modified: 0, hash: xxh3_128(bytes) };
        let relative = format!("{:032x}/{name}", stamp.hash);
        self.store_added(relative.as_bytes(), bytes)?;
        self.put(document(&[ADDED, relative.as_bytes()].concat(), stamp, Extracted { id: None, ..extracted }))
    }

    pub(crate) fn store_added(&self, relative: &[u8], bytes: &[u8]) -> Result<()> {
        let path = self.storage.path(ADDED_FOLDER).join(paths::from_bytes(relative));
        let folder = path.parent().unwrap_or(&path);
        create_folder(folder)?;
        Disk::new(folder).replace(&path.file_name().unwrap_or_default().to_string_lossy(), bytes)
    }

    /// Removes a document from the index. A file in the indexed folder is not touched, so the next
    /// update adds it again. An unknown id is ignored.
    pub fn remove(&mut self, id: DocId) {
        let staged = self.index.staged();
        self.orphans.extend(
            staged
                .address_of(id)
                .and_then(|address| staged.key(address).ok())
                .filter(|key| key.starts_with(ADDED))
                .map(Vec::from),
        );
        self.index.delete(id);
    }

    /// Makes the changes durable and visible, then merges segments that are due.
    pub fn commit(&mut self, progress: &mut Progress) -> Result<()> {
        // Committed first, so that a crash in a long merge costs no extraction.
        self.publish(false, progress)?;
        self.index.merge(false, progress)?;
        self.publish(false, progress)
    }

    /// Commits the collection as one segment without deleted documents, as a fresh build has it.
    pub fn compact(&mut self, progress: &mut Progress) -> Result<()> {
        self.index.merge(true, progress)?;
        self.publish(true, progress)
    }

    pub(crate) fn publish(&mut self, exact: bool, progress: &mut Progress) -> Result<()> {
        self.index.set_settings(self.settings.to_json());
        self.index.flush(progress)?;
        self.recent = FxHashMap::default();
        profile::refresh(&mut self.index, &View::of(&self.settings.features), exact, progress)?;
        let committed = self.index.commit(progress)?;
        self.settings.write_spare(&*self.storage)?;
        self.register.take().map_or(Ok(()), |register| register())?;
        for path in std::mem::take(&mut self.orphans)
            .iter()
            .filter(|key| committed.find(key).is_none())
            .filter_map(|key| self.keys.path(key))
        {
            fs::remove_file(&path)
                .or_else(|error| if path.exists() { Err(error) } else { Ok(()) })
                .on("remove", &path)?;
            // It stays if the same content is there under another name.
            let _ = path.parent().map(fs::remove_dir);
        }
        Ok(())
    }
}

/// The document for what was extracted from the file with this key.
pub(crate) fn document(file: &[u8], stamp: Stamp, extracted: Extracted) -> Document {
    let Extracted { id, vector, names, note } = extracted;
    Document { key: keys::of_record(file, id.as_ref().map(String::as_bytes)), stamp, vector, names, note }
}
