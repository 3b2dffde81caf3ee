//! Installing, listing and removing a home's models.

use serde::Serialize;

use crate::error::{Error, Refusal, Result};
use crate::gift::config::CollectionEntry;
use crate::home::Home;
use crate::kinds::Extractor;
use crate::models::{self, ModelSpec, Source};
use crate::progress::Progress;

/// A model, with the names of what needs it to read new pictures.
#[derive(Serialize)]
pub(crate) struct ModelInUse {
    #[serde(flatten)]
    pub model: ModelSpec,
    pub collections: Vec<String>,
    pub routers: Vec<String>,
}

pub(crate) struct Inventory {
    /// The one that new collections and routers use comes first.
    pub models: Vec<ModelInUse>,
    /// Why some collections or routers could not be opened. Their models are unknown.
    pub unreadable: Vec<Error>,
}

/// Installs a model as the one that new collections and routers use.
pub(crate) fn install(home: &Home, source: &Source, progress: &mut Progress) -> Result<ModelSpec> {
    models::install(&home.models(), source, progress)
}

pub(crate) fn has_default(home: &Home) -> Result<bool> {
    Ok(home.models().default_installed()?.is_some())
}

pub(crate) fn list(home: &Home) -> Result<Inventory> {
    let without_users = |model| ModelInUse { model, collections: Vec::new(), routers: Vec::new() };
    let mut models: Vec<ModelInUse> = home.models().list()?.into_iter().map(without_users).collect();
    let mut unreadable = Vec::new();
    if models.is_empty() {
        return Ok(Inventory { models, unreadable });
    }
    for CollectionEntry { config, .. } in home.config()?.collections {
        // The others are GIFT's, whose features are classic.
        if config.index_dir.is_none() {
            continue;
        }
        match home.collection(Some(&config.id)) {
            Ok(collection) => {
                for entry in models.iter_mut().filter(|entry| entry.serves(collection.extractor())) {
                    entry.collections.push(config.name.clone());
                }
            }
            Err(error) => unreadable.push(error),
        }
    }
    for name in home.router_names()? {
        match home.router(&name) {
            Ok(router) => {
                for entry in models.iter_mut().filter(|entry| entry.serves(router.extractor())) {
                    entry.routers.push(name.clone());
                }
            }
            Err(error) => unreadable.push(error),
        }
    }
    Ok(Inventory { models, unreadable })
}

/// Removes the model of this name, or the only one, even if it is in use. Returns it with the users
/// that it leaves without a model.
pub(crate) fn remove(home: &Home, name: Option<&str>) -> Result<ModelInUse> {
    let installed = home.models().list()?;
    if name.is_none() && installed.len() > 1 {
        return Err(Refusal::SeveralModels { names: installed.into_iter().map(|model| model.name).collect() }.into());
    }
    let model = home.models().find(name)?;
    let remains_under_another_name =
        installed.iter().any(|other| other.name != model.name && other.has_network_of(&model));
    let with_users = list(home)?.models.into_iter().find(|entry| entry.model.name == model.name);
    home.models().remove(&model.name)?;
    Ok(match with_users {
        Some(with_users) if !remains_under_another_name => with_users,
        _ => ModelInUse { model, collections: Vec::new(), routers: Vec::new() },
    })
}

/// Removes the models that no collection or router uses, and returns them. If one of those cannot be
/// opened it might use any, so that is an error.
pub(crate) fn remove_unused(home: &Home) -> Result<Vec<ModelSpec>> {
    let Inventory { models, unreadable } = list(home)?;
    if let Some(error) = unreadable.into_iter().next() {
        return Err(error);
    }
    let mut removed = Vec::new();
    for ModelInUse { model, collections, routers } in models {
        if collections.is_empty() && routers.is_empty() {
            home.models().remove(&model.name)?;
            removed.push(model);
        }
    }
    Ok(removed)
}

impl ModelInUse {
    fn serves(&self, extractor: &Extractor) -> bool {
        extractor.model().is_some_and(|model| model.has_network_of(&self.model))
    }
}
