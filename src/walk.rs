//! Which files does a folder hold?

use std::fs::{self, DirEntry, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};
use rayon::prelude::*;

use crate::error::{Error, IoContext, Result};
use crate::{charset, paths};

const IGNORE_FILE: &str = ".giftrignore";
/// What file managers and network drives leave behind, besides hidden files.
const CLUTTER: [&str; 10] = [
    "@eaDir",
    "#recycle",
    "#snapshot",
    "@Recycle",
    "$RECYCLE.BIN",
    "System Volume Information",
    "__MACOSX",
    "Thumbs.db",
    "ehthumbs.db",
    "desktop.ini",
];
const CLUTTER_ENDINGS: [&str; 2] = ["_thumbnails", ".lrdata"];

/// A file that was left out, and why.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Skipped {
    /// The file or folder.
    pub path: PathBuf,
    /// The cause, for people.
    pub cause: String,
}

impl Skipped {
    /// Keeps an error that blames the file, and passes on any other.
    pub(crate) fn from_error(path: &Path, error: Error) -> Result<Self> {
        match error {
            Error::Unreadable { cause, .. } => Ok(Self { path: path.into(), cause }),
            other => Err(other),
        }
    }
}

/// A file's size and modification time in nanoseconds since 1970.
pub(crate) fn size_and_time(metadata: &Metadata) -> (u64, i64) {
    (metadata.len(), metadata.mtime().saturating_mul(1_000_000_000).saturating_add(metadata.mtime_nsec()))
}

