//! Keeps a collection in GIFT's own files, so that the original can serve it too.

mod add;
mod layout;

use std::fs;
use std::path::{Path, PathBuf};

use crate::error::{Error, IoContext, Result};
use crate::gift::config::{CONFIG_FILE, CollectionConfig, Config};
use crate::gift::files::GiftFiles;
use crate::gift::{features, indexer};
use crate::progress::Progress;
use crate::storage::{Disk, Storage};
pub(crate) use add::{Step, add};
pub(crate) use layout::{Settings, Thumbnails};

/// The folder of a GIFT home in which each collection has a folder for its index.
pub(super) const DATA_FOLDER: &str = "gift-indexing-data";

/// Writes a picture's `.fts` file beside it.
pub(crate) fn extract_features(picture: &Path) -> Result<()> {
    let target = picture.with_extension("fts");
    fs::write(&target, features::feature_file(picture)?).on("write", &target)
}

/// A line for each of GIFT's features: its id, its group and what it stands for.
pub(crate) fn feature_descriptions() -> String {
    features::descriptions(true)
}

/// Builds the index of the image list in `folder`. Returns why any feature file was not read.
pub(crate) fn generate_index(folder: &Path, progress: &mut Progress) -> Result<Vec<String>> {
    indexer::generate(&GiftFiles::in_folder(folder), progress)
}

/// Makes the algorithms that name no collection search the first.
pub(crate) fn fix_config(home: &Path) -> Result<()> {
    edit_config(home, Config::name_default_collection)
}

/// Changes the configuration, and like GIFT keeps the one before it.
fn edit_config(home: &Path, change: impl FnOnce(&mut Config) -> Result<()>) -> Result<()> {
    let disk = Disk::new(home);
    Config::edit(&disk, |config| {
        if let Ok(old) = disk.read(CONFIG_FILE) {
            disk.replace(&format!("{CONFIG_FILE}-old"), &old)?;
        }
        change(config)
    })
}

/// GIFT's scripts know a collection by its name, and never by its id.
fn collections_called<'a>(config: &'a Config, name: &'a str) -> impl Iterator<Item = &'a CollectionConfig> {
    config.collections.iter().map(|entry| &entry.config).filter(move |collection| collection.name == name)
}

/// What [`remove`] did about a collection's files.
pub(crate) enum Removal {
    /// They are gone, except for those that these errors name.
    Deleted { failures: Vec<Error> },
    /// The home is a copy whose configuration still names the files of the original, in this folder.
    LeftToOriginal { folder: PathBuf },
}

/// Takes a collection out of the configuration, and deletes its index and its feature files. The
/// pictures, the thumbnails and the description file stay.
pub(crate) fn remove(home: &Path, name: &str) -> Result<Removal> {
    let config = Config::load(home)?;
    let Some(collection) = collections_called(&config, name).find(|collection| collection.base_dir.is_some()) else {
        return Err(Error::NotFound(format!("{} has no GIFT collection called {name:?}", config.path.display())));
    };
    edit_config(home, |config| config.remove_collection(&collection.id))?;
    let Ok(files) = GiftFiles::locate(collection, home) else {
        return Ok(Removal::Deleted { failures: Vec::new() });
    };
    if files.belong_to_another_home() {
        return Ok(Removal::LeftToOriginal { folder: files.base });
    }

    let mut doomed = Vec::new();
    for path in files.images()?.iter().filter_map(|image| files.feature_file(image)) {
        // Only what is certainly a feature file, since the list could name anything.
        if path.extension().is_some_and(|extension| extension == "fts") {
            doomed.extend([indexer::statistics_file(&path), path]);
        }
    }
    doomed.extend([files.inverted, files.offsets, files.image_list]);
    let existing = doomed.iter().filter(|path| path.exists());
    let failures = existing.filter_map(|path| fs::remove_file(path).on("remove", path).err()).collect();
    Ok(Removal::Deleted { failures })
}
