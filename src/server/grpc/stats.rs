//! The counts and durations of one RPC's calls. Each thread adds to arrays of its own, and a scrape sums them.
//!
//! The `metrics` crate's histograms keep each sample until the next scrape, and its counters would
//! bounce one cache line between all serving threads.

use std::fmt::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use tonic::Code;

use crate::server::observe::{BUCKETS, heading};
use crate::service::{SHARD_COUNT, own_shard};

const CALLS: &str = "grantd_grpc_calls_total";
const DURATION: &str = "grantd_grpc_call_duration_seconds";
const CODES: [&str; 17] = [
    "OK",
    "CANCELLED",
    "UNKNOWN",
    "INVALID_ARGUMENT",
    "DEADLINE_EXCEEDED",
    "NOT_FOUND",
    "ALREADY_EXISTS",
    "PERMISSION_DENIED",
    "RESOURCE_EXHAUSTED",
    "FAILED_PRECONDITION",
    "ABORTED",
    "OUT_OF_RANGE",
    "UNIMPLEMENTED",
    "INTERNAL",
    "UNAVAILABLE",
    "DATA_LOSS",
    "UNAUTHENTICATED",
];

pub fn code_name(code: Code) -> &'static str {
    CODES.get(code as usize).unwrap_or(&"UNKNOWN")
}

#[derive(Default)]
pub struct CallStats(Box<[Shard; SHARD_COUNT]>);

#[derive(Default)]
#[repr(align(128))]
struct Shard {
    codes: [AtomicU64; CODES.len()],
    buckets: [AtomicU64; BUCKETS.len() + 1],
    nanoseconds: AtomicU64,
}

impl CallStats {
    #[inline]
    pub fn count(&self, code: Code, elapsed: Option<Duration>) {
        let Some(shard) = self.0.get(own_shard()) else {
            return;
        };
        increment(&shard.codes, code as usize);
        if let Some(elapsed) = elapsed {
            let bucket = BUCKETS.partition_point(|bound| Duration::from_micros(*bound) < elapsed);
            increment(&shard.buckets, bucket);
            let nanoseconds = elapsed.as_nanos() as u64;
            shard.nanoseconds.fetch_add(nanoseconds, Relaxed);
        }
    }

    fn total(&self, count: impl Fn(&Shard) -> Option<&AtomicU64>) -> u64 {
        let counts = self.0.iter().filter_map(count);
        counts.map(|count| count.load(Relaxed)).sum()
    }
}

fn increment(counts: &[AtomicU64], index: usize) {
    if let Some(count) = counts.get(index) {
        count.fetch_add(1, Relaxed);
    }
}

pub struct Series<'a> {
    pub labels: String,
    pub is_timed: bool,
    pub stats: &'a CallStats,
}

pub fn render(page: &mut String, all: &[Series<'_>]) -> fmt::Result {
    let help = "gRPC calls ended, by method and status.";
    heading(page, CALLS, "counter", help)?;
    for Series { labels, stats, .. } in all {
        for (index, code) in CODES.iter().enumerate() {
            let count = stats.total(|shard| shard.codes.get(index));
            if count > 0 || index == Code::Ok as usize {
                writeln!(page, "{CALLS}{{{labels},code=\"{code}\"}} {count}")?;
            }
        }
    }
    let help = "Time from a call's headers to its answer. Checks are timed 1 in 16.";
    heading(page, DURATION, "histogram", help)?;
    for series in all.iter().filter(|series| series.is_timed) {
        render_durations(page, series)?;
    }
    Ok(())
}

fn render_durations(page: &mut String, series: &Series<'_>) -> fmt::Result {
    let Series { labels, stats, .. } = series;
    let bounds = BUCKETS.map(|micros| (micros as f64 / 1e6).to_string());
    let mut count = 0;
    for (index, bound) in bounds.into_iter().chain(["+Inf".to_owned()]).enumerate() {
        count += stats.total(|shard| shard.buckets.get(index));
        writeln!(page, "{DURATION}_bucket{{{labels},le=\"{bound}\"}} {count}")?;
    }
    let seconds = stats.total(|shard| Some(&shard.nanoseconds)) as f64 / 1e9;
    writeln!(page, "{DURATION}_sum{{{labels}}} {seconds}")?;
    writeln!(page, "{DURATION}_count{{{labels}}} {count}")
}
