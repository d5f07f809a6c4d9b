//! Which `Permissions<Name>` columns there are.

use super::scalar::Scalar;
use crate::model::schema::user_permission;
use crate::model::standard::{EDIT_READONLY_FIELDS, MODIFY_ALL_DATA, VIEW_ALL_DATA};
use crate::model::{Kind, name};
use crate::tables::Tables;

/// Salesforce's common user permissions. An audit query may ask about one that no record of the org names.
const WELL_KNOWN: &str = "\
    AccessCMC ActivateContract ActivateOrder ActivitiesAccess AllowUniversalSearch AllowViewEditConvertedLeads \
    AllowViewKnowledge ApexRestServices ApiEnabled ApiUserOnly ApproveContract ArchiveArticles AssignPermissionSets \
    AssignTopics AuthorApex BulkApiHardDelete BulkMacrosAllowed BypassEmailApproval BypassMFAForUiLogins \
    CanApproveFeedPost CanApproveUninstalledApps CanInsertFeedSystemFields ChatterEditOwnPost ChatterFileLink \
    ChatterInternalUser ChatterInviteExternalUsers ChatterOwnGroups ConnectOrgToEnvironmentHub ContentAdministrator \
    ContentWorkspaces ConvertLeads CreateAuditFields CreateCustomizeDashboards CreateCustomizeFilters \
    CreateCustomizeReports CreateDashboardFolders CreatePackaging CreateReportFolders CreateReportInLightning \
    CreateTopics CreateWorkspaces CustomizeApplication DataExport DebugApex DelegatedTwoFactor \
    DeleteActivatedContract DeleteTopics DistributeFromPersWksp EditActivatedOrders EditBillingInfo \
    EditBrandTemplates EditCaseComments EditEvent EditHtmlTemplates EditKnowledge EditMyDashboards EditMyReports \
    EditOppLineItemUnitPrice EditPublicDocuments EditPublicFilters EditPublicTemplates EditReadonlyFields EditTask \
    EditTopics EmailAdministration EmailMass EmailSingle EmailTemplateManagement EnableNotifications ExportReport \
    FlowUFLRequired ForceTwoFactor FreezeUsers GovernNetworks IdentityEnabled ImportCustomObjects ImportLeads \
    ImportPersonal InboundMigrationToolsUser InstallPackaging LightningConsoleAllowedForUser \
    LightningExperienceUser ListEmailSend ManageAnalyticSnapshots ManageAuthProviders ManageBusinessHourHolidays \
    ManageCallCenters ManageCases ManageCategories ManageCertificates ManageChatterMessages \
    ManageContentPermissions ManageCssUsers ManageCustomDomains ManageCustomPermissions ManageCustomReportTypes \
    ManageDashbdsInPubFolders ManageDataCategories ManageDataIntegrations ManageDynamicDashboards \
    ManageEmailClientConfig ManageEncryptionKeys ManageEntitlements ManageHealthCheck ManageInteraction \
    ManageInternalUsers ManageIpAddresses ManageKnowledge ManageLeads ManageLoginAccessPolicies ManageMobile \
    ManageNetworks ManagePackageLicenses ManagePartners ManagePasswordPolicies ManageProfilesPermissionsets \
    ManagePvtRptsAndDashbds ManageQuotas ManageRemoteAccess ManageReportsInPubFolders ManageRoles ManageSandboxes \
    ManageSessionPermissionSets ManageSharing ManageSolutions ManageTranslation ManageTwoFactor \
    ManageUnlistedGroups ManageUsers MassInlineEdit ModerateChatter ModifyAllData ModifyDataClassification \
    ModifyMetadata MonitorLoginHistory NewReportBuilder OutboundMigrationToolsUser OverrideForecasts Packaging2 \
    PasswordNeverExpires PortalSuperUser PrivacyDataAccess PublishArticles PublishPackaging QueryAllFiles \
    ResetPasswords RunFlow RunReports ScheduleJob ScheduleReports SendSitRequests SkipIdentityConfirmation \
    SolutionImport SubscribeToLightningDashboards SubscribeToLightningReports TransferAnyCase TransferAnyEntity \
    TransferAnyLead TwoFactorApi UseTeamReassignWizards ViewAllActivities ViewAllCustomSettings ViewAllData \
    ViewAllForecasts ViewAllForeignKeyNames ViewAllProfiles ViewAllUsers ViewClientSecret ViewDataCategories \
    ViewDataLeakageEvents ViewDeveloperName ViewEncryptedData ViewEventLogFiles ViewHealthCheck ViewHelpLink \
    ViewMyTeamsDashboards ViewPlatformEvents ViewPublicDashboards ViewPublicReports ViewRoles ViewSetup ViewUserPII";

/// How the org, or else Salesforce, spells a permission.
pub fn spelling<'a>(tables: &'a Tables, wanted: &str) -> Option<&'a str> {
    let named = tables
        .with_text(user_permission::NAME, wanted)
        .next()
        .map(|row| row.name());
    named.or_else(|| well_known().find(|known| name::same(known, wanted)))
}

pub fn well_known() -> impl Iterator<Item = &'static str> {
    WELL_KNOWN.split(' ')
}

/// What describe and `FIELDS(ALL)` show: those that the org names, and those that the decision rules do.
pub fn listed(tables: &Tables) -> Vec<&str> {
    let named = tables.rows(Kind::UserPermission).map(|row| row.name());
    let mut names: Vec<&str> = named
        .chain([MODIFY_ALL_DATA, VIEW_ALL_DATA, EDIT_READONLY_FIELDS])
        .collect();
    names.sort_by_key(|name| Scalar::text(*name));
    names.dedup_by(|a, b| name::same(a, b));
    names
}
