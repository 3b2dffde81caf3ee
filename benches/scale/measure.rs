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

/// The bytes per second that one thread reads from 1 GiB, at best, in eight streams.
pub fn bandwidth() -> f64 {
    let words = black_box(vec![1u64; 1 << 27]);
    let pass = || {
        let streams: Vec<&[[u64; 8]]> = words.as_chunks().0.chunks(1 << 21).collect();
        let mut sums = [0; 8];
        for line in 0..1 << 21 {
            for stream in &streams {
                sums = std::array::from_fn(|lane| sums[lane] ^ stream[line][lane]);
            }
        }
        black_box(sums)
    };
    (0..5).map(|_| f64::from(1 << 30) / timed(pass).1).fold(0.0, f64::max)
}
