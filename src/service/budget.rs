//! The one memory budget that requests, responses, queries and paged results draw on.
//!
//! Under a memory limit, the budget is half of what the limit leaves once the orgs, the connections
//! and the program have theirs. The other half is for reloads, and for what the allocator holds
//! beyond the bytes that it was asked for.

mod system;

use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use bytes::Bytes;
pub use system::cgroup_limit;

use super::error::{Error, Result};
use crate::process::EagerRelease;
use crate::query::MemoryBudget;
use crate::supervisor;

/// The budget of a process that has no memory limit.
const WITHOUT_LIMIT: usize = 1 << 30;
/// A message up to this size needs no reservation, so that single checks never wait for room.
pub const SMALL_MESSAGE: usize = 16 << 10;
/// A reservation above this size must leave an eighth of the budget to smaller ones.
const LARGE_RESERVATION: usize = 1 << 20;
const SAMPLE_INTERVAL: Duration = Duration::from_millis(250);
/// Memory must stay in use for this many samples to count. Freed memory stays resident for less.
const SAMPLES_KEPT: usize = 12;

#[derive(Debug)]
pub struct Budget {
    limit: Option<usize>,
    capacity: AtomicUsize,
    reserved: AtomicUsize,
    refusals: AtomicUsize,
    /// Set once resident memory is being held to a limit.
    is_measured: AtomicBool,
    /// The allocator keeps freed memory for a second, so large calls in quick succession would add up
    /// past the limit. While the budget is under pressure, this makes it keep none.
    eager_release: Mutex<Option<EagerRelease>>,
}

/// Bytes of the budget, given back when dropped.
#[derive(Debug)]
pub struct Reservation {
    budget: Arc<Budget>,
    bytes: usize,
}

impl Budget {
    /// `limit` is for the whole process.
    pub fn new(limit: Option<usize>) -> Self {
        let capacity = limit.map_or(WITHOUT_LIMIT, |limit| capacity(limit, 0));
        Self {
            limit,
            capacity: capacity.into(),
            reserved: 0.into(),
            refusals: 0.into(),
            is_measured: false.into(),
            eager_release: Mutex::default(),
        }
    }

    pub fn capacity(&self) -> usize {
        self.capacity.load(Relaxed)
    }

    pub fn reserved(&self) -> usize {
        self.reserved.load(Relaxed)
    }

    pub fn refusals(&self) -> usize {
        self.refusals.load(Relaxed)
    }

    /// A reservation of nothing, to be grown.
    pub fn empty(self: &Arc<Self>) -> Reservation {
        Reservation {
            budget: self.clone(),
            bytes: 0,
        }
    }

    pub fn hold(self: &Arc<Self>, bytes: usize) -> Result<Reservation> {
        let mut reservation = self.empty();
        reservation.grow(bytes)?;
        Ok(reservation)
    }

    /// Room to parse a message, by an estimate that is made only if the message is large.
    pub fn hold_for(
        self: &Arc<Self>,
        message: &[u8],
        estimate: impl FnOnce(&[u8]) -> usize,
    ) -> Result<Reservation> {
        if message.len() <= SMALL_MESSAGE {
            return Ok(self.empty());
        }
        self.hold(estimate(message))
    }

    /// Counts a message against the budget until its last copy is dropped.
    pub fn track(self: &Arc<Self>, message: Bytes) -> Result<Bytes> {
        if message.len() <= SMALL_MESSAGE {
            return Ok(message);
        }
        Ok(self.hold(message.len())?.attach_to(message))
    }

    /// The same for the response to a write, which cannot be refused once the write is made.
    pub fn track_anyway(self: &Arc<Self>, message: Bytes) -> Bytes {
        let mut reservation = self.empty();
        reservation.bytes = message.len();
        self.reserved.fetch_add(message.len(), Relaxed);
        reservation.attach_to(message)
    }

    /// From now on, keeps the capacity in step with the memory that the rest of the process holds.
    pub fn follow_resident_memory(self: Arc<Self>) {
        let Some(limit) = self.limit else {
            return;
        };
        let mut baseline = Baseline::default();
        self.is_measured.store(true, Relaxed);
        let mut sample = move || {
            self.eager_release().take_if(|_| !self.is_under_pressure());
            if let Some(resident) = system::resident_bytes() {
                baseline.sample(resident, self.reserved());
                self.capacity
                    .store(capacity(limit, baseline.bytes), Relaxed);
            }
            std::future::ready(())
        };
        drop(sample());
        supervisor::every("budget", SAMPLE_INTERVAL, sample);
    }

    fn is_under_pressure(&self) -> bool {
        self.is_measured.load(Relaxed) && self.reserved() > self.capacity() / 4
    }

