//! Creating, updating and removing the collections of a home.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use crate::collection::settings::{ADDED_FOLDER, Settings};
use crate::collection::update::{Hooks, IndexReport, update};
use crate::collection::writer::{CollectionWriter, DEFAULT_MEMORY};
use crate::error::{Error, IoContext, Result, invalid};
use crate::gift::config::{CollectionConfig, Config, collection_element};
use crate::home::{Choice, Home};
use crate::kinds::{Extractor, FeatureKind, Language};
use crate::paths::{self, StoredPath};
use crate::progress::Progress;
use crate::storage::{Disk, Lock, Storage};
use crate::walk::{Found, Listing, Walk};

pub(crate) const INDEXES: &str = "collections";

#[derive(Clone, Debug)]
pub(crate) enum Source {
    Folder(PathBuf),
    Files(Vec<PathBuf>),
}

/// What to index, and how. A collection remembers its features and exclusions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct IndexOptions {
    pub(crate) source: Source,
    /// The collection. By default it is the one that has this folder, or a new one named after it.
    pub name: Option<String>,
    /// By default, what suits the files; for pictures, learned features if a model is installed.
    pub features: Option<FeatureKind>,
    /// For text; English by default.
    pub language: Option<Language>,
    /// For learned features; by default the model that was installed last.
    pub model: Option<String>,
    /// The bytes that inversion may use before it spills to disk.
    pub memory: usize,
    /// Patterns to leave out, as in `.gitignore`. They replace those of earlier runs.
    pub exclude: Option<Vec<String>>,
    /// Removes missing files even if they are most of the collection.
    pub confirm_removal: bool,
    pub(crate) commit_interval: Option<Duration>,
    /// Takes a folder without files as waiting for pictures.
    pub(crate) pictures_if_empty: bool,
}

impl IndexOptions {
    /// Every file below a folder.
    pub fn folder(path: impl Into<PathBuf>) -> Self {
        Self::of(Source::Folder(path.into()))
    }

    /// Exactly these files.
    pub fn files(paths: Vec<PathBuf>) -> Self {
        Self::of(Source::Files(paths))
    }

    fn of(source: Source) -> Self {
        Self {
            source,
            name: None,
            features: None,
            language: None,
            model: None,
            memory: DEFAULT_MEMORY,
            exclude: None,
            confirm_removal: false,
            commit_interval: None,
            pictures_if_empty: false,
        }
    }
}

/// A collection's folder, locked, whether or not the collection exists yet.
pub(crate) struct Claim {
    pub id: String,
    pub storage: Arc<dyn Storage>,
    pub lock: Lock,
    /// For a new collection, its folder below the home.
    pub new_folder: Option<String>,
}

impl Claim {
    /// The settings of the collection, if it exists.
    pub fn settings(&self) -> Result<Option<Settings>> {
        self.new_folder.is_none().then(|| Settings::read(&*self.storage)).transpose()
    }
}

impl Home {
    pub(crate) fn storage_of(&self, config: &CollectionConfig) -> Result<Disk> {
        match &config.index_dir {
            Some(folder) => Ok(Disk::new(self.path().join(folder))),
            None => invalid!(
                "the collection {} is not an index that giftr made, so giftr does not change it; choose another name with -c",
                config.name
            ),
        }
    }

    pub(crate) fn claim(&self, name: &str) -> Result<Claim> {
        let encoded = paths::file_name(name);
        let (id, storage, mut new_folder) = match self.config()?.find(name) {
            Some(config) => (config.id.clone(), self.storage_of(config)?, None),
            None if name.is_empty()
                || name.trim() != name
                || name.contains(char::is_control)
                || encoded.len() > 240 =>
            {
                invalid!(
                    "{name:?} cannot name a collection: use up to about 80 letters, without control characters or spaces at the ends"
                )
            }
            None => {
                (name.into(), Disk::new(self.path().join(INDEXES).join(&encoded)), Some(format!("{INDEXES}/{encoded}")))
            }
        };
        let lock = storage.lock()?;
        // Another writer may have created it just before the lock was taken.
        let config = self.config()?;
        new_folder.take_if(|_| config.find(name).is_some());
        Ok(Claim { id, storage: Arc::new(storage), lock, new_folder })
    }

    pub(crate) fn writer_for(
        &self,
        claim: Claim,
        settings: Settings,
        memory: usize,
        afresh: bool,
    ) -> Result<CollectionWriter> {
        let Claim { id, storage, lock, new_folder } = claim;
        // A run that died before it could enter its collection is continued.
        let unusable = new_folder.is_some() && !Settings::read(&*storage).is_ok_and(|left| left == settings);
        let mut writer = CollectionWriter::new(
            storage,
            lock,
            self.extractor_for(settings.features.clone()),
            settings,
            memory,
            afresh || unusable,
        )?;
        if let Some(folder) = new_folder {
            let (home, element) = (Disk::new(self.path()), collection_element(&id, &id).with("cui-index-dir", folder));
            writer.register = Some(Box::new(move || Config::edit(&home, |config| config.add_collection(element))));
        }
        Ok(writer)
    }

    /// A writer for a collection, which is created if it is new. `memory` is the budget of
    /// inversion in bytes. Fails with [`Error::Locked`] while another writer is at work.
    pub fn writer(&self, name: &str, extractor: &Extractor, memory: usize) -> Result<CollectionWriter> {
        let claim = self.claim(name)?;
        let settings = claim.settings()?.unwrap_or_else(|| Settings::new(extractor.recipe().clone()));
        if settings.features != *extractor.recipe() {
            invalid!("the collection {name} has {}, not {}", settings.features, extractor.recipe());
        }
        self.writer_for(claim, settings, memory, false)
    }

