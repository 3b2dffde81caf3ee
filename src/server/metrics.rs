//! Request counts and latencies, in Prometheus's text format.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::time::Duration;

use parking_lot::Mutex;

use crate::collection::Collection;

const BUCKETS: [f64; 9] = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, f64::INFINITY];

#[derive(Default)]
struct Series {
    by_status: BTreeMap<u16, u64>,
    within: [u64; BUCKETS.len()],
    seconds: f64,
}

#[derive(Default)]
pub(crate) struct Metrics(Mutex<BTreeMap<String, Series>>);

fn label(text: &str) -> String {
    text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n")
}

impl Metrics {
    /// `route` is one of a fixed set: `mrml`, or an HTTP route's pattern.
    pub fn record(&self, route: &str, status: u16, took: Duration) {
        let mut all = self.0.lock();
        let series = all.entry(route.into()).or_default();
        *series.by_status.entry(status).or_default() += 1;
        series.seconds += took.as_secs_f64();
        series
            .within
            .iter_mut()
            .zip(BUCKETS)
            .for_each(|(count, bound)| *count += u64::from(took.as_secs_f64() <= bound));
    }

    pub fn render(&self, collections: &[Collection]) -> String {
        let (all, mut text) = (self.0.lock(), String::new());
        text += "# HELP giftr_documents Documents in a collection.\n# TYPE giftr_documents gauge\n";
        for collection in collections {
            let _ = writeln!(text, "giftr_documents{{collection=\"{}\"}} {}", label(collection.id()), collection.len());
        }
        text += "# HELP giftr_requests_total Requests answered. An MRML reply with an error counts as 400.\n# TYPE giftr_requests_total counter\n";
        for (route, (status, count)) in
            all.iter().flat_map(|(route, series)| series.by_status.iter().map(move |entry| (route, entry)))
        {
            let _ = writeln!(text, "giftr_requests_total{{route=\"{route}\",status=\"{status}\"}} {count}");
        }
        text +=
            "# HELP giftr_request_duration_seconds Time to answer.\n# TYPE giftr_request_duration_seconds histogram\n";
        for (route, series) in all.iter() {
            for (count, bound) in series.within.iter().zip(BUCKETS) {
                let bound = if bound.is_finite() { bound.to_string() } else { "+Inf".into() };
                let _ =
                    writeln!(text, "giftr_request_duration_seconds_bucket{{route=\"{route}\",le=\"{bound}\"}} {count}");
            }
            let _ = writeln!(text, "giftr_request_duration_seconds_sum{{route=\"{route}\"}} {}", series.seconds);
            let _ = writeln!(
                text,
                "giftr_request_duration_seconds_count{{route=\"{route}\"}} {}",
                series.within[BUCKETS.len() - 1]
            );
        }
        text
    }
}
