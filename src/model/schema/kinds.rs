//! Every record type and its columns, under Salesforce's names.

use super::column::{Column, Type, column, flag, link, namespace, text};

/// Declares [`Kind`], and for each type a module with a constant for each column.
macro_rules! record_types {
    ($($(#[$about:meta])* $kind:ident $module:ident $prefix:literal { $($(#[$note:meta])* $constant:ident = $column:expr;)* })*) => {
        /// A record type. Each comes after the types that it refers to.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Kind { $($(#[$about])* $kind),* }

        impl Kind {
            pub const ALL: &[Self] = &[$(Self::$kind),*];

            pub fn name(self) -> &'static str {
                match self { $(Self::$kind => stringify!($kind)),* }
            }

            /// The first three characters of its ids.
            pub fn prefix(self) -> &'static str {
                match self { $(Self::$kind => $prefix),* }
            }

            pub fn columns(self) -> &'static [Column] {
                match self { $(Self::$kind => $module::COLUMNS),* }
            }

            pub fn id_column(self) -> &'static Column {
                match self { $(Self::$kind => $module::ID),* }
            }
        }

        $(#[allow(dead_code, reason = "most columns are reached through the schema, not by name")]
        pub mod $module {
            use super::*;

            #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "named after the constants")]
            enum Position { ID, $($constant),* }

            const ID_COLUMN: Column = column("Id", Type::Id).fixed().placed(Kind::$kind, Position::ID as usize);
            pub const ID: &Column = &ID_COLUMN;
            $($(#[$note])* pub const $constant: &Column = &$column.placed(Kind::$kind, Position::$constant as usize);)*
            pub(super) const COLUMNS: &[Column] = &[ID_COLUMN, $($column.placed(Kind::$kind, Position::$constant as usize)),*];
        })*
    };
}

const ROW_PARENTS: &[Kind] = &[Kind::PermissionSet, Kind::MutingPermissionSet];
const SETUP_ENTITIES: &[Kind] = &[
    Kind::CustomPermission,
    Kind::ApexClass,
    Kind::ApexPage,
    Kind::SetupEntity,
];

