//! Takes moves back, by their journal.

use std::path::{Path, PathBuf};
use std::{fs, io};

use super::has_contents;
use super::journal::{EndedJournal, Move};
use super::transfer::{move_new, parent};
use crate::error::Result;
use crate::paths::{self, StoredPath};
use crate::walk::Skipped;

/// What undoing did.
#[derive(Debug, Default)]
pub(crate) struct Undone {
    pub restored: Vec<Restored>,
    pub left: Vec<Skipped>,
    /// The journal, if it stays the latest because another try may bring back more.
    pub pending: Option<PathBuf>,
}

#[derive(Debug)]
pub(crate) struct Restored {
    /// Where the move had put the file.
    pub filed: PathBuf,
    /// Where it is again.
    pub original: PathBuf,
}

/// What became of one move.
enum Outcome {
    Restored,
    /// The move never happened, or has been taken back before.
    AlreadyBack,
    /// The file is not as it was filed, so it is no longer ours to move.
    ChangedSince,
}

/// Moves the files of the latest run back, however far that run got.
pub(crate) fn undo(journals: &Path, dry_run: bool) -> Result<Undone> {
    let journal = EndedJournal::latest(journals)?;
    let mut undone = Undone::default();
    for Move { from: StoredPath(original), to: StoredPath(filed), hash } in journal.moves()?.into_iter().rev() {
        match take_back(&original, &filed, hash, dry_run) {
            Ok(Outcome::Restored) => undone.restored.push(Restored { filed, original }),
            Ok(Outcome::AlreadyBack) => {}
            Ok(Outcome::ChangedSince) => {
                undone.left.push(Skipped { path: filed, cause: "it was changed, moved or deleted since".into() });
            }
            Err(error) => {
                let cause = format!("cannot go back to {}: {error}", original.display());
                undone.left.push(Skipped { path: filed, cause });
                undone.pending = Some(journal.path.clone());
            }
        }
    }
    if !dry_run && undone.pending.is_none() {
        journal.mark_undone()?;
    }
    Ok(undone)
}

fn take_back(original: &Path, filed: &Path, hash: u128, dry_run: bool) -> io::Result<Outcome> {
    let is_at_original = has_contents(original, hash);
    if !has_contents(filed, hash) {
        return if is_at_original {
            Ok(Outcome::AlreadyBack)
        } else if looks_unmounted(parent(filed)) {
            Err(io::Error::other("its folder is gone. Is a drive not mounted?"))
        } else {
            Ok(Outcome::ChangedSince)
        };
    }
    if dry_run {
        return Ok(Outcome::Restored);
    }
    let are_two_copies = is_at_original && paths::resolve(original) != paths::resolve(filed) && !original.is_symlink();
    if are_two_copies {
        // The move was cut short between the copy and the removal.
        fs::remove_file(filed)?;
    } else {
        fs::create_dir_all(parent(original))?;
        move_new(filed, original)?;
    }
    Ok(Outcome::Restored)
}

/// A person may have deleted the folder itself. But if the one above it is missing or empty too,
/// that is more likely a mount point.
fn looks_unmounted(folder: &Path) -> bool {
    !parent(folder).read_dir().is_ok_and(|mut entries| entries.next().is_some())
}
