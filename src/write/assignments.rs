//! Makes a user's assignments exactly those of a list, as a sync from an identity provider needs.

use std::collections::HashSet;

use serde_json::Value as Json;

use super::draft::Draft;
use super::error::Result;
use super::relations::stored;
use super::{WriteError, fields, rules, values};
use crate::model::schema::{assignment, permission_set};
use crate::model::{Id, Kind, Record};
use crate::tables::Row;

/// An assignment that stays keeps its id. That of the user's profile always stays.
pub fn replace(draft: &mut Draft, user: &Record, list: &Json) -> Result<()> {
    let mut kept = HashSet::new();
    values::each_record(assignment::ASSIGNEE, list, |item| {
        let mut given = fields::parse(&draft.tables, Kind::PermissionSetAssignment, item)?;
        given.forget(assignment::ID);
        given.add(assignment::ASSIGNEE, user.id().cloned().into())?;
        let mut record = given.over(&draft.tables, None)?;
        let old = draft.tables.by_natural_key(&record);
        if old.is_some_and(is_of_profile) {
            return Ok(());
        }
        let old = old.map(|row| row.record());
        let old_id: Option<Id> = old.as_ref().and_then(Record::id).cloned();
        if old_id.as_ref().is_some_and(|id| kept.contains(id)) {
            let message = "an earlier record of the list has the same set or group";
            return Err(WriteError::duplicate(message));
        }
        record.set(assignment::ID, old_id);
        rules::check_is_writable(&draft.tables, &record)?;
        draft.store(old.as_ref(), &mut record)?;
        kept.extend(record.id().cloned());
        Ok(())
    })?;

    let mut unlisted = Vec::new();
    if let Some(user) = stored(&draft.tables, user) {
        for row in user.children(assignment::ASSIGNEE) {
            if !is_of_profile(row) && !kept.contains(&row.id()) {
                unlisted.push(row.handle());
            }
        }
    }
    for handle in unlisted {
        draft.remove_with_children(handle)?;
    }
    Ok(())
}

pub fn is_of_profile(assignment: Row<'_>) -> bool {
    let set = assignment.parent(assignment::SET);
    set.is_some_and(|set| set.flag(permission_set::IS_OWNED_BY_PROFILE))
}