    fn eager_release(&self) -> MutexGuard<'_, Option<EagerRelease>> {
        self.eager_release
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// Adds to what is reserved, unless the total would pass `room`.
    fn take(&self, bytes: usize, room: usize) -> bool {
        let add = |reserved: usize| reserved.checked_add(bytes).filter(|total| *total <= room);
        let is_taken = self.reserved.try_update(Relaxed, Relaxed, add).is_ok();
        if !is_taken {
            self.refusals.fetch_add(1, Relaxed);
        }
        if self.is_under_pressure() {
            self.eager_release().get_or_insert_with(EagerRelease::begin);
        }
        is_taken
    }

    #[cold]
    fn refusal(&self, wanted: usize) -> Error {
        if wanted > self.room_for(wanted) {
            return Error::resource_exhausted(format!(
                "this call needs more than the server's memory budget of {} MiB: ask for less at a time, or raise --memory-limit",
                self.capacity() >> 20
            ));
        }
        Error::resource_exhausted("too many large calls at once: try again")
    }

    /// How much may be reserved in all, once a reservation has this size.
    fn room_for(&self, size: usize) -> usize {
        let capacity = self.capacity();
        if size > LARGE_RESERVATION {
            capacity - capacity / 8
        } else {
            capacity
        }
    }
}

/// A query grows in small steps, each of which is part of a large reservation.
impl MemoryBudget for Budget {
    fn reserve(&self, bytes: usize) -> bool {
        self.take(bytes, self.room_for(usize::MAX))
    }

    fn release(&self, bytes: usize) {
        self.reserved.fetch_sub(bytes, Relaxed);
    }
}

/// Orgs that fill the limit still leave a sixteenth of it, so that an admin can query them.
fn capacity(limit: usize, baseline: usize) -> usize {
    (limit.saturating_sub(baseline) / 2).max(limit / 16)
}

/// The resident memory that no reservation accounts for.
#[derive(Default)]
struct Baseline {
    bytes: usize,
    unreserved: VecDeque<usize>,
}

impl Baseline {
    /// Reservations are generous estimates. So resident less reserved memory is only a lower bound,
    /// and resident memory is the upper one.
    fn sample(&mut self, resident: usize, reserved: usize) {
        if self.unreserved.len() == SAMPLES_KEPT {
            self.unreserved.pop_front();
        }
        self.unreserved.push_back(resident.saturating_sub(reserved));
        let lasting = self.unreserved.iter().copied().min().unwrap_or(0);
        self.bytes = self.bytes.max(lasting).min(resident);
    }
}

impl Reservation {
    pub fn grow(&mut self, more: usize) -> Result<()> {
        let size = self.bytes.saturating_add(more);
        if more > 0 && !self.budget.take(more, self.budget.room_for(size)) {
            return Err(self.budget.refusal(size));
        }
        self.bytes = size;
        Ok(())
    }

    pub fn grow_to(&mut self, bytes: usize) -> Result<()> {
        self.grow(bytes.saturating_sub(self.bytes))
    }

    /// Keeps the reservation for as long as any copy of `message` lives.
    pub fn attach_to(self, message: Bytes) -> Bytes {
        Bytes::from_owner(Tracked {
            message,
            _reservation: self,
        })
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.reserved.fetch_sub(self.bytes, Relaxed);
    }
}

struct Tracked {
    message: Bytes,
    _reservation: Reservation,
}

impl AsRef<[u8]> for Tracked {
    fn as_ref(&self) -> &[u8] {
        &self.message
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MIB: usize = 1 << 20;

    #[test]
    fn large_reservations_leave_room_for_small_ones() {
        let budget = Arc::new(Budget::new(Some(64 * MIB)));
        let large = budget.hold(28 * MIB).unwrap();
        assert!(budget.hold(2 * MIB).is_err());
        assert!(budget.hold(MIB).is_ok());
        drop(large);
        assert_eq!(budget.reserved(), 0);
        let refusal = budget.hold(29 * MIB).unwrap_err();
        assert!(refusal.message.contains("--memory-limit"), "{refusal}");
    }

    #[test]
    fn a_message_counts_until_its_last_piece_is_dropped() {
        let budget = Arc::new(Budget::new(None));
        let piece = budget.track(vec![0; MIB].into()).unwrap().slice(..10);
        assert_eq!(budget.reserved(), MIB);
        drop(piece);
        assert_eq!(budget.reserved(), 0);
    }

    #[test]
    fn the_baseline_follows_lasting_growth_and_ignores_a_burst() {
        let mut baseline = Baseline::default();
        baseline.sample(30, 0);
        baseline.sample(50, 40);
        baseline.sample(60, 0);
        assert_eq!(baseline.bytes, 30);
        for _ in 0..SAMPLES_KEPT {
            baseline.sample(60, 0);
        }
        assert_eq!(baseline.bytes, 60);
        baseline.sample(25, 0);
        assert_eq!(baseline.bytes, 25);
    }
}
