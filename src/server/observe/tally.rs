//! The counts that every call adds to. They are fixed arrays, one set to a thread, summed at a scrape.
//!
//! The `metrics` crate's histograms keep each sample until the next scrape, and its counters would
//! bounce one cache line between all serving threads.

use std::fmt::{self, Write};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use tonic::Code;

use crate::proto::v1;
use crate::server::guard::routes::{RPCS, Rpc};
use crate::snapshot::Decision;

/// More threads than this share.
const SHARD_COUNT: usize = 16;
/// More than there are.
const REASONS: usize = 16;
/// Upper bounds, in microseconds.
pub const BUCKETS: [u64; 13] = [
    5, 10, 25, 50, 100, 250, 1_000, 5_000, 25_000, 100_000, 500_000, 2_500_000, 10_000_000,
];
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

#[repr(align(128))]
struct Shard {
    /// By the number of their reason on the wire.
    decisions: [AtomicU64; REASONS],
    calls: Box<[Calls]>,
}

#[derive(Default)]
struct Calls {
    codes: [AtomicU64; CODES.len()],
    buckets: [AtomicU64; BUCKETS.len() + 1],
    nanoseconds: AtomicU64,
}

static SHARDS: LazyLock<[Shard; SHARD_COUNT]> = LazyLock::new(|| {
    std::array::from_fn(|_| Shard {
        decisions: Default::default(),
        calls: RPCS.iter().map(|_| Calls::default()).collect(),
    })
});

thread_local! {
    static OWN: Option<&'static Shard> = {
        static THREADS: AtomicUsize = AtomicUsize::new(0);
        SHARDS.get(THREADS.fetch_add(1, Relaxed) % SHARD_COUNT)
    };
}

fn bump(counts: &[AtomicU64], index: usize) {
    if let Some(count) = counts.get(index) {
        count.fetch_add(1, Relaxed);
    }
}

#[inline]
pub fn count_decisions(decisions: &[Decision]) {
    let Some(shard) = OWN.with(|own| *own) else {
        return;
    };
    let mut counts = [0; REASONS];
    for decision in decisions {
        counts
            .get_mut(v1::Reason::from(decision.reason()) as usize)
            .into_iter()
            .for_each(|count| *count += 1);
    }
    for (total, count) in shard
        .decisions
        .iter()
        .zip(counts)
        .filter(|(_, count)| *count > 0)
    {
        total.fetch_add(count, Relaxed);
    }
}

pub fn count_call(rpc: &Rpc, code: Code, elapsed: Option<Duration>) {
    let Some(calls) = OWN
        .with(|own| *own)
        .and_then(|shard| shard.calls.get(rpc.index))
    else {
        return;
    };
    bump(&calls.codes, code as usize);
    if let Some(elapsed) = elapsed {
        bump(
            &calls.buckets,
            BUCKETS.partition_point(|bound| Duration::from_micros(*bound) < elapsed),
        );
        calls
            .nanoseconds
            .fetch_add(elapsed.as_nanos() as u64, Relaxed);
    }
}

pub fn code_name(code: Code) -> &'static str {
    CODES.get(code as usize).unwrap_or(&"UNKNOWN")
}

pub fn reason_name(reason: v1::Reason) -> String {
    reason
        .as_str_name()
        .trim_start_matches("REASON_")
        .to_lowercase()
}

fn total(count: impl Fn(&Shard) -> Option<&AtomicU64>) -> u64 {
    SHARDS
        .iter()
        .filter_map(count)
        .map(|count| count.load(Relaxed))
        .sum()
}

pub fn heading(page: &mut String, name: &str, kind: &str, help: &str) -> fmt::Result {
    writeln!(page, "# HELP {name} {help}\n# TYPE {name} {kind}")
}

/// In Prometheus' text format.
pub fn render(page: &mut String) -> fmt::Result {
    heading(
        page,
        "grantd_decisions_total",
        "counter",
        "Checks decided, by outcome and reason.",
    )?;
    for reason in (1..).map_while(|number| v1::Reason::try_from(number).ok()) {
        let (allowed, count) = (
            reason == v1::Reason::Granted,
            total(|shard| shard.decisions.get(reason as usize)),
        );
        writeln!(
            page,
            "grantd_decisions_total{{allowed=\"{allowed}\",reason=\"{}\"}} {count}",
            reason_name(reason)
        )?;
    }
    heading(
        page,
        "grantd_grpc_calls_total",
        "counter",
        "gRPC calls ended, by method and status.",
    )?;
    for rpc in RPCS.iter() {
        for (index, code) in CODES.iter().enumerate() {
            let count = total(|shard| shard.calls.get(rpc.index)?.codes.get(index));
            if count > 0 || index == Code::Ok as usize {
                writeln!(
                    page,
                    "grantd_grpc_calls_total{{{},code=\"{code}\"}} {count}",
                    labels(rpc)
                )?;
            }
        }
    }
    heading(
        page,
        DURATION,
        "histogram",
        "Time from a call's headers to its answer. Checks are timed 1 in 16.",
    )?;
    RPCS.iter()
        .filter(|rpc| !rpc.streams_replies)
        .try_for_each(|rpc| render_durations(page, rpc))
}

const DURATION: &str = "grantd_grpc_call_duration_seconds";

fn labels(rpc: &Rpc) -> String {
    format!("method=\"{}\",service=\"{}\"", rpc.method, rpc.service)
}

fn render_durations(page: &mut String, rpc: &Rpc) -> fmt::Result {
    let (labels, mut count) = (labels(rpc), 0);
    let bounds = BUCKETS
        .iter()
        .map(|micros| (*micros as f64 / 1e6).to_string())
        .chain(["+Inf".to_owned()]);
    for (index, bound) in bounds.enumerate() {
        count += total(|shard| shard.calls.get(rpc.index)?.buckets.get(index));
        writeln!(page, "{DURATION}_bucket{{{labels},le=\"{bound}\"}} {count}")?;
    }
    let seconds = total(|shard| Some(&shard.calls.get(rpc.index)?.nanoseconds)) as f64 / 1e9;
    writeln!(
        page,
        "{DURATION}_sum{{{labels}}} {seconds}\n{DURATION}_count{{{labels}}} {count}"
    )
}
