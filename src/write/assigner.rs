//! What a caller with the role `assign` may change: who holds what, and never what a set gives.

use super::WriteError;
use super::error::{Result, title};
use super::rules::members;
use super::sharing::rules_naming;
use crate::model::schema::{
    assignment, group_member, permission_set, public_group, restriction_rule, set_license_assign,
    territory_user, user, user_login,
};
use crate::model::{Column, Kind, Record, name};
use crate::tables::{Edit, Row, Tables};

/// The records about users. A limited caller may write only the first three.
const WRITABLE: [Kind; 7] = [
    Kind::User,
    Kind::UserLogin,
    Kind::PermissionSetAssignment,
    Kind::PermissionSetLicenseAssign,
    Kind::UserPackageLicense,
    Kind::GroupMember,
    Kind::UserTerritory2Association,
];
const WRITABLE_WHEN_LIMITED: usize = 3;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Assigner {
    /// The only sets that it may assign. `None` for all.
    pub sets: Option<Vec<String>>,
}

impl Assigner {
    /// Refuses an operation before it is read, so that its errors tell nothing of other records.
    pub(super) fn check_kind(&self, kind: Kind) -> Result<()> {
        let count = match self.sets {
            Some(_) => WRITABLE_WHEN_LIMITED,
            None => WRITABLE.len(),
        };
        if WRITABLE.iter().take(count).any(|other| *other == kind) {
            return Ok(());
        }
        Err(self.refusal(&format!("write {kind} records")))
    }

    /// Judges all that one operation did, so that no cascade or nested list gets past.
    pub(super) fn check_edits(
        &self,
        before: &Tables,
        after: &Tables,
        edits: &[Edit],
    ) -> Result<()> {
        for edit in edits {
            let (kind, id) = match edit {
                Edit::Put(record) => (record.kind(), record.id()),
                Edit::Delete(kind, id) => (*kind, Some(id)),
            };
            let old = id.and_then(|id| before.by_id(kind, id));
            let new = id.and_then(|id| after.by_id(kind, id));
            match &self.sets {
                Some(sets) => self.check_limited(sets, old, new, after)?,
                None => self.check_unlimited(old, new)?,
            }
        }
        Ok(())
    }

    fn check_unlimited(&self, old: Option<Row<'_>>, new: Option<Row<'_>>) -> Result<()> {
        let Some(row) = new.or(old) else {
            return Ok(());
        };
        match row.kind() {
            // A user's manager groups go with the user, and a rule follows a change of username.
            Kind::Group if row.link(public_group::RELATED).is_some() => Ok(()),
            Kind::SharingRule => Ok(()),
            Kind::GroupMember if new.is_some() => match row.link(group_member::MEMBER) {
                Some(member) if member.kind == Kind::User => Ok(()),
                _ => Err(self.refusal("put a group into a group")),
            },
            kind => self.check_kind(kind),
        }
    }

    fn check_limited(
        &self,
        sets: &[String],
        old: Option<Row<'_>>,
        new: Option<Row<'_>>,
        tables: &Tables,
    ) -> Result<()> {
        let Some(row) = new.or(old) else {
            return Ok(());
        };
        self.check_kind(row.kind())?;
        let revived = match row.kind() {
            Kind::PermissionSetAssignment => {
                return match set_outside(sets, row) {
                    Some(set) => Err(self.refusal(&format!("assign or unassign {set}"))),
                    None => Ok(()),
                };
            }
            Kind::User => {
                // Made again with the same id, the user could have another username or type.
                let Some(new) = new else {
                    return Err(self.refusal("delete a user; set IsActive to false"));
                };
                self.check_user_columns(old, new, tables)?;
                let was_inactive = old.is_some_and(|old| !old.flag(user::IS_ACTIVE));
                (was_inactive && new.flag(user::IS_ACTIVE)).then_some(new)
            }
            _ => {
                let is_frozen = |login: Row<'_>| login.flag(user_login::IS_FROZEN);
                let thaws = old.is_some_and(is_frozen) && !new.is_some_and(is_frozen);
                let user = row.parent(user_login::USER).filter(|_| thaws);
                user.and_then(|user| tables.by_id(Kind::User, &user.id()))
            }
        };
        match revived {
            Some(user) if holds_more(sets, user) => Err(self.refusal(&format!(
                "activate or thaw {}, who holds more than those",
                title(user)
            ))),
            _ => Ok(()),
        }
    }

