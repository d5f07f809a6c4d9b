//! The answers that page tokens point into.
//!
//! Every page of a query is read from the answer that its first page came from, so no write can make a
//! later page skip or repeat a row. A token whose cursor has been closed is refused.
//!
//! An answer keeps its revision's tables alive. What those no longer share with a newer revision counts as
//! the cursor's memory.

use std::cmp::Reverse;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::answer::Answer;
use super::error::{QueryError, Result};
use super::limits::Reservation;
use super::position::Position;
use crate::tables::Tables;

const MAX_IDLE: Duration = Duration::from_secs(5 * 60);
const MAX_AGE: Duration = Duration::from_secs(60 * 60);
const MAX_CURSORS: usize = 64;

/// The answers that clients are paging through, each with a note `T` of the caller's.
pub struct Cursors<T> {
    /// The oldest first.
    open: Mutex<Vec<Cursor<T>>>,
    max_bytes: usize,
}

struct Cursor<T> {
    org: String,
    answer: Arc<Answer>,
    note: T,
    opened: Instant,
    used: Instant,
    /// The size of the old records that only this cursor and older ones keep alive.
    pinned_bytes: usize,
    /// The same, in the budget. The answer has reserved its own memory.
    pinned: Reservation,
}

impl<T> Cursor<T> {
    fn is_live(&self, now: Instant) -> bool {
        now < self.used + MAX_IDLE && now < self.opened + MAX_AGE
    }

    fn bytes(&self) -> usize {
        self.answer.bytes() + self.pinned_bytes
    }
}

impl<T: Clone> Cursors<T> {
    pub fn new(max_bytes: usize) -> Self {
        Self {
            open: Mutex::default(),
            max_bytes,
        }
    }

    /// Closes the cursors whose time is up, and gives the rest.
    fn live(&self, now: Instant) -> MutexGuard<'_, Vec<Cursor<T>>> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|cursor| cursor.is_live(now));
        open
    }

    /// The orgs that have open cursors.
    pub fn orgs(&self, now: Instant) -> Vec<String> {
        let open = self.live(now);
        let mut orgs: Vec<_> = open.iter().map(|cursor| cursor.org.clone()).collect();
        orgs.sort_unstable();
        orgs.dedup();
        orgs
    }

    pub fn close_all(&self, org: &str, now: Instant) {
        self.live(now).retain(|cursor| cursor.org != org);
    }

    /// Opens a cursor on an answer from the org's latest revision.
    pub fn keep(&self, org: &str, answer: Arc<Answer>, note: T, pinned: Reservation, now: Instant) {
        let mut open = self.live(now);
        self.make_room(&mut open, org, answer.tables(), Some(answer.bytes()));
        open.push(Cursor {
            org: org.to_owned(),
            answer,
            note,
            opened: now,
            used: now,
            pinned_bytes: 0,
            pinned,
        });
    }

    /// Counts what the org's cursors keep alive beside `latest`, and closes those that no longer fit.
    pub fn remeasure(&self, org: &str, latest: &Tables, now: Instant) {
        self.make_room(&mut self.live(now), org, latest, None);
    }

    /// `new_bytes` is the size of a cursor that is about to be opened.
    fn make_room(
        &self,
        open: &mut Vec<Cursor<T>>,
        org: &str,
        latest: &Tables,
        new_bytes: Option<usize>,
    ) {
        // Closing a cursor may leave its records to an older one, so each round measures again.
        loop {
            let refused = reserve_pinned(open, org, latest);
            let count = open.len() + usize::from(new_bytes.is_some());
            let bytes = open.iter().map(Cursor::bytes).sum::<usize>() + new_bytes.unwrap_or(0);
            let victim = if refused.is_some() {
                refused
            } else if bytes > self.max_bytes {
                least_recently_used(open, Cursor::bytes)
            } else if count > MAX_CURSORS {
                least_recently_used(open, |_| 1)
            } else {
                None
            };
            match victim {
                Some(position) => drop(open.remove(position)),
                None => return,
            }
        }
    }

    pub fn find(&self, org: &str, at: Position, now: Instant) -> Result<(Arc<Answer>, T)> {
        let mut open = self.live(now);
        let is_wanted =
            |cursor: &&mut Cursor<T>| cursor.answer.key == at.answer && cursor.org == org;
        let Some(cursor) = open.iter_mut().find(is_wanted) else {
            return Err(QueryError::bad_token(
                "this page token has expired, or is from another server or org",
            ));
        };
        cursor.used = now;
        Ok((cursor.answer.clone(), cursor.note.clone()))
    }
}

/// Charges each of the org's cursors for what it does not share with the next newer one.
/// Returns the position of a cursor that the budget refuses.
fn reserve_pinned<T>(open: &mut [Cursor<T>], org: &str, latest: &Tables) -> Option<usize> {
    let mut newer = latest.clone();
    for (position, cursor) in open.iter_mut().enumerate().rev() {
        if cursor.org != org {
            continue;
        }
        cursor.pinned_bytes = cursor.answer.tables().bytes_not_shared_with(&newer);
        if cursor.pinned.resize(cursor.pinned_bytes).is_err() {
            return Some(position);
        }
        newer = cursor.answer.tables().clone();
    }
    None
}

/// Chooses within the org that weighs most, so that one org cannot close another's few cursors.
fn least_recently_used<T>(open: &[Cursor<T>], weight: fn(&Cursor<T>) -> usize) -> Option<usize> {
    let weight_of_org = |org: &str| -> usize {
        let own = open.iter().filter(|cursor| cursor.org == org);
        own.map(weight).sum()
    };
    let (position, _) = open
        .iter()
        .enumerate()
        .min_by_key(|(_, cursor)| (Reverse(weight_of_org(&cursor.org)), cursor.used))?;
    Some(position)
}
