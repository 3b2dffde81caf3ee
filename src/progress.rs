//! Progress reports and cancellation for long operations.

use std::ops::ControlFlow;
use std::time::{Duration, Instant};

use crate::error::{Error, Result};

/// How far a long operation has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Status {
    /// What is being done, for people: "extracting", "merging" and so on.
    pub stage: &'static str,
    /// The steps of this stage that are done.
    pub done: u64,
    /// The steps of this stage, or 0 if that is not known yet.
    pub total: u64,
}

type Callback<'a> = Box<dyn FnMut(Status) -> ControlFlow<()> + Send + 'a>;

/// A callback that a long operation calls now and then, and that can cancel it.
///
/// ```
/// use std::{ops::ControlFlow, time::Duration};
///
/// let progress = giftr::Progress::every(Duration::from_secs(1), |status| {
///     eprintln!("{}: {} of {}", status.stage, status.done, status.total);
///     ControlFlow::Continue(())
/// });
/// ```
pub struct Progress<'a> {
    callback: Option<Callback<'a>>,
    interval: Duration,
    last: Option<LastReport>,
}

#[derive(Clone, Copy)]
struct LastReport {
    stage: &'static str,
    time: Instant,
}

impl<'a> Progress<'a> {
    /// Reports nothing and never cancels.
    pub fn none() -> Self {
        Self { callback: None, interval: Duration::ZERO, last: None }
    }

    /// Calls `callback` when a stage starts or ends, and at most once per `interval` between.
    /// `ControlFlow::Break` ends the operation with [`Error::Cancelled`].
    pub fn every(interval: Duration, callback: impl FnMut(Status) -> ControlFlow<()> + Send + 'a) -> Self {
        Self { callback: Some(Box::new(callback)), interval, last: None }
    }

    /// Fails with `Error::Cancelled` if the callback says so.
    pub(crate) fn report(&mut self, stage: &'static str, done: usize, total: usize) -> Result<()> {
        let Some(callback) = &mut self.callback else { return Ok(()) };
        let was_just_reported =
            self.last.is_some_and(|last| last.stage == stage && last.time.elapsed() < self.interval);
        if was_just_reported && done != total {
            return Ok(());
        }
        self.last = Some(LastReport { stage, time: Instant::now() });
        match callback(Status { stage, done: done as u64, total: total as u64 }) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }
}
