//! May this user do this?

use super::index::{GrantorId, UserEntry};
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
    /// Nothing that the user holds gives it.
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

impl Snapshot {
    /// `user` is an id or a username, or starts with `id:`, `username:` or `federation:`.
    /// `activated` names the session-based sets and groups that are active in the user's session.
    #[inline]
    pub(crate) fn check(
        &self,
        user: &str,
        permission: Permission<&str>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
    ) -> Decision {
        match self.active_user(user) {
            Ok(user) => self.decide(&self.question(permission), |grant| self.holds(user, grant, activated, clock)),
            Err(reason) => Decision(reason),
        }
    }

    /// The arms are alike so that each loop is compiled for one kind of grant.
    fn holds(&self, user: UserEntry<'_>, grant: Grant<'_>, activated: &[impl AsRef<str>], clock: &Clock) -> bool {
        match grant {
            Grant::Object(object, access) => self.any_grantor(
                user,
                activated,
                clock,
                #[inline(always)]
                |grantor| self.gives(grantor, Grant::Object(object, access)),
            ),
            Grant::Field(field, flag) => self.any_grantor(
                user,
                activated,
                clock,
                #[inline(always)]
                |grantor| self.gives(grantor, Grant::Field(field, flag)),
            ),
            _ => self.any_grantor(user, activated, clock, |grantor| self.gives(grantor, grant)),
        }
    }

    /// Makes the first [`super::PREFETCHED`] of these checks quicker, if they follow soon.
    #[inline]
    pub(crate) fn prefetch<'a>(&self, checks: impl Iterator<Item = (&'a str, Permission<&'a str>)>) {
        self.index.prefetch(checks);
    }

    #[inline]
    pub(super) fn active_user(&self, user: &str) -> Result<UserEntry<'_>, Reason> {
        match self.index.users.find(user) {
            Ok(Some(user)) if user.active => Ok(user),
            Ok(Some(_)) => Err(Reason::InactiveUser),
            Ok(None) | Err(_) => Err(Reason::UnknownUser),
        }
    }

    /// The record of the user that a request's `user` names, active or not.
    pub(crate) fn user(&self, user: &str) -> Option<Row<'_>> {
        self.tables.row(self.index.users.find(user).ok()??.handle())
    }

    /// `is_given` says whether any of the subject's grantors gives a grant.
    #[inline]
    pub(super) fn decide(&self, question: &Question<'_>, mut is_given: impl FnMut(Grant<'_>) -> bool) -> Decision {
        let mut lacks_object = false;
        let allowed = question.decide(|grant| {
            let held = is_given(grant) || self.is_free(grant);
            lacks_object |= !held && matches!(grant, Grant::Object(..));
            held
        });
        Decision(match question {
            _ if allowed => Reason::Granted,
            _ if question.is_read_only() && !lacks_object => Reason::ReadOnlyField,
            _ if !question.is_known() => Reason::UnknownName,
            Question::Field(..) if lacks_object => Reason::NoObjectAccess,
            _ => Reason::NotGranted,
        })
    }

    /// Whether `test` holds for a grantor of the user's that counts now. The cheap tests come first.
    #[inline]
    fn any_grantor(
        &self,
        user: UserEntry<'_>,
        activated: &[impl AsRef<str>],
        clock: &Clock,
        mut test: impl FnMut(GrantorId) -> bool,
    ) -> bool {
        for grantor in user.permanent() {
            if test(grantor) && self.is_usable(grantor, activated) {
                return true;
            }
        }
        let mut expiring = user.expiring();
        expiring
            .any(|(grantor, expiry)| test(grantor) && self.is_usable(grantor, activated) && !clock.has_passed(expiry))
    }

    /// Whether the grantor needs no activation, or has it.
    #[inline]
    pub(super) fn is_usable(&self, grantor: GrantorId, activated: &[impl AsRef<str>]) -> bool {
        !self.index.grantors.is_session_based(grantor)
            || activated.iter().any(|name| self.names_grantor(name.as_ref(), grantor))
    }

    #[inline(never)]
    fn names_grantor(&self, text: &str, grantor: GrantorId) -> bool {
        let Some(row) = self.tables.row(grantor.handle()) else { return false };
        let namespace = row.kind().namespace_column().map_or("", |column| row.text(column));
        let (said_namespace, said_name) = name::split_namespace(text);
        if name::same(row.name(), text) {
            // A bare name counts only where it can mean nothing else.
            return namespace.is_empty()
                || matches!(*self.tables.named(row.kind(), text), [only] if only.handle() == row.handle());
        }
        (name::same(said_name, row.name()) && name::same(said_namespace, namespace))
            || Id::salesforce(text) == Some(row.id())
    }
}
