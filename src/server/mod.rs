//! What the MRML and the HTTP server share: the open collections, the rules, and the threads.

pub(crate) mod metrics;
pub(crate) mod work;

use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use parking_lot::Mutex;
use sha2::{Digest, Sha256};

use crate::collection::Collection;
use crate::error::Result;
use crate::home::Home;
use crate::home::catalog::Catalog;
use crate::index::DocId;
use crate::paths;
use crate::progress::Status;
use metrics::Metrics;

pub(crate) const MAX_RESULTS: usize = 10_000;

/// What clients may do.
pub(crate) struct Policy {
    pub read_only: bool,
    pub mrml_writes: bool,
    /// Resolved folders from which MRML examples may be read, besides the indexed ones.
    pub example_folders: Vec<PathBuf>,
    /// Each a host, or a host and port.
    pub example_hosts: Vec<String>,
    pub token: Option<String>,
    pub max_connections: usize,
    pub max_sessions: usize,
    pub idle_timeout: Duration,
    pub session_timeout: Duration,
    /// Makes the sequence of random MRML results the same in every run.
    pub repeatable: bool,
}

/// What the server's own indexing is doing.
#[derive(Clone, Default)]
pub(crate) struct Activity {
    /// The collection of the served folder.
    pub collection: Option<String>,
    pub status: Option<Status>,
    pub error: Option<String>,
}

pub(crate) struct Service {
    pub catalog: Catalog,
    pub policy: Policy,
    pub metrics: Metrics,
    pub activity: Mutex<Activity>,
    /// Held by whoever writes to a collection, so that this process's writers take turns.
    pub writing: Mutex<()>,
    pub http: Option<SocketAddr>,
    secret: [u8; 32],
    draws: AtomicU64,
}

impl Service {
    pub fn new(home: Home, policy: Policy, http: Option<SocketAddr>) -> Result<Self> {
        // From the token, if there is one, so that links and cookies outlast a restart.
        let secret = policy.token.as_ref().map_or_else(rand::random, |token| Sha256::digest(token).into());
        let catalog = Catalog::new(home, !policy.read_only)?;
        Ok(Self {
            catalog,
            policy,
            metrics: Metrics::default(),
            activity: Mutex::default(),
            writing: Mutex::default(),
            http,
            secret,
            draws: AtomicU64::new(0),
        })
    }

    pub fn next_seed(&self) -> Option<u64> {
        self.policy.repeatable.then(|| self.draws.fetch_add(1, Ordering::Relaxed))
    }

    /// Proof that this server vouched for `text`. Half the hash, so that it cannot be extended.
    pub fn signature(&self, text: &str) -> String {
        let hash = Sha256::new().chain_update(self.secret).chain_update(text).finalize();
        format!("{:032x}", hash[..16].iter().fold(0, |number, &byte| number << 8 | u128::from(byte)))
    }

    /// A thumbnail's URL for an MRML client that reached this machine at `via`. It is signed,
    /// because such clients have no token and show it on pages of their own.
    pub fn thumbnail_url(&self, collection: &Collection, id: DocId, via: IpAddr) -> Option<String> {
        let mut address = self.http.filter(|_| collection.extractor().kind().is_picture())?;
        if address.ip().is_unspecified() {
            address.set_ip(via.to_canonical());
        }
        let path = format!("{}/thumbnail", document_path(collection, id));
        Some(format!("http://{address}{path}?key={}", self.signature(&path)))
    }
}

/// A document's address in the HTTP API.
pub(crate) fn document_path(collection: &Collection, id: DocId) -> String {
    format!("/api/v1/collections/{}/documents/{id}", paths::file_name(collection.id()))
}
