//! Takes moves back, by their journal.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};

use super::filing::{JOURNAL_EXTENSION, Move, move_new, parent};
use crate::error::{Error, IoContext, Result, invalid};
use crate::paths::{self, StoredPath};
use crate::walk::{Skipped, hash_of};

/// What undoing did.
#[derive(Default)]
pub(crate) struct Undone {
    /// Where each file was, and where it is again.
    pub restored: Vec<(PathBuf, PathBuf)>,
    pub left: Vec<Skipped>,
    /// The journal, if it stays the latest because another try may bring back more.
    pub pending: Option<PathBuf>,
}

/// Moves the files of the latest run back, however far that run got.
pub(crate) fn undo(journals: &Path, dry_run: bool) -> Result<Undone> {
    let files = journals.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    let journal = files.filter(|path| path.extension().is_some_and(|extension| extension == JOURNAL_EXTENSION)).max();
    let journal = journal.ok_or_else(|| Error::NotFound("there is no move to undo".into()))?;
    let held = File::options().append(true).open(&journal).on("open", &journal)?;
    if matches!(held.try_lock(), Err(TryLockError::WouldBlock)) {
        invalid!("the last `giftr route` is still moving files; stop it first");
    }
    let mut undone = Undone::default();
    // A line that is cut off was never acted on.
    let text = fs::read(&journal).on("read", &journal)?;
    for Move { from: StoredPath(from), to: StoredPath(to), hash } in
        text.rsplit(|&byte| byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok())
    {
        let is_ours = |path: &Path| path.is_file() && hash_of(path).is_ok_and(|found| found == hash);
        let outcome = match (is_ours(&from), is_ours(&to)) {
            (true, false) => continue,
            (false, false) if parent(parent(&to)).read_dir().is_ok_and(|mut entries| entries.next().is_some()) => {
                undone.left.push(Skipped { path: to, cause: "it was changed, moved or deleted since".into() });
                continue;
            }
            (false, false) => Err(io::Error::other("its folder is gone. Is a drive not mounted?")),
            _ if dry_run => Ok(()),
            // The move was cut short between the copy and the removal.
            (true, true) if paths::resolve(&from) != paths::resolve(&to) && !from.is_symlink() => fs::remove_file(&to),
            _ => fs::create_dir_all(parent(&from)).and_then(|()| move_new(&to, &from)),
        };
        match outcome {
            Ok(()) => undone.restored.push((to, from)),
            Err(error) => {
                undone.left.push(Skipped { path: to, cause: format!("cannot go back to {}: {error}", from.display()) });
                undone.pending = Some(journal.clone());
            }
        }
    }
    if !dry_run && undone.pending.is_none() {
        // The journal stays readable, for the files that could not go back.
        fs::rename(&journal, journal.with_extension("undone")).on("rename", &journal)?;
    }
    Ok(undone)
}
