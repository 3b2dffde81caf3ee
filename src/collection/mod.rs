//! What is in this collection? The accessor, its updates, and the home that lists it.

mod accessor;
pub(crate) mod catalog;
mod copies;
pub(crate) mod evaluate;
pub(crate) mod explain;
pub(crate) mod export;
mod home;
mod join;
mod keys;
mod manage;
mod naming;
mod open;
mod repair;
mod replica;
mod search;
mod settings;
mod update;
pub(crate) mod watch;
mod writer;

pub(crate) use accessor::shuffled;
pub use accessor::{Collection, Description, Element, Statistics};
pub(crate) use home::Choice;
pub use home::Home;
pub use manage::IndexOptions;
pub use search::{Example, Hit, Query};
pub(crate) use search::{MAX_EXAMPLES, NEUTRAL, Prepared};
pub use update::IndexReport;
pub use writer::CollectionWriter;
