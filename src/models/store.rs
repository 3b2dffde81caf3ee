//! The models that are installed in a home.

use std::fs;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::error::{Error, IoContext, Result};
use crate::storage::{Disk, Storage};

const LIST: &str = "models.json";
const RUNTIME: &str = "onnxruntime.lib";
/// Names an ONNX Runtime library to use in place of the installed one.
pub(super) const RUNTIME_VARIABLE: &str = "GIFTR_ONNXRUNTIME";

pub(crate) fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// A model and how pictures are prepared for it: `(sample / 255 - mean) / deviation`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct ModelSpec {
    pub name: String,
    pub sha256: String,
    pub size: u32,
    pub mean: [f32; 3],
    pub deviation: [f32; 3],
}

/// Two models are the same if they give the same features, whatever they are called.
impl PartialEq for ModelSpec {
    fn eq(&self, other: &Self) -> bool {
        (&self.sha256, self.size, self.mean, self.deviation) == (&other.sha256, other.size, other.mean, other.deviation)
    }
}

impl ModelSpec {
    pub fn label(&self) -> String {
        format!("{} (SHA-256 {:.12})", self.name, self.sha256)
    }

    pub(super) fn file_name(&self) -> String {
        format!("{}.onnx", self.sha256)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Models {
    pub(super) folder: PathBuf,
}

impl Models {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder }
    }

    /// The default, which is the one installed last, comes first.
    pub fn list(&self) -> Result<Vec<ModelSpec>> {
        match Disk::new(&self.folder).read(LIST) {
            Err(error) if error.is_missing_file() => Ok(Vec::new()),
            bytes => serde_json::from_slice(&bytes?).map_err(|error| Error::damaged(self.folder.join(LIST), error)),
        }
    }

    /// The model of this name, or the default.
    pub fn find(&self, name: Option<&str>) -> Result<ModelSpec> {
        self.list()?.into_iter().find(|model| name.is_none_or(|name| model.name == name)).ok_or_else(|| {
            Error::NotFound(match name {
                Some(name) => format!("no model is called {name:?}; see `giftr model list`"),
                None => "learned features need a model; run `giftr model install`".into(),
            })
        })
    }

    fn change(&self, edit: impl FnOnce(&Disk, &mut Vec<ModelSpec>) -> Result<()>) -> Result<()> {
        let disk = Disk::new(&self.folder);
        let _lock = disk.wait_for_lock()?;
        let mut models = self.list()?;
        edit(&disk, &mut models)?;
        disk.replace(LIST, &serde_json::to_vec_pretty(&models).expect("models are plain data"))?;
        let is_unused =
            |name: &String| name.ends_with(".onnx") && models.iter().all(|model| model.file_name() != *name);
        let unused = disk.list().on("list", &self.folder)?.into_iter().filter(is_unused);
        unused.into_iter().try_for_each(|name| disk.remove(&name).on("remove", disk.path(&name)))
    }

    pub(super) fn add(&self, spec: &ModelSpec, onnx: &[u8]) -> Result<()> {
        self.change(|disk, models| {
            if let Some(other) = models.iter().find(|model| model.name == spec.name && *model != spec) {
                return Err(Error::Invalid(format!(
                    "another model is installed as {}; choose another --name, or remove it first",
                    other.label()
                )));
            }
            models.retain(|model| model.name != spec.name);
            models.insert(0, spec.clone());
            disk.replace(&spec.file_name(), onnx)
        })
    }

    pub fn remove(&self, name: &str) -> Result<()> {
        self.find(Some(name))?;
        self.change(|_, models| {
            models.retain(|model| model.name != name);
            Ok(())
        })
    }

    /// The ONNX file of exactly this model.
    pub(super) fn read(&self, spec: &ModelSpec) -> Result<Vec<u8>> {
        let installed = self.list()?;
        if !installed.contains(spec) {
            let others: Vec<String> = installed.iter().map(ModelSpec::label).collect();
            let others = if others.is_empty() {
                String::new()
            } else {
                format!(" Features of {} cannot be compared with its own.", others.join(" or "))
            };
            return Err(Error::NotFound(format!(
                "this was made with the model {}, which is not installed.{others} Install it with `giftr model install`",
                spec.label()
            )));
        }
        let path = self.folder.join(spec.file_name());
        let bytes = fs::read(&path).on("read", &path)?;
        if sha256(&bytes) == spec.sha256 {
            Ok(bytes)
        } else {
            Err(Error::damaged(path, "its SHA-256 is wrong; run `giftr model install` again"))
        }
    }

    pub(super) fn runtime(&self) -> PathBuf {
        std::env::var_os(RUNTIME_VARIABLE).map_or_else(|| self.folder.join(RUNTIME), PathBuf::from)
    }

    pub(super) fn set_runtime(&self, library: &[u8]) -> Result<()> {
        self.change(|disk, _| disk.replace(RUNTIME, library))
    }
}
