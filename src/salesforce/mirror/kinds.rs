//! The tables that are read from an org, and what becomes of each when it cannot be read.

use crate::model::Kind;

/// What a pull does about a table that cannot be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IfUnread {
    /// Without it every answer could be wrong, so the pull fails. Revokes still go on.
    Fail,
    /// It can only grant, so the pull goes on without it.
    Drop,
    /// It limits access, so the pull goes on with the last good copy.
    Keep,
}

/// The column that a large table is sliced by, and the type whose ids that holds. A user's
/// assignments, and a set's rows, are always in one slice, and so are read at one moment.
pub type SliceKey = (&'static str, Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Source {
    pub kind: Kind,
    pub if_unread: IfUnread,
    pub key: Option<SliceKey>,
    /// A condition that leaves out the rows that do not matter.
    pub filter: Option<&'static str>,
}

const fn source(kind: Kind, if_unread: IfUnread) -> Source {
    Source {
        kind,
        if_unread,
        key: None,
        filter: None,
    }
}

impl Source {
    const fn sliced_by(mut self, column: &'static str, owner: Kind) -> Self {
        self.key = Some((column, owner));
        self
    }

    const fn only(mut self, filter: &'static str) -> Self {
        self.filter = Some(filter);
        self
    }
}

pub const PERMISSIONS: &[Source] = &[
    source(Kind::CustomPermission, IfUnread::Drop),
    source(Kind::ApexClass, IfUnread::Drop),
    source(Kind::ApexPage, IfUnread::Drop),
    source(Kind::UserLicense, IfUnread::Keep),
    source(Kind::PermissionSetLicense, IfUnread::Keep),
    source(Kind::PackageLicense, IfUnread::Keep),
    source(Kind::Profile, IfUnread::Fail),
    source(Kind::User, IfUnread::Fail).sliced_by("Id", Kind::User),
    source(Kind::UserLogin, IfUnread::Keep).only("IsFrozen = true"),
    source(Kind::PermissionSetLicenseAssign, IfUnread::Keep).sliced_by("AssigneeId", Kind::User),
    source(Kind::UserPackageLicense, IfUnread::Keep).sliced_by("UserId", Kind::User),
    source(Kind::PermissionSetGroup, IfUnread::Fail),
    source(Kind::PermissionSet, IfUnread::Fail),
    // Without these two, a group's members give nothing through it: see `assemble`.
    source(Kind::MutingPermissionSet, IfUnread::Drop),
    source(Kind::PermissionSetGroupComponent, IfUnread::Drop),
    source(Kind::ObjectPermissions, IfUnread::Fail).sliced_by("ParentId", Kind::PermissionSet),
    source(Kind::FieldPermissions, IfUnread::Fail).sliced_by("ParentId", Kind::PermissionSet),
    source(Kind::SetupEntityAccess, IfUnread::Fail).sliced_by("ParentId", Kind::PermissionSet),
    source(Kind::PermissionSetTabSetting, IfUnread::Drop)
        .sliced_by("ParentId", Kind::PermissionSet),
    source(Kind::PermissionSetAssignment, IfUnread::Fail).sliced_by("AssigneeId", Kind::User),
];

pub const SHARING: &[Source] = &[
    source(Kind::RecordType, IfUnread::Drop),
    source(Kind::UserRole, IfUnread::Drop),
    source(Kind::Organization, IfUnread::Drop),
    // A model that is planned or archived shares nothing, and may reuse the active one's names.
    source(Kind::Territory2, IfUnread::Drop).only("Territory2Model.State = 'Active'"),
    source(Kind::UserTerritory2Association, IfUnread::Drop)
        .sliced_by("UserId", Kind::User)
        .only("Territory2.Territory2Model.State = 'Active'"),
    source(Kind::Group, IfUnread::Drop).sliced_by("Id", Kind::Group),
    source(Kind::GroupMember, IfUnread::Drop).sliced_by("GroupId", Kind::Group),
    source(Kind::QueueSobject, IfUnread::Drop),
];

/// Only an org that has turned a feature on has these, so their absence is worth no warning.
pub const OF_OPTIONAL_FEATURES: [Kind; 2] = [Kind::Territory2, Kind::UserTerritory2Association];

/// The columns of User that are read although no decision needs them.
pub const USER_COLUMNS: [&str; 6] = [
    "Title",
    "Department",
    "Division",
    "CompanyName",
    "CreatedDate",
    "LastLoginDate",
];

/// The columns that say that a row limits access. Left out, they would count as giving it.
pub const LIMITING_COLUMNS: [(Kind, &str); 2] =
    [(Kind::User, "IsActive"), (Kind::UserLogin, "IsFrozen")];

/// Rows that each give something to one user, and that no other row refers to.
pub const MEMBERSHIPS: &[Kind] = &[
    Kind::PermissionSetAssignment,
    Kind::PermissionSetLicenseAssign,
    Kind::UserPackageLicense,
    Kind::UserTerritory2Association,
    Kind::GroupMember,
];

/// Each row of these concerns one user, and in a large org they are never at rest.
pub fn is_about_users(kind: Kind) -> bool {
    matches!(kind, Kind::User | Kind::UserLogin) || MEMBERSHIPS.contains(&kind)
}

pub fn names(kinds: impl IntoIterator<Item = Kind>) -> String {
    let names: Vec<&str> = kinds.into_iter().map(Kind::name).collect();
    names.join(", ")
}
