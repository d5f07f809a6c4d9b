//! The members of a public group or a queue, as metadata and YAML name them.

use super::{FileRows, InputRow, InputValue, Role, RowNumber};
use crate::format::error::{LoadError, Result};
use crate::model::Kind;
use crate::model::audience::Audience;
use crate::model::schema::{group_member, public_group, queue_object};

/// Adds a user, or a group of users. Salesforce makes a Group record for each role, and so do we.
pub fn add_member(
    file: &mut FileRows,
    group: RowNumber,
    audience: Audience,
    name: &str,
    line: u32,
) -> Result<()> {
    let as_group = InputRow::new(Kind::Group, Role::Row, line)
        .named(name)
        .with(public_group::TYPE, InputValue::Text(audience.group_type()));
    let member = match (audience, audience.named_kind()) {
        (Audience::Guest, _) => {
            let error = LoadError::new("a guest cannot be a member of a group");
            return Err(error.help("share with guests through a rule").on_line(line));
        }
        (Audience::User, _) => InputRow::new(Kind::User, Role::Mention, line).named(name),
        (_, Some(Kind::Group)) => InputRow {
            role: Role::Mention,
            ..as_group
        },
        (_, Some(kind)) => {
            let related = file.mention(kind, name, line)?;
            as_group.with(public_group::RELATED, InputValue::Row(related))
        }
        (_, None) => as_group.named(audience.element()),
    };
    let member = file.add(&member)?;
    let row = InputRow::new(Kind::GroupMember, Role::Row, line)
        .with(group_member::GROUP, InputValue::Row(group))
        .with(group_member::MEMBER, InputValue::Row(member));
    file.add(&row)?;
    Ok(())
}

/// Says that a queue can own records of an object.
pub fn add_object(file: &mut FileRows, queue: RowNumber, object: &str, line: u32) -> Result<()> {
    let object = file.mention(Kind::EntityDefinition, object, line)?;
    let row = InputRow::new(Kind::QueueSobject, Role::Row, line)
        .with(queue_object::QUEUE, InputValue::Row(queue))
        .with(queue_object::OBJECT, InputValue::Row(object));
    file.add(&row)?;
    Ok(())
}