    /// A writer for a collection that exists.
    pub(crate) fn writer_of(&self, name: Option<&str>) -> Result<CollectionWriter> {
        let claim = self.claim(&self.choose(name)?.id)?;
        let settings = Settings::read(&*claim.storage)?;
        self.writer_for(claim, settings, DEFAULT_MEMORY, false)
    }

    /// Creates a collection, or brings it up to date. The files are never written to. A long run
    /// commits as it goes, and a cancelled one keeps what it has extracted.
    pub fn index(&self, options: &IndexOptions, progress: &mut Progress) -> Result<IndexReport> {
        self.index_ready_files(options, None, progress)
    }

    pub(crate) fn index_ready_files(
        &self,
        options: &IndexOptions,
        is_ready: Option<&mut (dyn FnMut(&Found) -> bool + Send)>,
        progress: &mut Progress,
    ) -> Result<IndexReport> {
        let root = match &options.source {
            Source::Folder(path) if !fs::metadata(path).on("read the folder", path)?.is_file() => {
                Some(paths::resolve(path))
            }
            _ => None,
        };
        if root.as_deref() == Some(self.path()) {
            invalid!("the home cannot be the indexed folder itself, which giftr never writes to; pass another --home");
        }
        let claim = self.claim(&self.name_for(options)?)?;
        let (id, old, leftover) =
            (claim.id.clone(), claim.settings()?, claim.new_folder.as_ref().map(|_| claim.storage.path("")));
        let run = || {
            let exclude = options.exclude.clone().or(old.as_ref().map(|old| old.exclude.clone())).unwrap_or_default();
            progress.report("listing", 0, 0)?;
            let listing = match (&root, &options.source) {
                (Some(root), _) => self.walk(exclude.clone()).list(root)?,
                (None, Source::Folder(file)) => Listing::of_files(std::slice::from_ref(file)),
                (None, Source::Files(files)) => Listing::of_files(files),
            };
            let choice = Choice { kind: options.features, language: options.language, model: options.model.clone() };
            let features = match &old {
                Some(old) => self
                    .ensure_chosen(
                        &choice,
                        &old.features,
                        &format!("use another name with -c, or remove it first: the collection {id} has"),
                    )
                    .map(|()| old.features.clone())?,
                None if options.pictures_if_empty
                    && listing.files.is_empty()
                    && choice.kind.is_none()
                    && choice.language.is_none() =>
                {
                    self.recipe_for(&Choice { kind: Some(self.picture_kind()?), ..choice }, &[])?
                }
                None => self.recipe_for(&choice, &listing.files)?,
            };
            let relocated = old.as_ref().is_some_and(|old| old.root() != root.as_deref());
            let mut writer = self.writer_for(
                claim,
                Settings { features, folder: root.map(StoredPath), exclude },
                options.memory,
                false,
            )?;
            let hooks = Hooks {
                confirm_removal: options.confirm_removal,
                only_add: false,
                relocated,
                is_ready: is_ready.map(|hook| hook as _),
                commit_interval: options.commit_interval,
            };
            update(&mut writer, listing, hooks, progress)
        };
        let report = run().inspect_err(|_| leftover.iter().for_each(|folder| self.discard_unborn(folder)))?;
        Ok(IndexReport { collection: id, ..report })
    }

    /// Removes the folder of a new collection that got no commit.
    fn discard_unborn(&self, folder: &Path) {
        let disk = Disk::new(folder);
        if disk.lock().is_ok_and(|_lock| !disk.path(crate::index::MANIFEST).exists() && remove_files(&disk).is_ok()) {
            let _ = fs::remove_dir(folder);
        }
    }

    /// A walk that leaves this home out.
    pub(crate) fn walk(&self, patterns: Vec<String>) -> Walk {
        Walk { patterns, folders: vec![paths::resolve(self.path())] }
    }

    /// Removes a collection from the configuration and deletes the index that giftr made for it.
    /// The indexed files stay, as do GIFT's. So do files added through the API; their folder is returned.
    pub fn remove_collection(&self, name: &str) -> Result<Option<PathBuf>> {
        let config = self.choose(Some(name))?;
        let disk = self.storage_of(&config).ok();
        let _lock = disk.as_ref().map(Disk::lock).transpose()?;
        Config::edit(&Disk::new(self.path()), |stored| stored.remove_collection(&config.id))?;
        let Some(disk) = disk else { return Ok(None) };
        remove_files(&disk)?;
        let _ = fs::remove_dir(disk.path(ADDED_FOLDER));
        let _ = fs::remove_dir(disk.path(""));
        Ok(Some(disk.path(ADDED_FOLDER)).filter(|added| added.exists()))
    }
}

/// Removes an index's own files, the manifest first, and nothing else that its folder may hold.
fn remove_files(disk: &Disk) -> Result<(), Error> {
    let mut names = disk.list().on("list", disk.path(""))?;
    names.retain(|name| {
        crate::index::file_number(name).is_some()
            || ["manifest", "settings", "giftr.lock"].contains(&name.trim_end_matches(".new"))
    });
    names.sort_by_key(|name| name != crate::index::MANIFEST);
    names.iter().try_for_each(|name| disk.remove(name).on("remove", disk.path(name)))
}
