//! What all handlers share, and how they leave tokio's threads.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::http::StatusCode;
use parking_lot::Mutex;
use tokio::sync::Semaphore;

use super::cache::Cache;
use super::problem::Problem;
use crate::collection::{Collection, CollectionWriter, Element};
use crate::error::{Error, Result};
use crate::progress::Progress;
use crate::server::Service;
use crate::server::work::beside_searches;

const THUMBNAIL_BYTES: usize = 128 << 20;
const UPLOAD_BYTES: usize = 512 << 20;
/// How long a change waits for the server's own indexing.
const WRITER_PATIENCE: Duration = Duration::from_secs(5);

pub(super) type Shared = State<Arc<App>>;
pub(super) type Answer<T> = Result<Json<T>, Problem>;
pub(super) type Groups = Arc<Vec<Vec<Element>>>;

pub(super) struct App {
    pub service: Arc<Service>,
    pub thumbnails: Cache,
    pub uploads: Cache,
    /// The duplicates of the commit for which they were last asked.
    pub duplicates: Mutex<Option<(Collection, Groups)>>,
    /// Each request takes one, and one more for each MiB of its body.
    pub capacity: Semaphore,
}

impl App {
    pub fn new(service: Arc<Service>) -> Self {
        let capacity = Semaphore::new(service.policy.max_connections);
        Self {
            service,
            thumbnails: Cache::new(THUMBNAIL_BYTES),
            uploads: Cache::new(UPLOAD_BYTES),
            duplicates: Mutex::default(),
            capacity,
        }
    }

    pub fn collection(&self, name: &str) -> Result<Collection> {
        self.service.catalog.collection(name)
    }

    pub fn ensure_writable(&self) -> Result<(), Problem> {
        if self.service.policy.read_only {
            Err(Problem::new(StatusCode::FORBIDDEN, "the server runs with --read-only"))
        } else {
            Ok(())
        }
    }

    /// Changes a collection in one commit.
    pub fn change<T: Send>(
        &self,
        collection: &Collection,
        change: impl FnOnce(&mut CollectionWriter) -> Result<T> + Send,
    ) -> Result<T> {
        let _turn = self
            .service
            .writing
            .try_lock_for(WRITER_PATIENCE)
            .ok_or_else(|| Error::Unavailable("the server is indexing; try again when it has finished".into()))?;
        let mut writer = self.service.catalog.home.writer_of(Some(collection.id()))?;
        beside_searches(|| {
            change(&mut writer).and_then(|outcome| writer.commit(&mut Progress::none()).map(|()| outcome))
        })
    }
}

/// Runs a handler's work on a thread that may wait.
pub(super) async fn blocking<T: Send + 'static>(
    State(app): Shared,
    work: impl FnOnce(&App) -> Result<T> + Send + 'static,
) -> Result<T, Problem> {
    let outcome = tokio::task::spawn_blocking(move || work(&app)).await;
    Ok(outcome.map_err(|_| {
        Problem::new(StatusCode::INTERNAL_SERVER_ERROR, "the server failed on this request; its log says why")
    })??)
}
