//! Turns a decoder's panic into the failure of one file.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};

use super::Outcome;

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Runs a decoder, so that its panic costs only the file.
pub(crate) fn guarded<T>(decode: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    let was_guarded = GUARDED.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(decode));
    GUARDED.set(was_guarded);
    outcome.unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(format!("the decoder gave up: {}", message.unwrap_or("no reason given")))
    })
}

/// Whether a panic on this thread will be reported as a file's error.
pub(crate) fn is_guarded() -> bool {
    GUARDED.get()
}
