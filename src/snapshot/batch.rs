//! Several checks at once.
//!
//! On a large org a check mostly waits for memory, each read for the one before. Here each step is taken for a group
//! of checks and asks for what the next step will read, so that the waits overlap.

use arrayvec::ArrayVec;

use super::rules::Question;
use super::search::Search;
use super::{Clock, Decision, Snapshot};
use crate::model::{Kind, Permission};

/// How many checks go together. What they read fits the first-level cache.
pub const GROUP_SIZE: usize = 32;
/// A smaller org stays in the cache by itself, and the steps would only add work.
const MANY_USERS: usize = 25_000;

/// The user, the permission and the activated sets.
pub type Check<'a> = (&'a str, Permission<&'a str>, &'a [String]);

impl Snapshot {
    /// What [`Self::check`] says to each.
    pub(crate) fn check_all(&self, checks: &[Check<'_>], clock: &Clock) -> Vec<Decision> {
        if self.tables.len(Kind::User) >= MANY_USERS {
            return self.check_in_steps(checks, clock);
        }
        checks
            .iter()
            .map(|&(user, permission, activated)| self.check(user, permission, activated, clock))
            .collect()
    }

    pub(super) fn check_in_steps(&self, checks: &[Check<'_>], clock: &Clock) -> Vec<Decision> {
        let mut decisions = Vec::with_capacity(checks.len());
        let (mut searches, mut found) = (
            ArrayVec::<_, GROUP_SIZE>::new(),
            ArrayVec::<_, GROUP_SIZE>::new(),
        );
        for group in checks.chunks(GROUP_SIZE) {
            searches.clear();
            found.clear();
            for (user, permission, _) in group {
                searches.push(self.search(user, *permission));
            }
            searches.iter().for_each(Search::prefetch_slots);
            searches.iter().for_each(Search::prefetch_entries);
            for search in &searches {
                let (user, question) = (self.user_found(search), self.question_found(search));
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
            for ((_, _, activated), (user, question)) in group.iter().zip(&found) {
                decisions.push(self.decide_for(*user, question, activated, clock));
            }
        }
        decisions
    }
}
