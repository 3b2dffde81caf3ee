//! Carries out the requests of a message, in order, and collects their answers.

use std::net::IpAddr;
use std::sync::Arc;

use super::exchange::Exchange;
use super::sessions::{Session, Sessions};
use super::{MAX_ELEMENTS, MAX_REQUEST_BYTES, MAX_REQUESTS_PER_MESSAGE};
use crate::collection::MAX_EXAMPLES;
use crate::error::{Error, Result, invalid};
use crate::gift::algorithms::DEFAULT_ALGORITHM;
use crate::gift::config::CollectionEntry;
use crate::gift::xml::{self, Element};
use crate::server::{MAX_RESULTS, Service};

const MAX_NAME_BYTES: usize = 256;
/// Half of one of these would do something other than what was meant.
const NEED_ALL_CHILDREN: [&str; 5] =
    ["query-step", "configure-session", "cui-define-router", "cui-route", "cui-accumulate"];

fn error(message: impl ToString) -> Element {
    Element::new("error").with("message", message)
}

/// A reply with nothing but an error.
pub(super) fn refusal(message: &str) -> Element {
    Element::new("mrml").with("session-id", "").with_children([error(message)])
}

pub(super) fn answer(service: &Service, sessions: &Sessions, via: IpAddr, message: &[u8]) -> Element {
    let (root, fault) = xml::parse_leniently(&xml::decode(message), MAX_ELEMENTS);
    let fault = fault.map(|fault| format!("cannot read the request: line {}: {}", fault.line, fault.cause));
    let Some(root) = root.filter(|root| root.name == "mrml") else {
        return refusal(&fault.unwrap_or("the root element must be mrml".into()));
    };
    let stated_session = root.get("session-id").unwrap_or_default();
    let mut exchange = Exchange { service, sessions, via, stated_session, opened_session: None, outside_examples: 0 };
    let mut reply = Element::new("mrml");
    if root.children.len() > MAX_REQUESTS_PER_MESSAGE {
        reply
            .children
            .push(error(format_args!("the message has more than the limit of {MAX_REQUESTS_PER_MESSAGE} requests")));
    } else {
        for request in root
            .children
            .iter()
            .filter(|request| !request.span.is_empty() || !NEED_ALL_CHILDREN.contains(&request.name.as_str()))
        {
            reply
                .children
                .extend(exchange.carry_out(request).unwrap_or_else(|failure| Some(error(for_clients(&failure)))));
        }
    }
    reply.children.extend(fault.map(error));
    root.get("transaction-id").iter().for_each(|id| reply.set("transaction-id", id));
    reply.with("session-id", exchange.session())
}

/// What went wrong with the server's own files is for its log.
fn for_clients(failure: &Error) -> String {
    if matches!(failure, Error::Io { .. } | Error::Damaged { .. } | Error::Version { .. } | Error::Locked { .. }) {
        tracing::error!("{failure}");
        return "the server cannot read or write its files; its log says why".into();
    }
    failure.to_string()
}

/// A configured element without the server's paths and passwords.
fn public(element: &Element) -> Element {
    let is_private = |(name, value): &(String, String)| {
        let by_name = ["-dir", "-location", "-file", "-path"].iter().any(|ending| name.ends_with(ending))
            || name.starts_with("cui-sql")
            || name.contains("password");
        by_name || value.starts_with('/') && !name.ends_with("-id") && !name.ends_with("-name")
    };
    let attributes = element.attributes.iter().filter(|attribute| !is_private(attribute)).cloned().collect();
    Element { attributes, ..Element::new(&element.name) }.with_children(element.children.iter().map(public))
}

fn acknowledge(session: &str) -> Element {
    Element::new("acknowledge-session-op").with("session-id", session)
}

fn name<'a>(request: &'a Element, attribute: &str) -> Result<&'a str> {
    match request.get(attribute).unwrap_or_default() {
        name if name.len() > MAX_NAME_BYTES => {
            invalid!("{attribute} is longer than the limit of {MAX_NAME_BYTES} bytes")
        }
        name => Ok(name),
    }
}

