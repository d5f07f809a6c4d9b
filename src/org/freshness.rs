//! When an org's source last vouched for the revision being served.
//!
//! Only a running task moves that time on. If the task ends or hangs, the org grows stale by itself.

use std::sync::LazyLock;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed};
use std::time::{Duration, Instant};

use super::{Org, Source};

const NEVER: i64 = i64::MIN;
/// Files, a store and a hub each vouch about once a second.
const CUT_OFF_AFTER: Duration = Duration::from_secs(5);
const SALESFORCE_CUT_OFF_AFTER: Duration = Duration::from_secs(30 * 60);

static ZERO: LazyLock<Instant> = LazyLock::new(Instant::now);

/// Microseconds from [`ZERO`], so that a check reads it without a lock.
pub struct Contact(AtomicI64);

impl Default for Contact {
    fn default() -> Self {
        Self(NEVER.into())
    }
}

fn micros(instant: Instant) -> i64 {
    match instant.checked_duration_since(*ZERO) {
        Some(after) => after.as_micros() as i64,
        None => -(ZERO.duration_since(instant).as_micros() as i64),
    }
}

impl Org {
    /// Says that what is served now was the source's latest at `time` or later.
    ///
    /// A task that watches a source on this machine passes a time just after its next look, so that the org
    /// counts as current from one look to the next.
    pub fn confirm(&self, time: Instant) {
        self.contact.0.fetch_max(micros(time), AcqRel);
    }

    /// Takes back a confirmation that reaches into the future, when a look has found a fault.
    pub fn lose_contact(&self) {
        self.contact.0.fetch_min(micros(Instant::now()), AcqRel);
    }

    #[inline]
    fn confirmed_until(&self) -> Option<Instant> {
        match self.contact.0.load(Acquire) {
            NEVER => None,
            after @ 0.. => ZERO.checked_add(Duration::from_micros(after.unsigned_abs())),
            before => ZERO.checked_sub(Duration::from_micros(before.unsigned_abs())),
        }
    }

    /// When the org was last known to be current. Read it before the snapshot that it is to vouch for.
    pub fn contact(&self) -> Option<Instant> {
        Some(self.confirmed_until()?.min(Instant::now()))
    }

    #[inline]
    pub fn is_staler_than(&self, limit: Duration) -> bool {
        self.confirmed_until()
            .is_none_or(|time| time.elapsed() > limit)
    }

    /// Whether its source has been silent for longer than is usual.
    pub fn is_cut_off(&self) -> bool {
        match self.source {
            Source::Salesforce => self.is_staler_than(SALESFORCE_CUT_OFF_AFTER),
            _ => self.is_staler_than(CUT_OFF_AFTER),
        }
    }

    /// Notes the latest revision that the source is known to have.
    pub fn expect(&self, revision: u64) {
        self.expected.store(revision, Relaxed);
    }

    pub fn lag(&self) -> u64 {
        let served = self
            .load()
            .as_ref()
            .map_or(0, |snapshot| snapshot.revision());
        self.expected.load(Relaxed).saturating_sub(served)
    }

    /// Whether the source holds the org but cannot load it.
    pub fn is_damaged(&self) -> bool {
        self.is_damaged.load(Relaxed)
    }

    pub fn set_damaged(&self, is_damaged: bool) {
        self.is_damaged.store(is_damaged, Relaxed);
    }
}
