//! Copies and moves files into folders. Nothing is ever overwritten, at every moment each file is
//! whole in at least one place, and moves can be undone. Which folder a file belongs in is the
//! caller's business.

mod journal;
#[cfg(test)]
mod tests;
mod transfer;
mod undo;
mod unfinished;

use std::collections::HashSet;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use crate::error::{IoContext, Result};
use crate::paths::{self, StoredPath};
use crate::storage::create_folder;
use crate::walk::{Found, hash_of, size_and_time};
use journal::{Journal, Move};
use transfer::{copy_new, move_new, parent, remove_old_drafts};
pub(crate) use undo::{Restored, undo};
pub(crate) use unfinished::take_unfinished;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transfer {
    Copy,
    Move,
}

/// Whether a file is no longer as it was listed, so that what was decided about it may be wrong.
pub(crate) fn has_changed(file: &Found) -> Result<bool> {
    let metadata = file.path.metadata().on("read", &file.path)?;
    Ok(size_and_time(&metadata) != (file.size, file.modified))
}

/// One run of filing. One [`undo`] takes back all its moves, once it has been dropped.
pub(crate) struct Filer {
    transfer: Transfer,
    journal: Journal,
    /// In a dry run, the names that would have been taken.
    pretended: Option<HashSet<PathBuf>>,
    /// The folders that have been cleared of old drafts.
    tidied: HashSet<PathBuf>,
}

impl Filer {
    /// `journals` is the folder in which moves are recorded.
    pub fn new(transfer: Transfer, journals: PathBuf, dry_run: bool) -> Self {
        Self {
            transfer,
            journal: Journal::new(journals),
            pretended: dry_run.then(HashSet::new),
            tidied: HashSet::new(),
        }
    }

    /// Puts a file into `folder`, with a number if its name is taken there, and returns where it
    /// is now. Both paths are absolute.
    pub fn file(&mut self, source: &Path, folder: &Path) -> Result<PathBuf> {
        if parent(source) == paths::resolve(folder) {
            return Ok(source.into());
        }
        let hash = hash_of(source).on("read", source)?;
        let mut number = 1;
        loop {
            let destination = numbered(folder, source, number);
            if self.try_name(source, &destination, hash)? {
                return Ok(destination);
            }
            number += 1;
        }
    }

    /// Returns false if the name belongs to another file.
    fn try_name(&mut self, source: &Path, destination: &Path, hash: u128) -> Result<bool> {
        if destination.symlink_metadata().is_ok() {
            // Copying again after an interruption must not double what is there.
            return Ok(self.transfer == Transfer::Copy && has_contents(destination, hash));
        }
        if let Some(pretended) = &mut self.pretended {
            return Ok(pretended.insert(destination.into()));
        }

        let folder = parent(destination);
        create_folder(folder)?;
        if self.tidied.insert(folder.into()) {
            remove_old_drafts(folder);
        }
        let (action, outcome) = match self.transfer {
            Transfer::Copy => ("copy", copy_new(source, destination)),
            Transfer::Move => {
                let entry = Move { from: StoredPath(source.into()), to: StoredPath(destination.into()), hash };
                self.journal.record(&entry)?;
                ("move", move_new(source, destination))
            }
        };
        match outcome {
            Ok(()) => Ok(true),
            // Another program took the name in the meantime.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
            Err(error) => Err(error).on(action, source),
        }
    }
}

fn has_contents(path: &Path, hash: u128) -> bool {
    path.is_file() && hash_of(path).is_ok_and(|found| found == hash)
}

/// `name.ext`, `name (2).ext`, `name (3).ext` and so on.
fn numbered(folder: &Path, file: &Path, number: usize) -> PathBuf {
    if number == 1 {
        return folder.join(file.file_name().unwrap_or_default());
    }
    let mut name = file.file_stem().unwrap_or_default().to_owned();
    name.push(format!(" ({number})"));
    if let Some(extension) = file.extension() {
        name.push(".");
        name.push(extension);
    }
    folder.join(name)
}
