//! Moving a collection, and the routers that go with it, to the default model.

use super::routers;
use crate::collection::{Collection, Upgrade};
pub(crate) use crate::collection::{UpgradeRules, Upgraded};
use crate::error::{Error, Refusal, Result};
use crate::gift::config::CollectionEntry;
use crate::home::{Home, collections};
use crate::kinds::Extractor;
use crate::progress::Progress;
use crate::route::Retrained;

pub(crate) fn is_available(collection: &Collection) -> bool {
    collection.is_stored() && collection.extractor().better_kind().is_some()
}

/// What an upgrade is to move, by name.
pub(crate) struct Plan {
    collection: Option<String>,
    routers: Vec<String>,
    /// The routers that do not open, so that their features are not known.
    unreadable: Vec<RouterReport>,
}

pub(crate) struct Report {
    /// The collection's name, and what became of it.
    pub collection: Option<(String, Upgraded)>,
    pub routers: Vec<RouterReport>,
}

pub(crate) struct RouterReport {
    pub name: String,
    pub outcome: RouterOutcome,
}

pub(crate) enum RouterOutcome {
    Retrained {
        /// The router's own guesses that were dropped, since their pictures are not known.
        forgotten: usize,
    },
    /// It keeps its `features`, since the examples with these labels cannot be found.
    Kept {
        features: String,
        missing: Vec<String>,
    },
    Unreadable(Error),
}

impl Plan {
    /// With a name, that collection and the routers that have its features. Without, the only
    /// collection that can be upgraded, and every router that can.
    pub fn new(home: &Home, name: Option<&str>) -> Result<Self> {
        let collection = match name {
            Some(_) => Some(named_collection(home, name)?),
            None => only_upgradable_collection(home)?,
        };
        let goes_along = |features: &Extractor| match collection.as_ref().filter(|_| name.is_some()) {
            Some(named) => features.is_comparable(named.extractor()),
            None => true,
        };
        let mut plan = Self { collection: None, routers: Vec::new(), unreadable: Vec::new() };
        for name in home.router_names()? {
            match routers::load(home, &name) {
                Ok(router) if router.extractor().better_kind().is_some() && goes_along(router.extractor()) => {
                    plan.routers.push(name);
                }
                Ok(_) => {}
                Err(error) => plan.unreadable.push(RouterReport { name, outcome: RouterOutcome::Unreadable(error) }),
            }
        }
        plan.collection = collection.filter(is_available).map(|collection| collection.id().into());
        Ok(plan)
    }

    pub fn is_empty(&self) -> bool {
        self.collection.is_none() && self.routers.is_empty()
    }

    /// The routers are retrained while the collection has both sorts of features, since it knows the
    /// pictures of examples that have moved or never had a path.
    pub fn run(self, home: &Home, rules: UpgradeRules, progress: &mut Progress) -> Result<Report> {
        let mut under_way = None;
        if let Some(id) = &self.collection {
            let writer = collections::writer_of(home, Some(id))?;
            // Another process may have upgraded it since the plan was made.
            if let Some(target) = home.kinds().successor(writer.extractor())? {
                under_way = Some(Upgrade::prepare(writer, target, rules, progress)?);
            }
        }
        let mut routers = self.unreadable;
        for name in self.routers {
            if let Some(outcome) = retrain(home, &name, under_way.as_ref(), progress)? {
                routers.push(RouterReport { name, outcome });
            }
        }
        let upgraded = under_way.map(|upgrade| upgrade.finish(progress)).transpose()?;
        Ok(Report { collection: self.collection.zip(upgraded), routers })
    }
}

fn named_collection(home: &Home, name: Option<&str>) -> Result<Collection> {
    let config = collections::choose(home, name)?;
    if config.index_dir.is_none() {
        return Err(Refusal::ForeignCollection { name: config.name }.into());
    }
    collections::open(home, &config, &mut Progress::none())
}

fn only_upgradable_collection(home: &Home) -> Result<Option<Collection>> {
    let mut upgradable = Vec::new();
    for CollectionEntry { config, .. } in home.config()?.collections {
        if config.index_dir.is_some() {
            upgradable.extend(Some(collections::open(home, &config, &mut Progress::none())?).filter(is_available));
        }
    }
    if upgradable.len() > 1 {
        let names = upgradable.iter().map(|collection| collection.name().into()).collect();
        return Err(Refusal::SeveralCollections { names }.into());
    }
    Ok(upgradable.pop())
}

/// `None` if the router has gone, or needs no upgrade any more.
fn retrain(
    home: &Home,
    name: &str,
    collection: Option<&Upgrade>,
    progress: &mut Progress,
) -> Result<Option<RouterOutcome>> {
    let shelf = home.shelf();
    let lock = shelf.lock()?;
    let Some(mut old) = shelf.find(name)? else { return Ok(None) };
    let Some(target) = home.kinds().successor(old.extractor())? else { return Ok(None) };
    // What has left its example folder is no example any more, and need not be found.
    routers::refresh(&mut old, progress)?;
    let known = match collection.filter(|collection| collection.source().is_comparable(old.extractor())) {
        Some(collection) => collection.translate(&old.member_vectors())?,
        None => Vec::new(),
    };
    Ok(Some(match old.retrained(&target, known, progress)? {
        Retrained::Whole { router, forgotten } => {
            shelf.store(&lock, name, &router)?;
            RouterOutcome::Retrained { forgotten }
        }
        Retrained::Lacking { labels } => RouterOutcome::Kept { features: old.extractor().to_string(), missing: labels },
    }))
}
