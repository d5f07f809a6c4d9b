//! How much harm a permission can do.

use crate::model::{ObjectAccess, Permission, name};

/// User permissions that reach all data, or let their holder get any other permission or become another user.
pub const POWERFUL: [&str; 14] = [
    "ModifyAllData",
    "ViewAllData",
    "ManageUsers",
    "ManageInternalUsers",
    "ManageProfilesPermissionsets",
    "AssignPermissionSets",
    "ResetPasswords",
    "ManageAuthProviders",
    "ManageSharing",
    "CustomizeApplication",
    "ModifyMetadata",
    "AuthorApex",
    "ViewEncryptedData",
    "DataExport",
];

/// The most dangerous first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Risk {
    Critical,
    High,
    Normal,
}

impl Risk {
    pub fn of(permission: Permission<&str>) -> Self {
        match permission {
            Permission::User(wanted) if POWERFUL.iter().any(|name| name::same(name, wanted)) => {
                Self::Critical
            }
            Permission::Object {
                access: ObjectAccess::Read | ObjectAccess::Create | ObjectAccess::Edit,
                ..
            } => Self::Normal,
            Permission::Object { .. } => Self::High,
            _ => Self::Normal,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Critical => "critical",
            Self::High => "high",
            Self::Normal => "normal",
        }
    }
}
