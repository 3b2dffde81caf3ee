//! Joining collections that were built elsewhere.

use std::fs;

use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_128;

use crate::collection::accessor::Collection;
use crate::collection::keys::{self, ADDED};
use crate::collection::settings::Settings;
use crate::collection::writer::{CollectionWriter, DEFAULT_MEMORY};
use crate::error::{IoContext, Result, invalid};
use crate::home::Home;
use crate::index::{DocId, Snapshot};
use crate::progress::Progress;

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
            if config.index_dir.is_none() {
                invalid!("{} has no index that giftr made, so it cannot be a part", part.path().display());
            }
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
        ensure_unique_ids(&writer.index.staged())?;
        writer.compact(progress).map(|()| new)
    }
}

fn ensure_unique_ids(snapshot: &Snapshot) -> Result<()> {
    let mut ids = FxHashSet::default();
    for address in snapshot.addresses() {
        if let Some(id) = keys::split(snapshot.key(address)?).1.filter(|id| !ids.insert(xxh3_128(id))) {
            invalid!("the id {:?} is in two files of vectors; nothing was merged", String::from_utf8_lossy(id));
        }
    }
    Ok(())
}

fn import(writer: &mut CollectionWriter, part: &Collection, progress: &mut Progress) -> Result<usize> {
    let (own_keys, mut new) = (writer.keys.clone(), 0);
    let rekey = |key: &[u8]| match part.0.keys.path(key).filter(|_| keys::is_scanned(key)) {
        Some(path) => keys::of_record(own_keys.of_scanned(&path), keys::split(key).1),
        None => key.into(),
    };
    for segment in &part.snapshot().segments {
        let staged = writer.index.staged();
        let (mut repeated, mut replaced, mut files) = (Vec::new(), Vec::new(), FxHashSet::default());
        for (position, row) in (0..).zip(segment.live_rows()) {
            let key = segment.documents.key(row)?;
            let (new_key, hash) = (rekey(key), segment.documents.stamp(row).hash);
            if let (Some(root), true) = (&own_keys.root, keys::is_scanned(key) && new_key.starts_with(b"/")) {
                invalid!(
                    "the collection follows {}, so its next update would drop {}; merge into a new one with another -c",
                    root.display(),
                    own_keys.name(&new_key)
                );
            }
            // Another version of a file of vectors goes whole, with the records that this one lacks.
            if let (file @ [_, ..], Some(_)) = keys::split(&new_key)
                && files.insert(file.to_vec())
            {
                let records = keys::of_record(file, Some(b""));
                let outdated = staged.with_prefix(&records).filter(|&old| staged.stamp(old).hash != hash);
                outdated.for_each(|old| writer.index.delete(staged.id(old)));
            }
            match staged.find(&new_key) {
                Some(old)
                    if staged.stamp(old).hash == hash && staged.vector(old)? == segment.forward.vector(row)? =>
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
