//! Opening a collection: giftr's own index, a GIFT collection, or a folder indexed in memory.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use crate::collection::accessor::{Collection, Inner};
use crate::collection::keys::Keys;
use crate::collection::settings::Settings;
use crate::collection::update::{Hooks, update};
use crate::collection::writer::{CollectionWriter, DEFAULT_MEMORY};
use crate::error::{Error, Result};
use crate::gift::config::CollectionConfig;
use crate::gift::files::GiftFiles;
use crate::gift::xml;
use crate::home::Home;
use crate::index::{Manifest, Snapshot, Writer};
use crate::kinds::Extractor;
use crate::paths::{self, StoredPath};
use crate::progress::Progress;
use crate::rank::view::View;
use crate::rank::{Ranker, profile};
use crate::storage::{Disk, Memory, Storage};
use crate::walk::{Skipped, Walk};

impl Home {
    /// Opens a collection by its id or name, or with `None` the only one.
    pub fn collection(&self, name: Option<&str>) -> Result<Collection> {
        self.open(&self.choose(name)?, &mut Progress::none())
    }

    pub(crate) fn open(&self, config: &CollectionConfig, progress: &mut Progress) -> Result<Collection> {
        match (&config.index_dir, &config.source_dir) {
            (Some(folder), _) => self.open_index(
                config,
                Arc::new(Disk::new(self.path().join(folder)).in_memory(config.in_memory || self.in_memory)),
            ),
            (None, Some(folder)) => self.open_index(
                config,
                self.index_in_memory(&paths::resolve(&self.path().join(folder)), &Default::default(), progress)?.0,
            ),
            (None, None) => open_gift(config, self.path(), progress),
        }
    }

    fn open_index(&self, config: &CollectionConfig, storage: Arc<dyn Storage>) -> Result<Collection> {
        let snapshot = Snapshot::open(&*storage, &[])?;
        let settings = Settings::of(&*storage, &snapshot.manifest)?;
        Ok(assemble(
            config,
            self.extractor_for(settings.features.clone()),
            settings.keys(&*storage),
            storage,
            Arc::new(snapshot),
            None,
        ))
    }

    fn index_in_memory(
        &self,
        folder: &Path,
        choice: &super::Choice,
        progress: &mut Progress,
    ) -> Result<(Arc<dyn Storage>, Vec<Skipped>)> {
        let listing = Walk::default().list(folder)?;
        let settings = Settings {
            folder: Some(StoredPath(folder.into())),
            ..Settings::new(self.recipe_for(choice, &listing.files)?)
        };
        let storage = Arc::new(Memory::default());
        let mut writer = CollectionWriter::new(
            storage.clone(),
            storage.lock()?,
            self.extractor_for(settings.features.clone()),
            settings,
            DEFAULT_MEMORY,
            false,
        )?;
        Ok((storage, update(&mut writer, listing, Hooks::default(), progress)?.skipped))
    }

    /// A folder as a collection that is not stored, and the files that are left out.
    pub(crate) fn transient(
        &self,
        folder: &Path,
        choice: &super::Choice,
        progress: &mut Progress,
    ) -> Result<(Collection, Vec<Skipped>)> {
        let config = CollectionConfig { name: folder.display().to_string(), ..Default::default() };
        let (storage, skipped) = self.index_in_memory(&paths::resolve(folder), choice, progress)?;
        Ok((self.open_index(&config, storage)?, skipped))
    }
}

fn assemble(
    config: &CollectionConfig,
    extractor: Extractor,
    keys: Keys,
    storage: Arc<dyn Storage>,
    snapshot: Arc<Snapshot>,
    gift: Option<(GiftFiles, Vec<String>)>,
) -> Collection {
    let ranker = Ranker::new(snapshot, View::of(extractor.recipe()));
    Collection(Arc::new(Inner {
        config: config.clone(),
        storage,
        ranker,
        extractor,
        keys,
        gift,
        copies: OnceLock::new(),
    }))
}

/// Inverts GIFT's feature files in memory, so that nothing is written to its home.
fn open_gift(config: &CollectionConfig, home: &Path, progress: &mut Progress) -> Result<Collection> {
    let files = GiftFiles::locate(config, home)?;
    let (recipe, storage) = (files.recipe()?, Arc::new(Memory::default()));
    let mut writer = Writer::open(storage.clone(), storage.lock()?, recipe.schema(), DEFAULT_MEMORY)?;
    let unread = files.import(&mut writer, progress)?;
    profile::refresh(&mut writer, &View::of(&recipe), true, progress)?;
    let keys = Keys { are_urls: true, ..Keys::default() };
    Ok(assemble(
        config,
        Extractor::new(recipe, None).like_gift(),
        keys,
        storage,
        writer.commit(progress)?,
        Some((files, unread)),
    ))
}

impl Collection {
    /// Opens the collection that an MRML `<collection>` element describes. Its relative paths
    /// start from `home`.
    pub fn from_mrml(element: &str, home: &Home, progress: &mut Progress) -> Result<Self> {
        let root = xml::parse(Path::new("the collection element"), element)?;
        let element = root.outermost("collection").first().copied().ok_or("there is no collection element".to_owned());
        home.open(&element.and_then(CollectionConfig::of).map_err(Error::Invalid)?, progress)
    }

    /// The collection's latest commit. If that is this one, it costs one small read.
    pub fn refreshed(&self) -> Result<Self> {
        let inner = &self.0;
        if !self.is_stored() || Manifest::read(&*inner.storage)? == self.snapshot().manifest {
            return Ok(self.clone());
        }
        let snapshot = Snapshot::open(&*inner.storage, &self.snapshot().segments)?;
        let settings = Settings::of(&*inner.storage, &snapshot.manifest)?;
        let (keys, extractor) = (settings.keys(&*inner.storage), inner.extractor.with_recipe(settings.features));
        Ok(assemble(&inner.config, extractor, keys, inner.storage.clone(), Arc::new(snapshot), None))
    }
}
