//! Making routers, getting stored ones back, and teaching them.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use crate::error::{Error, FeatureOwner, Refusal, Result};
use crate::home::Home;
use crate::kinds::{Choice, Extractor};
use crate::progress::Progress;
use crate::route::{Category, Counts, Labelled, Router, batch_size, documents_in, rule_named};
use crate::walk::{Found, Listing, Skipped, Walk};

/// A request for a router.
pub(crate) struct NewRouter<'a> {
    /// Without a name, it is not stored.
    pub name: Option<&'a str>,
    pub examples: Examples<'a>,
    /// The name of a built-in rule, if not the default or the one that it has.
    pub rule: Option<&'a str>,
    /// Stores nothing.
    pub dry_run: bool,
}

pub(crate) enum Examples<'a> {
    /// Each subfolder is a category. A router that has the name already is brought up to date, and
    /// keeps what it was taught.
    Folder { folder: &'a Path, choice: &'a Choice },
    /// A router that has the name already is an obstacle, unless this one is to `replace` it.
    Given { extractor: Extractor, categories: Vec<Category>, replace: bool },
}

/// Makes a router, and stores it if it has a name. [`Router::skipped`] lists the unreadable examples.
pub(crate) fn make(home: &Home, request: NewRouter, progress: &mut Progress) -> Result<Router> {
    let shelf = home.shelf();
    let rule = request.rule.map(rule_named).transpose()?;
    let mut destination = None;
    if let Some(name) = request.name {
        // Before the examples are read, which can take long.
        shelf.check_name(name)?;
        if !request.dry_run {
            destination = Some((name, shelf.lock()?));
        }
    }

    let must_be_new = matches!(request.examples, Examples::Given { replace: false, .. });
    let mut router = match request.examples {
        Examples::Folder { folder, choice } => from_folder(home, request.name, folder, choice, progress)?,
        Examples::Given { extractor, categories, .. } => Router::read_categories(extractor, categories, progress)?,
    };
    if let Some(rule) = rule {
        router.set_rule(rule);
    }

    match destination {
        Some((name, lock)) if must_be_new => shelf.create(&lock, name, &router)?,
        Some((name, lock)) => shelf.store(&lock, name, &router)?,
        None => {}
    }
    Ok(router)
}

fn from_folder(
    home: &Home,
    name: Option<&str>,
    folder: &Path,
    choice: &Choice,
    progress: &mut Progress,
) -> Result<Router> {
    if let Some(name) = name
        && let Some(mut router) = home.shelf().find(name)?
    {
        if router.folder().is_none() {
            return Err(Refusal::RouterWithoutFolder { name: name.into() }.into());
        }
        ensure_chosen(home, choice, &router)?;
        router.follow(folder, progress)?;
        return Ok(router);
    }
    Router::read_folder(extractor_for_examples(home, folder, choice)?, folder, progress)
}

/// The features that were chosen, or else those that suit the files.
fn extractor_for_examples(home: &Home, folder: &Path, choice: &Choice) -> Result<Extractor> {
    // A walk of the folder alone would pass over the categories that are links.
    let categories = Category::from_subfolders(folder)?;
    let mut roots: Vec<PathBuf> = categories.iter().flat_map(Category::paths).cloned().collect();
    roots.push(folder.into());
    let files = Walk::default().expand(&roots)?.files;
    home.kinds().choose(choice, &files)
}

/// Fails if the user asked for other features than the router has.
pub(crate) fn ensure_chosen(home: &Home, choice: &Choice, router: &Router) -> Result<()> {
    home.kinds().ensure_chosen(choice, router.extractor(), FeatureOwner::Router)
}

/// A router as it is stored.
pub(crate) fn load(home: &Home, name: &str) -> Result<Router> {
    home.shelf().load(name)
}

/// What a look at a router's example folder found.
pub(crate) enum Refresh {
    Unchanged,
    /// The router has the examples that are there now.
    Changed,
    /// The router keeps the examples that it had.
    Failed(Error),
}

