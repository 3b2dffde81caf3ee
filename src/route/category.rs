//! Categories, and how their examples become vectors.

use std::path::{Path, PathBuf};

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use crate::error::{IoContext, Result};
use crate::kinds::Extractor;
use crate::paths::{self, StoredPath};
use crate::progress::Progress;
use crate::vector::FeatureVector;
use crate::walk::{Found, Skipped, Walk};

/// A name and its examples: any mix of folders, files and vectors. For members of a collection, see
/// [`Collection::category`](crate::Collection::category).
#[derive(Clone, Debug)]
pub struct Category {
    pub(super) name: String,
    pub(crate) paths: Vec<PathBuf>,
    pub(super) vectors: Vec<(String, FeatureVector)>,
}

impl Category {
    /// A category that has no examples yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), paths: Vec::new(), vectors: Vec::new() }
    }

    /// Adds a file, or every file below a folder.
    pub fn with_path(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push(path.into());
        self
    }

    /// Adds a vector of the router's kind. Results name it by `label`.
    pub fn with_vector(mut self, label: impl Into<String>, vector: FeatureVector) -> Self {
        self.vectors.push((label.into(), vector));
        self
    }

    /// One category for each subfolder of `folder`, named after it.
    pub fn from_subfolders(folder: impl AsRef<Path>) -> Result<Vec<Self>> {
        let folder = paths::resolve(folder.as_ref());
        let mut subfolders: Vec<PathBuf> = folder
            .read_dir()
            .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect())
            .on("read the folder", &folder)?;
        subfolders.retain(|path| path.is_dir() && !crate::walk::is_clutter(path, true));
        subfolders.sort();
        Ok(subfolders
            .into_iter()
            .map(|path| Self::new(path.file_name().unwrap_or_default().to_string_lossy()).with_path(path))
            .collect())
    }
}

/// How a document came to be in its category.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Origin {
    Example,
    /// Added by name afterwards.
    Taught,
    /// Added because it was routed there.
    Accumulated,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Member {
    pub category: String,
    pub origin: Origin,
    pub label: String,
    /// The file that an example was read from, with its size and time.
    pub file: Option<(StoredPath, u64, i64)>,
    #[serde(skip)]
    pub vector: FeatureVector,
}

/// Reads the categories' examples. A file that one of `known` was read from is not read again
/// unless it has changed.
pub(super) fn read_examples(
    extractor: &Extractor,
    categories: Vec<Category>,
    known: &[Member],
    progress: &mut Progress,
) -> Result<(Vec<Member>, Vec<Skipped>)> {
    let (mut members, mut skipped, mut files) = (Vec::new(), Vec::new(), Vec::new());
    let example = |category: &str, label, file, vector| Member {
        category: category.into(),
        origin: Origin::Example,
        label,
        file,
        vector,
    };
    for Category { name, paths, vectors } in categories {
        let listing = Walk::default().expand(&paths)?;
        skipped.extend(listing.skipped);
        files.extend(listing.files.into_iter().map(|file| (name.clone(), file)));
        members.extend(vectors.into_iter().map(|(label, vector)| example(&name, label, None, vector)));
    }
    let mut by_file: FxHashMap<_, Vec<&Member>> = FxHashMap::default();
    known.iter().for_each(|member| by_file.entry((&member.category, &member.file)).or_default().push(member));
    let read = |(category, Found { path, size, modified }): &(String, Found)| -> Result<Vec<Member>> {
        let file = Some((StoredPath(path.clone()), *size, *modified));
        if let Some(same) = by_file.get(&(category, &file)) {
            return Ok(same.iter().copied().cloned().collect());
        }
        let documents = extractor.all_in(path)?.into_iter();
        Ok(documents
            .map(|document| {
                example(
                    category,
                    document.id.unwrap_or_else(|| path.display().to_string()),
                    file.clone(),
                    document.vector,
                )
            })
            .collect())
    };
    let round = 16 * rayon::current_num_threads();
    for (index, chunk) in files.chunks(round).enumerate() {
        progress.report("reading examples", index * round, files.len())?;
        for (outcome, (_, file)) in chunk.par_iter().map(read).collect::<Vec<_>>().into_iter().zip(chunk) {
            match outcome {
                Ok(read) => members.extend(read),
                Err(error) => skipped.push(Skipped::from_error(&file.path, error)?),
            }
        }
    }
    progress.report("reading examples", files.len(), files.len())?;
    Ok((members, skipped))
}
