//! Which pixels, text and vectors are in these bytes?

mod file;
mod guard;
pub(crate) mod picture;
pub(crate) mod text;
pub(crate) mod vectors;

pub(crate) use file::{FileRead, open_with_head, read_whole};
pub(crate) use guard::{guarded, is_guarded};

/// A result whose error is a cause, still without the name of the file.
pub(crate) type Outcome<T> = Result<T, String>;
