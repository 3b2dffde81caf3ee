//! What is in this collection? The accessor, its updates, and the home that lists it.

pub(crate) mod accessor;
pub(crate) mod copies;
pub(crate) mod explain;
pub(crate) mod keys;
pub(crate) mod search;
pub(crate) mod settings;
pub(crate) mod update;
pub(crate) mod writer;

pub(crate) use accessor::shuffled;
pub use accessor::{Collection, Description, Element, Statistics};
pub use search::{Example, Hit, Query};
pub(crate) use search::{MAX_EXAMPLES, NEUTRAL};
pub use update::IndexReport;
pub use writer::CollectionWriter;
