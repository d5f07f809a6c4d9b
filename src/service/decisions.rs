//! Counts decisions by their reason.
//!
//! Each thread adds to an array of its own, and a scrape sums them. A counter of the `metrics`
//! crate would bounce one cache line between all serving threads.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};

use crate::proto::v1::Reason;

/// More threads than this share.
pub const SHARD_COUNT: usize = 16;
/// More than there are.
const REASONS: usize = 16;

/// The counts, by the number of their reason on the wire.
#[repr(align(128))]
struct Shard([AtomicU64; REASONS]);

static SHARDS: [Shard; SHARD_COUNT] =
    [const { Shard([const { AtomicU64::new(0) }; REASONS]) }; SHARD_COUNT];

/// Which shard of a counter this thread adds to.
#[inline]
pub fn own_shard() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local! {
        static OWN: usize = THREADS.fetch_add(1, Relaxed) % SHARD_COUNT;
    }
    OWN.with(|own| *own)
}

#[inline]
pub(super) fn count(reasons: impl Iterator<Item = Reason>) {
    // A batch makes one atomic addition for each reason, not for each check.
    let mut counts = [0; REASONS];
    for reason in reasons {
        if let Some(count) = counts.get_mut(reason as usize) {
            *count += 1;
        }
    }
    let Some(Shard(totals)) = SHARDS.get(own_shard()) else {
        return;
    };
    for (total, count) in totals.iter().zip(counts) {
        if count > 0 {
            total.fetch_add(count, Relaxed);
        }
    }
}

/// Each reason, and how many decisions have had it.
pub fn decision_counts() -> impl Iterator<Item = (Reason, u64)> {
    let reasons = (1..).map_while(|number| Reason::try_from(number).ok());
    reasons.map(|reason| {
        let counts = SHARDS
            .iter()
            .filter_map(|shard| shard.0.get(reason as usize));
        (reason, counts.map(|count| count.load(Relaxed)).sum())
    })
}

/// As metrics, logs and AuthZEN spell it: `not_granted`.
pub fn reason_name(reason: Reason) -> String {
    let name = reason.as_str_name().trim_start_matches("REASON_");
    name.to_lowercase()
}
