//! What goes with a deleted record, and what stands in its way.

use super::draft::Draft;
use super::error::{Result, title};
use super::relations::stored;
use super::{WriteError, sharing};
use crate::model::schema::{
    Granted, assignment, component, group_member, permission_set, public_group, queue_object,
    territory_user,
};
use crate::model::{Column, Kind, Record, Switches, Type};
use crate::tables::{Row, Tables};

/// Whether the records that refer to a `kind` through `column` are parts of it, and go with it.
fn cascades(kind: Kind, column: &Column) -> bool {
    if kind == Kind::User {
        return true;
    }
    if let Some(grant) = column.kind.grant_type() {
        // A row goes with its set or its setup entity, but keeps its object or field from being deleted.
        return column == grant.parent || grant.granted == Granted::Entity;
    }
    [
        permission_set::PROFILE,
        permission_set::GROUP,
        component::GROUP,
        public_group::RELATED,
        group_member::GROUP,
        group_member::MEMBER,
        queue_object::QUEUE,
        territory_user::TERRITORY,
    ]
    .contains(&column)
}

pub fn delete(draft: &mut Draft, record: &Record) -> Result<()> {
    let Some(row) = stored(&draft.tables, record) else {
        return Ok(());
    };
    // A user's removal is a revoke, which no rule may hold up.
    if row.kind() != Kind::User
        && let Some(rule) = sharing::rules_naming(&draft.tables, record).first()
        && let Some(rule) = stored(&draft.tables, rule)
    {
        let message = format!(
            "{} cannot be deleted while {} names it",
            title(row),
            title(rule)
        );
        return Err(WriteError::in_use(message));
    }
    let mut obstacles = row
        .kind()
        .referrers()
        .filter(|column| !cascades(row.kind(), column));
    let obstacle = obstacles
        .find_map(|column| row.children(column).next())
        .or_else(|| switched_by(&draft.tables, row));
    match obstacle {
        Some(user) => Err(WriteError::in_use(format!(
            "{} cannot be deleted while {}",
            title(row),
            use_by(user)
        ))),
        None => draft.remove_with_children(row.handle()),
    }
}

/// A set or licence that names a user permission.
fn switched_by<'a>(tables: &'a Tables, permission: Row<'_>) -> Option<Row<'a>> {
    let columns = Kind::ALL
        .iter()
        .flat_map(|kind| kind.columns())
        .filter(|column| column.ty == Type::Switches);
    columns
        .filter(|_| permission.kind() == Kind::UserPermission)
        .find_map(|column| {
            tables
                .rows(column.kind)
                .find(|row| Switches::state(row.text(column), permission.name()).is_some())
        })
}

fn use_by(user: Row<'_>) -> String {
    let parent = |column| user.parent(column).map(title).unwrap_or_default();
    match user.kind() {
        Kind::PermissionSetAssignment => format!(
            "it is assigned, as it is to {}",
            parent(assignment::ASSIGNEE)
        ),
        Kind::PermissionSetGroupComponent => format!("it is in {}", parent(component::GROUP)),
        _ => format!("{} refers to it", title(user)),
    }
}
