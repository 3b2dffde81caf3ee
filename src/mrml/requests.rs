//! Carries out the requests of a message, in order, and collects their answers.

use std::net::IpAddr;
use std::sync::Arc;

use super::advice::message_for_client;
use super::configuration::{algorithm_list, collection_list, property_sheet, server_properties};
use super::exchange::Exchange;
use super::sessions::{Session, Sessions};
use super::{MAX_ELEMENTS, MAX_REQUESTS_PER_MESSAGE};
use crate::error::{Result, invalid};
use crate::gift::xml::{self, Element};
use crate::server::ServerState;

const MAX_NAME_BYTES: usize = 256;
/// Half of one of these would do something other than what was meant.
const NEED_ALL_CHILDREN: [&str; 5] =
    ["query-step", "configure-session", "cui-define-router", "cui-route", "cui-accumulate"];

fn error(message: impl ToString) -> Element {
    Element::new("error").with("message", message)
}

/// A reply with nothing but an error.
pub(super) fn error_reply(message: &str) -> Element {
    Element::new("mrml").with("session-id", "").with_children([error(message)])
}

/// The reply to a message. Of a malformed one, the requests before the fault are carried out.
pub(super) fn answer(server: &ServerState, sessions: &Sessions, via: IpAddr, message: &[u8]) -> Element {
    let (root, fault) = xml::parse_leniently(&xml::decode(message), MAX_ELEMENTS);
    let fault = fault.map(|fault| format!("cannot read the request: line {}: {}", fault.line, fault.cause));
    let Some(root) = root.filter(|root| root.name == "mrml") else {
        return error_reply(fault.as_deref().unwrap_or("the root element must be mrml"));
    };
    let stated_session = root.get("session-id").unwrap_or_default();
    let mut exchange = Exchange { server, sessions, via, stated_session, opened_session: None, outside_examples: 0 };
    let answers = exchange.carry_out_all(&root.children);
    let reply = Element::new("mrml").with_children(answers).with_children(fault.map(error));
    with_transaction_of(&root, reply).with("session-id", exchange.session())
}

/// Echoes a request's `transaction-id` in its answer.
fn with_transaction_of(request: &Element, answer: Element) -> Element {
    match request.get("transaction-id") {
        Some(id) => answer.with("transaction-id", id),
        None => answer,
    }
}

fn acknowledge(session: &str) -> Element {
    Element::new("acknowledge-session-op").with("session-id", session)
}

/// An attribute that a session keeps, and whose size must therefore be bounded.
fn name<'a>(request: &'a Element, attribute: &str) -> Result<&'a str> {
    let name = request.get(attribute).unwrap_or_default();
    if name.len() > MAX_NAME_BYTES {
        invalid!("{attribute} is longer than the limit of {MAX_NAME_BYTES} bytes");
    }
    Ok(name)
}

impl Exchange<'_> {
    fn carry_out_all(&mut self, requests: &[Element]) -> Vec<Element> {
        if requests.len() > MAX_REQUESTS_PER_MESSAGE {
            return vec![error(format!("the message has more than the limit of {MAX_REQUESTS_PER_MESSAGE} requests"))];
        }
        let mut answers = Vec::new();
        for request in requests {
            // An element that a fault cut short has no span.
            if request.span.is_empty() && NEED_ALL_CHILDREN.contains(&request.name.as_str()) {
                continue;
            }
            match self.carry_out(request) {
                Ok(answer) => answers.extend(answer),
                Err(failure) => answers.push(error(message_for_client(self.server, &failure))),
            }
        }
        answers
    }

    /// `None` for an unknown element, which MRML says to ignore.
    fn carry_out(&mut self, request: &Element) -> Result<Option<Element>> {
        let catalog = &self.server.catalog;
        Ok(Some(match request.name.as_str() {
            "open-session" => self.open_session(request)?,
            "rename-session" => self.rename_session(request)?,
            "close-session" => self.close_session(request)?,
            "delete-session" => self.delete_session(request)?,
            "configure-session" => self.configure_session(request)?,
            "get-sessions" => self.session_list(request),
            "get-collections" => collection_list(catalog),
            "get-algorithms" => algorithm_list(catalog),
            "get-configuration" => Element::new("configuration-description")
                .with_children([collection_list(catalog), algorithm_list(catalog)]),
            "get-property-sheet" => property_sheet(catalog, request)?,
            "get-server-properties" => server_properties(&self.server.policy),
            // Sessions keep no history and every request stands alone, so there is nothing to change.
            "user-data" | "begin-transaction" | "end-transaction" => {
                tracing::debug!(request = request.name, attributes = ?request.attributes);
                with_transaction_of(request, acknowledge(self.session()))
            }
            "query-step" | "cui-random-images" => self.query(request)?,
            "cui-get-routers" | "cui-define-router" | "cui-route" | "cui-accumulate" | "cui-reset-router" => {
                self.router_request(request)?
            }
            "cui-ihandshake" => invalid!("cui-ihandshake is obsolete; use open-session"),
            _ => return Ok(None),
        }))
    }

    /// What stands for the user of a request, if that has a password.
    fn owner(&self, request: &Element) -> Option<String> {
        let password = request.get("password").filter(|password| !password.is_empty())?;
        Some(self.server.signature(&format!("user {:?} {password}", request.get("user-name"))))
    }

    /// The session that a request names, or else the message's.
    fn session_of<'r>(&'r self, request: &'r Element) -> &'r str {
        request.get("session-id").unwrap_or(self.session())
    }

    fn open_session(&mut self, request: &Element) -> Result<Element> {
        let session_name = name(request, "session-name")?;
        let user_name = name(request, "user-name")?;
        let session = Session { name: session_name.into(), owner: self.owner(request), algorithm: None };
        self.opened_session = Some(self.sessions.open(session)?.to_string());
        Ok(acknowledge(self.session()).with("session-name", session_name).with("user-name", user_name))
    }

    fn rename_session(&self, request: &Element) -> Result<Element> {
        let id = self.session_of(request);
        let name = name(request, "session-name")?;
        self.sessions.with(id, |session| session.name = name.into())?;
        Ok(acknowledge(id))
    }

    fn close_session(&self, request: &Element) -> Result<Element> {
        let id = self.session_of(request);
        self.sessions.close(id)?;
        Ok(acknowledge(id))
    }

    fn delete_session(&self, request: &Element) -> Result<Element> {
        let id = self.session_of(request);
        self.sessions.delete(id)?;
        Ok(acknowledge(id))
    }

    fn configure_session(&self, request: &Element) -> Result<Element> {
        // A client whose session has expired should hear that before anything else.
        self.sessions.with(self.session(), |_| ())?;
        let Some(algorithm) = request.children_named("algorithm").next() else {
            invalid!("configure-session needs an algorithm element")
        };
        let root = self.server.catalog.configured().algorithms.complete(algorithm)?;
        for id in root.all().into_iter().filter_map(|node| node.collection.as_ref()) {
            self.server.catalog.collection(id)?;
        }
        self.sessions.with(self.session(), |session| session.algorithm = Some(Arc::new(root)))?;
        Ok(acknowledge(self.session()))
    }

    fn session_list(&self, request: &Element) -> Element {
        let sessions = self.sessions.list(self.session(), self.owner(request).as_deref());
        let describe = |(id, name)| Element::new("session").with("session-id", id).with("session-name", name);
        Element::new("session-list").with_children(sessions.into_iter().map(describe))
    }
}
