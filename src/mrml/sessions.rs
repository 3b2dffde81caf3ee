//! Sessions: two names and an algorithm, under an id that cannot be guessed.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::error::{Error, Result};
use crate::gift::algorithms::Node;

/// Ids are exact as floating-point numbers, which is how some clients hold integers.
const IDS: std::ops::Range<u64> = 1 << 40..1 << 53;
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub(super) struct Session {
    pub name: String,
    /// A signature of the user's name and password, if a password was given.
    pub owner: Option<String>,
    /// `None` until the session is configured.
    pub algorithm: Option<Arc<Node>>,
    /// A closed session can only be deleted.
    pub closed: bool,
}

struct Table {
    sessions: HashMap<u64, (Session, Instant)>,
    swept: Instant,
}

pub(super) struct Sessions {
    table: Mutex<Table>,
    limit: usize,
    lifetime: Duration,
}

fn unknown(id: &str) -> Error {
    Error::NotFound(format!("there is no open session {id:.40?}; it may have expired, so open a new one"))
}

impl Sessions {
    pub fn new(limit: usize, lifetime: Duration) -> Self {
        Self { table: Mutex::new(Table { sessions: HashMap::new(), swept: Instant::now() }), limit, lifetime }
    }

    pub fn open(&self, session: Session) -> Result<u64> {
        let mut table = self.table.lock();
        let is_full = table.sessions.len() >= self.limit;
        if is_full || table.swept.elapsed() > SWEEP_INTERVAL {
            table.sessions.retain(|_, (session, used)| used.elapsed() < self.lifetime && !(is_full && session.closed));
            table.swept = Instant::now();
        }
        if table.sessions.len() >= self.limit {
            return Err(Error::Unavailable(format!(
                "the server has its limit of {} live sessions (--max-sessions); try again later",
                self.limit
            )));
        }
        let id = std::iter::repeat_with(|| rand::random_range(IDS))
            .find(|id| !table.sessions.contains_key(id))
            .unwrap_or_default();
        table.sessions.insert(id, (session, Instant::now()));
        Ok(id)
    }

    /// Uses an open session, which keeps it alive.
    pub fn with<T>(&self, id: &str, work: impl FnOnce(&mut Session) -> T) -> Result<T> {
        let mut table = self.table.lock();
        let found = id.trim().parse().ok().and_then(|id| table.sessions.get_mut(&id));
        let (session, used) = found
            .filter(|(session, used)| !session.closed && used.elapsed() < self.lifetime)
            .ok_or_else(|| unknown(id))?;
        *used = Instant::now();
        Ok(work(session))
    }

    pub fn delete(&self, id: &str) -> Result<()> {
        id.trim()
            .parse()
            .ok()
            .and_then(|id| self.table.lock().sessions.remove(&id))
            .map(drop)
            .ok_or_else(|| unknown(id))
    }

    /// The ids and names of the caller's own session, and of those opened with the same password.
    pub fn list(&self, own: &str, owner: Option<&str>) -> Vec<(u64, String)> {
        let table = self.table.lock();
        let live =
            table.sessions.iter().filter(|(_, (session, used))| !session.closed && used.elapsed() < self.lifetime);
        let theirs = live.filter(|(id, (session, _))| {
            own.parse() == Ok(**id) || owner.is_some() && session.owner.as_deref() == owner
        });
        let mut listed: Vec<_> = theirs.map(|(id, (session, _))| (*id, session.name.clone())).collect();
        listed.sort();
        listed
    }
}
