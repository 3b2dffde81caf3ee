//! The state of one message while it is answered.

use std::net::IpAddr;
use std::sync::Arc;

use super::sessions::Sessions;
use crate::collection::Collection;
use crate::error::Result;
use crate::gift::algorithms::{DEFAULT_ALGORITHM, Node};
use crate::server::ServerState;
use crate::service::merged_search;

pub(super) struct Exchange<'a> {
    pub server: &'a ServerState,
    pub sessions: &'a Sessions,
    /// The address at which the client reached this machine.
    pub via: IpAddr,
    /// The root's `session-id`.
    pub stated_session: &'a str,
    /// The session that this message opened.
    pub opened_session: Option<String>,
    /// How many of the message's examples so far were not in the collection.
    pub outside_examples: usize,
}

impl Exchange<'_> {
    /// The session that configuration acts on, and that the reply names.
    pub fn session(&self) -> &str {
        self.opened_session.as_deref().unwrap_or(self.stated_session)
    }

    /// The algorithm that queries use. As in GIFT it is that of the root's session, but a made-up
    /// id there gives way to a session that has just been opened.
    pub fn algorithm(&self) -> Result<Arc<Node>> {
        let algorithm_of = |id| self.sessions.with(id, |session| session.algorithm.clone());
        match algorithm_of(self.stated_session).or_else(|_| algorithm_of(self.session()))? {
            Some(configured) => Ok(configured),
            None => self.server.catalog.configured().algorithms.named(DEFAULT_ALGORITHM, None).map(Arc::new),
        }
    }

    pub fn collection_of(&self, node: &Node) -> Result<Collection> {
        merged_search::collection_of(&self.server.catalog, node)
    }
}
