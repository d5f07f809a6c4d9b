//! Every record type and its columns, under Salesforce's names.

use super::column::{Column, Type, column, flag, kept, link, namespace, text};

/// Declares [`Kind`], and for each type a module with a constant for each column.
macro_rules! record_types {
    ($($(#[$about:meta])* $kind:ident $module:ident $prefix:literal { $($(#[$note:meta])* $constant:ident = $column:expr;)* })*) => {
        /// A record type. Each comes after the other types that it refers to. Some also refer to their own.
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

            /// The column that holds a record's [kept columns](crate::model::kept).
            pub fn kept_column(self) -> &'static Column {
                match self { $(Self::$kind => &$module::KEPT_COLUMN),* }
            }

            pub fn id_column(self) -> &'static Column {
                match self { $(Self::$kind => $module::ID),* }
            }
        }

        $(#[allow(dead_code, reason = "most columns are reached through the schema, not by name")]
        pub mod $module {
            use super::*;

            #[allow(non_camel_case_types, clippy::upper_case_acronyms, reason = "named after the constants")]
            enum Position { ID, $($constant,)* KEPT }

            const ID_COLUMN: Column = column("Id", Type::Id).fixed().placed(Kind::$kind, Position::ID as usize);
            pub const ID: &Column = &ID_COLUMN;
            pub(super) const KEPT_COLUMN: Column = kept().placed(Kind::$kind, Position::KEPT as usize);
            $($(#[$note])* pub const $constant: &Column = &$column.placed(Kind::$kind, Position::$constant as usize);)*
            pub(super) const COLUMNS: &[Column] = &[ID_COLUMN, $($column.placed(Kind::$kind, Position::$constant as usize),)* KEPT_COLUMN];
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
        /// The default access of internal users to its records, in the words of metadata
        /// (`Private`, `ReadWrite`) or of SOQL (`None`, `Edit`).
        INTERNAL_SHARING_MODEL = text("InternalSharingModel");
        EXTERNAL_SHARING_MODEL = text("ExternalSharingModel");
        /// Whether users above an owner's role get the owner's access. Ours.
        HIERARCHIES = column("GrantAccessUsingHierarchies", Type::Bool);
    }
    /// A field that some record has named. The columns that are not null override the built-in table.
    EntityParticle entity_particle "4ip" {
        /// `Object.Field`, spelled as `standard::canonical_field` spells it.
        FULL_NAME = text("FullName").name().fixed();
        SOBJECT_TYPE = column("SobjectType", Type::Picklist(&[Kind::EntityDefinition])).read_only();
        IS_PERMISSIONABLE = column("IsPermissionable", Type::Bool);
        IS_CREATABLE = column("IsCreatable", Type::Bool);
        IS_UPDATABLE = column("IsUpdatable", Type::Bool);
        /// The field's type, in the words of metadata (`Checkbox`) or of a describe (`boolean`).
        DATA_TYPE = text("DataType");
        /// The master of a master-detail field. Null for every other field. Ours.
        MASTER_OBJECT = text("MasterObject");
        WRITE_REQUIRES_MASTER_READ = column("WriteRequiresMasterRead", Type::Bool);
    }
    CustomPermission custom_permission "0CP" {
        NAMESPACE = namespace();
        NAME = text("DeveloperName").name();
        LABEL = text("MasterLabel");
        DESCRIPTION = text("Description");
        /// It counts only for users who hold a permission set licence that carries it.
        IS_LICENSED = flag("IsLicensed", false);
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
    RecordType record_type "012" {
        OBJECT = column("SobjectType", Type::Picklist(&[Kind::EntityDefinition])).key().fixed();
        NAMESPACE = namespace();
        NAME = text("DeveloperName").name();
        /// Sharing rules name a record type by this label.
        LABEL = text("Name");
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
        EXPIRATION_DATE = column("ExpirationDate", Type::DateTime);
        /// True where the org's PermissionSetLicenseAssign records are known, so that a user without
        /// one lacks the licence. While it is null, as in older stores, Status is not heeded either. Ours.
        REQUIRES_ASSIGNMENT = column("RequiresAssignment", Type::Bool);
    }
    /// The licence of a managed package, which limits everything in the package's namespace.
    PackageLicense package_license "050" {
        NAME = text("NamespacePrefix").name().fixed();
        STATUS = text("Status");
        /// The number of seats, or -1 for a licence that covers every user.
        ALLOWED_LICENSES = text("AllowedLicenses");
        EXPIRATION_DATE = column("ExpirationDate", Type::DateTime);
        /// False where an import had no UserPackageLicense table, so that seats are not known. Ours.
        REQUIRES_ASSIGNMENT = column("RequiresAssignment", Type::Bool);
    }
    Profile profile "00e" {
        NAME = text("Name").name();
        DESCRIPTION = text("Description");
        USER_LICENSE = link("UserLicenseId", &[Kind::UserLicense], "UserLicense", "");
        USER_TYPE = text("UserType");
    }
    /// One that is known only by its id has no name.
    UserRole role "00E" {
        NAME = text("DeveloperName").name().optional();
        LABEL = text("Name");
        PARENT = link("ParentRoleId", &[Kind::UserRole], "ParentRole", "");
        /// Null and `None` both mean an internal role.
        PORTAL_TYPE = text("PortalType");
        /// What an account's owner in this role gets on its contacts: `None`, `Read` or `Edit`.
        CONTACT_ACCESS = text("ContactAccessForAccountOwner");
        CASE_ACCESS = text("CaseAccessForAccountOwner");
        OPPORTUNITY_ACCESS = text("OpportunityAccessForAccountOwner");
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
        ROLE = link("UserRoleId", &[Kind::UserRole], "UserRole", "Users");
        MANAGER = link("ManagerId", &[Kind::User], "Manager", "ManagedUsers");
        /// Guest rules name a guest by it.
        NICKNAME = text("CommunityNickname");
    }
    UserLogin user_login "0Yw" {
        USER = link("UserId", &[Kind::User], "User", "").key().fixed();
        IS_FROZEN = flag("IsFrozen", false);
    }
    PermissionSetLicenseAssign set_license_assign "2LA" {
        ASSIGNEE = link("AssigneeId", &[Kind::User], "Assignee", "PermissionSetLicenseAssignments").key().fixed();
        LICENSE = link("PermissionSetLicenseId", &[Kind::PermissionSetLicense], "PermissionSetLicense", "PermissionSetLicenseAssignments").key().fixed();
        IS_REVOKED = flag("IsRevoked", false);
    }
    /// One user's seat in a managed package.
    UserPackageLicense package_seat "051" {
        USER = link("UserId", &[Kind::User], "User", "UserPackageLicenses").key().fixed();
        LICENSE = link("PackageLicenseId", &[Kind::PackageLicense], "PackageLicense", "UserPackageLicenses").key().fixed();
        IS_REVOKED = flag("IsRevoked", false);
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
    /// A tab that a set shows, or that a muting set hides.
    PermissionSetTabSetting tab_setting "01P" {
        PARENT = link("ParentId", ROW_PARENTS, "Parent", "PermissionSetTabSettings").key().fixed();
        /// The name of a setup entity of the type `Tab`.
        TAB = column("Name", Type::Picklist(&[Kind::SetupEntity])).key().fixed();
        VISIBILITY = text("Visibility");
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
    /// Settings of the whole org. An object's own EntityDefinition overrides them.
    Organization organization "00D" {
        NAME = text("Name");
        ACCOUNT_ACCESS = text("DefaultAccountAccess");
        CONTACT_ACCESS = text("DefaultContactAccess");
        OPPORTUNITY_ACCESS = text("DefaultOpportunityAccess");
        CASE_ACCESS = text("DefaultCaseAccess");
        LEAD_ACCESS = text("DefaultLeadAccess");
        CAMPAIGN_ACCESS = text("DefaultCampaignAccess");
        PRICEBOOK_ACCESS = text("DefaultPricebookAccess");
        /// False for an org that is not Salesforce's: no object or field is special by its name. Ours.
        HAS_BUILT_INS = column("HasBuiltIns", Type::Bool);
        /// For every custom object that does not state it. Ours.
        HIERARCHIES = column("GrantAccessUsingHierarchies", Type::Bool);
    }
    Territory2 territory "0MI" {
        NAME = text("DeveloperName").name();
        /// Two models may each have a territory of one name.
        MODEL = text("Territory2ModelId").key().optional().fixed();
        LABEL = text("Name");
        PARENT = link("ParentTerritory2Id", &[Kind::Territory2], "ParentTerritory2", "");
    }
    UserTerritory2Association territory_user "0R0" {
        TERRITORY = link("Territory2Id", &[Kind::Territory2], "Territory2", "UserTerritory2Associations").key().fixed();
        USER = link("UserId", &[Kind::User], "User", "").key().fixed();
        IS_ACTIVE = flag("IsActive", true);
    }
    /// A public group, a queue, or a group that stands for a role, a manager or a territory.
    Group public_group "00G" {
        TYPE = text("Type").key().fixed();
        NAME = text("DeveloperName").name().optional();
        LABEL = text("Name");
        RELATED = link("RelatedId", &[Kind::UserRole, Kind::User, Kind::Territory2], "Related", "").fixed();
        /// Null is true on a queue, and otherwise false.
        INCLUDES_BOSSES = column("DoesIncludeBosses", Type::Bool);
    }
    GroupMember group_member "011" {
        GROUP = link("GroupId", &[Kind::Group], "Group", "GroupMembers").key().fixed();
        MEMBER = link("UserOrGroupId", &[Kind::User, Kind::Group], "UserOrGroup", "").key().fixed();
    }
    QueueSobject queue_object "03g" {
        QUEUE = link("QueueId", &[Kind::Group], "Queue", "QueueSobjects").key().fixed();
        OBJECT = column("SobjectType", Type::Picklist(&[Kind::EntityDefinition])).key().fixed();
    }
    /// A sharing rule of any type. Salesforce has them only as metadata, so the columns are ours.
    SharingRule sharing_rule "02c" {
        OBJECT = column("SobjectType", Type::Picklist(&[Kind::EntityDefinition])).key().fixed();
        NAME = text("DeveloperName").name();
        LABEL = text("Label");
        /// `Owner`, `Criteria`, `Guest` or `Territory`.
        TYPE = text("Type");
        /// `Read`, `Edit` or `All`.
        ACCESS_LEVEL = text("AccessLevel");
        /// Each item is an element of metadata's `sharedTo` with its name, as in `role:East`,
        /// or without one, as in `allInternalUsers`. A name may be absent from the org.
        SHARED_TO = column("SharedTo", Type::List);
        SHARED_FROM = column("SharedFrom", Type::List);
        /// A JSON list of objects with the keys `field`, `operation` and `value`, all text.
        /// They stay in one cell because a rule that lost an item would match more records.
        CRITERIA = text("CriteriaItems");
        BOOLEAN_FILTER = text("BooleanFilter");
        /// On a guest rule, this is metadata's `includeHVUOwnedRecords`.
        INCLUDES_ALL_OWNERS = flag("IncludeRecordsOwnedByAll", false);
        /// What a rule on Account also grants on the account's contacts.
        CONTACT_ACCESS = text("ContactAccessLevel");
        CASE_ACCESS = text("CaseAccessLevel");
        OPPORTUNITY_ACCESS = text("OpportunityAccessLevel");
    }
    RestrictionRule restriction_rule "0eY" {
        NAME = text("DeveloperName").name().optional();
        LABEL = text("MasterLabel");
        /// A rule without one might limit any object, so every record call fails.
        OBJECT = text("TargetEntity").key().optional();
        IS_ACTIVE = flag("IsActive", true);
        /// Null counts as `Restrict`. A `Scoping` rule limits nothing.
        ENFORCEMENT_TYPE = text("EnforcementType");
        USER_CRITERIA = text("UserCriteria");
        RECORD_FILTER = text("RecordFilter");
    }
    /// Configuration that may limit access to records and could not be read. While the org holds
    /// one, every record call fails with its message. Ours.
    SharingFault sharing_fault "0Zf" {
        /// The file or table that could not be read.
        NAME = text("Name").name();
        MESSAGE = text("Message");
    }
    /// Marks a definition that a model put into the org. Ours.
    AppliedDefinition applied_definition "0Zd" {
        RECORD_ID = text("RecordId").name().read_only();
        TYPE = text("Type").read_only();
        /// Of the definition as the model left it, so that a later change shows.
        CHECKSUM = text("Checksum").read_only();
    }
    /// What the imports held of one record type. A type without such a record is complete. Ours.
    InputTable input_table "0Zi" {
        NAME = text("Name").name().read_only();
        /// False where an export had no table of the type.
        IS_GIVEN = flag("IsGiven", true).read_only();
        /// True where YAML or metadata gave the type too, so that no column is missing.
        HAS_ALL_COLUMNS = flag("HasAllColumns", false).read_only();
        COLUMNS_GIVEN = column("Columns", Type::List).read_only();
        /// How many files held a table that limits access. Fewer of them mean that one is lost.
        FILE_COUNT = text("FileCount").read_only();
    }
    /// The columns beyond this schema that the records of one type were given. Ours.
    KeptColumns kept_columns "0Zk" {
        NAME = text("Name").name().read_only();
        /// In the text form of [`KeptColumns`](crate::model::kept::KeptColumns).
        COLUMNS_LIST = text("ColumnTypes").read_only();
    }
}
