//! Tells when a heartbeat was sent, without trusting the hub's date or the link's speed.

use std::time::{Duration, Instant};

/// Two machines' clocks are taken to differ in rate by less than one part in this many.
const DRIFT: u32 = 1_000;

pub struct HubClock {
    /// When the call reached the hub, by our clock. It starts too early, which makes data seem older.
    arrival: Instant,
    adjusted: Instant,
}

impl HubClock {
    /// For a call that is about to be made.
    pub fn new(now: Instant) -> Self {
        Self {
            arrival: now,
            adjusted: now,
        }
    }

    /// When the call had lasted for `elapsed`. A heartbeat that sat in a stalled link does not pass for a fresh one.
    pub fn sent(&mut self, elapsed: Duration, now: Instant) -> Option<Instant> {
        let allowance = (now - self.adjusted) / DRIFT;
        self.adjusted = now;
        self.arrival = (self.arrival + allowance).min(now.checked_sub(elapsed)?);
        Some(self.arrival + elapsed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECOND: Duration = Duration::from_secs(1);

    #[test]
    fn a_heartbeat_that_comes_late_is_known_to_be_old() {
        let start = Instant::now();
        let sent = HubClock::new(start)
            .sent(SECOND, start + 60 * SECOND)
            .unwrap();
        assert!((SECOND..SECOND.mul_f64(1.1)).contains(&(sent - start)));
    }

    #[test]
    fn clocks_that_drift_apart_for_a_week_still_agree() {
        for rate in [0.9995, 1.0005] {
            let start = Instant::now();
            let mut clock = HubClock::new(start);
            for minute in 1..7 * 24 * 60 {
                let (lasted, now) = (60 * SECOND * minute, start + 60 * SECOND * minute);
                assert_eq!(clock.sent(lasted.mul_f64(rate), now), Some(now));
            }
        }
    }
}
