//! Request counts and latencies, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::{self, Write};
use std::time::Duration;

use parking_lot::Mutex;

use crate::collection::Collection;

/// The upper bounds of the histogram's buckets, in seconds.
const BUCKETS: [f64; 9] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, f64::INFINITY];

/// The requests of one route.
#[derive(Default)]
struct Series {
    by_status: BTreeMap<u16, u64>,
    /// For each bucket, the requests that took at most its bound.
    within: [u64; BUCKETS.len()],
    total_seconds: f64,
}

#[derive(Default)]
pub(crate) struct Metrics {
    by_route: Mutex<BTreeMap<String, Series>>,
}

impl Metrics {
    /// `route` is one of a fixed set: `mrml`, or an HTTP route's pattern.
    pub fn record(&self, route: &str, status: u16, took: Duration) {
        let seconds = took.as_secs_f64();
        let mut by_route = self.by_route.lock();
        let series = by_route.entry(route.into()).or_default();
        *series.by_status.entry(status).or_default() += 1;
        series.total_seconds += seconds;
        for (count, bound) in series.within.iter_mut().zip(BUCKETS) {
            *count += u64::from(seconds <= bound);
        }
    }

    pub fn render(&self, collections: &[Collection]) -> String {
        let by_route = self.by_route.lock();
        let mut text = String::new();
        write_sizes(&mut text, collections)
            .and_then(|()| write_counts(&mut text, &by_route))
            .and_then(|()| write_durations(&mut text, &by_route))
            .expect("a string takes every write");
        text
    }
}

fn write_heading(text: &mut String, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(text, "# HELP {name} {help}\n# TYPE {name} {kind}")
}

fn write_sizes(text: &mut String, collections: &[Collection]) -> fmt::Result {
    const NAME: &str = "giftr_documents";
    write_heading(text, NAME, "gauge", "Documents in a collection.")?;
    for collection in collections {
        let label = collection.id().replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
        writeln!(text, "{NAME}{{collection=\"{label}\"}} {}", collection.len())?;
    }
    Ok(())
}

fn write_counts(text: &mut String, by_route: &BTreeMap<String, Series>) -> fmt::Result {
    const NAME: &str = "giftr_requests_total";
    write_heading(text, NAME, "counter", "Requests answered. An MRML reply with an error counts as 400.")?;
    for (route, series) in by_route {
        for (status, count) in &series.by_status {
            writeln!(text, "{NAME}{{route=\"{route}\",status=\"{status}\"}} {count}")?;
        }
    }
    Ok(())
}

fn write_durations(text: &mut String, by_route: &BTreeMap<String, Series>) -> fmt::Result {
    const NAME: &str = "giftr_request_duration_seconds";
    write_heading(text, NAME, "histogram", "Time to answer.")?;
    for (route, series) in by_route {
        for (count, bound) in series.within.iter().zip(BUCKETS) {
            let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
            writeln!(text, "{NAME}_bucket{{route=\"{route}\",le=\"{bound}\"}} {count}")?;
        }
        writeln!(text, "{NAME}_sum{{route=\"{route}\"}} {}", series.total_seconds)?;
        writeln!(text, "{NAME}_count{{route=\"{route}\"}} {}", series.by_status.values().sum::<u64>())?;
    }
    Ok(())
}
