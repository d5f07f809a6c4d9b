//! Which tables and columns an org was given, so that "not given" is never reported as "none".
//!
//! An import keeps this in InputTable records. A type without one counts as complete, as every
//! type does in an org that was read from YAML or metadata, or stored before those records existed.

use super::{Row, Tables};
use crate::model::schema::{input_table, permission_set};
use crate::model::{Kind, name};

/// Every real org has several hundred user permissions.
const FEW_USER_PERMISSIONS: usize = 100;

impl Tables {
    fn input_table(&self, kind: Kind) -> Option<Row<'_>> {
        self.with_text(input_table::NAME, kind.name()).next()
    }

    /// False where the org was read from an export that has no table of this type.
    pub fn was_given_table(&self, kind: Kind) -> bool {
        self.input_table(kind)
            .is_none_or(|table| table.flag(input_table::IS_GIVEN))
    }

    /// False where no table of this type had the column, which is named as in SOQL: `IsActive`,
    /// `ProfileId`, `PermissionsAuthorApex`. An import derives some columns that it was not given,
    /// such as ids.
    pub fn was_given_column(&self, kind: Kind, column: &str) -> bool {
        self.input_table(kind).is_none_or(|table| {
            table.flag(input_table::HAS_ALL_COLUMNS)
                || self
                    .given_columns(kind)
                    .any(|given| name::same(given, column))
        })
    }

    /// How many user permissions the export of the sets had a column for, if that is too few to be all of them.
    pub fn few_user_permissions_given(&self) -> Option<usize> {
        let prefix = permission_set::PERMISSIONS.name;
        let columns = self.given_columns(Kind::PermissionSet);
        let given = columns
            .filter(|column| name::strip_prefix(column, prefix).is_some())
            .count();
        // No table has a column with just the prefix for its name, so it is given only where all columns are.
        let has_all = self.was_given_column(Kind::PermissionSet, prefix);
        (given < FEW_USER_PERMISSIONS && !has_all).then_some(given)
    }

    /// How many files held the table when the org was last read whole, if that is known.
    pub fn files_given(&self, kind: Kind) -> Option<usize> {
        self.input_table(kind)?
            .text(input_table::FILE_COUNT)
            .parse()
            .ok()
    }

    /// The schema's columns that the tables of this type had.
    pub fn given_columns(&self, kind: Kind) -> impl Iterator<Item = &str> {
        let list = self
            .input_table(kind)
            .map_or("", |table| table.text(input_table::COLUMNS_GIVEN));
        list.split(';').filter(|column| !column.is_empty())
    }
}
