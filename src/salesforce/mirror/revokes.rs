//! What a failed pull still applies: the changes to users that only take access away.
//!
//! New assignments must wait, since with sets that are out of date they could add up to access
//! that nobody ever had.

use foldhash::HashSet;

use super::kinds::MEMBERSHIPS;
use super::table::Table;
use crate::format;
use crate::model::schema::{assignment, permission_set, user, user_login};
use crate::model::{Id, Kind, Record, Value};
use crate::salesforce::client::{self, flag, text};
use crate::salesforce::error::Result;
use crate::tables::{Edit, Row, Tables};

/// The edits that take from `served` what this table, which has been read, no longer gives.
pub fn edits(table: &Table, served: &Tables) -> Result<Vec<Edit>> {
    let kind = table.kind();
    let mut edits = Vec::new();
    let mut present = HashSet::default();
    table.for_each(|record| {
        let id = Id::new(text(&record, "Id"));
        let row = served.by_id(kind, &id);
        match (kind, row) {
            (Kind::User, Some(user)) => limit_user(user, &record, &mut edits),
            (Kind::UserLogin, _) => edits.extend(freeze(served, &id, &record)),
            (_, Some(row)) => edits.extend(limit_terms(row, &record)),
            (_, None) => {}
        }
        present.insert(id);
    })?;
    for row in served.rows(kind).filter(|row| !present.contains(&row.id())) {
        if kind == Kind::User && row.flag(user::IS_ACTIVE) {
            edits.push(Edit::Put(row.record().with(user::IS_ACTIVE, false)));
        } else if MEMBERSHIPS.contains(&kind) && profile_of(row).is_none() {
            edits.push(Edit::Delete(kind, row.id()));
        }
    }
    Ok(edits)
}

/// The profile that an assignment stands for. Such an assignment follows the user's ProfileId.
fn profile_of(row: Row<'_>) -> Option<Id> {
    if row.kind() != Kind::PermissionSetAssignment {
        return None;
    }
    let profile = row
        .parent(assignment::SET)?
        .parent(permission_set::PROFILE)?;
    Some(profile.id())
}

fn limit_user(user: Row<'_>, now: &client::Record, edits: &mut Vec<Edit>) {
    if user.flag(user::IS_ACTIVE) && flag(now, "IsActive") != Some(true) {
        edits.push(Edit::Put(user.record().with(user::IS_ACTIVE, false)));
    }
    let profile = text(now, "ProfileId");
    if profile.is_empty() {
        return;
    }
    for held in user.children(assignment::ASSIGNEE) {
        let is_former_profile = profile_of(held).is_some_and(|id| id != Id::new(profile));
        if is_former_profile && !held.flag(assignment::IS_REVOKED) {
            edits.push(Edit::Put(held.record().with(assignment::IS_REVOKED, true)));
        }
    }
}

/// Only frozen logins are read.
fn freeze(served: &Tables, id: &Id, login: &client::Record) -> Option<Edit> {
    let user = served.by_id(Kind::User, &Id::new(text(login, "UserId")))?;
    let record = match user.children(user_login::USER).next() {
        Some(known) if known.flag(user_login::IS_FROZEN) => return None,
        Some(known) => known.record(),
        None => Record::new(Kind::UserLogin)
            .with(user_login::ID, id.clone())
            .with(user_login::USER, user.id()),
    };
    Some(Edit::Put(record.with(user_login::IS_FROZEN, true)))
}

/// For an assignment, a seat or a membership that is still there, but may have ended.
fn limit_terms(held: Row<'_>, now: &client::Record) -> Option<Edit> {
    let mut limits = Vec::new();
    for (name, limiting) in [("IsRevoked", true), ("IsActive", false)] {
        if let Some(column) = held.kind().column(name)
            && flag(now, name) == Some(limiting)
            && held.flag(column) != limiting
        {
            limits.push((column, Value::Bool(limiting)));
        }
    }
    if let Some(column) = held.kind().column("ExpirationDate")
        && let Ok(end) = format::parse_date(text(now, column.name), None)
        && held.time(column).is_none_or(|known| end < known)
    {
        limits.push((column, Value::Time(end)));
    }
    if limits.is_empty() {
        return None;
    }
    let mut record = held.record();
    for (column, value) in limits {
        record.set(column, value);
    }
    Some(Edit::Put(record))
}
