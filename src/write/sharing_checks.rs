//! What a written role, group or default must meet.

use super::WriteError;
use super::error::{Result, excerpt, title};
use super::relations::stored;
use crate::model::audience::Audience;
use crate::model::schema::{
    entity_definition, group_member, public_group, queue_object, role, sharing_rule, territory,
    user,
};
use crate::model::{Column, Kind, Record, Value, name};
use crate::sharing::SharingModel;
use crate::tables::Tables;

const TREES: [&Column; 3] = [role::PARENT, territory::PARENT, user::MANAGER];
const CHILD_LEVELS: [&Column; 6] = [
    role::CONTACT_ACCESS,
    role::CASE_ACCESS,
    role::OPPORTUNITY_ACCESS,
    sharing_rule::CONTACT_ACCESS,
    sharing_rule::CASE_ACCESS,
    sharing_rule::OPPORTUNITY_ACCESS,
];

/// Checks a record before it is stored. Only what changes is checked, so that an imported record
/// can still be updated.
pub fn check_sharing(tables: &Tables, old: Option<&Record>, record: &Record) -> Result<()> {
    for (column, value) in record.values() {
        if *value == Value::Null || old.is_some_and(|old| old.get(column) == value) {
            continue;
        }
        if TREES.contains(&column) {
            check_has_no_cycle(tables, column, record)?;
        } else if let Some(words) = words_missed(column, value.text()) {
            let message = format!("{} {:?} is not {words}", column.name, excerpt(value.text()));
            return Err(WriteError::integrity(message).on(column));
        }
    }
    if old.is_some() {
        return Ok(());
    }
    let type_of = |column| {
        let group = tables.target(column, record.get(column));
        group.and_then(|group| Audience::of_group_type(group.text(public_group::TYPE)))
    };
    match record.kind() {
        Kind::Group => check_group(tables, record),
        Kind::GroupMember => match type_of(group_member::GROUP) {
            Some(Audience::Group | Audience::Queue) => Ok(()),
            _ => Err(refuse(
                group_member::GROUP,
                "only a Regular group or a queue lists members",
            )),
        },
        Kind::QueueSobject if type_of(queue_object::QUEUE) != Some(Audience::Queue) => {
            Err(refuse(queue_object::QUEUE, "that group is not a queue"))
        }
        Kind::UserRole if *record.get(role::NAME) == Value::Null => {
            Err(WriteError::missing("UserRole needs DeveloperName").on(role::NAME))
        }
        Kind::Organization if tables.len(Kind::Organization) > 0 => Err(WriteError::duplicate(
            "the org has its Organization record already; update that",
        )),
        _ => Ok(()),
    }
}

fn refuse(column: &Column, message: &str) -> WriteError {
    WriteError::integrity(message).on(column)
}

/// The words that a column takes, where `text` is none of them.
fn words_missed(column: &Column, text: &str) -> Option<&'static str> {
    let is_default = column == entity_definition::INTERNAL_SHARING_MODEL
        || column == entity_definition::EXTERNAL_SHARING_MODEL
        || (column.kind == Kind::Organization && column.name.starts_with("Default"));
    let is_level = ["None", "Read", "Edit"]
        .iter()
        .any(|level| name::same(level, text));
    if is_default && SharingModel::parse(text).is_none() {
        Some("Private, Read, ReadWrite, ReadWriteTransfer, FullAccess or ControlledByParent")
    } else if CHILD_LEVELS.contains(&column) && !is_level {
        Some("None, Read or Edit")
    } else {
        None
    }
}

fn check_has_no_cycle(tables: &Tables, parent: &Column, record: &Record) -> Result<()> {
    let Some(own) = stored(tables, record) else {
        return Ok(());
    };
    let first = tables.target(parent, record.get(parent));
    let above = std::iter::successors(first, |row| row.parent(parent));
    // An import may have brought a cycle higher up, which would never end.
    if above
        .take(tables.len(own.kind()))
        .any(|row| row.handle() == own.handle())
    {
        return Err(refuse(
            parent,
            &format!("{} would be above itself", title(own)),
        ));
    }
    Ok(())
}

fn check_group(tables: &Tables, record: &Record) -> Result<()> {
    let group_type = record.get(public_group::TYPE).text();
    let Some(audience) = Audience::of_group_type(group_type) else {
        let message = format!(
            "Type {:?} is not Regular, Queue, or a type that stands for a role, a manager or a territory",
            excerpt(group_type)
        );
        return Err(refuse(public_group::TYPE, &message));
    };
    let related = tables.target(public_group::RELATED, record.get(public_group::RELATED));
    match audience.named_kind() {
        Some(Kind::Group) if *record.get(public_group::NAME) == Value::Null => {
            Err(WriteError::missing("Group needs DeveloperName").on(public_group::NAME))
        }
        Some(Kind::Group) | None => Ok(()),
        Some(kind) if related.is_some_and(|related| related.kind() == kind) => Ok(()),
        Some(kind) => {
            let message =
                format!("a group of the type {group_type} needs a {kind} as its RelatedId");
            Err(refuse(public_group::RELATED, &message))
        }
    }
}
