//! When things are read again.

use std::time::{Duration, Instant};

const POLLS_TO_SECOND_LOOK: u32 = 10;
/// What a table that no probe can watch may cost, on average, at each poll.
const UNWATCHED_CALLS_PER_POLL: u64 = 5;

#[derive(Clone, Copy)]
pub struct Pace {
    /// Between pulls.
    pub interval: Duration,
    /// Every row is read again within this time, whatever the probes say.
    pub refresh: Duration,
}

impl Pace {
    /// For a single pull, during which nothing falls due.
    pub const ONCE: Self = Self {
        interval: Duration::from_secs(86_400),
        refresh: Duration::from_secs(86_400),
    };

    /// Spread at random, so that the slices drift apart and no poll has to read them all.
    pub(super) fn next_refresh(self) -> Instant {
        Instant::now() + self.refresh.mul_f64(0.75 + fastrand::f64() / 4.0)
    }

    pub(super) fn second_look(self) -> Instant {
        Instant::now() + self.interval * POLLS_TO_SECOND_LOOK
    }

    /// When to read again a table that no probe can watch, and that takes `calls` to read.
    pub(super) fn next_unwatched_read(self, calls: u64) -> Instant {
        let skipped_polls = polls_per_unwatched_read(calls) - 1;
        let wait = self.interval.saturating_mul(skipped_polls);
        Instant::now() + wait.min(self.refresh)
    }
}

pub fn polls_per_unwatched_read(calls: u64) -> u32 {
    let polls = calls.div_ceil(UNWATCHED_CALLS_PER_POLL).max(1);
    u32::try_from(polls).unwrap_or(u32::MAX)
}
