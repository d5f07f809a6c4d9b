//! Keeps each profile's set, and each user's assignment to it, in step with the profile and the user.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::assignments::is_of_profile;
use super::draft::{Draft, new_id};
use super::error::Result;
use super::given::Given;
use super::relations::{owned_set, stored};
use super::{Fields, WriteError, fields, rows, values};
use crate::model::schema::{assignment, permission_set, profile, user};
use crate::model::{Column, Id, Kind, Record, Value};

/// Makes the edits that go with a record that was just saved.
pub fn follow(
    draft: &mut Draft,
    old: Option<&Record>,
    record: &Record,
    given: &Given<'_>,
) -> Result<()> {
    match record.kind() {
        Kind::Profile => save_set(draft, old, record, given),
        Kind::User if old.is_none_or(|old| old.get(user::PROFILE) != record.get(user::PROFILE)) => {
            reassign(draft, record)
        }
        _ => Ok(()),
    }
}

fn save_set(
    draft: &mut Draft,
    old_profile: Option<&Record>,
    profile: &Record,
    given: &Given<'_>,
) -> Result<()> {
    let old = stored(&draft.tables, profile)
        .and_then(owned_set)
        .map(|set| set.record());
    let mut set = old.clone().unwrap_or_else(|| new_set(profile));
    let license = profile.get(profile::USER_LICENSE);
    if old_profile.is_none_or(|old| old.get(profile::USER_LICENSE) != license) {
        set.set(permission_set::LICENSE, license.clone());
    }
    given.switch(&draft.tables, &mut set)?;
    if old.as_ref() != Some(&set) {
        draft.put(set.clone())?;
    }
    given
        .lists
        .iter()
        .try_for_each(|(parent, list)| replace_rows(draft, &set, parent, list))
}

/// Named as Salesforce names it: X and the profile's id.
fn new_set(profile: &Record) -> Record {
    let profile_id = profile.id().map(Id::to_string).unwrap_or_default();
    Record::new(Kind::PermissionSet)
        .with(permission_set::ID, new_id(Kind::PermissionSet))
        .with(permission_set::NAME, format!("X{profile_id}"))
        .with(permission_set::LABEL, profile_id)
        .with(permission_set::IS_OWNED_BY_PROFILE, true)
        .with(permission_set::PROFILE, profile.id().cloned())
        .with(permission_set::TYPE, "Profile")
}

/// A row that stays keeps its id.
fn replace_rows(
    draft: &mut Draft,
    set: &Record,
    parent: &'static Column,
    list: &Json,
) -> Result<()> {
    let mut kept = HashSet::new();
    values::each_record(parent, list, |fields| {
        save_row(draft, set, parent, fields, &mut kept)
    })?;
    let present = stored(&draft.tables, set)
        .into_iter()
        .flat_map(|set| set.children(parent));
    let unlisted: Vec<_> = present
        .filter(|row| !kept.contains(&row.id()))
        .map(|row| row.handle())
        .collect();
    unlisted
        .into_iter()
        .try_for_each(|row| draft.remove_with_children(row))
}

fn save_row(
    draft: &mut Draft,
    set: &Record,
    parent: &'static Column,
    fields: &Fields,
    kept: &mut HashSet<Id>,
) -> Result<()> {
    let kind = parent.kind;
    let mut given = fields::parse(&draft.tables, kind, fields)?;
    given.forget(kind.id_column());
    given.add(parent, set.id().cloned().into())?;
    let mut record = given.over(&draft.tables, None)?;
    if rows::is_blank(&record) {
        return Ok(());
    }
    let old = draft.tables.by_natural_key(&record).map(|row| row.record());
    if let Some(old) = &old {
        if old.id().is_some_and(|id| kept.contains(id)) {
            return Err(WriteError::duplicate(
                "an earlier record of the list has the same key",
            ));
        }
        // A flag that is left out is off. A level that is left out stays.
        let flags = record
            .values()
            .filter(|(column, value)| column.updateable && **value != Value::Null);
        record = flags.fold(
            given.over(&draft.tables, Some(old))?,
            |row, (column, flag)| row.with(column, flag.clone()),
        );
    }
    draft.store(old.as_ref(), &mut record)?;
    kept.extend(record.id().cloned());
    Ok(())
}

fn reassign(draft: &mut Draft, record: &Record) -> Result<()> {
    let Some(user) = stored(&draft.tables, record) else {
        return Ok(());
    };
    let former: Vec<_> = user
        .children(assignment::ASSIGNEE)
        .filter(|link| is_of_profile(*link))
        .map(|link| link.handle())
        .collect();
    let set = user
        .parent(user::PROFILE)
        .and_then(owned_set)
        .map(|set| Value::from(set.id()));
    former
        .into_iter()
        .try_for_each(|link| draft.remove_with_children(link))?;
    let Some(set) = set else { return Ok(()) };
    draft.put(
        Record::new(Kind::PermissionSetAssignment)
            .with(assignment::ID, new_id(Kind::PermissionSetAssignment))
            .with(assignment::ASSIGNEE, record.id().cloned())
            .with(assignment::SET, set),
    )
}
