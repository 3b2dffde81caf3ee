//! Follows a folder, and waits until each file has stopped growing.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use notify::{RecommendedWatcher, RecursiveMode, Watcher};
use rustc_hash::FxHashMap;

use crate::collection::update::IndexReport;
use crate::error::Result;
use crate::home::Home;
use crate::home::IndexOptions;
use crate::progress::Progress;
use crate::walk::Found;

/// A file is read once it has stayed the same for this long.
const SETTLING_TIME: Duration = Duration::from_secs(2);
/// The least time between two looks, which gathers a burst of changes.
const PAUSE: Duration = Duration::from_millis(500);
/// Network drives send no events, so the folder is also looked at this often.
const RESCAN: Duration = Duration::from_secs(60);
const RESCAN_WITHOUT_EVENTS: Duration = Duration::from_secs(5);

struct Sighting {
    size: u64,
    modified: i64,
    since: Instant,
    handed_out: bool,
    /// How often it has failed, and when it is next worth a try.
    failures: u32,
    retry_at: Option<Instant>,
}

pub(crate) struct Follower {
    watcher: Option<RecommendedWatcher>,
    events: (SyncSender<()>, Receiver<()>),
    seen: FxHashMap<PathBuf, Sighting>,
    seen_before: FxHashMap<PathBuf, Sighting>,
}

impl Follower {
    /// Changes below `ignored` do not count.
    pub fn new(folder: &Path, ignored: Vec<PathBuf>) -> Self {
        let events = sync_channel(1);
        let sender = events.0.clone();
        let on_event = move |event: notify::Result<notify::Event>| {
            let is_ignored = |path: &PathBuf| ignored.iter().any(|ignored| path.starts_with(ignored));
            if !event.is_ok_and(|event| {
                event.kind.is_access() || !event.paths.is_empty() && event.paths.iter().all(is_ignored)
            }) {
                let _ = sender.try_send(());
            }
        };
        let watcher = notify::recommended_watcher(on_event)
            .and_then(|mut watcher| watcher.watch(folder, RecursiveMode::Recursive).map(|()| watcher));
        let watcher = watcher
            .inspect_err(|error| {
                tracing::warn!("no change events for {} ({error}); looking every few seconds instead", folder.display())
            })
            .ok();
        Self { watcher, events, seen: FxHashMap::default(), seen_before: FxHashMap::default() }
    }

    /// True once for each version of a file, when that has settled.
    pub fn is_ready(&mut self, file: &Found) -> bool {
        let same =
            self.seen_before.remove(&file.path).filter(|seen| (seen.size, seen.modified) == (file.size, file.modified));
        let mut seen = same.unwrap_or(Sighting {
            size: file.size,
            modified: file.modified,
            since: Instant::now(),
            handed_out: false,
            failures: 0,
            retry_at: None,
        });
        let ready = !seen.handed_out && seen.since.elapsed() >= SETTLING_TIME
            || seen.retry_at.take_if(|due| *due <= Instant::now()).is_some();
        seen.handed_out |= ready;
        self.seen.insert(file.path.clone(), seen);
        ready
    }

    /// Takes a file that was handed out as not settled after all.
    pub fn postpone(&mut self, path: &Path) {
        self.seen.get_mut(path).into_iter().for_each(|seen| (seen.since, seen.handed_out) = (Instant::now(), false));
    }

    /// Offers a file again at some later look, since the cause may pass. Each failure doubles the wait.
    pub fn note_failure(&mut self, path: &Path) {
        if let Some(seen) = self.seen.get_mut(path) {
            seen.retry_at = Some(Instant::now() + PAUSE * (1 << seen.failures.min(20)));
            seen.failures += 1;
        }
    }

    /// Offers every file again, because the last round failed.
    pub fn retry(&mut self) {
        self.seen.extend(self.seen_before.drain());
        self.seen.values_mut().for_each(|seen| seen.handed_out = false);
        let _ = self.events.0.try_send(());
    }

    /// Waits until another look is due. Returns false once `stop` is set.
    pub fn wait(&mut self, stop: &AtomicBool) -> bool {
        self.seen_before = std::mem::take(&mut self.seen);
        let mut due = self.seen_before.values().any(|seen| !seen.handed_out);
        let (start, rescan) = (Instant::now(), if self.watcher.is_some() { RESCAN } else { RESCAN_WITHOUT_EVENTS });
        while !stop.load(Ordering::SeqCst) {
            if start.elapsed() >= if due { PAUSE } else { rescan } {
                return true;
            }
            due |= self.events.1.recv_timeout(Duration::from_millis(50)) != Err(RecvTimeoutError::Timeout);
        }
        false
    }
}

impl Home {
    /// One round of following a folder: an update with the files that have settled.
    pub(crate) fn index_settled(
        &self,
        options: &IndexOptions,
        follower: &mut Follower,
        progress: &mut Progress,
    ) -> Result<IndexReport> {
        self.index_ready_files(options, Some(&mut |file| follower.is_ready(file)), progress)
            .inspect(|report| report.skipped.iter().for_each(|file| follower.note_failure(&file.path)))
            .inspect_err(|_| follower.retry())
    }
}