    /// Any column but these may lead to other access: to another user's, or through a rule.
    fn check_user_columns(
        &self,
        old: Option<Row<'_>>,
        new: Row<'_>,
        tables: &Tables,
    ) -> Result<()> {
        let at_creation = [user::ID, user::USERNAME, user::FEDERATION_IDENTIFIER];
        let at_any_time = [user::IS_ACTIVE, user::NAME, user::EMAIL];
        let before = old.map_or_else(|| Record::new(Kind::User), |old| old.record());
        for (column, value) in before.values() {
            if *value == new.get(column) {
                continue;
            }
            let is_free = match old {
                None => at_creation.contains(&column) || at_any_time.contains(&column),
                Some(_) => at_any_time.contains(&column),
            };
            if !is_free || (column != user::IS_ACTIVE && is_read_by_a_rule(tables, column, old)) {
                return Err(self.refusal(&format!("set a user's {}", column.name)));
            }
        }
        if old.is_none() && !rules_naming(tables, &new.record()).is_empty() {
            return Err(self.refusal("create a user whom a sharing rule names"));
        }
        Ok(())
    }

    fn refusal(&self, what: &str) -> WriteError {
        let limit = match &self.sets {
            Some(sets) => format!(", limited to the sets {},", sets.join(", ")),
            None => String::new(),
        };
        WriteError::denied(format!("the role assign{limit} cannot {what}"))
    }
}

/// How a message names what an assignment gives beyond `sets`, if anything.
fn set_outside(sets: &[String], assignment: Row<'_>) -> Option<String> {
    let is_named = |set: &Row<'_>| {
        let full_name = set.full_name();
        let is_plain = !set.flag(permission_set::IS_OWNED_BY_PROFILE);
        is_plain && sets.iter().any(|name| name::same(name, &full_name))
    };
    if let Some(set) = assignment.parent(assignment::SET) {
        return (!is_named(&set)).then(|| title(set));
    }
    let group = assignment.parent(assignment::GROUP)?;
    let mut granting: Vec<_> = members(group).collect();
    granting.retain(|set| set.kind() == Kind::PermissionSet);
    // Salesforce's aggregate decides for its group, and may give more than the members that are known.
    let has_aggregate = group.children(permission_set::GROUP).next().is_some();
    let is_within = !has_aggregate && !granting.is_empty() && granting.iter().all(is_named);
    (!is_within).then(|| title(group))
}

fn holds_more(sets: &[String], user: Row<'_>) -> bool {
    let links = [
        group_member::MEMBER,
        territory_user::USER,
        set_license_assign::ASSIGNEE,
        user::MANAGER,
    ];
    user.link(user::ROLE).is_some()
        || !user.text(user::NICKNAME).is_empty()
        || links
            .iter()
            .any(|link| user.children(link).next().is_some())
        || user
            .children(assignment::ASSIGNEE)
            .any(|assignment| set_outside(sets, assignment).is_some())
}

/// Changing such a column could take a user out from under a restriction rule.
fn is_read_by_a_rule(tables: &Tables, column: &Column, old: Option<Row<'_>>) -> bool {
    let is_key_of_new_user = old.is_none() && [user::ID, user::USERNAME].contains(&column);
    let wanted = name::folded(&format!("User.{}", column.name));
    let reads = |rule: Row<'_>| {
        [
            restriction_rule::USER_CRITERIA,
            restriction_rule::RECORD_FILTER,
        ]
        .iter()
        .any(|text| name::folded(rule.text(text)).contains(&wanted))
    };
    !is_key_of_new_user && tables.rows(Kind::RestrictionRule).any(reads)
}
