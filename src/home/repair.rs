//! Checking a collection that may not even open, and rebuilding it.

use crate::collection::keys::{self, ADDED};
use crate::collection::settings::{ADDED_FOLDER, Settings};
use crate::collection::update::{Hooks, update};
use crate::collection::writer::{CollectionWriter, DEFAULT_MEMORY, document};
use crate::error::{Error, Result, invalid};
use crate::gift::config::CollectionConfig;
use crate::home::Home;
use crate::index::{self, Manifest, Stamp};
use crate::paths;
use crate::progress::Progress;
use crate::walk::{Listing, Skipped, Walk};

/// Where a repaired collection's documents came from.
#[derive(Default)]
pub(crate) struct Repaired {
    pub salvaged: usize,
    pub extracted: usize,
    /// The documents that the collection had and has no longer.
    pub lost: usize,
    pub skipped: Vec<Skipped>,
}

impl Home {
    /// All that is wrong with a collection.
    pub(crate) fn check(&self, config: &CollectionConfig, progress: &mut Progress) -> Result<Vec<Error>> {
        match self.storage_of(config) {
            Ok(disk) => {
                let mut problems = index::check(&disk, progress)?;
                if let Some(newer) = problems.iter().position(|problem| matches!(problem, Error::Version { .. })) {
                    return Err(problems.remove(newer));
                }
                Ok(if problems.is_empty() {
                    Vec::from_iter(Settings::read_spare(&disk).err().filter(|error| !error.is_missing_file()))
                } else {
                    problems
                })
            }
            Err(_) => self.open(config, progress)?.check(progress),
        }
    }

    /// Rebuilds an index from its forward files where they are whole, else from the originals. The
    /// damaged files stay until the new ones are committed. Losing most documents must be confirmed.
    pub(crate) fn repair(
        &self,
        config: &CollectionConfig,
        confirmed: bool,
        progress: &mut Progress,
    ) -> Result<Repaired> {
        let claim = self.claim(&config.id)?;
        let storage = claim.storage.clone();
        let (manifest, settings, is_guessed) = match Manifest::read(&*storage) {
            Ok(manifest) => Settings::of(&*storage, &manifest).map(|settings| (manifest, settings, false))?,
            Err(error) => {
                (index::guess_manifest(&*storage)?, Settings::read_spare(&*storage).map_err(|_| error)?, true)
            }
        };
        let mut writer = self.writer_for(claim, settings.clone(), DEFAULT_MEMORY, true)?;
        let (listed, mut done) = (manifest.segments.iter().map(|segment| segment.live()).sum(), 0);
        let keep = |document| {
            done += 1;
            progress.report("salvaging", done, listed)?;
            writer.put(document).map(drop)
        };
        let losses = index::salvage(&*storage, &manifest, keep)?;
        writer.index.flush(progress)?;
        let salvaged = writer.index.staged().len();
        let had = listed - (done - salvaged);

        let mut repaired = Repaired { salvaged, ..Repaired::default() };
        if is_guessed && salvaged == 0 || losses.nameless > 0 || !losses.keys.is_empty() {
            let originals = || losses.keys.iter().filter_map(|key| Some((key, writer.keys.path(key)?)));
            let listing = match settings.root() {
                Some(root) => self.walk(settings.exclude.clone()).list(root)?,
                None => Listing::of_files(&Vec::from_iter(
                    originals().filter(|entry| keys::is_scanned(entry.0)).map(|entry| entry.1),
                )),
            };
            let unnamed_originals =
                if settings.root().is_some() && !listing.files.is_empty() { losses.nameless } else { 0 };
            let hope = salvaged + unnamed_originals + originals().filter(|entry| entry.1.exists()).count();
            if !confirmed && (2 * hope < had || hope == 0 && listing.files.is_empty()) {
                invalid!(
                    "the repair would keep only {hope} documents, since the originals of the others are not there. Is a drive not mounted? Nothing was changed; to go on all the same, pass --confirm-removal"
                );
            }
            restore_added(&mut writer)?;
            let hooks = Hooks { only_add: true, commit_interval: Some(std::time::Duration::MAX), ..Hooks::default() };
            repaired.skipped = update(&mut writer, listing, hooks, progress)?.skipped;
        }
        writer.compact(progress)?;
        let has = writer.index.staged().len();
        Ok(Repaired { extracted: has.saturating_sub(salvaged), lost: had.saturating_sub(has), ..repaired })
    }
}

/// Indexes the files that were added through the API and have lost their documents.
fn restore_added(writer: &mut CollectionWriter) -> Result<()> {
    let folder = writer.storage.path(ADDED_FOLDER);
    let hidden_files_too = Walk { patterns: vec!["!*".into()], ..Walk::default() };
    for file in hidden_files_too.list(&folder).unwrap_or_default().files {
        let key = [ADDED, paths::to_bytes(file.path.strip_prefix(&folder).unwrap_or(&file.path))].concat();
        let Ok(read) = writer.extractor.read(&file.path) else { continue };
        if let (None, Ok(extracted)) = (writer.holder(&key), writer.extractor.describe(&file.path, &read.bytes)) {
            let stamp = Stamp { size: file.size, modified: 0, hash: xxhash_rust::xxh3::xxh3_128(&read.bytes) };
            writer.put(document(&key, stamp, crate::kinds::Extracted { id: None, ..extracted }))?;
        }
    }
    Ok(())
}
