//! The state of one message while it is answered.

use std::net::IpAddr;
use std::sync::Arc;

use super::sessions::Sessions;
use crate::collection::Collection;
use crate::error::{Error, Result};
use crate::gift::algorithms::{DEFAULT_ALGORITHM, Node};
use crate::server::Service;

pub(super) struct Exchange<'a> {
    pub service: &'a Service,
    pub sessions: &'a Sessions,
    /// The address at which the client reached this machine.
    pub via: IpAddr,
    /// The root's `session-id`.
    pub stated_session: &'a str,
    /// The session that this message opened.
    pub opened_session: Option<String>,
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
        let of = |id| self.sessions.with(id, |session| session.algorithm.clone());
        let configured = of(self.stated_session).or_else(|_| of(self.session()))?;
        configured.map_or_else(
            || self.service.catalog.configured().algorithms.named(DEFAULT_ALGORITHM, None).map(Arc::new),
            Ok,
        )
    }

    pub fn collection_of(&self, node: &Node) -> Result<Collection> {
        let catalog = &self.service.catalog;
        let id = node
            .collection
            .clone()
            .or_else(|| Some(catalog.configured().config.collections.first()?.config.id.clone()));
        catalog.collection(&id.ok_or_else(|| Error::NotFound("the server has no collections".into()))?)
    }
}
