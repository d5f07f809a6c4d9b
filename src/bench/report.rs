//! What a load test found. Its fields are those of the JSON output.

use std::collections::BTreeMap;
use std::time::Duration;

use hdrhistogram::{CreationError, Histogram};
use serde::Serialize;

use super::Mode;

const LONGEST_NANOS: u64 = 2 * 3_600_000_000_000;
const MAX_CAUSES: usize = 10;

#[derive(Debug, Serialize)]
pub struct Report {
    pub mode: Mode,
    pub connections: usize,
    pub concurrency: usize,
    /// The calls a second that were due. `None` in a closed loop.
    pub rate: Option<f64>,
    /// Without the warm-up, like the counts and times below.
    pub seconds: f64,
    pub calls: u64,
    pub calls_per_second: f64,
    pub checks_per_second: f64,
    pub latency_us: Latency,
    /// Calls that were due, and still waited for their turn at the end.
    pub unsent: u64,
    /// The answers that were compared with the right ones. This and the faults include the warm-up.
    pub verified: u64,
    pub wrong: Faults,
    pub failed: Faults,
    /// In cores, where it is known.
    pub client_cpu: Option<f64>,
    pub server_cpu: Option<f64>,
    /// The client had no time to spare in a closed loop, so the server may be faster.
    pub client_bound: bool,
    pub writes: Option<WriteReport>,
}

#[derive(Debug, Serialize)]
pub struct WriteReport {
    pub count: u64,
    pub per_second: f64,
    pub latency_us: Latency,
}

impl Report {
    pub fn passed(&self) -> bool {
        self.calls > 0 && self.wrong.count == 0 && self.failed.count == 0
    }
}

/// How many there were, and how often each of the first few causes came up.
#[derive(Debug, Default, Serialize)]
pub struct Faults {
    pub count: u64,
    pub causes: BTreeMap<String, u64>,
}

impl Faults {
    pub fn add(&mut self, cause: String, count: u64) {
        self.count += count;
        if self.causes.len() < MAX_CAUSES || self.causes.contains_key(&cause) {
            *self.causes.entry(cause).or_default() += count;
        }
    }
}

#[derive(Debug, Serialize)]
pub struct Latency {
    pub mean: f64,
    pub p50: f64,
    pub p90: f64,
    pub p99: f64,
    pub p999: f64,
    pub p9999: f64,
    pub max: f64,
}

/// Times, to three significant digits.
pub struct Times(Histogram<u64>);

impl Times {
    pub fn new() -> Result<Self, CreationError> {
        Histogram::new_with_max(LONGEST_NANOS, 3).map(Self)
    }

    pub fn add(&mut self, time: Duration, count: u64) {
        self.0.saturating_record_n(time.as_nanos() as u64, count);
    }

    pub fn len(&self) -> u64 {
        self.0.len()
    }

    pub fn latency(&self) -> Latency {
        let [p50, p90, p99, p999, p9999, max] = [0.5, 0.9, 0.99, 0.999, 0.9999, 1.0]
            .map(|quantile| self.0.value_at_quantile(quantile) as f64 / 1e3);
        Latency {
            mean: self.0.mean().round() / 1e3,
            p50,
            p90,
            p99,
            p999,
            p9999,
            max,
        }
    }
}
