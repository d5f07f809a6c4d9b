//! The record schema, stated once, as data. It drives import, writes, SOQL, describe and export.

mod column;
mod grants;
mod kinds;

pub use column::{Column, Type};
pub use grants::{Amount, GRANT_TYPES, GrantType, Granted, TAB, TAB_LEVELS};
pub use kinds::*;

use super::{ObjectAccess, name};

impl Kind {
    pub fn parse(text: &str) -> Option<Self> {
        Self::ALL
            .iter()
            .copied()
            .find(|kind| name::same(kind.name(), text))
    }

    /// The column with this name or alias. `Permissions<Name>` columns are found by [`Self::switch`].
    pub fn column(self, wanted: &str) -> Option<&'static Column> {
        let named = |column: &&Column| {
            name::same(column.name, wanted)
                || column.alias.is_some_and(|alias| name::same(alias, wanted))
        };
        self.columns()
            .iter()
            .filter(|column| column.ty != Type::Switches && !column.is_kept())
            .find(named)
    }

    /// Splits a column name such as `PermissionsApiEnabled` into its [`Type::Switches`] column and `ApiEnabled`.
    pub fn switch(self, wanted: &str) -> Option<(&'static Column, &str)> {
        let column = self
            .columns()
            .iter()
            .find(|column| column.ty == Type::Switches)?;
        Some((
            column,
            name::strip_prefix(wanted, column.name).filter(|rest| !rest.is_empty())?,
        ))
    }

    /// What a switch is where a record does not state it. For a licence, off rules a permission out, and silence does not.
    pub fn unstated_switch(self) -> Option<bool> {
        (!matches!(self, Self::UserLicense | Self::PermissionSetLicense)).then_some(false)
    }

    /// The reference column that a parent path such as `Assignee` follows.
    pub fn parent(self, relationship: &str) -> Option<&'static Column> {
        self.columns().iter().find(|column| {
            column
                .reference()
                .is_some_and(|to| name::same(to.parent, relationship))
        })
    }

    /// The columns that identify a record without its id.
    pub fn natural_key(self) -> impl Iterator<Item = &'static Column> + Clone {
        self.columns().iter().filter(|column| column.in_key)
    }

    /// The column that people call a record by, where it has one.
    pub fn name_column(self) -> Option<&'static Column> {
        self.columns().iter().find(|column| column.is_name)
    }

    /// The namespace that goes before a record's name. A PackageLicense has none: its namespace is its name.
    /// Whether its records decide nothing about objects and fields, only about single records.
    pub fn is_for_sharing(self) -> bool {
        matches!(
            self,
            Self::RecordType
                | Self::UserRole
                | Self::Organization
                | Self::Territory2
                | Self::UserTerritory2Association
                | Self::Group
                | Self::GroupMember
                | Self::QueueSobject
                | Self::SharingRule
                | Self::RestrictionRule
                | Self::SharingFault
        )
    }

    pub fn namespace_column(self) -> Option<&'static Column> {
        self.columns()
            .iter()
            .find(|column| column.name == "NamespacePrefix" && !column.is_name)
    }

    /// Every column, of any type, that can point at a record of this type.
    pub fn referrers(self) -> impl Iterator<Item = &'static Column> {
        Self::ALL
            .iter()
            .flat_map(|kind| kind.columns())
            .filter(move |column| column.targets().contains(&self))
    }

    /// The record type that names setup entities of a `SetupEntityType`.
    pub fn of_setup_entity(entity_type: &str) -> Self {
        let own_type = [Self::CustomPermission, Self::ApexClass, Self::ApexPage];
        own_type
            .into_iter()
            .find(|kind| name::same(kind.name(), entity_type))
            .unwrap_or(Self::SetupEntity)
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.name())
    }
}

/// The ObjectPermissions column of each access.
pub const OBJECT_ACCESS_COLUMNS: [(ObjectAccess, &Column); 7] = [
    (ObjectAccess::Read, object_permissions::READ),
    (ObjectAccess::Create, object_permissions::CREATE),
    (ObjectAccess::Edit, object_permissions::EDIT),
    (ObjectAccess::Delete, object_permissions::DELETE),
    (
        ObjectAccess::ViewAllRecords,
        object_permissions::VIEW_ALL_RECORDS,
    ),
    (
        ObjectAccess::ModifyAllRecords,
        object_permissions::MODIFY_ALL_RECORDS,
    ),
    (
        ObjectAccess::ViewAllFields,
        object_permissions::VIEW_ALL_FIELDS,
    ),
];
