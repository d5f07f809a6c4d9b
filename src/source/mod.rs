//! What feeds an org.

pub mod cache;
pub mod files;
pub mod hub;
pub mod salesforce;
pub mod store;

use std::panic::{self, AssertUnwindSafe};
use std::time::Duration;

use anyhow::anyhow;
use backon::{BackoffBuilder, ExponentialBackoff, ExponentialBuilder};

/// At zero, so that an alert on its increase sees the first.
fn start_counter(name: &'static str, help: &'static str) {
    metrics::describe_counter!(name, help);
    metrics::counter!(name).increment(0);
}

/// Pauses that double from `min` to `max`, each with up to as much again at random.
fn backoff(min: Duration, max: Duration) -> ExponentialBackoff {
    ExponentialBuilder::new()
        .with_min_delay(min)
        .with_max_delay(max)
        .with_jitter()
        .without_max_times()
        .build()
}

/// Makes an error of a panic. If a source's thread died, its orgs would be answered from one revision for good.
fn surviving(work: impl FnOnce() -> anyhow::Result<()>) -> anyhow::Result<()> {
    panic::catch_unwind(AssertUnwindSafe(work))
        .unwrap_or_else(|_| Err(anyhow!("a fault in grantd")))
}
