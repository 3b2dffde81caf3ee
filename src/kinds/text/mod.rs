//! Documents as counts of their words.

mod language;
mod words;

pub use language::Language;
pub(crate) use words::{count_words, find_words};