/// The hash by which a file's contents are recognised.
pub(crate) fn hash_of(path: &Path) -> io::Result<u128> {
    let mut hasher = xxhash_rust::xxh3::Xxh3::new();
    io::copy(&mut fs::File::open(path)?, &mut hasher)?;
    Ok(hasher.digest128())
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Found {
    pub path: PathBuf,
    pub size: u64,
    pub modified: i64,
}

#[derive(Default)]
pub(crate) struct Listing {
    /// Ordered by the bytes of their paths.
    pub files: Vec<Found>,
    pub skipped: Vec<Skipped>,
    /// Folders and files that could not be looked at, so nothing is known about them.
    pub unknown: Vec<PathBuf>,
}

impl Listing {
    /// Notes one path. A link to a file is followed; a link to a folder is not, so none can loop.
    fn add(&mut self, path: PathBuf, metadata: io::Result<Metadata>) {
        let cause = match metadata {
            Ok(metadata) if metadata.is_file() => {
                let (size, modified) = size_and_time(&metadata);
                return self.files.push(Found { path, size, modified });
            }
            Ok(metadata) if metadata.is_dir() => {
                if path.is_symlink() { "a link to a folder is not followed" } else { "a folder, not a file" }.into()
            }
            Ok(_) => "not a regular file".into(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {
                if path.is_symlink() { "a link to nothing" } else { "no such file" }.into()
            }
            Err(error) => {
                self.unknown.push(path.clone());
                error.to_string()
            }
        };
        self.skipped.push(Skipped { path, cause });
    }

    pub fn join(mut self, other: Self) -> Self {
        self.files.extend(other.files);
        self.skipped.extend(other.skipped);
        self.unknown.extend(other.unknown);
        self
    }

    fn sorted(mut self) -> Self {
        self.files.par_sort_unstable_by(|a, b| paths::to_bytes(&a.path).cmp(paths::to_bytes(&b.path)));
        self.files.dedup_by(|a, b| a.path.as_os_str() == b.path.as_os_str());
        self.skipped.sort_by(|a, b| a.path.cmp(&b.path));
        self
    }

    /// Exactly these files.
    pub fn of_files(files: &[PathBuf]) -> Self {
        let add = |mut listing: Self, file: &PathBuf| {
            listing.add(paths::resolve(file), fs::metadata(file));
            listing
        };
        files.par_iter().fold(Self::default, add).reduce(Self::default, Self::join).sorted()
    }
}

/// What to leave out besides hidden files, clutter and what `.giftrignore` files name.
#[derive(Clone, Default)]
pub(crate) struct Walk {
    /// Patterns as in `.gitignore`.
    pub patterns: Vec<String>,
    /// Resolved paths.
    pub folders: Vec<PathBuf>,
}

fn matcher<'a>(folder: &Path, patterns: impl Iterator<Item = &'a str>) -> Result<Gitignore, ignore::Error> {
    let mut builder = GitignoreBuilder::new(folder);
    for pattern in patterns {
        builder.add_line(None, pattern)?;
    }
    builder.build()
}

impl Walk {
    /// The files below `root`, which is resolved.
    pub fn list(&self, root: &Path) -> Result<Listing> {
        root.read_dir().on("read the folder", root)?;
        let excluded = matcher(root, self.patterns.iter().map(String::as_str))
            .map_err(|error| Error::Invalid(format!("--exclude: {error}")))?;
        Ok(self.descend(root, &[&excluded])?.sorted())
    }

    /// Files, and the files below folders, in the order given and each once.
    pub fn expand(&self, arguments: &[PathBuf]) -> Result<Listing> {
        let mut all = Listing::default();
        for argument in arguments {
            let is_folder = fs::metadata(argument).on("read", argument)?.is_dir();
            all = all.join(if is_folder {
                self.list(&paths::resolve(argument))?
            } else {
                Listing::of_files(std::slice::from_ref(argument))
            });
        }
        let mut seen = rustc_hash::FxHashSet::default();
        all.files.retain(|file| seen.insert(file.path.clone()));
        Ok(all)
    }

    fn descend(&self, folder: &Path, outer: &[&Gitignore]) -> Result<Listing> {
        let mut listing = Listing::default();
        let entries: Vec<DirEntry> = match folder.read_dir().and_then(Iterator::collect) {
            Ok(entries) => entries,
            Err(error) => {
                listing.add(folder.into(), Err(error));
                return Ok(listing);
            }
        };
        let own =
            entries.iter().find(|entry| entry.file_name() == IGNORE_FILE && entry.path().is_file()).map(|entry| {
                let bytes = fs::read(entry.path()).on("read", entry.path())?;
                matcher(folder, charset::decode(&bytes, None).split(['\r', '\n']))
                    .map_err(|error| Error::Invalid(format!("{}: {error}", entry.path().display())))
            });
        let own = own.transpose()?;
        let matchers: Vec<&Gitignore> = own.iter().chain(outer.iter().copied()).collect();
        let visit = |listing: Result<Listing>, entry: &DirEntry| {
            let (mut listing, path, kind) = (listing?, entry.path(), entry.file_type().ok());
            let is_folder = kind.is_some_and(|kind| kind.is_dir());
            let verdict =
                matchers.iter().map(|matcher| matcher.matched(&path, is_folder)).find(|verdict| !verdict.is_none());
            if verdict.map_or_else(|| is_clutter(&path, is_folder), |verdict| verdict.is_ignore())
                || is_folder && self.folders.contains(&path)
            {
                return Ok(listing);
            } else if is_folder {
                return Ok(listing.join(self.descend(&path, &matchers)?));
            }
            let metadata = if kind.is_some_and(|kind| kind.is_file()) { entry.metadata() } else { fs::metadata(&path) };
            listing.add(path, metadata);
            Ok(listing)
        };
        entries.par_iter().fold(|| Ok(Listing::default()), visit).try_reduce(Listing::default, |a, b| Ok(a.join(b)))
    }
}

pub(crate) fn is_clutter(path: &Path, is_folder: bool) -> bool {
    let name = path.file_name().unwrap_or_default().as_encoded_bytes();
    name.starts_with(b".")
        || CLUTTER.iter().any(|clutter| name.eq_ignore_ascii_case(clutter.as_bytes()))
        || is_folder && CLUTTER_ENDINGS.iter().any(|ending| name.ends_with(ending.as_bytes()))
}
