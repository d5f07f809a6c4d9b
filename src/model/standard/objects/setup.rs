//! Setup's objects, which user permissions govern. ModifyAllData writes none of them.
//!
//! Who reads each is its "Special Access Rules" in the Object Reference, and the ways to write it are
//! its supported calls. ManageUsers is listed beside the narrower permissions that it includes.

use super::{CREATE_DELETE, CREATE_EDIT, EDIT, NO_WRITES, ObjectRule, READ};
use crate::model::AccessSet;

const SEES_SETS: &str = "ViewSetup;ManageSessionPermissionSets;AssignPermissionSets";
const EDITS_SETS: &str = "ManageProfilesPermissionsets;ManageUsers";
const ASSIGNS_SETS: &str = "AssignPermissionSets;ManageUsers";
const MANAGES_USERS: &str = "ManageUsers";
const CUSTOMIZES: &str = "CustomizeApplication";
const AUTHORS_APEX: &str = "AuthorApex";

/// ViewSetup reads it. So does ViewAllData, which Salesforce never grants without ViewSetup.
const fn setup(name: &'static str) -> ObjectRule<'static> {
    ObjectRule::new(name)
        .read_with("ViewSetup")
        .data_access(AccessSet::VIEW_ALL_DATA)
        .all_fields()
}

/// Every user but a guest reads it.
const fn public(name: &'static str) -> ObjectRule<'static> {
    setup(name).free(READ).for_guests(AccessSet::empty())
}

/// Only these permissions read it, and ViewAllData does not.
const fn restricted(name: &'static str, permissions: &'static str) -> ObjectRule<'static> {
    setup(name)
        .read_with(permissions)
        .data_access(AccessSet::empty())
}

#[rustfmt::skip]
pub const RULES: &[ObjectRule<'_>] = &[
    setup("Profile").write_with(EDITS_SETS),
    setup("PermissionSet").read_with(SEES_SETS).write_with(EDITS_SETS),
    setup("PermissionSetGroup").read_with(SEES_SETS).write_with(EDITS_SETS),
    setup("MutingPermissionSet").read_with(SEES_SETS).write_with(EDITS_SETS),
    setup("PermissionSetGroupComponent").only(CREATE_DELETE).write_with(EDITS_SETS),
    setup("ObjectPermissions").write_with(EDITS_SETS),
    setup("FieldPermissions").write_with(EDITS_SETS),
    setup("SetupEntityAccess").only(CREATE_DELETE).write_with(EDITS_SETS),
    setup("PermissionSetTabSetting").write_with(EDITS_SETS),
    setup("CustomPermission").only(NO_WRITES).read_with(SEES_SETS),
    setup("CustomPermissionDependency").only(NO_WRITES),

    setup("PermissionSetAssignment").write_with(ASSIGNS_SETS),
    setup("SessionPermSetActivation").only(NO_WRITES).read_with("ViewSetup;ManageSessionPermissionSets"),
    setup("UserLicense").only(NO_WRITES),
    setup("PermissionSetLicense").only(NO_WRITES),
    setup("PermissionSetLicenseAssign").only(CREATE_DELETE).write_with(ASSIGNS_SETS),
    setup("PackageLicense").only(NO_WRITES),
    setup("UserPackageLicense").write_with("ManagePackageLicenses"),

    setup("UserRole").read_with("ViewRoles").write_with("ManageRoles;ManageUsers"),
    public("Group").write_with(MANAGES_USERS),
    public("GroupMember").only(CREATE_DELETE).write_with(MANAGES_USERS),
    public("QueueSobject").only(CREATE_DELETE).write_with(MANAGES_USERS),
    setup("Territory2").write_with("ManageTerritories"),
    setup("Territory2Model").write_with("ManageTerritories"),
    setup("UserTerritory2Association").only(CREATE_DELETE).write_with("ManageTerritories"),

    restricted("UserLogin", MANAGES_USERS).only(EDIT).write_with(MANAGES_USERS),
    restricted("LoginHistory", "ManageUsers;MonitorLoginHistory").only(NO_WRITES),
    restricted("LoginGeo", MANAGES_USERS).only(NO_WRITES),
    restricted("TwoFactorInfo", "ManageTwoFactor").write_with("ManageTwoFactor"),
    restricted("TwoFactorMethodsInfo", "ManageTwoFactor").only(NO_WRITES),
    restricted("TwoFactorTempCode", "ManageTwoFactor").only(NO_WRITES),
    restricted("SecurityCustomBaseline", "ViewHealthCheck").write_with("ManageHealthCheck"),
    restricted("AuthProvider", "ManageAuthProviders").write_with("ManageAuthProviders"),
    setup("SetupAuditTrail").only(NO_WRITES),
    setup("EventLogFile").only(NO_WRITES).read_with("ViewEventLogFiles"),
    setup("SamlSsoConfig").only(NO_WRITES),
    setup("NamedCredential").only(NO_WRITES),

    setup("ApexClass").write_with(AUTHORS_APEX),
    setup("ApexTrigger").write_with(AUTHORS_APEX),
    setup("AsyncApexJob").only(NO_WRITES),
    public("ApexPage").write_with(CUSTOMIZES),
    setup("ApexComponent").write_with(CUSTOMIZES),
    setup("StaticResource").write_with(CUSTOMIZES),

    setup("Organization").only(EDIT).write_with(CUSTOMIZES),
    public("RecordType").only(CREATE_EDIT).write_with(CUSTOMIZES),
    public("BusinessHours").only(CREATE_EDIT).write_with("ManageBusinessHourHolidays"),
    public("CurrencyType").only(CREATE_EDIT).write_with(CUSTOMIZES),
    setup("DuplicateRule").only(NO_WRITES),
    setup("MatchingRule").only(NO_WRITES),
];
