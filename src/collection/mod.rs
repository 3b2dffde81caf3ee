//! What is in one collection, and how is it brought up to date?

mod accessor;
mod copies;
mod explain;
mod features;
mod filter;
mod import;
pub(crate) mod keys;
#[cfg(test)]
mod migration_tests;
mod open;
mod originals;
mod query;
mod repair;
mod sample;
mod search;
mod settings;
mod snippet;
mod update;
mod upgrade;
mod writer;

pub(crate) use accessor::FieldSummary;
pub use accessor::{Collection, Element};
pub(crate) use explain::{Explanation, FeatureShare, GroupShare};
pub use features::{Description, Statistics};
pub use query::{Example, Hit, Query};
pub(crate) use repair::{Repaired, Wreck};
pub(crate) use sample::shuffled;
pub(crate) use search::{MAX_EXAMPLES, NEUTRAL, Prepared};
pub(crate) use settings::{ADDED_FOLDER, Settings};
pub(crate) use snippet::Piece;
pub use update::IndexReport;
pub(crate) use update::{ReadinessCheck, UpdateRules, update};
pub(crate) use upgrade::{Upgrade, UpgradeRules, Upgraded};
pub use writer::CollectionWriter;
pub(crate) use writer::{DEFAULT_MEMORY, Start};
