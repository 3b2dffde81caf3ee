//! A router as bytes, and the folder of stored routers.

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::category::{Member, Origin};
use super::router::Router;
use super::rules::{BestRule, rule_named};
use crate::error::{Error, IoContext, Result, invalid};
use crate::kinds::{Extractor, Recipe};
use crate::models::Models;
use crate::paths::{self, StoredPath};
use crate::storage::frame::{Frame, Tag, framed};
use crate::storage::{Disk, Lock, Storage};
use crate::vector::FeatureVector;

const TAG: Tag = "rtr";
const EXTENSION: &str = ".router";

/// One line of JSON. The members' vectors follow it in order.
#[derive(Serialize, Deserialize)]
struct Header<M> {
    features: Recipe,
    rule: String,
    folder: Option<StoredPath>,
    members: M,
}

impl Router {
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let header = Header {
            features: self.extractor.recipe().clone(),
            rule: self.rule.name().into(),
            folder: self.folder.clone().map(StoredPath),
            members: &self.members,
        };
        let mut body = serde_json::to_vec(&header).expect("a router is plain data");
        body.push(b'\n');
        self.members.iter().for_each(|member| member.vector.store(&mut body).expect("memory takes every write"));
        framed(TAG, &body)
    }

    pub(super) fn from_bytes(path: &Path, bytes: Vec<u8>, models: Option<Models>) -> Result<Self> {
        let frame = Frame::verified(path.into(), bytes, TAG)?;
        let (header, mut vectors) = frame.body().split_at(memchr::memchr(b'\n', frame.body()).map_or(0, |end| end + 1));
        let mut header: Header<Vec<Member>> =
            serde_json::from_slice(header).map_err(|error| Error::damaged(path, error))?;
        for member in &mut header.members {
            member.vector = FeatureVector::restore(&mut vectors).map_err(|error| Error::damaged(path, error))?;
        }
        if header.members.iter().all(|member| member.origin != Origin::Example) || !header.features.schema().is_valid()
        {
            return Err(frame.damaged("it has no examples or no feature groups"));
        }
        let rule = rule_named(&header.rule).unwrap_or(Arc::new(BestRule));
        Ok(Self::of_members(
            Extractor::new(header.features, models),
            rule,
            header.folder.map(|folder| folder.0),
            header.members,
        ))
    }

    /// The number of bytes that [`store`](Self::store) writes.
    pub fn stored_size(&self) -> usize {
        self.to_bytes().len()
    }

    /// Writes the router, with all that it has accumulated. To store it under a name, atomically,
    /// use [`Home::store_router`](crate::Home::store_router).
    pub fn store(&self, mut out: impl Write) -> io::Result<()> {
        out.write_all(&self.to_bytes())
    }

    /// Reads what [`store`](Self::store) wrote, to the end of `input`. `extractor` must be of the
    /// router's features and model. A rule of your own must be set again.
    pub fn restore(mut input: impl Read, extractor: &Extractor) -> Result<Self> {
        let (mut bytes, name) = (Vec::new(), Path::new("the stored router"));
        input.read_to_end(&mut bytes).on("read", name)?;
        let mut router = Self::from_bytes(name, bytes, None)?;
        router.ensure_accepts(extractor)?;
        router.extractor = extractor.clone();
        Ok(router)
    }
}

/// The stored routers of a home, a file each.
pub(crate) struct Shelf {
    pub storage: Arc<dyn Storage>,
    pub models: Models,
}

fn file_name(name: &str) -> Result<String> {
    match paths::file_name(name) {
        encoded if (1..=200).contains(&encoded.len()) => Ok(encoded + EXTENSION),
        _ => invalid!("a router's name must not be empty or longer than about 60 letters"),
    }
}

impl Shelf {
    pub fn new(folder: PathBuf, models: Models) -> Self {
        Self { storage: Arc::new(Disk::new(folder)), models }
    }

    pub fn path(&self, name: &str) -> Result<PathBuf> {
        Ok(self.storage.path(&file_name(name)?))
    }

    pub fn names(&self) -> Result<Vec<String>> {
        let files = match self.storage.list() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            files => files.on("list", self.storage.path(""))?,
        };
        let mut names: Vec<String> = files
            .iter()
            .filter_map(|file| Some(paths::decode(file.strip_suffix(EXTENSION)?).display().to_string()))
            .collect();
        names.sort();
        Ok(names)
    }

    pub fn load(&self, name: &str) -> Result<Router> {
        let bytes = self
            .storage
            .read(&file_name(name)?)
            .map_err(|error| if error.is_missing_file() { missing(name) } else { error })?;
        Router::from_bytes(&self.path(name)?, bytes, Some(self.models.clone()))
    }

    /// Excludes other writers from loading to storing, so that none undoes another's change.
    pub fn lock(&self) -> Result<Lock> {
        self.storage.wait_for_lock()
    }

    pub fn store(&self, _: &Lock, name: &str, router: &Router) -> Result<()> {
        self.storage.replace(&file_name(name)?, &router.to_bytes())
    }

    /// Stores a router whose name is new, unless it is to `replace` another.
    pub fn create(&self, name: &str, router: &Router, replace: bool) -> Result<()> {
        let lock = self.lock()?;
        if !replace && self.names()?.iter().any(|taken| taken == name) {
            return Err(Error::Exists(format!("a router is called {name:?} already")));
        }
        self.store(&lock, name, router)
    }

    /// Loads, changes and stores a router.
    pub fn change<T>(&self, name: &str, change: impl FnOnce(&mut Router) -> Result<T>) -> Result<T> {
        let lock = self.lock()?;
        let mut router = self.load(name)?;
        let outcome = change(&mut router)?;
        self.store(&lock, name, &router).map(|()| outcome)
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        let _lock = self.lock()?;
        match self.storage.remove(&file_name(name)?) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(missing(name)),
            outcome => outcome.and_then(|()| self.storage.sync()).on("remove", self.path(name)?),
        }
    }
}

fn missing(name: &str) -> Error {
    Error::NotFound(format!("no router is called {name:?}; see `giftr router list`"))
}
