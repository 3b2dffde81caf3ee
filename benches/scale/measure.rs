//! Time, heap and memory bandwidth.

use std::hint::black_box;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The process's resident memory that no file backs.
fn heap() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").expect("the benchmark runs on Linux");
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:"));
    1024 * line.and_then(|line| line.trim_end_matches("kB").trim().parse::<u64>().ok()).expect("Linux reports RssAnon")
}

/// Also returns how far the heap grew meanwhile, at its peak.
pub fn with_peak_heap<T>(work: impl FnOnce() -> T) -> (T, u64) {
    let (before, done) = (heap(), AtomicBool::new(false));
    std::thread::scope(|scope| {
        let sampler = scope.spawn(|| {
            let mut peak = before;
            while !done.load(Ordering::Relaxed) {
                std::thread::sleep(Duration::from_millis(10));
                peak = peak.max(heap());
            }
            peak - before
        });
        let outcome = work();
        done.store(true, Ordering::Relaxed);
        (outcome, sampler.join().expect("sampling does not panic"))
    })
}

/// The bytes per second that one thread reads from 1 GiB of huge pages, with the best number of streams.
pub fn bandwidth() -> f64 {
    let mut memory = memmap2::MmapMut::map_anon(1 << 30).expect("there is a spare GiB");
    // Without huge pages the figure is merely lower.
    _ = memory.advise(memmap2::Advice::HugePage);
    memory.fill(1);
    let lines = black_box(memory.as_chunks::<64>().0);
    // A byte of each cache line brings in all of it.
    let pass = |streams: usize| {
        let length = lines.len() / streams;
        let row = |line: usize| (0..streams).fold(0, |sum, stream| sum ^ lines[stream * length + line][0]);
        black_box((0..length).fold(0, |sum, line| sum ^ row(line)))
    };
    [1, 2, 4, 8].repeat(3).into_iter().map(|streams| f64::from(1 << 30) / timed(|| pass(streams)).1).fold(0.0, f64::max)
}
