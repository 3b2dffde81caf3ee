//! A home as a server sees it: every collection open, and other processes' commits picked up.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::{Mutex, RwLock};
use rustc_hash::FxHashMap;

use crate::collection::accessor::Collection;
use crate::error::{Error, Result};
use crate::gift::algorithms::Algorithms;
use crate::gift::config::{CONFIG_FILE, CollectionConfig, Config};
use crate::gift::indexer;
use crate::home::Home;
use crate::index::MANIFEST;
use crate::progress::Progress;
use crate::route::Router;

/// How soon a collection that would not open is tried again.
const RETRY: Duration = Duration::from_secs(1);

/// Changes whenever a file is replaced or written to.
type Signature = Option<(u64, u64, i64, i64)>;

fn signature(path: &Path) -> Signature {
    path.metadata().ok().map(|metadata| (metadata.ino(), metadata.len(), metadata.ctime(), metadata.ctime_nsec()))
}

/// The configuration as it was last read.
pub(crate) struct Configured {
    pub config: Config,
    pub algorithms: Algorithms,
    signature: Signature,
}

impl Configured {
    fn read(home: &Home) -> Result<Self> {
        let (signature, config) = (signature(&home.path().join(CONFIG_FILE)), home.config()?);
        Ok(Self { algorithms: Algorithms::of(&config), config, signature })
    }
}

#[derive(Default)]
struct Slot {
    /// The latest commit that opened, with the signature of its manifest.
    open: RwLock<Option<(Collection, Signature)>>,
    /// Held while opening. It has the last failure.
    opening: Mutex<Option<(Instant, String)>>,
}

pub(crate) struct Catalog {
    pub home: Home,
    /// Whether `cui-generate-inverted-file` may write.
    may_write: bool,
    configured: Mutex<Arc<Configured>>,
    slots: Mutex<Vec<(CollectionConfig, Arc<Slot>)>>,
    routers: Mutex<FxHashMap<String, (Arc<Router>, Signature)>>,
}

impl Catalog {
    pub fn new(home: Home, may_write: bool) -> Result<Self> {
        Ok(Self {
            configured: Mutex::new(Arc::new(Configured::read(&home)?)),
            home,
            may_write,
            slots: Mutex::default(),
            routers: Mutex::default(),
        })
    }

    /// The configuration. While the file is broken, the last good one stays.
    pub fn configured(&self) -> Arc<Configured> {
        let now = signature(&self.home.path().join(CONFIG_FILE));
        let mut configured = self.configured.lock();
        if now != configured.signature {
            *configured = Arc::new(Configured::read(&self.home).unwrap_or_else(|error| {
                tracing::warn!("{error}; the last good configuration stays in use");
                Configured {
                    config: configured.config.clone(),
                    algorithms: Algorithms::of(&configured.config),
                    signature: now,
                }
            }));
            self.slots.lock().retain(|slot| configured.config.collections.iter().any(|entry| entry.config == slot.0));
        }
        configured.clone()
    }

    /// The latest commit of a collection. A caller never waits for a newer one to be opened, and
    /// while that fails, as it does halfway through copying a replica, the older one stays.
    pub fn collection(&self, name: &str) -> Result<Collection> {
        let configured = self.configured();
        let config = configured
            .config
            .find(name)
            .ok_or_else(|| Error::NotFound(format!("no collection is called {name:.80?}")))?;
        let slot = self.slot(config);
        let now = config.index_dir.as_ref().and_then(|folder| signature(&self.home.path().join(folder).join(MANIFEST)));
        let known = slot.open.read().clone();
        let mut failure = match (&known, slot.opening.try_lock()) {
            (Some((collection, then)), lock) if *then == now || lock.is_none() => return Ok(collection.clone()),
            (_, lock) => lock.unwrap_or_else(|| slot.opening.lock()),
        };
        let known = slot.open.read().clone();
        if known.as_ref().is_none_or(|known| known.1 != now)
            && failure.as_ref().is_none_or(|failure| failure.0.elapsed() > RETRY)
        {
            match known.map_or_else(|| self.open(config), |known| known.0.refreshed()) {
                Ok(collection) => (*slot.open.write(), *failure) = (Some((collection, now)), None),
                Err(error) => {
                    if failure.as_ref().is_none_or(|failure| failure.1 != error.to_string()) {
                        tracing::warn!("cannot open the collection {}: {error}", config.name);
                    }
                    *failure = Some((Instant::now(), error.to_string()));
                }
            }
        }
        let open = slot.open.read().as_ref().map(|open| open.0.clone());
        open.ok_or_else(|| {
            Error::Unavailable(format!("the collection {} cannot be opened; the server's log says why", config.name))
        })
    }

    fn slot(&self, config: &CollectionConfig) -> Arc<Slot> {
        let mut slots = self.slots.lock();
        let index = slots.iter().position(|slot| slot.0 == *config).unwrap_or_else(|| {
            slots.push((config.clone(), Arc::default()));
            slots.len() - 1
        });
        slots[index].1.clone()
    }

    fn open(&self, config: &CollectionConfig) -> Result<Collection> {
        let collection = self.home.open(config, &mut Progress::none())?;
        collection.warning().iter().for_each(|warning| tracing::warn!("{}: {warning}", config.name));
        if let Some(files) = collection.gift_files().filter(|_| config.generate && self.may_write) {
            // giftr itself does not need these files, so it serves without them.
            let written = indexer::write_index(files, collection.snapshot(), &mut Progress::none());
            written
                .err()
                .iter()
                .for_each(|error| tracing::warn!("cannot generate the inverted file of {}: {error}", config.name));
        }
        tracing::info!("opened the collection {}: {} documents", config.name, collection.len());
        Ok(collection)
    }

    /// The collections that open, in the order of the configuration.
    pub fn collections(&self) -> Vec<Collection> {
        self.configured().config.collections.iter().filter_map(|entry| self.collection(&entry.config.id).ok()).collect()
    }

    /// A stored router as it is now.
    pub fn router(&self, name: &str) -> Result<Arc<Router>> {
        let now = signature(&self.home.shelf().path(name)?);
        let known = self.routers.lock().remove(name).filter(|known| known.1 == now);
        let router = known.map_or_else(|| self.home.router(name).map(Arc::new), |known| Ok(known.0))?;
        self.routers.lock().insert(name.into(), (router.clone(), now));
        Ok(router)
    }
}
