//! Several checks at once.
//!
//! On a large org a check mostly waits for memory, each read for the one before. Here each step is taken for a group
//! of checks and asks for what the next step will read, so that the waits overlap.

use arrayvec::ArrayVec;

use super::rules::Question;
use super::search::Search;
use super::{Clock, Decision, Snapshot};
use crate::model::{Kind, Millis, Permission};

/// How many checks go together. What they read fits the first-level cache.
pub const GROUP_SIZE: usize = 32;
/// A smaller org stays in the cache by itself, and the steps would only add work.
const MANY_USERS: usize = 25_000;

/// One question about one user.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Check<'a> {
    pub user: &'a str,
    pub permission: Permission<&'a str>,
    /// The session-based sets and groups that are active in the user's session.
    pub activated: &'a [String],
}

impl Snapshot {
    /// What [`Self::check`] says to each.
    pub(crate) fn check_all(&self, checks: &[Check<'_>], clock: &Clock) -> Vec<Decision> {
        if self.tables.len(Kind::User) >= MANY_USERS {
            return self.check_in_steps(checks, clock);
        }
        checks
            .iter()
            .map(|check| self.check(check.user, check.permission, check.activated, clock))
            .collect()
    }

    pub(super) fn check_in_steps(&self, checks: &[Check<'_>], clock: &Clock) -> Vec<Decision> {
        let mut decisions = Vec::with_capacity(checks.len());
        let mut searches = ArrayVec::<_, GROUP_SIZE>::new();
        let mut found = ArrayVec::<_, GROUP_SIZE>::new();
        for group in checks.chunks(GROUP_SIZE) {
            searches.clear();
            found.clear();
            for check in group {
                searches.push(self.search(check.user, check.permission));
            }
            searches.iter().for_each(Search::prefetch_slots);
            searches.iter().for_each(Search::prefetch_entries);
            for search in &searches {
                let user = self.user_found(search);
                let question = self.question_found(search);
                if let (Ok(user), Some(object)) = (user, search.object) {
                    let rows = object.rows();
                    user.permanent()
                        .for_each(|grantor| rows.prefetch_presence(grantor));
                }
                found.push((user, question));
            }
            for ((user, question), search) in found.iter().zip(&searches) {
                if let (Ok(user), Some(object)) = (user, search.object) {
                    let cell = if let Question::Field(_, field, _) = question {
                        field.own_cell()
                    } else {
                        0
                    };
                    object.rows().prefetch_first_row(user.permanent(), cell);
                }
            }
            for (check, (user, question)) in group.iter().zip(&found) {
                let Check {
                    permission,
                    activated,
                    ..
                } = *check;
                decisions.push(self.decide_for(*user, permission, question, activated, clock));
            }
        }
        decisions
    }
}

impl Snapshot {
    /// Whether a record or the built-in table names what the permission is about.
    pub(crate) fn knows(&self, permission: Permission<&str>) -> bool {
        self.question(permission).is_known()
    }

    /// When the first of an active user's assignments in force expires.
    pub(crate) fn next_expiry(&self, user: &str, clock: &Clock) -> Option<Millis> {
        let expiring = self.active_user(user).ok()?.expiring();
        let expiries = expiring.map(|(_, expiry)| expiry);
        expiries.filter(|expiry| !clock.has_passed(*expiry)).min()
    }
}
