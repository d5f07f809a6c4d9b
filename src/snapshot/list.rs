//! Who may do this?

use roaring::{MultiOps, RoaringBitmap};

use super::index::GrantorId;
use super::rules::{Answer, Grant, Question};
use super::{Clock, Snapshot};
use crate::model::schema::{permission_set, user};
use crate::model::{Id, Kind, Permission};
use crate::tables::{Handle, Row};

#[derive(Clone, Copy, Debug, Default)]
pub struct ListOptions {
    /// Also users who would hold it once active.
    pub include_inactive: bool,
    /// Also users who would hold it with their session-based sets activated.
    pub include_session_based: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct ListedUser<'a> {
    pub id: Id,
    pub username: &'a str,
    pub active: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub struct UserPage<'a> {
    /// In order of id.
    pub users: Vec<ListedUser<'a>>,
    /// Whether more follow these.
    pub more: bool,
    /// Over all pages.
    pub total: u64,
}

/// A set, a profile's set or a group that gives a permission.
pub struct Giver<'a> {
    pub row: Row<'a>,
    pub session_based: bool,
    /// It gives the field, and the access to the field's object must come from elsewhere.
    pub lacks_object: bool,
}

impl Answer for RoaringBitmap {
    fn nobody() -> Self {
        Self::new()
    }

    fn and(self, other: impl FnOnce() -> Self) -> Self {
        if self.is_empty() {
            self
        } else {
            self & other()
        }
    }

    fn or(self, other: impl FnOnce() -> Self) -> Self {
        self | other()
    }
}

impl Snapshot {
    /// Up to `limit` of the users for whom the check is allowed, from those whose ids come after `after`.
    pub(crate) fn list(
        &self,
        permission: Permission<&str>,
        options: ListOptions,
        after: Option<&Id>,
        limit: usize,
        clock: &Clock,
    ) -> UserPage<'_> {
        let holders = self.holders(permission, options, clock);
        self.page_of(&holders, options, after, limit)
    }

    /// Up to `limit` of the users in these slots, from those whose ids come after `after`.
    pub(super) fn page_of(
        &self,
        holders: &RoaringBitmap,
        options: ListOptions,
        after: Option<&Id>,
        limit: usize,
    ) -> UserPage<'_> {
        let inactive = self.index.users.inactive();
        // Each user is looked up, and the bitmap would need a search for that.
        let mut holds = vec![false; holders.max().map_or(0, |last| last as usize + 1)];
        for slot in holders {
            if let Some(holds) = holds.get_mut(slot as usize) {
                *holds = true;
            }
        }
        let is_holder = |slot: &u32| holds.get(*slot as usize) == Some(&true);
        let in_order = self
            .index
            .users
            .after(&self.tables, after)
            .iter()
            .copied()
            .filter(is_holder);
        let mut rows = in_order.take(holders.len() as usize).filter_map(|slot| {
            self.tables.row(Handle {
                kind: Kind::User,
                slot,
            })
        });
        let mut users = Vec::with_capacity(limit.min(holders.len() as usize));
        users.extend(rows.by_ref().take(limit).map(|user| ListedUser {
            id: user.id(),
            username: user.text(user::USERNAME),
            active: !options.include_inactive || !inactive.contains(user.handle().slot),
        }));
        UserPage {
            users,
            more: rows.next().is_some(),
            total: holders.len(),
        }
    }

    /// The slots of the users for whom the check, with nothing activated, is allowed.
    pub(crate) fn holders(
        &self,
        permission: Permission<&str>,
        options: ListOptions,
        clock: &Clock,
    ) -> RoaringBitmap {
        let question = self.question(permission);
        let mut holders = question.decide(|grant| self.holders_of(grant, options, clock));
        for gate in self.gates(permission, &question) {
            let mut passing: RoaringBitmap = holders
                .iter()
                .filter(|user| self.admits(gate.admits, Some(*user), clock))
                .collect();
            if let Some(opener) = self.opener(&gate) {
                passing |= self.holders_of(opener, options, clock);
            }
            holders &= passing;
        }
        if options.include_inactive {
            holders
        } else {
            holders - self.index.users.inactive()
        }
    }

    fn holders_of(&self, grant: Grant<'_>, options: ListOptions, clock: &Clock) -> RoaringBitmap {
        if self.is_free(grant) {
            return self
                .tables
                .rows(Kind::User)
                .map(|user| user.handle().slot)
                .collect();
        }
        let counts = |grantor| {
            options.include_session_based || !self.index.grantors.is_session_based(grantor)
        };
        let giving: Vec<_> = self
            .index
            .users
            .assignees()
            .filter(|(grantor, _)| self.gives(*grantor, grant) && counts(*grantor))
            .collect();
        let mut holders = giving.iter().map(|(_, users)| &users.permanent).union();
        let expiring = giving.iter().flat_map(|(_, users)| &users.expiring);
        holders.extend(
            expiring
                .filter(|(_, expiry)| !clock.has_passed(*expiry))
                .map(|(slot, _)| *slot),
        );
        holders
    }

    /// The sets and groups that give a permission, whether or not anyone is assigned them. In no order.
    pub(crate) fn givers(&self, permission: Permission<&str>) -> Vec<Giver<'_>> {
        let question = self.question(permission);
        let has_own_grant =
            matches!(&question, Question::Field(_, field, _) if field.facts.permissionable);
        let gates = self.gates(permission, &question);
        let clock = Clock::system();
        let giver = |row| {
            let grantor = GrantorId::of(Row::handle(&row))?;
            let gives = |grant: Grant<'_>| self.gives(grantor, grant);
            if !gates
                .iter()
                .all(|gate| self.passes(gate, None, &clock, gives))
            {
                return None;
            }
            let given_the_object =
                |grant: Grant<'_>| matches!(grant, Grant::Object(..)) || gives(grant);
            let whole =
                question.decide(|grant| gives(grant) || (has_own_grant && self.is_free(grant)));
            let session_based = self.index.grantors.is_session_based(grantor);
            (whole || (has_own_grant && question.decide(given_the_object))).then_some(Giver {
                row,
                session_based,
                lacks_object: !whole,
            })
        };
        let sets = self
            .tables
            .rows(Kind::PermissionSet)
            .filter(|set| set.link(permission_set::GROUP).is_none());
        sets.chain(self.tables.rows(Kind::PermissionSetGroup))
            .filter_map(giver)
            .collect()
    }
}
