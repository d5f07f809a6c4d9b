//! How stored records relate: the set that a row is part of, and the groups around that set.

use crate::model::schema::{
    component, entity_access, field_permissions, object_permissions, permission_set,
};
use crate::model::{Column, Kind, Record};
use crate::tables::{Row, Tables};

/// The columns that lead from a row to its set.
pub const PARENT_COLUMNS: [&Column; 3] = [
    object_permissions::PARENT,
    field_permissions::PARENT,
    entity_access::PARENT,
];

pub fn parent_column(kind: Kind) -> Option<&'static Column> {
    PARENT_COLUMNS
        .into_iter()
        .find(|column| column.kind == kind)
}

/// The stored form of a record.
pub fn stored<'a>(tables: &'a Tables, record: &Record) -> Option<Row<'a>> {
    tables.by_id(record.kind(), record.id()?)
}

/// The set, muting set or group that a record is, or is a part of.
pub fn grantor_of<'a>(tables: &'a Tables, record: &Record) -> Option<Row<'a>> {
    let kind = record.kind();
    let column = match kind {
        Kind::PermissionSet | Kind::MutingPermissionSet | Kind::PermissionSetGroup => {
            return stored(tables, record);
        }
        Kind::PermissionSetGroupComponent => component::GROUP,
        _ => parent_column(kind)?,
    };
    tables.target(column, record.get(column))
}

/// A group itself, or the groups that a set or muting set is in.
pub fn groups_around(grantor: Row<'_>) -> Vec<Row<'_>> {
    if grantor.kind() == Kind::PermissionSetGroup {
        return vec![grantor];
    }
    grantor
        .children(component::SET)
        .filter_map(|link| link.parent(component::GROUP))
        .collect()
}

pub fn owned_set(profile: Row<'_>) -> Option<Row<'_>> {
    profile.children(permission_set::PROFILE).next()
}
