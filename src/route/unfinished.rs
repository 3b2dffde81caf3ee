//! Files that another program is still writing. Moving one to another file system would cut it off.

use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustc_hash::FxHashSet;

/// What browsers and download tools call a file until it is whole.
const DRAFT_EXTENSIONS: [&str; 5] = ["part", "partial", "crdownload", "download", "tmp"];

/// The device and inode of each file that was open for writing.
pub(crate) struct Unfinished(FxHashSet<(u64, u64)>);

impl Unfinished {
    /// Linux shows the open files of the user's own processes. Elsewhere, only names tell.
    pub fn now() -> Self {
        let entries = |folder: &Path| folder.read_dir().into_iter().flatten().flatten();
        let descriptors = entries(Path::new("/proc")).flat_map(|process| entries(&process.path().join("fd")));
        // A descriptor's link has the permissions with which the file was opened.
        let writable = descriptors.filter(|link| link.metadata().is_ok_and(|link| link.mode() & 0o200 != 0));
        Self(writable.filter_map(|link| link.path().metadata().ok()).map(|file| (file.dev(), file.ino())).collect())
    }

    pub fn contains(&self, path: &Path) -> bool {
        path.extension().is_some_and(|extension| DRAFT_EXTENSIONS.iter().any(|draft| extension == *draft))
            || path.metadata().is_ok_and(|file| self.0.contains(&(file.dev(), file.ino())))
    }
}
