//! When each call of a fixed rate is due.
//!
//! Latency counts from that moment, not from the send. So a server that stalls is charged for every call that
//! it held up, and not only for the few that were under way.

use std::time::{Duration, Instant};

/// Tokio's timer can wake this much too late, which would count as latency.
const TIMER_SLACK: Duration = Duration::from_millis(2);

pub struct Pace {
    first: Instant,
    per_second: f64,
    taken: u64,
}

impl Pace {
    /// The share of one of `callers`, whose turns are spread evenly.
    pub fn new(start: Instant, rate: f64, position: usize, callers: usize) -> Self {
        Self {
            first: start + Duration::from_secs_f64(position as f64 / rate),
            per_second: rate / callers as f64,
            taken: 0,
        }
    }

    pub fn due(&self) -> Instant {
        self.first + Duration::from_secs_f64(self.taken as f64 / self.per_second)
    }

    pub fn advance(&mut self, calls: u64) {
        self.taken += calls;
    }

    /// How many calls that are not yet taken are due before `time`.
    pub fn backlog(&self, time: Instant) -> u64 {
        let due =
            (time.saturating_duration_since(self.first).as_secs_f64() * self.per_second).ceil();
        (due as u64).saturating_sub(self.taken)
    }
}

/// Returns by `due`, and perhaps earlier. Close to it, it polls the sockets instead of sleeping.
pub async fn approach(due: Instant) {
    match due
        .checked_sub(TIMER_SLACK)
        .filter(|early| *early > Instant::now())
    {
        Some(early) => tokio::time::sleep_until(early.into()).await,
        None => tokio::task::yield_now().await,
    }
}