/// Reads the new and changed examples of a router's folder. It fails only if it is cancelled, since
/// a router whose folder is gone is still of use.
pub(crate) fn refresh(router: &mut Router, progress: &mut Progress) -> Result<Refresh> {
    match router.read_folder_again(progress) {
        Ok(false) => Ok(Refresh::Unchanged),
        Ok(true) => Ok(Refresh::Changed),
        Err(Error::Cancelled) => Err(Error::Cancelled),
        Err(error) => Ok(Refresh::Failed(error)),
    }
}

/// Gives the stored router the examples of a refreshed copy. What it was taught meanwhile stays.
pub(crate) fn store_examples(home: &Home, name: &str, refreshed: &Router) -> Result<()> {
    change(home, name, refreshed.extractor(), |stored| {
        stored.adopt_examples(refreshed);
        Ok(())
    })
}

/// Changes a stored router with vectors that `extractor` made. Other writers wait meanwhile. One of
/// them may have replaced the router since the vectors were made, so its features are checked here.
pub(crate) fn change<T>(
    home: &Home,
    name: &str,
    extractor: &Extractor,
    change: impl FnOnce(&mut Router) -> Result<T>,
) -> Result<T> {
    home.shelf().change(name, |router| {
        router.ensure_accepts(extractor)?;
        change(router)
    })
}

/// Documents that a person puts into a category, which is created if it is new.
pub(crate) struct Lesson<'a> {
    pub category: &'a str,
    pub documents: Vec<Labelled>,
    /// What made the documents' vectors.
    pub extractor: &'a Extractor,
    /// Keeps them as examples, which a reset leaves, unless the router has an example folder.
    pub as_examples: bool,
}

/// Teaches all of the documents, or on an error none.
pub(crate) fn teach(home: &Home, name: &str, lesson: Lesson) -> Result<()> {
    change(home, name, lesson.extractor, |router| {
        for document in lesson.documents {
            if lesson.as_examples {
                router.add_example(lesson.category, document)?;
            } else {
                router.teach(lesson.category, document)?;
            }
        }
        Ok(())
    })
}

pub(crate) struct TaughtFiles {
    /// How many could be read.
    pub files: usize,
    pub skipped: Vec<Skipped>,
    pub is_new_category: bool,
}

/// Teaches files, and the files below folders.
pub(crate) fn teach_files(
    home: &Home,
    name: &str,
    category: &str,
    paths: &[PathBuf],
    progress: &mut Progress,
) -> Result<TaughtFiles> {
    const STAGE: &str = "reading examples";
    let Listing { files, skipped, .. } = home.walk(Vec::new()).expand(paths)?;
    let router = load(home, name)?;
    let extractor = router.extractor();
    let mut taught = TaughtFiles { files: 0, skipped, is_new_category: !router.categories().contains(&category) };

    let mut documents = Vec::new();
    for (index, batch) in files.chunks(batch_size()).enumerate() {
        progress.report(STAGE, index * batch_size(), files.len())?;
        let outcomes: Vec<_> = batch.par_iter().map(|file| documents_in(extractor, &file.path)).collect();
        for (Found { path, .. }, outcome) in batch.iter().zip(outcomes) {
            match outcome {
                Ok(read) => {
                    documents.extend(read.into_iter().map(|document| document.labelled(path.display())));
                    taught.files += 1;
                }
                Err(error) => taught.skipped.push(Skipped::from_error(path, error)?),
            }
        }
    }
    progress.report(STAGE, files.len(), files.len())?;

    teach(home, name, Lesson { category, documents, extractor, as_examples: false })?;
    Ok(taught)
}

/// Leaves a router only its examples. Returns what it had before.
pub(crate) fn reset(home: &Home, name: &str) -> Result<Counts> {
    home.shelf().change(name, |router| {
        let before = router.total_counts();
        router.clear_accumulated();
        Ok(before)
    })
}

pub(crate) fn remove(home: &Home, name: &str) -> Result<()> {
    home.shelf().remove(name)
}
