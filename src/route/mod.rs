//! Which category fits this vector best, if any?

mod category;
pub(crate) mod filing;
mod router;
mod rule;
mod rules;
mod stored;
#[cfg(test)]
mod tests;
pub(crate) mod undo;
pub(crate) mod unfinished;
mod validate;

pub use category::Category;
pub use router::{Routed, Router};
pub use rule::{Decision, DecisionRule, Training};
pub(crate) use rules::rule_named;
pub use rules::{BestRule, CentroidRule};
pub(crate) use stored::Shelf;
pub(crate) use validate::cross_validate;
