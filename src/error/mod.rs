//! The library's one error type.

mod refusal;

use std::io;
use std::path::{Path, PathBuf};

use crate::feature_id::FeatureId;
pub(crate) use refusal::{FeatureOwner, FeatureSetting, Refusal, RefusalClass};

/// The result of a fallible giftr call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong. The message names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused an operation on a file.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    Io {
        /// What was tried, such as "read".
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's error.
        source: io::Error,
    },
    /// A file that giftr wrote is no longer as it was written.
    #[error("{} is damaged: {cause}", path.display())]
    #[non_exhaustive]
    Damaged {
        /// The damaged file.
        path: PathBuf,
        /// What is wrong with it.
        cause: String,
    },
    /// A file was written by a newer giftr.
    #[error("{} has format version {got}, but this giftr reads up to {expected}; upgrade giftr", path.display())]
    #[non_exhaustive]
    Version {
        /// The file.
        path: PathBuf,
        /// The newest version that this build reads.
        expected: u32,
        /// The file's version.
        got: u32,
    },
    /// Another writer holds the lock.
    #[error("another giftr is writing to {}; try again when it has finished", path.display())]
    #[non_exhaustive]
    Locked {
        /// The locked folder.
        path: PathBuf,
    },
    /// A document gave no features.
    #[error("{name}: {cause}")]
    #[non_exhaustive]
    Unreadable {
        /// The document's path or name.
        name: String,
        /// Why it could not be read.
        cause: String,
    },
    /// A line of a text file is wrong.
    #[error("{}, line {line}: {cause}", path.display())]
    #[non_exhaustive]
    Syntax {
        /// The file.
        path: PathBuf,
        /// The line, counted from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A sum that must stay non-negative would not.
    #[error("the sum is negative at feature {feature}")]
    #[non_exhaustive]
    Negative {
        /// The first negative feature.
        feature: FeatureId,
    },
    /// A collection, document, router, category or model does not exist.
    #[error("{0}")]
    NotFound(String),
    /// The name is taken.
    #[error("{0}")]
    Exists(String),
    /// The request makes no sense as it stands.
    #[error("{0}")]
    Invalid(String),
    /// This cannot be done now; trying later may work.
    #[error("{0}")]
    Unavailable(String),
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// For giftr's own front ends. Public functions turn it into one of the variants above.
    #[doc(hidden)]
    #[error(transparent)]
    Refused(#[from] Refusal),
}

impl Error {
    /// The error as public functions return it. Programs match on `NotFound`, `Exists`, `Invalid`
    /// and `Unavailable`, so a refusal must reach them as one of those.
    pub(crate) fn into_public(self) -> Self {
        let Self::Refused(refusal) = self else { return self };
        let message = refusal.to_string();
        match refusal.class() {
            RefusalClass::NotFound => Self::NotFound(message),
            RefusalClass::Exists => Self::Exists(message),
            RefusalClass::Invalid => Self::Invalid(message),
            RefusalClass::Unavailable => Self::Unavailable(message),
        }
    }

    pub(crate) fn damaged(path: impl Into<PathBuf>, cause: impl ToString) -> Self {
        Self::Damaged { path: path.into(), cause: cause.to_string() }
    }

    pub(crate) fn syntax(path: &Path, line: usize, cause: impl ToString) -> Self {
        Self::Syntax { path: path.into(), line, cause: cause.to_string() }
    }

    pub(crate) fn unreadable(name: impl ToString, cause: impl ToString) -> Self {
        Self::Unreadable { name: name.to_string(), cause: cause.to_string() }
    }

    pub(crate) fn is_missing_file(&self) -> bool {
        matches!(self, Self::Io { source, .. } if source.kind() == io::ErrorKind::NotFound)
    }
}

/// Adds the action and the path to an I/O error.
pub(crate) trait IoContext<T> {
    fn on(self, action: &'static str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T> IoContext<T> for io::Result<T> {
    fn on(self, action: &'static str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|source| Error::Io { action, path: path.as_ref().into(), source })
    }
}

/// Returns [`Error::Invalid`] with a formatted message.
macro_rules! invalid {
    ($($message:tt)*) => {
        return Err($crate::error::Error::Invalid(format!($($message)*)))
    };
}
pub(crate) use invalid;
