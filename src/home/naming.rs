//! Which collection an update is for, if the user names none.

use std::path::Path;

use super::manage::{IndexOptions, Source};
use crate::collection::accessor::Collection;
use crate::collection::settings::Settings;
use crate::error::Result;
use crate::gift::config::CollectionConfig;
use crate::home::Home;
use crate::paths;
use crate::progress::Progress;
use crate::walk::hash_of;

/// The documents that are looked for in a folder that may be theirs, moved.
const SAMPLE: usize = 50;

/// Whether `source` is where a collection came from, although it does not name the same folder.
fn continues(collection: &Collection, source: &Source) -> bool {
    let snapshot = collection.snapshot();
    let has_file = |file: &Path| {
        let file = paths::resolve(file);
        let records = crate::collection::keys::of_record(paths::to_bytes(&file), Some(b""));
        collection.id_of_path(&file).is_some() || snapshot.with_prefix(&records).next().is_some()
    };
    match (source, collection.folder()) {
        (_, folder) if collection.is_empty() => folder.is_none_or(|folder| !folder.exists()),
        (Source::Files(files), None) => files.iter().any(|file| has_file(file)),
        (Source::Folder(file), None) => has_file(file),
        (Source::Folder(new), Some(old)) if !old.exists() => {
            snapshot.addresses().step_by(snapshot.len().div_ceil(SAMPLE)).any(|address| {
                let file =
                    snapshot.key(address).map(|key| new.join(paths::from_bytes(crate::collection::keys::split(key).0)));
                file.is_ok_and(|file| {
                    file.is_file() && hash_of(&file).is_ok_and(|hash| hash == snapshot.stamp(address).hash)
                })
            })
        }
        _ => false,
    }
}

impl Home {
    /// The collection that `options` are for.
    pub(crate) fn name_for(&self, options: &IndexOptions) -> Result<String> {
        let (root, after) = match (&options.name, &options.source) {
            (Some(name), _) => return Ok(name.clone()),
            (None, Source::Folder(path)) if path.is_file() => (None, path.with_extension("")),
            (None, Source::Folder(path)) => (Some(paths::resolve(path)), paths::resolve(path)),
            (None, Source::Files(_)) => (None, "files".into()),
        };
        let config = self.config()?;
        let settings_of = |config: &CollectionConfig| {
            self.storage_of(config).and_then(|disk| Settings::read(&disk).or_else(|_| Settings::read_spare(&disk))).ok()
        };
        let of_folder: Vec<_> = config
            .collections
            .iter()
            .map(|entry| &entry.config)
            .filter_map(|config| {
                Some((
                    config,
                    settings_of(config).filter(|settings| root.is_some() && settings.root() == root.as_deref())?,
                ))
            })
            .collect();
        if let Some((config, _)) =
            of_folder.iter().find(|entry| options.features == Some(entry.1.features.kind())).or(of_folder.first())
        {
            return Ok(config.id.clone());
        }
        let stem: String = after
            .file_name()
            .map_or("files".into(), |name| name.to_string_lossy())
            .chars()
            .filter(|c| !c.is_control())
            .take(24)
            .collect();
        let stem = Some(stem.trim()).filter(|stem| !stem.is_empty()).unwrap_or("files");
        let numbered = || [stem.to_owned()].into_iter().chain((2..).map(|number| format!("{stem}-{number}")));
        let is_ours = |name: &String| {
            let stored = config.find(name).filter(|config| config.index_dir.is_some());
            stored.is_some_and(|config| {
                self.open(config, &mut Progress::none()).is_ok_and(|collection| continues(&collection, &options.source))
            })
        };
        let namesake = numbered().take(config.collections.len() + 2).find(is_ours);
        Ok(namesake.or_else(|| numbered().find(|name| config.find(name).is_none())).unwrap_or_default())
    }
}
