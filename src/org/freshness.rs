//! What feeds an org, and when that last vouched for the revision being served.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant};

use super::Org;

/// The contact of an org that is its own authority.
const ALWAYS: i64 = i64::MAX;
const NEVER: i64 = i64::MIN;
/// A store and a hub each vouch about once a second.
const PATIENCE: Duration = Duration::from_secs(5);
const SALESFORCE_PATIENCE: Duration = Duration::from_secs(30 * 60);

static ZERO: LazyLock<Instant> = LazyLock::new(Instant::now);

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    Files,
    Store,
    /// With the addresses that it follows.
    Hub(Arc<str>),
    Salesforce,
}

impl Source {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Files => "files",
            Self::Store => "store",
            Self::Hub(_) => "hub",
            Self::Salesforce => "salesforce",
        }
    }
}

/// Microseconds from [`ZERO`], so that a check reads it without a lock.
pub struct Contact(AtomicI64);

impl Default for Contact {
    fn default() -> Self {
        Self(ALWAYS.into())
    }
}

fn micros(instant: Instant) -> i64 {
    instant.duration_since(*ZERO).as_micros() as i64
        - ZERO.duration_since(instant).as_micros() as i64
}

impl Org {
    pub fn source(&self) -> Source {
        self.source.get().cloned().unwrap_or(if self.is_stored() {
            Source::Store
        } else {
            Source::Files
        })
    }

    /// For a source in another process, before it first feeds the org.
    pub fn set_source(&self, source: Source) {
        if self.source.set(source).is_ok() {
            self.contact.0.store(NEVER, Release);
        }
    }

    /// Whether the first source is a store, however many hubs lie between.
    pub fn source_takes_writes(&self) -> bool {
        self.is_stored() || self.hub_takes_writes.load(Relaxed)
    }

    /// Says whether that is news.
    pub fn set_hub_takes_writes(&self, takes_writes: bool) -> bool {
        self.hub_takes_writes.swap(takes_writes, Relaxed) != takes_writes
    }

    /// Says that what is served now was the source's latest at `asked` or later. An org that is never told
    /// so, and has no [`Self::set_source`], is its own authority.
    pub fn confirm(&self, asked: Instant) {
        let asked = micros(asked);
        let _is_older = self.contact.0.try_update(AcqRel, Acquire, |last| {
            (last == ALWAYS || last < asked).then_some(asked)
        });
    }

    /// For files: they are the authority while they load, and contact is lost from the first time that they do not.
    pub fn set_failing(&self, is_failing: bool) {
        if is_failing {
            self.contact.0.fetch_min(micros(Instant::now()), AcqRel);
        } else {
            self.contact.0.store(ALWAYS, Release);
        }
    }

    /// When the org was last known to be current. Read it before the snapshot that it is to vouch for.
    pub fn contact(&self) -> Option<Instant> {
        match self.contact.0.load(Acquire) {
            ALWAYS => Some(Instant::now()),
            NEVER => None,
            after @ 0.. => ZERO.checked_add(Duration::from_micros(after.unsigned_abs())),
            before => ZERO.checked_sub(Duration::from_micros(before.unsigned_abs())),
        }
    }

    #[inline]
    pub fn is_staler_than(&self, limit: Duration) -> bool {
        self.contact()
            .is_none_or(|contact| contact.elapsed() > limit)
    }

    /// Whether its source has been silent for longer than is usual.
    pub fn is_cut_off(&self) -> bool {
        self.is_staler_than(if self.source.get() == Some(&Source::Salesforce) {
            SALESFORCE_PATIENCE
        } else {
            PATIENCE
        })
    }

    /// Notes the latest revision that the source is known to have.
    pub fn expect(&self, revision: u64) {
        self.expected.store(revision, Relaxed);
    }

    pub fn lag(&self) -> u64 {
        self.expected.load(Relaxed).saturating_sub(
            self.load()
                .as_ref()
                .map_or(0, |snapshot| snapshot.revision()),
        )
    }
}
