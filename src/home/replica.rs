//! Copying a home for a replica, while it is being updated.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::manage::INDEXES;
use crate::collection::settings::{ADDED_FOLDER, Settings};
use crate::error::{IoContext, Result, invalid};
use crate::gift::config::CONFIG_FILE;
use crate::home::Home;
use crate::index::{Manifest, file_number};
use crate::paths;
use crate::storage::{Disk, Storage, create_folder, sync_folder};

impl Home {
    /// Makes `target` a home with the latest commit of each collection, while this one is being
    /// updated and the other served. Only new files are copied, as hard links where that works.
    /// Returns the names of the collections that have no index in this home, and so were not copied.
    pub(crate) fn snapshot_to(&self, target: &Path) -> Result<Vec<String>> {
        let (config_text, config, target) =
            (Disk::new(self.path()).read(CONFIG_FILE)?, self.config()?, paths::resolve(target));
        let marker = target.join("giftr-snapshot");
        if !marker.exists() && target.read_dir().is_ok_and(|mut entries| entries.next().is_some()) {
            invalid!("{} is neither empty nor an earlier snapshot", target.display());
        }
        create_folder(&target)?;
        let replica = Disk::new(&target);
        let _lock = replica.lock()?;
        fs::write(&marker, "`giftr snapshot` writes and overwrites this folder.\n").on("write", &marker)?;
        let inside = |folder: &&String| {
            Path::new(folder).components().all(|part| matches!(part, std::path::Component::Normal(_)))
        };
        let (mut copied, mut left_out) = (Vec::new(), Vec::new());
        for collection in config.collections.iter().map(|entry| &entry.config) {
            match collection.index_dir.as_ref().filter(inside) {
                Some(folder) => {
                    copy_commit(&self.path().join(folder), &target.join(folder))?;
                    copied.push(target.join(folder));
                }
                None => left_out.push(collection.name.clone()),
            }
        }
        ["routers", "models"].iter().try_for_each(|folder| mirror(&self.path().join(folder), &target.join(folder)))?;
        replica.replace(CONFIG_FILE, &config_text)?;
        let present = target.join(INDEXES).read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
        for removed in present.filter(|folder| !copied.iter().any(|kept| kept.starts_with(folder))) {
            fs::remove_dir_all(&removed).on("remove", &removed)?;
        }
        Ok(left_out)
    }
}

/// Gives `to` the contents of `from` atomically, unless it has them already.
fn link_or_copy(from: &Path, to: &Path) -> io::Result<()> {
    let (source, draft) = (from.metadata()?, to.with_added_extension("new"));
    if to.metadata().is_ok_and(|there| crate::walk::size_and_time(&there) == crate::walk::size_and_time(&source)) {
        return Ok(());
    }
    let _ = fs::remove_file(&draft);
    if fs::hard_link(from, &draft).is_err() {
        fs::copy(from, &draft)?;
        let copy = fs::File::open(&draft)?;
        copy.set_modified(source.modified()?).and_then(|()| copy.sync_all())?;
    }
    fs::rename(draft, to)
}

fn copy_commit(from: &Path, to: &Path) -> Result<()> {
    let (source, replica) = (Disk::new(from), Disk::new(to));
    create_folder(to)?;
    let manifest = loop {
        let manifest = Manifest::read(&source)?;
        match manifest
            .files()
            .iter()
            .try_for_each(|name| link_or_copy(&from.join(name), &to.join(name)).on("copy", from.join(name)))
        {
            // A writer has committed in the meantime. What was copied and is still needed stays.
            Err(error) if error.is_missing_file() && Manifest::read(&source)? != manifest => {}
            outcome => break outcome.map(|()| manifest)?,
        }
    };
    mirror(&from.join(ADDED_FOLDER), &to.join(ADDED_FOLDER))?;
    Settings::of(&source, &manifest)?.write_spare(&replica)?;
    if !Manifest::read(&replica).is_ok_and(|there| there == manifest) {
        manifest.write(&replica)?;
    }
    let needed = manifest.files();
    let mut unneeded = replica
        .list()
        .on("list", to)?
        .into_iter()
        .filter(|name| file_number(name.trim_end_matches(".new")).is_some() && !needed.contains(name));
    unneeded.try_for_each(|name| replica.remove(&name).on("remove", to.join(name)))
}

/// Makes one folder like another, whose files are each replaced atomically.
fn mirror(from: &Path, to: &Path) -> Result<()> {
    for entry in to.read_dir().into_iter().flatten().flatten().filter(|entry| !from.join(entry.file_name()).exists()) {
        let path = entry.path();
        if path.is_dir() { fs::remove_dir_all(&path) } else { fs::remove_file(&path) }.on("remove", &path)?;
    }
    let Ok(entries) = from.read_dir() else { return Ok(()) };
    create_folder(to)?;
    for entry in entries.flatten().filter(|entry| entry.file_name() != "giftr.lock") {
        let (source, copy) = (entry.path(), to.join(entry.file_name()));
        if source.is_dir() {
            mirror(&source, &copy)?;
        } else {
            link_or_copy(&source, &copy)
                .or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
                .on("copy", &source)?;
        }
    }
    sync_folder(to).on("sync", to)
}
