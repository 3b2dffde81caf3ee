//! Joining collections that were built elsewhere, and copying a home for a replica.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::Path;

use super::accessor::Collection;
use super::home::Home;
use super::keys::{self, ADDED};
use super::settings::{ADDED_FOLDER, Settings};
use super::writer::{CollectionWriter, DEFAULT_MEMORY};
use crate::error::{IoContext, Result, invalid};
use crate::gift::config::CONFIG_FILE;
use crate::index::{DocId, Manifest, file_number};
use crate::paths;
use crate::progress::Progress;
use crate::storage::{Disk, Storage, create_folder, sync_folder};

impl Home {
    /// Adds the documents of the parts, each a home with one collection, to a collection of this
    /// home, in one commit. Returns how many were new. A file that the collection has already is
    /// taken once: the later part's version if they differ.
    pub(crate) fn merge(&self, name: &str, parts: &[Home], progress: &mut Progress) -> Result<usize> {
        let open = |part: &Home| {
            let (config, ids) = (part.choose(None), part.collection_ids()?);
            if ids.len() != 1 {
                invalid!("a part must be a home with one collection, but {} has {}", part.path().display(), ids.len());
            }
            let config = config?;
            Ok((Settings::read(&part.storage_of(&config)?)?, config))
        };
        let described: Vec<_> = parts.iter().map(open).collect::<Result<_>>()?;
        let Some((first, _)) = described.first() else { invalid!("there are no parts to merge") };
        let claim = self.claim(name)?;
        let same_folder = described.iter().all(|part| part.0.folder == first.folder);
        let settings = claim
            .settings()?
            .unwrap_or_else(|| if same_folder { first.clone() } else { Settings::new(first.features.clone()) });
        for (part, (own, _)) in parts.iter().zip(&described) {
            if own.features != settings.features {
                invalid!(
                    "{} has {}, which cannot be merged with {}",
                    part.path().display(),
                    own.features,
                    settings.features
                );
            }
        }
        let mut writer = self.writer_for(claim, settings, DEFAULT_MEMORY, false)?;
        let mut new = 0;
        for (part, (_, config)) in parts.iter().zip(&described) {
            new += import(&mut writer, &part.open(config, progress)?, progress)?;
            writer.index.merge(false, progress)?;
        }
        writer.compact(progress).map(|()| new)
    }

    /// Makes `target` a home with the latest commit of each collection, while this one is being
    /// updated and the other served. Only new files are copied, as hard links where that works.
    pub(crate) fn snapshot_to(&self, target: &Path) -> Result<()> {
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
        for folder in config.collections.iter().filter_map(|entry| entry.0.index_dir.as_ref()).filter(inside) {
            copy_commit(&self.path().join(folder), &target.join(folder))?;
        }
        ["routers", "models"].iter().try_for_each(|folder| mirror(&self.path().join(folder), &target.join(folder)))?;
        replica.replace(CONFIG_FILE, &config_text)
    }
}

fn import(writer: &mut CollectionWriter, part: &Collection, progress: &mut Progress) -> Result<usize> {
    let (own_keys, mut new) = (writer.keys.clone(), 0);
    let rekey = |key: &[u8]| match part.0.keys.path(key).filter(|_| keys::is_scanned(key)) {
        Some(path) => keys::of_record(own_keys.of_scanned(&path), keys::split(key).1),
        None => key.into(),
    };
    for segment in &part.snapshot().segments {
        let staged = writer.index.staged();
        let (mut repeated, mut replaced) = (Vec::new(), Vec::new());
        for (position, row) in (0..).zip(segment.live_rows()) {
            let key = segment.documents.key(row)?;
            match staged.find(&rekey(key)) {
                Some(old)
                    if staged.stamp(old).hash == segment.documents.stamp(row).hash
                        && staged.vector(old)? == segment.forward.vector(row)? =>
                {
                    repeated.push(position)
                }
                old => replaced.extend(old.map(|old| staged.id(old))),
            }
            if let Some((name, path)) = key.strip_prefix(ADDED).zip(part.0.keys.path(key)) {
                writer.store_added(name, &fs::read(&path).on("read", &path)?)?;
            }
        }
        if repeated.len() < segment.entry.live() {
            new += segment.entry.live() - repeated.len() - replaced.len();
            let first = writer.index.import(segment, rekey, progress)?;
            repeated
                .into_iter()
                .map(|position| DocId(first + position))
                .chain(replaced)
                .for_each(|id| writer.index.delete(id));
            writer.index.flush(progress)?;
        }
    }
    Ok(new)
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
