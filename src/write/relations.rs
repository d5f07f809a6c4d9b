//! How stored records relate: the set that a row is part of, and the groups around that set.

use crate::model::schema::{component, permission_set, public_group};
use crate::model::{Column, Kind, Record};
use crate::tables::{Row, Tables};

/// Whether a record means nothing without the one that this column points at.
pub fn depends_through(column: &Column) -> bool {
    let owners = [
        permission_set::PROFILE,
        permission_set::GROUP,
        public_group::RELATED,
    ];
    column.in_key || column.kind.name_column().is_none() || owners.contains(&column)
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
        _ => kind.grant_type()?.parent,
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
