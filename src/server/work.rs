//! Where a server's work runs. Tokio's threads only move bytes, its blocking threads wait, and
//! rayon's compute.

use std::sync::LazyLock;

use parking_lot::{Condvar, Mutex};
use rayon::{ThreadPool, ThreadPoolBuilder};

static RUNNING: Mutex<usize> = Mutex::new(0);
static FINISHED: Condvar = Condvar::new();

struct Turn;

impl Drop for Turn {
    fn drop(&mut self) {
        *RUNNING.lock() -= 1;
        FINISHED.notify_one();
    }
}

/// Runs a request's computation on rayon, and waits for it. Only a few are let in at a time: a
/// rayon thread that waits for a subtask starts other work on the same stack, which would
/// otherwise bury one request under many. `work` must not wait for a lock that a request holds.
pub(crate) fn compute<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let mut running = RUNNING.lock();
    FINISHED.wait_while(&mut running, |running| *running >= 2 * rayon::current_num_threads());
    *running += 1;
    drop(running);
    let _turn = Turn;
    rayon::scope(|_| work())
}

/// Runs long work that someone is waiting for. It has threads of its own, so searches do not queue behind it.
pub(crate) fn beside_searches<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| ThreadPoolBuilder::new().build().ok());
    run_on(&POOL, work)
}

/// Runs long work on threads that give way to searches.
pub(crate) fn in_background<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    static POOL: LazyLock<Option<ThreadPool>> = LazyLock::new(|| {
        let give_way = |_| {
            // Elsewhere this would lower the priority of the whole process. Any lower, and the work
            // would hardly move on a busy machine.
            #[cfg(target_os = "linux")]
            let _ = rustix::process::nice(10);
        };
        ThreadPoolBuilder::new().start_handler(give_way).build().ok()
    });
    run_on(&POOL, work)
}

fn run_on<T: Send>(pool: &Option<ThreadPool>, work: impl FnOnce() -> T + Send) -> T {
    match pool {
        Some(pool) => pool.install(work),
        None => work(),
    }
}
