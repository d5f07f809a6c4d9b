//! Notes on what an export leaves out.

use super::warnings::{Topic, Warnings};
use crate::model::Kind;
use crate::model::schema::{OBJECT_ACCESS_COLUMNS, field_permissions};
use crate::tables::Tables;

/// The tables without which some question about access has no answer.
const NEEDED_TABLES: [Kind; 6] = [
    Kind::User,
    Kind::UserLogin,
    Kind::PermissionSetAssignment,
    Kind::ObjectPermissions,
    Kind::FieldPermissions,
    Kind::SetupEntityAccess,
];

const MISSING_TABLE: Topic = Topic::note(
    "the export lacks a table, so what that table would say is not assessed",
    "export it too; a table with only its header says that there are no such records",
);
const MISSING_COLUMNS: Topic = Topic::note(
    "the export lacks some permission columns, so those permissions are not assessed",
    "export every Permissions column, as `grantd export --salesforce` does",
);

pub fn note_gaps(tables: &Tables, warnings: &mut Warnings) {
    for kind in NEEDED_TABLES {
        if !tables.was_given_table(kind) {
            warnings.add(MISSING_TABLE, kind.name(), 0, String::new);
        }
    }
    let object_flags = OBJECT_ACCESS_COLUMNS.map(|(_, column)| column);
    let field_flags = [field_permissions::READ, field_permissions::EDIT];
    for column in object_flags.iter().chain(&field_flags) {
        let kind = column.kind;
        if tables.was_given_table(kind) && !tables.was_given_column(kind, column.name) {
            warnings.add(MISSING_COLUMNS, kind.name(), 0, || {
                format!("no {}", column.name)
            });
        }
    }
    if let Some(given) = tables.few_user_permissions_given() {
        let detail = || format!("only {given} of the user permissions");
        warnings.add(MISSING_COLUMNS, Kind::PermissionSet.name(), 0, detail);
    }
}
