//! The answers that page tokens point into.
//!
//! Every page of a query is read from the answer that its first page came from, so no write can make a
//! later page skip or repeat a row. A token whose answer has been let go is refused.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::answer::Answer;
use super::error::{QueryError, Result};
use super::position::Position;

const MAX_IDLE: Duration = Duration::from_secs(5 * 60);
const MAX_AGE: Duration = Duration::from_secs(60 * 60);
const MAX_BYTES: usize = 256 << 20;
/// Each answer counts as at least this much, which allows 64 of them.
const MIN_BYTES: usize = 4 << 20;

/// The answers that clients are paging through, each with a note `T` of the caller's.
pub struct Cursors<T> {
    open: Mutex<Vec<Cursor<T>>>,
}

struct Cursor<T> {
    org: String,
    answer: Arc<Answer>,
    note: T,
    opened: Instant,
    used: Instant,
}

impl<T> Cursor<T> {
    fn is_live(&self, now: Instant) -> bool {
        now < self.used + MAX_IDLE && now < self.opened + MAX_AGE
    }

    fn bytes(&self) -> usize {
        self.answer.bytes().max(MIN_BYTES)
    }
}

impl<T> Default for Cursors<T> {
    fn default() -> Self {
        Self {
            open: Mutex::default(),
        }
    }
}

impl<T: Clone> Cursors<T> {
    /// Lets go of the answers whose time is up, and gives the rest.
    fn live(&self, now: Instant) -> MutexGuard<'_, Vec<Cursor<T>>> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        open.retain(|cursor| cursor.is_live(now));
        open
    }

    /// Frees what has expired.
    pub fn sweep(&self, now: Instant) {
        drop(self.live(now));
    }

    /// Room is made at the cost of the org that holds most, so that one org cannot close another's few cursors.
    pub fn keep(&self, org: &str, answer: Arc<Answer>, note: T, now: Instant) {
        let mut open = self.live(now);
        let new = Cursor {
            org: org.to_owned(),
            answer,
            note,
            opened: now,
            used: now,
        };
        while !open.is_empty()
            && open.iter().chain([&new]).map(Cursor::bytes).sum::<usize>() > MAX_BYTES
        {
            let held = |org: &str| {
                open.iter()
                    .filter(|cursor| cursor.org == org)
                    .map(Cursor::bytes)
                    .sum::<usize>()
            };
            let stalest = open
                .iter()
                .enumerate()
                .min_by_key(|(_, cursor)| (std::cmp::Reverse(held(&cursor.org)), cursor.used));
            let position = stalest.map_or(0, |(position, _)| position);
            open.remove(position);
        }
        open.push(new);
    }

    pub fn find(&self, org: &str, at: Position, now: Instant) -> Result<(Arc<Answer>, T)> {
        let mut open = self.live(now);
        let Some(cursor) = open
            .iter_mut()
            .find(|cursor| cursor.answer.key == at.answer && cursor.org == org)
        else {
            return Err(QueryError::bad_token(
                "this page token has expired, or is from another server or org",
            ));
        };
        cursor.used = now;
        Ok((cursor.answer.clone(), cursor.note.clone()))
    }
}
