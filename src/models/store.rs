//! The models that are installed in a home.

use std::path::{Path, PathBuf};

use bytes::Bytes;

use super::dinov2;
use super::spec::{ModelSpec, sha256};
use crate::error::{Error, IoContext, Refusal, Result};
use crate::storage::{Disk, Storage};

const LIST: &str = "models.json";
const ONNX_EXTENSION: &str = "onnx";
const WEIGHTS_EXTENSION: &str = "weights";

/// A folder with the list of models, and each one's file under its hash.
#[derive(Clone, Debug)]
pub(crate) struct Models {
    folder: PathBuf,
}

fn file_name(spec: &ModelSpec) -> String {
    let extension = if spec.is_dinov2() { WEIGHTS_EXTENSION } else { ONNX_EXTENSION };
    format!("{}.{extension}", spec.sha256)
}

pub(crate) fn is_model_file(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension == ONNX_EXTENSION || extension == WEIGHTS_EXTENSION)
}

impl Models {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    pub(super) fn folder(&self) -> &Path {
        &self.folder
    }

    /// The one that was installed last comes first. New collections and routers use it.
    pub fn list(&self) -> Result<Vec<ModelSpec>> {
        match Disk::new(&self.folder).read(LIST) {
            Err(error) if error.is_missing_file() => Ok(Vec::new()),
            bytes => serde_json::from_slice(&bytes?).map_err(|error| Error::damaged(self.folder.join(LIST), error)),
        }
    }

    /// The model of this name, or else the one that was installed last.
    pub fn find(&self, name: Option<&str>) -> Result<ModelSpec> {
        let mut models = self.list()?.into_iter();
        Ok(match name {
            Some(name) => models.find(|model| model.name == name).ok_or(Refusal::UnknownModel { name: name.into() })?,
            None => models.next().ok_or(Refusal::NoModel)?,
        })
    }

    /// DINOv2, under whatever name it is installed.
    pub fn default_installed(&self) -> Result<Option<ModelSpec>> {
        Ok(self.list()?.into_iter().find(ModelSpec::is_dinov2))
    }

    /// Stores a model as the first of the list.
    pub(super) fn add(&self, spec: &ModelSpec, file: &[u8]) -> Result<()> {
        self.change_list(|disk, models| {
            if let Some(other) = models.iter().find(|model| model.name == spec.name && !model.has_network_of(spec)) {
                return Err(Refusal::ModelNameTaken { installed: other.label() }.into());
            }
            models.retain(|model| model.name != spec.name);
            models.insert(0, spec.clone());
            disk.replace(&file_name(spec), file)
        })
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.change_list(|_, models| {
            models.retain(|model| model.name != name);
            Ok(())
        })
    }

    /// Edits the list under the lock, and then deletes the files that it no longer names.
    fn change_list(&self, edit: impl FnOnce(&Disk, &mut Vec<ModelSpec>) -> Result<()>) -> Result<()> {
        let disk = Disk::new(&self.folder);
        let _lock = disk.wait_for_lock()?;
        let mut models = self.list()?;
        edit(&disk, &mut models)?;
        disk.replace(LIST, &serde_json::to_vec_pretty(&models).expect("models are plain data"))?;
        for name in disk.list().on("list", &self.folder)? {
            if is_model_file(Path::new(&name)) && !models.iter().any(|model| file_name(model) == name) {
                disk.remove(&name).on("remove", disk.path(&name))?;
            }
        }
        Ok(())
    }

    /// The verified file of exactly this model. It is mapped if the weights are used where they lie.
    pub(super) fn open(&self, spec: &ModelSpec) -> Result<Bytes> {
        let installed = self.list()?;
        if !installed.iter().any(|model| model.has_network_of(spec)) {
            let installed = installed.iter().map(ModelSpec::label).collect();
            return Err(Refusal::ModelNotInstalled { needed: spec.label(), installed }.into());
        }
        let disk = Disk::new(&self.folder).in_memory(!spec.is_dinov2());
        let name = file_name(spec);
        let file = disk.open(&name).on("read", disk.path(&name))?;
        let is_intact = if spec.is_dinov2() { dinov2::is_intact(&file) } else { sha256(&file) == spec.sha256 };
        if !is_intact {
            return Err(Error::damaged(disk.path(&name), "its checksum is wrong"));
        }
        Ok(file)
    }
}