record_types! {
    /// A user permission that some record or column has named. Ours.
    UserPermission user_permission "0Zp" {
        NAME = text("Name").name().fixed();
    }
    /// An object that some record has named. The columns that are not null override the built-in table.
    EntityDefinition entity_definition "4ie" {
        NAME = text("QualifiedApiName").name().fixed();
        /// True makes it an ordinary object. False puts it under the four columns below. Ours, like them.
        HAS_OBJECT_PERMISSIONS = column("HasObjectPermissions", Type::Bool);
        IS_READABLE_BY_ALL = flag("IsReadableByAll", false);
        /// User permissions, any of which gives Read.
        READABLE_WITH = column("ReadableWith", Type::List);
        /// User permissions, any of which gives Read, Create, Edit and Delete.
        WRITABLE_WITH = column("WritableWith", Type::List);
        /// The object whose Read gives Read, and whose Edit gives Create, Edit and Delete.
        PARENT_OBJECT = text("ParentObject");
    }
    /// A field that some record has named. The columns that are not null override the built-in table.
    EntityParticle entity_particle "4ip" {
        /// `Object.Field`, spelled as `standard::canonical_field` spells it.
        FULL_NAME = text("FullName").name().fixed();
        SOBJECT_TYPE = column("SobjectType", Type::Picklist(&[Kind::EntityDefinition])).read_only();
        IS_PERMISSIONABLE = column("IsPermissionable", Type::Bool);
        IS_CREATABLE = column("IsCreatable", Type::Bool);
        IS_UPDATABLE = column("IsUpdatable", Type::Bool);
    }
    CustomPermission custom_permission "0CP" {
        NAMESPACE = namespace();
        NAME = text("DeveloperName").name();
        LABEL = text("MasterLabel");
        DESCRIPTION = text("Description");
    }
    ApexClass apex_class "01p" {
        NAMESPACE = namespace();
        NAME = text("Name").name();
    }
    ApexPage apex_page "066" {
        NAMESPACE = namespace();
        NAME = text("Name").name();
        LABEL = text("MasterLabel");
    }
    /// A setup entity of any other type, or one that is known only by its id. Ours.
    SetupEntity setup_entity "0Ze" {
        TYPE = text("Type").key().fixed();
        NAME = text("Name").name().optional();
    }
    UserLicense user_license "100" {
        NAME = text("Name").name();
        LABEL = text("MasterLabel");
        DEFINITION_KEY = text("LicenseDefinitionKey");
        STATUS = text("Status");
        MAXIMUM_PERMISSIONS = column("MaximumPermissions", Type::Switches);
        /// Null allows every object. Ours.
        ALLOWED_OBJECTS = column("AllowedObjects", Type::List);
    }
    PermissionSetLicense set_license "0PL" {
        NAME = text("DeveloperName").name();
        LABEL = text("MasterLabel");
        LICENSE_KEY = text("PermissionSetLicenseKey");
        STATUS = text("Status");
        MAXIMUM_PERMISSIONS = column("MaximumPermissions", Type::Switches);
        ALLOWED_OBJECTS = column("AllowedObjects", Type::List);
    }
    Profile profile "00e" {
        NAME = text("Name").name();
        DESCRIPTION = text("Description");
        USER_LICENSE = link("UserLicenseId", &[Kind::UserLicense], "UserLicense", "");
        USER_TYPE = text("UserType");
    }
    /// An import may hold two with one username. That name is then denied, and their ids still work.
    User user "005" {
        USERNAME = text("Username").name();
        IS_ACTIVE = flag("IsActive", true);
        /// Decisions read the matching assignment of the profile's set, which is always stored too.
        PROFILE = link("ProfileId", &[Kind::Profile], "Profile", "Users");
        FEDERATION_IDENTIFIER = text("FederationIdentifier").indexed();
        NAME = text("Name");
        EMAIL = text("Email");
        USER_TYPE = text("UserType");
    }
    UserLogin user_login "0Yw" {
        USER = link("UserId", &[Kind::User], "User", "").key().fixed();
        IS_FROZEN = flag("IsFrozen", false);
    }
    PermissionSetLicenseAssign set_license_assign "2LA" {
        ASSIGNEE = link("AssigneeId", &[Kind::User], "Assignee", "PermissionSetLicenseAssignments").key().fixed();
        LICENSE = link("PermissionSetLicenseId", &[Kind::PermissionSetLicense], "PermissionSetLicense", "PermissionSetLicenseAssignments").key().fixed();
    }
    PermissionSetGroup group "0PG" {
        NAMESPACE = namespace();
        NAME = text("DeveloperName").name();
        LABEL = text("MasterLabel");
        DESCRIPTION = text("Description");
        HAS_ACTIVATION_REQUIRED = flag("HasActivationRequired", false);
        STATUS = text("Status").read_only();
        /// An import could not tell what the group mutes, so its members give nothing through it. Ours.
        IS_MUTING_LOST = flag("IsMutingLost", false);
    }
    PermissionSet permission_set "0PS" {
        NAMESPACE = namespace();
        NAME = text("Name").name();
        LABEL = text("Label");
        DESCRIPTION = text("Description");
        LICENSE = link("LicenseId", &[Kind::UserLicense, Kind::PermissionSetLicense], "License", "").alias("UserLicenseId");
        IS_CUSTOM = flag("IsCustom", true).read_only();
        IS_OWNED_BY_PROFILE = flag("IsOwnedByProfile", false).read_only();
        PROFILE = link("ProfileId", &[Kind::Profile], "Profile", "").read_only();
        HAS_ACTIVATION_REQUIRED = flag("HasActivationRequired", false);
        TYPE = text("Type").read_only();
        /// Set on Salesforce's own aggregate of a group. While one is stored, it decides for its group.
        GROUP = link("PermissionSetGroupId", &[Kind::PermissionSetGroup], "PermissionSetGroup", "").read_only();
        PERMISSIONS = column("Permissions", Type::Switches);
    }
    MutingPermissionSet muting_set "0QM" {
        NAMESPACE = namespace();
        NAME = text("DeveloperName").name();
        LABEL = text("MasterLabel");
        PERMISSIONS = column("Permissions", Type::Switches);
    }
    PermissionSetGroupComponent component "0PM" {
        GROUP = link("PermissionSetGroupId", &[Kind::PermissionSetGroup], "PermissionSetGroup", "PermissionSetGroupComponents").key().fixed();
        SET = link("PermissionSetId", ROW_PARENTS, "PermissionSet", "PermissionSetGroupComponents").key().fixed();
    }
    ObjectPermissions object_permissions "110" {
        PARENT = link("ParentId", ROW_PARENTS, "Parent", "ObjectPerms").key().fixed();
        OBJECT = column("SobjectType", Type::Picklist(&[Kind::EntityDefinition])).key().fixed();
        READ = flag("PermissionsRead", false);
        CREATE = flag("PermissionsCreate", false);
        EDIT = flag("PermissionsEdit", false);
        DELETE = flag("PermissionsDelete", false);
        VIEW_ALL_RECORDS = flag("PermissionsViewAllRecords", false);
        MODIFY_ALL_RECORDS = flag("PermissionsModifyAllRecords", false);
        VIEW_ALL_FIELDS = flag("PermissionsViewAllFields", false);
    }
    FieldPermissions field_permissions "01k" {
        PARENT = link("ParentId", ROW_PARENTS, "Parent", "FieldPerms").key().fixed();
        /// Always the object of `Field`.
        OBJECT = column("SobjectType", Type::Picklist(&[Kind::EntityDefinition])).fixed();
        FIELD = column("Field", Type::Picklist(&[Kind::EntityParticle])).key().fixed();
        READ = flag("PermissionsRead", false);
        EDIT = flag("PermissionsEdit", false);
    }
    SetupEntityAccess entity_access "0J0" {
        PARENT = link("ParentId", ROW_PARENTS, "Parent", "SetupEntityAccessItems").key().fixed();
        ENTITY = link("SetupEntityId", SETUP_ENTITIES, "SetupEntity", "SetupEntityAccessItems").key().fixed();
        /// Always the type of the entity.
        ENTITY_TYPE = text("SetupEntityType").fixed();
    }
    /// Names a set or a group, never both, and never a group's aggregate.
    PermissionSetAssignment assignment "0Pa" {
        ASSIGNEE = link("AssigneeId", &[Kind::User], "Assignee", "PermissionSetAssignments").key().fixed();
        SET = link("PermissionSetId", &[Kind::PermissionSet], "PermissionSet", "Assignments").key().optional().fixed();
        GROUP = link("PermissionSetGroupId", &[Kind::PermissionSetGroup], "PermissionSetGroup", "Assignments").key().optional().fixed();
        EXPIRATION_DATE = column("ExpirationDate", Type::DateTime);
        IS_ACTIVE = flag("IsActive", true);
        IS_REVOKED = flag("IsRevoked", false);
    }
}
