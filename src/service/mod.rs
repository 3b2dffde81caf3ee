//! What can a user ask for? Each request is written once here, and every front end calls it.

pub(crate) mod check;
pub(crate) mod evaluate;
pub(crate) mod export;
pub(crate) mod watch;
