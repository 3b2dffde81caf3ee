//! Is a collection whole, and can it be made whole again?

use crate::error::Error;
use crate::index::{MANIFEST, file_number};

/// Whether an error is about one of an index's files, which a repair would rebuild.
pub(crate) fn is_about_an_index(error: &Error) -> bool {
    let path = match error {
        Error::Damaged { path, .. } => path,
        Error::Io { path, .. } if error.is_missing_file() => path,
        _ => return false,
    };
    let name = path.file_name().and_then(|name| name.to_str()).unwrap_or_default();
    name == MANIFEST || file_number(name).is_some()
}

/// Whether an error is about a damaged model, which installing it again would replace.
pub(crate) fn is_about_a_model(error: &Error) -> bool {
    matches!(error, Error::Damaged { path, .. } if path.extension().is_some_and(|extension| extension == "onnx"))
}
