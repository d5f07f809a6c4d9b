//! Page tokens, and the answers that they point into.
//!
//! Every page of a query is read from the answer that its first page came from, so no write can make a
//! later page skip or repeat a row. A token whose answer has been let go is refused.

use std::fmt;
use std::str::FromStr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::answer::Answer;
use super::error::{QueryError, Result};

/// Salesforce's prefix for query locators.
const PREFIX: &str = "01g";
const MAX_IDLE: Duration = Duration::from_secs(5 * 60);
const MAX_AGE: Duration = Duration::from_secs(60 * 60);
const MAX_BYTES: usize = 256 << 20;
/// Each answer counts as at least this much, which allows 64 of them.
const MIN_BYTES: usize = 4 << 20;

/// Where a page starts. As text, it is a page token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Position {
    pub(super) answer: u128,
    /// For a list of children: the child query's number, and the parent's slot in the answer's own tables.
    pub(super) list: Option<(usize, u32)>,
    pub(super) offset: usize,
}

impl Position {
    /// Whether it goes on with a list of children rather than with the query's own records.
    pub fn is_nested(&self) -> bool {
        self.list.is_some()
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{PREFIX}{:032x}", self.answer)?;
        self.list.iter().try_for_each(|(number, slot)| write!(f, "q{number}p{slot}"))?;
        write!(f, "-{}", self.offset)
    }
}

impl FromStr for Position {
    type Err = QueryError;

    fn from_str(token: &str) -> Result<Self> {
        let read = || {
            let (start, offset) = token.strip_prefix(PREFIX)?.split_once('-')?;
            let (answer, list) = start.split_at_checked(32)?;
            let list = match list {
                "" => None,
                list => {
                    let (number, slot) = list.strip_prefix('q')?.split_once('p')?;
                    Some((number.parse().ok()?, slot.parse().ok()?))
                }
            };
            Some(Self { answer: u128::from_str_radix(answer, 16).ok()?, list, offset: offset.parse().ok()? })
        };
        read().ok_or_else(invalid_token)
    }
}

pub fn invalid_token() -> QueryError {
    QueryError::bad_token("this is not a page token that a query gave")
}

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
        Self { open: Mutex::default() }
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
        let new = Cursor { org: org.to_owned(), answer, note, opened: now, used: now };
        while !open.is_empty() && open.iter().chain([&new]).map(Cursor::bytes).sum::<usize>() > MAX_BYTES {
            let held = |org: &str| open.iter().filter(|cursor| cursor.org == org).map(Cursor::bytes).sum::<usize>();
            let stalest =
                open.iter().enumerate().min_by_key(|(_, cursor)| (std::cmp::Reverse(held(&cursor.org)), cursor.used));
            let position = stalest.map_or(0, |(position, _)| position);
            open.remove(position);
        }
        open.push(new);
    }

    pub fn find(&self, org: &str, at: Position, now: Instant) -> Result<(Arc<Answer>, T)> {
        let mut open = self.live(now);
        let Some(cursor) = open.iter_mut().find(|cursor| cursor.answer.key == at.answer && cursor.org == org) else {
            return Err(QueryError::bad_token("this page token has expired, or is from another server or org"));
        };
        cursor.used = now;
        Ok((cursor.answer.clone(), cursor.note.clone()))
    }
}
