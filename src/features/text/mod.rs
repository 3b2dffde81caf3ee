//! Documents as counts of their words.

mod formats;
mod language;
mod pdf;
mod words;

pub(crate) use formats::{is_text, plain_text};
pub use language::Language;
pub(crate) use words::{count_words, find_words};