impl Exchange<'_> {
    /// `None` for an unknown element, which MRML says to ignore.
    fn carry_out(&mut self, request: &Element) -> Result<Option<Element>> {
        let own_session = request.get("session-id").unwrap_or(self.session()).to_owned();
        let changed = |outcome: Result<()>| outcome.map(|()| acknowledge(&own_session));
        Ok(Some(match request.name.as_str() {
            "open-session" => self.open_session(request)?,
            "rename-session" => {
                let name = name(request, "session-name")?;
                changed(self.sessions.with(&own_session, |session| session.name = name.into()))?
            }
            "close-session" => changed(
                self.sessions.with(&own_session, |session| *session = Session { closed: true, ..Session::default() }),
            )?,
            "delete-session" => changed(self.sessions.delete(&own_session))?,
            "configure-session" => self.configure(request)?,
            "get-sessions" => {
                let session = |(id, name)| Element::new("session").with("session-id", id).with("session-name", name);
                Element::new("session-list").with_children(
                    self.sessions.list(self.session(), self.owner(request).as_deref()).into_iter().map(session),
                )
            }
            "get-collections" => self.collection_list(),
            "get-algorithms" => self.algorithm_list(),
            "get-configuration" => {
                Element::new("configuration-description").with_children([self.collection_list(), self.algorithm_list()])
            }
            "get-property-sheet" => self.property_sheet(request)?,
            "get-server-properties" => self.properties(),
            // Sessions keep no history and every request stands alone, so there is nothing to change.
            "user-data" | "begin-transaction" | "end-transaction" => {
                tracing::debug!(request = request.name, attributes = ?request.attributes);
                let mut answer = acknowledge(self.session());
                request.get("transaction-id").iter().for_each(|id| answer.set("transaction-id", id));
                answer
            }
            "query-step" | "cui-random-images" => self.query(request)?,
            "cui-get-routers" | "cui-define-router" | "cui-route" | "cui-accumulate" | "cui-reset-router" => {
                self.router_request(request)?
            }
            "cui-ihandshake" => invalid!("cui-ihandshake is obsolete; use open-session"),
            _ => return Ok(None),
        }))
    }

    fn owner(&self, request: &Element) -> Option<String> {
        let password = request.get("password").filter(|password| !password.is_empty())?;
        Some(self.service.signature(&format!("user {:?} {password}", request.get("user-name"))))
    }

    fn open_session(&mut self, request: &Element) -> Result<Element> {
        let (session_name, user_name) = (name(request, "session-name")?, name(request, "user-name")?);
        let id = self.sessions.open(Session {
            name: session_name.into(),
            owner: self.owner(request),
            ..Session::default()
        })?;
        Ok(acknowledge(self.opened_session.insert(id.to_string()))
            .with("session-name", session_name)
            .with("user-name", user_name))
    }

    fn configure(&self, request: &Element) -> Result<Element> {
        self.sessions.with(self.session(), |_| ())?;
        let Some(algorithm) = request.children_named("algorithm").next() else {
            invalid!("configure-session needs an algorithm element")
        };
        let root = self.service.catalog.configured().algorithms.complete(algorithm)?;
        root.all()
            .into_iter()
            .filter(|node| node.collection.is_some())
            .try_for_each(|node| self.collection_of(node).map(drop))?;
        self.sessions.with(self.session(), |session| session.algorithm = Some(Arc::new(root)))?;
        Ok(acknowledge(self.session()))
    }

    fn collection_list(&self) -> Element {
        let (catalog, configured) = (&self.service.catalog, self.service.catalog.configured());
        let listed = configured.config.collections.iter().filter_map(|CollectionEntry { config, element }| {
            Some(
                public(element)
                    .with("collection-name", &config.name)
                    .with("cui-number-of-images", catalog.collection(&config.id).ok()?.len()),
            )
        });
        let mut listed: Vec<Element> = listed.collect();
        listed.sort_by(|a, b| a.get("collection-id").cmp(&b.get("collection-id")));
        Element::new("collection-list").with_children(listed)
    }

    fn algorithm_list(&self) -> Element {
        Element::new("algorithm-list").with_children(self.service.catalog.configured().algorithms.0.iter().map(public))
    }

    /// An algorithm without settings has an empty sheet.
    fn property_sheet(&self, request: &Element) -> Result<Element> {
        let (algorithms, id) =
            (&self.service.catalog.configured().algorithms, request.get("algorithm-id").unwrap_or(DEFAULT_ALGORITHM));
        let nested = || {
            algorithms
                .0
                .iter()
                .flat_map(|top| top.children_named("algorithm"))
                .find(|child| child.get("algorithm-id") == Some(id))
        };
        let sheet = algorithms
            .find(id)
            .or_else(nested)
            .ok_or_else(|| algorithms.unknown(id))?
            .children_named("property-sheet")
            .next()
            .cloned();
        Ok(sheet.unwrap_or_else(|| {
            Element::new("property-sheet")
                .with("property-sheet-id", id)
                .with("property-sheet-type", "subset")
                .with("send-type", "none")
        }))
    }

    fn properties(&self) -> Element {
        let policy = &self.service.policy;
        Element::new("server-properties")
            .with("server-name", "giftr")
            .with("server-version", env!("CARGO_PKG_VERSION"))
            .with("cui-max-request-bytes", MAX_REQUEST_BYTES)
            .with("cui-max-examples", MAX_EXAMPLES)
            .with("cui-max-result-size", MAX_RESULTS)
            .with("cui-idle-seconds", policy.idle_timeout.as_secs())
            .with("cui-session-seconds", policy.session_timeout.as_secs())
    }
}
