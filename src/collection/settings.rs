//! What a collection remembers about how it was made.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::keys::Keys;
use crate::error::{Error, Result};
use crate::index::{MANIFEST, Manifest};
use crate::kinds::Recipe;
use crate::paths::StoredPath;
use crate::storage::Storage;
use crate::storage::frame::{Frame, Tag, framed};

/// A second copy, from which a collection whose manifest is lost can be rebuilt.
const SPARE: &str = "settings";
const SPARE_TAG: Tag = "set";
/// The folder, beside the index, of the files that were added through the API.
pub(crate) const ADDED_FOLDER: &str = "added";

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Settings {
    pub features: Recipe,
    /// `None` for a list of files, or vectors from a program.
    pub folder: Option<StoredPath>,
    pub exclude: Vec<String>,
}

impl Settings {
    pub fn new(features: Recipe) -> Self {
        Self { features, folder: None, exclude: Vec::new() }
    }

    pub fn of(storage: &dyn Storage, manifest: &Manifest) -> Result<Self> {
        let settings =
            Self::deserialize(&manifest.settings).map_err(|error| Error::damaged(storage.path(MANIFEST), error))?;
        if settings.features.schema().is_valid() {
            Ok(settings)
        } else {
            Err(Error::damaged(storage.path(MANIFEST), "its feature groups are malformed"))
        }
    }

    pub fn read(storage: &dyn Storage) -> Result<Self> {
        Self::of(storage, &Manifest::read(storage)?)
    }

    pub fn read_spare(storage: &dyn Storage) -> Result<Self> {
        let frame = Frame::verified(storage.path(SPARE), storage.read(SPARE)?, SPARE_TAG)?;
        serde_json::from_slice(frame.body()).map_err(|error| Error::damaged(frame.path(), error))
    }

    pub fn write_spare(&self, storage: &dyn Storage) -> Result<()> {
        if Self::read_spare(storage).is_ok_and(|spare| spare == *self) {
            return Ok(());
        }
        storage.replace(SPARE, &framed(SPARE_TAG, self.to_json().to_string().as_bytes()))
    }

    pub fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).expect("settings are plain data")
    }

    pub fn root(&self) -> Option<&Path> {
        self.folder.as_ref().map(|folder| folder.0.as_path())
    }

    pub fn keys(&self, storage: &dyn Storage) -> Keys {
        Keys { root: self.root().map(Into::into), added: Some(storage.path(ADDED_FOLDER)), are_urls: false }
    }
}
