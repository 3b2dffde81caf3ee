//! Sessions: two names and an algorithm, under an id that cannot be guessed.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;

use crate::error::{Error, Result};
use crate::gift::algorithms::Node;

/// Ids are exact as floating-point numbers, which is how some clients hold integers.
const IDS: Range<u64> = 1 << 40..1 << 53;
/// Expired sessions are dropped when another is opened, but while there is room only this often.
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

pub(super) struct Session {
    pub name: String,
    /// A signature of the user's name and password, if a password was given.
    pub owner: Option<String>,
    /// `None` until the session is configured.
    pub algorithm: Option<Arc<Node>>,
}

struct Entry {
    /// `None` once it is closed. It can then only be deleted.
    session: Option<Session>,
    last_used: Instant,
}

struct Table {
    entries: HashMap<u64, Entry>,
    last_swept: Instant,
}

pub(super) struct Sessions {
    table: Mutex<Table>,
    limit: usize,
    /// How long an unused session lives.
    lifetime: Duration,
}

fn unknown(id: &str) -> Error {
    Error::NotFound(format!("there is no open session {id:.40?}; it may have expired, so open a new one"))
}

fn number(id: &str) -> Result<u64> {
    id.trim().parse().map_err(|_| unknown(id))
}

impl Sessions {
    pub fn new(limit: usize, lifetime: Duration) -> Self {
        Self { table: Mutex::new(Table { entries: HashMap::new(), last_swept: Instant::now() }), limit, lifetime }
    }

    fn has_expired(&self, entry: &Entry) -> bool {
        entry.last_used.elapsed() >= self.lifetime
    }

    /// Returns the new session's id.
    pub fn open(&self, session: Session) -> Result<u64> {
        let mut table = self.table.lock();
        let is_full = table.entries.len() >= self.limit;
        if is_full || table.last_swept.elapsed() > SWEEP_INTERVAL {
            // A closed session is kept only while there is room for it.
            table.entries.retain(|_, entry| !self.has_expired(entry) && (entry.session.is_some() || !is_full));
            table.last_swept = Instant::now();
        }
        if table.entries.len() >= self.limit {
            return Err(Error::Unavailable(format!(
                "the server has its limit of {} live sessions (--max-sessions); try again later",
                self.limit
            )));
        }
        let mut id = rand::random_range(IDS);
        while table.entries.contains_key(&id) {
            id = rand::random_range(IDS);
        }
        table.entries.insert(id, Entry { session: Some(session), last_used: Instant::now() });
        Ok(id)
    }

    /// Uses an open session, which keeps it alive.
    pub fn with<T>(&self, id: &str, work: impl FnOnce(&mut Session) -> T) -> Result<T> {
        let mut table = self.table.lock();
        let session = self.touch(&mut table, id)?.session.as_mut();
        session.map(work).ok_or_else(|| unknown(id))
    }

    pub fn close(&self, id: &str) -> Result<()> {
        self.touch(&mut self.table.lock(), id)?.session = None;
        Ok(())
    }

    /// The entry of an open session, noted as used.
    fn touch<'t>(&self, table: &'t mut Table, id: &str) -> Result<&'t mut Entry> {
        match table.entries.get_mut(&number(id)?) {
            Some(entry) if entry.session.is_some() && !self.has_expired(entry) => {
                entry.last_used = Instant::now();
                Ok(entry)
            }
            _ => Err(unknown(id)),
        }
    }

    pub fn delete(&self, id: &str) -> Result<()> {
        match self.table.lock().entries.remove(&number(id)?) {
            Some(_) => Ok(()),
            None => Err(unknown(id)),
        }
    }

    /// The names, by id, of the caller's own session and of those opened with the same password.
    pub fn list(&self, own_id: &str, owner: Option<&str>) -> BTreeMap<u64, String> {
        let own_id = number(own_id).ok();
        let mut names = BTreeMap::new();
        for (&id, entry) in &self.table.lock().entries {
            let Some(session) = entry.session.as_ref().filter(|_| !self.has_expired(entry)) else { continue };
            let has_same_owner = owner.is_some() && session.owner.as_deref() == owner;
            if own_id == Some(id) || has_same_owner {
                names.insert(id, session.name.clone());
            }
        }
        names
    }
}
