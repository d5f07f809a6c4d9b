//! May this user do this?

use super::index::{Ambiguous, GrantorId, UserEntry};
use super::rules::{Grant, Question};
use super::{Clock, Snapshot};
use crate::model::{Id, Permission, name};
use crate::tables::Row;

/// Why a check came out as it did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Reason {
    /// The one reason that allows.
    Granted,
    /// Nothing that the user holds gives it, or the user lacks a licence that it needs.
    NotGranted,
    /// The value names no user, or two.
    UnknownUser,
    /// The user is deactivated or frozen.
    InactiveUser,
    /// No record names this object, field or permission: perhaps a typing error.
    UnknownName,
    /// The user lacks the access on the field's object.
    NoObjectAccess,
    /// Nobody can write this field.
    ReadOnlyField,
}

/// The answer to a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Decision(Reason);

impl Decision {
    /// Whether the user may.
    pub fn allowed(self) -> bool {
        self.0 == Reason::Granted
    }

    /// Why, or why not.
    pub fn reason(self) -> Reason {
        self.0
    }
}

#[inline(always)]
pub(super) fn if_active(
    found: Result<Option<UserEntry<'_>>, Ambiguous>,
) -> Result<UserEntry<'_>, Reason> {
    match found {
        Ok(Some(user)) if user.active => Ok(user),
        Ok(Some(_)) => Err(Reason::InactiveUser),
        Ok(None) | Err(_) => Err(Reason::UnknownUser),
    }
}

impl Snapshot {
    /// `user` is an id or a username, or starts with `id:`, `username:` or `federation:`.
    /// `activated` names the session-based sets and groups that are active in the user's session.
    pub(crate) fn check(
        &self,
        user: &str,
        permission: Permission<&str>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> Decision {
        let search = self.search(user, permission);
        let user = self.user_found(&search);
        let question = self.question_found(&search);
        self.decide_for(user, permission, &question, activated, clock)
    }

    /// `question` is what `permission` was looked up as.
    #[inline(always)]
    pub(super) fn decide_for(
        &self,
        user: Result<UserEntry<'_>, Reason>,
        permission: Permission<&str>,
        question: &Question<'_>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> Decision {
        let user = match user {
            Ok(user) => user,
            Err(reason) => return Decision(reason),
        };
        let decision = self.decide(
            question,
            #[inline(always)]
            |grant| self.holds(&user, grant, activated, clock),
        );
        if decision.allowed() && self.may_have_gates(question) {
            return self.decide_at_gates(permission, question, Some(user.slot), clock, |grant| {
                self.holds(&user, grant, activated, clock)
            });
        }
        decision
    }

    /// The decision for a user whose sets give the permission.
    #[inline(never)]
    pub(super) fn decide_at_gates(
        &self,
        permission: Permission<&str>,
        question: &Question<'_>,
        user: Option<u32>,
        clock: &Clock,
        holds: impl Fn(Grant<'_>) -> bool,
    ) -> Decision {
        let gates = self.gates(permission, question);
        if gates
            .iter()
            .all(|gate| self.passes(gate, user, clock, &holds))
        {
            Decision(Reason::Granted)
        } else {
            Decision(Reason::NotGranted)
        }
    }

    #[inline(always)]
    pub(super) fn holds(
        &self,
        user: &UserEntry<'_>,
        grant: Grant<'_>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> bool {
        let directly = if activated.is_empty() {
            self.any_gives_directly(user.permanent(), grant)
        } else {
            None
        };
        directly.unwrap_or_else(|| self.holds_permanently(user, grant, activated))
            || (user.has_expiring() && self.holds_for_now(user, grant, activated, clock))
    }

    #[inline(never)]
    fn holds_permanently(
        &self,
        user: &UserEntry<'_>,
        grant: Grant<'_>,
        activated: &[impl AsRef<str>],
    ) -> bool {
        user.permanent()
            .any(|grantor| self.gives(grantor, grant) && self.is_usable(grantor, activated))
    }

    #[inline(never)]
    fn holds_for_now(
        &self,
        user: &UserEntry<'_>,
        grant: Grant<'_>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> bool {
        user.expiring().any(|(grantor, expiry)| {
            self.gives(grantor, grant)
                && self.is_usable(grantor, activated)
                && !clock.has_passed(expiry)
        })
    }

    pub(super) fn active_user(&self, user: &str) -> Result<UserEntry<'_>, Reason> {
        if_active(self.index.users.find(user))
    }

    /// The record of the user that a request's `user` names, active or not.
    pub(crate) fn user(&self, user: &str) -> Option<Row<'_>> {
        self.tables.row(self.index.users.find(user).ok()??.handle())
    }

    /// `is_given` says whether any of the subject's grantors gives a grant.
    #[inline(always)]
    pub(super) fn decide(
        &self,
        question: &Question<'_>,
        mut is_given: impl FnMut(Grant<'_>) -> bool,
    ) -> Decision {
        let mut lacks_object = false;
        let allowed = question.decide(
            #[inline(always)]
            |grant| {
                let held = is_given(grant) || self.is_free(grant);
                lacks_object |= !held && matches!(grant, Grant::Object(..));
                held
            },
        );
        Decision(match question {
            _ if allowed => Reason::Granted,
            _ if question.is_read_only() && !lacks_object => Reason::ReadOnlyField,
            _ if !question.is_known() => Reason::UnknownName,
            Question::Field(..) if lacks_object => Reason::NoObjectAccess,
            _ => Reason::NotGranted,
        })
    }

    /// Whether the grantor needs no activation, or has it.
    #[inline]
    pub(super) fn is_usable(&self, grantor: GrantorId, activated: &[impl AsRef<str>]) -> bool {
        !self.index.grantors.is_session_based(grantor)
            || (!activated.is_empty() && self.is_among(grantor, activated))
    }

    #[inline(never)]
    fn is_among(&self, grantor: GrantorId, names: &[impl AsRef<str>]) -> bool {
        let Some(row) = self.tables.row(self.index.record_of(grantor)) else {
            return false;
        };
        let own = row.name();
        let namespace = row
            .kind()
            .namespace_column()
            .map_or("", |column| row.text(column));
        let id = row.id();
        names.iter().map(AsRef::as_ref).any(|text| {
            if name::same(own, text) {
                // A bare name counts only where it can mean nothing else.
                return namespace.is_empty() || self.is_only_one_named(row, text);
            }
            is_full_name(text, namespace, own) || Id::salesforce(text).as_ref() == Some(&id)
        })
    }

    fn is_only_one_named(&self, row: Row<'_>, name: &str) -> bool {
        matches!(*self.tables.named(row.kind(), name), [only] if only.handle() == row.handle())
    }
}

/// Whether `text` is `namespace__name`.
fn is_full_name(text: &str, namespace: &str, name: &str) -> bool {
    // A request may bring a thousand long names. Comparing the start first saves searching each for `__`.
    let mut start = text.chars().zip(namespace.chars());
    if namespace.is_empty() || !start.all(|(a, b)| name::fold(a) == name::fold(b)) {
        return false;
    }
    let (its_namespace, its_name) = name::split_namespace(text);
    name::same(its_name, name) && name::same(its_namespace, namespace)
}
