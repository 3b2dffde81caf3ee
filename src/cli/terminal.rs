//! Standard error and signals: messages, the progress bar, and Ctrl-C.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::Write;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressState, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};

use super::output::printable;
use crate::decode::is_guarded;
use crate::error::Error;
use crate::progress::{Progress, Status};
use crate::storage::mapping;
use crate::walk::Skipped;

const BAR: &str = "{msg:16} {wide_bar} {human_pos}/{human_len}  {rate}/s  {eta} left";
const COUNTER: &str = "{msg:16} {human_pos}";

/// Set by the first SIGINT or SIGTERM. The second ends the process at once, which is safe too.
pub(super) static INTERRUPTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| {
    let flag = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        let _ = signal_hook::flag::register_conditional_default(signal, flag.clone());
        let _ = signal_hook::flag::register(signal, flag.clone());
    }
    flag
});

pub(super) fn prepare_process() {
    mapping::survive_lost_pages();
    // With a handler, a file size limit gives an error like a full disk, and does not kill.
    let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !is_guarded() {
            report(panic);
        }
    }));
}

/// Logs go to standard error; `GIFTR_LOG` names the level.
pub(super) fn start_logging() {
    let level = std::env::var("GIFTR_LOG").ok().and_then(|level| level.parse().ok()).unwrap_or(tracing::Level::INFO);
    let _ = tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .with_max_level(level)
        .with_target(false)
        .log_internal_errors(false)
        .try_init();
}

/// A line on standard error. If that is closed, the work goes on.
pub(super) fn tell(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "{}", printable(message));
}

/// Lists skipped files. A cause that many share, such as a missing converter, is said once.
pub(super) fn tell_skipped(skipped: &[Skipped]) {
    let mut by_cause: BTreeMap<&str, Vec<_>> = BTreeMap::new();
    skipped.iter().for_each(|file| by_cause.entry(&file.cause).or_default().push(file.path.display()));
    for (cause, files) in by_cause {
        if files.len() > 1 && cause.contains("install") {
            tell(format_args!("skipped {} files: {cause}", files.len()));
            files.iter().for_each(|file| tell(format_args!("  {file}")));
        } else {
            files.iter().for_each(|file| tell(format_args!("skipped {file}: {cause}")));
        }
    }
}

/// An error after which the work goes on, with its advice.
#[allow(dead_code)]
pub(super) fn warn(error: &Error) {
    tell(format_args!("warning: {}", super::advice::with_advice(error)));
}

/// A bar on a terminal, and nothing elsewhere. Ctrl-C cancels.
pub(super) fn progress() -> Progress<'static> {
    observed_progress(|_| ())
}

pub(super) fn observed_progress<'a>(mut observe: impl FnMut(Status) + Send + 'a) -> Progress<'a> {
    let (mut shown, interrupted): (Option<(&str, ProgressBar)>, _) = (None, INTERRUPTED.clone());
    Progress::every(Duration::from_millis(100), move |status| {
        observe(status);
        shown.take_if(|shown| shown.0 != status.stage || status.done == status.total);
        if status.done != status.total {
            shown.get_or_insert_with(|| (status.stage, bar(status))).1.set_position(status.done);
        }
        if interrupted.load(Ordering::SeqCst) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    })
}

fn bar(status: Status) -> ProgressBar {
    let rate = |state: &ProgressState, out: &mut dyn std::fmt::Write| _ = write!(out, "{:.0}", state.per_sec());
    let style = ProgressStyle::with_template(if status.total == 0 { COUNTER } else { BAR })
        .expect("the templates are valid")
        .with_key("rate", rate);
    let bar = ProgressBar::new(status.total)
        .with_style(style)
        .with_message(status.stage)
        .with_position(status.done)
        .with_finish(ProgressFinish::AndClear);
    bar.reset_eta();
    bar
}
