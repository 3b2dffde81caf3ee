//! Copies and moves files into category folders. Nothing is ever overwritten, and at every moment
//! each file is whole in at least one place.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use rustix::fs::{CWD, RenameFlags, renameat_with};
use serde::{Deserialize, Serialize};

use crate::error::{IoContext, Result};
use crate::paths::{self, StoredPath};
use crate::storage::{create_folder, sync_folder};
use crate::walk::{Found, hash_of, size_and_time};

pub(super) const JOURNAL_EXTENSION: &str = "jsonl";
/// Copies under way are hidden files that start so.
const DRAFT_PREFIX: &str = ".giftr-draft-";

/// One line of a journal. It is on disk before the move begins.
#[derive(Serialize, Deserialize)]
pub(super) struct Move {
    pub from: StoredPath,
    pub to: StoredPath,
    pub hash: u128,
}

pub(super) fn parent(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new("/"))
}

/// Fails with `AlreadyExists` rather than replace `to`.
fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE).map_err(io::Error::from) {
        // Some file systems lack the flag, but a link cannot replace anything either.
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
            fs::hard_link(from, to).and_then(|()| fs::remove_file(from))
        }
        outcome => outcome,
    }
}

/// The copy gets its name only when it is whole and on disk.
fn copy_new(from: &Path, to: &Path) -> io::Result<()> {
    let mut source = File::open(from)?;
    let before = source.metadata()?;
    let mut draft = tempfile::Builder::new().prefix(DRAFT_PREFIX).tempfile_in(parent(to))?;
    io::copy(&mut source, draft.as_file_mut())?;
    if size_and_time(&fs::metadata(from)?) != size_and_time(&before) {
        return Err(io::Error::other("it changed while it was copied"));
    }
    // Best effort: not every file system has permissions and times.
    let _ = draft.as_file().set_permissions(before.permissions());
    let _ = before.modified().and_then(|time| draft.as_file().set_modified(time));
    draft.as_file().sync_all()?;
    draft.persist_noclobber(to)?;
    sync_folder(parent(to))
}

pub(super) fn move_new(from: &Path, to: &Path) -> io::Result<()> {
    // A relative link would dangle in another folder, so what it points to is copied.
    let renamed = if from.is_symlink() { Err(ErrorKind::CrossesDevices.into()) } else { rename_new(from, to) };
    match renamed {
        Ok(()) => sync_folder(parent(to))?,
        Err(error) if error.kind() == ErrorKind::CrossesDevices => {
            copy_new(from, to)?;
            fs::remove_file(from).inspect_err(|_| {
                // Otherwise each new attempt would leave one more copy.
                let _ = from.is_file().then(|| fs::remove_file(to));
            })?
        }
        Err(error) => return Err(error),
    }
    sync_folder(parent(from))
}

/// A category's name as the name of a folder, whatever it holds.
pub(crate) fn folder_name(category: &str) -> String {
    let name = category.replace(['/', '\0'], "_");
    if name.starts_with('.') { format!("_{name}") } else { name }
}

/// `name.ext`, `name (2).ext`, `name (3).ext` and so on.
fn numbered(folder: &Path, file: &Path, number: usize) -> PathBuf {
    if number == 1 {
        return folder.join(file.file_name().unwrap_or_default());
    }
    let stem = paths::to_bytes(file.file_stem().unwrap_or_default().as_ref());
    let extension = file.extension().map_or(Vec::new(), |extension| [b".", extension.as_encoded_bytes()].concat());
    folder.join(paths::from_bytes(&[stem, format!(" ({number})").as_bytes(), &extension].concat()))
}

pub(crate) struct Filer {
    target: PathBuf,
    /// Where journals are kept, if files are moved and not copied.
    journals: Option<PathBuf>,
    journal: Option<File>,
    /// In a dry run, the names that would have been taken.
    pretended: Option<HashSet<PathBuf>>,
    tidied: HashSet<PathBuf>,
}

impl Filer {
    pub fn new(target: &Path, journals: Option<PathBuf>, dry_run: bool) -> Self {
        Self {
            target: paths::resolve(target),
            journals,
            journal: None,
            pretended: dry_run.then(HashSet::new),
            tidied: HashSet::new(),
        }
    }

    /// Files one file, and returns where it is now.
    pub fn file(&mut self, file: &Found, category: &str) -> Result<PathBuf> {
        let (source, folder) = (file.path.as_path(), self.target.join(folder_name(category)));
        if size_and_time(&source.metadata().on("read", source)?) != (file.size, file.modified) {
            return Err(io::Error::other("it changed while it was routed")).on("file", source);
        }
        if parent(source) == paths::resolve(&folder) {
            return Ok(source.into());
        }
        let hash = hash_of(source).on("read", source)?;
        for destination in (1..).map(|number| numbered(&folder, source, number)) {
            if destination.symlink_metadata().is_ok() {
                // Copying again after an interruption must not double what is there.
                if self.journals.is_none()
                    && destination.is_file()
                    && hash_of(&destination).is_ok_and(|there| there == hash)
                {
                    return Ok(destination);
                }
            } else if match &mut self.pretended {
                Some(taken) => taken.insert(destination.clone()),
                None => self.transfer(source, &destination, hash)?,
            } {
                return Ok(destination);
            }
        }
        unreachable!("the numbers do not run out")
    }

    /// Returns false if the name has been taken in the meantime.
    fn transfer(&mut self, source: &Path, destination: &Path, hash: u128) -> Result<bool> {
        let folder = parent(destination);
        create_folder(folder)?;
        if self.tidied.insert(folder.into()) {
            remove_old_drafts(folder);
        }
        let (action, outcome) = match self.journals.clone() {
            Some(journals) => {
                self.record(
                    &journals,
                    &Move { from: StoredPath(source.into()), to: StoredPath(destination.into()), hash },
                )?;
                ("move", move_new(source, destination))
            }
            None => ("copy", copy_new(source, destination)),
        };
        match outcome {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
            outcome => outcome.map(|()| true).on(action, source),
        }
    }

    fn record(&mut self, journals: &Path, entry: &Move) -> Result<()> {
        let journal = match &mut self.journal {
            Some(journal) => journal,
            none => {
                create_folder(journals)?;
                let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
                let journal = File::create_new(journals.join(format!("{now:020}.{JOURNAL_EXTENSION}")))
                    .on("create a journal in", journals)?;
                sync_folder(journals).on("sync", journals)?;
                // Tells `undo` that this run is still going. Best effort: not every file system has locks.
                let _ = journal.lock();
                none.insert(journal)
            }
        };
        let line = serde_json::to_string(entry).expect("a move is plain data") + "\n";
        journal.write_all(line.as_bytes()).and_then(|()| journal.sync_data()).on("write a journal in", journals)
    }
}

/// Removes what killed runs left behind. A draft that another run is writing is recent.
fn remove_old_drafts(folder: &Path) {
    for entry in folder
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .filter(|entry| entry.file_name().as_encoded_bytes().starts_with(DRAFT_PREFIX.as_bytes()))
    {
        let age = entry
            .metadata()
            .ok()
            .map(|metadata| std::os::unix::fs::MetadataExt::ctime(&metadata))
            .and_then(|changed| Some(UNIX_EPOCH.elapsed().ok()?.as_secs() as i64 - changed));
        if age.is_some_and(|seconds| seconds > 3600) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
