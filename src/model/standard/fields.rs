//! Fields that take no field permissions, and fields that go by several names.
//!
//! These are lists and not patterns on purpose: a pattern would take `TaxId` for a spelling of `Tax`,
//! or `User.Salary` for a standard field, and allow what nobody granted.

use super::{among, is_custom};
use crate::model::name;

/// What is known about a field, whoever asks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FieldFacts {
    /// False where the field follows its object.
    pub permissionable: bool,
    pub createable: bool,
    pub updateable: bool,
}

impl FieldFacts {
    /// What holds for a field that nothing is known about.
    pub const ORDINARY: Self = Self {
        permissionable: true,
        createable: true,
        updateable: true,
    };
    pub(super) const OPEN: Self = Self {
        permissionable: false,
        ..Self::ORDINARY
    };
    pub(super) const SET_ONCE: Self = Self {
        updateable: false,
        ..Self::OPEN
    };
    pub(super) const SYSTEM: Self = Self {
        permissionable: false,
        createable: false,
        updateable: false,
    };
}

const SYSTEM_FIELDS: &[&str] = &[
    "Id",
    "IsDeleted",
    "CreatedDate",
    "CreatedById",
    "LastModifiedDate",
    "LastModifiedById",
    "SystemModstamp",
];
const OPEN_FIELDS: &[&str] = &["Name", "OwnerId", "RecordTypeId"];
/// On these, Name is an optional field with field permissions of its own.
const PERMISSIONABLE_NAME: &[&str] = &["Contract", "Order"];

/// Each object's further fields without field permissions: those that can be written, then the rest.
const OBJECT_FIELDS: &[(&str, &[&str], &[&str])] = &[
    ("Account", &["FirstName", "LastName"], &[]),
    ("Contact", &["FirstName", "LastName"], &[]),
    ("Lead", &["FirstName", "LastName", "Company", "Status"], &[]),
    ("Opportunity", &["StageName", "CloseDate"], &[]),
    ("Case", &["Status"], &["CaseNumber"]),
    ("Task", &["Subject", "Status", "Priority"], &[]),
    ("User", USER_FIELDS, USER_SYSTEM_FIELDS),
];

#[rustfmt::skip]
const USER_FIELDS: &[&str] = &[
    "AboutMe", "Address", "Alias", "CallCenterId", "City", "CommunityNickname", "CompanyName", "ContactId", "Country",
    "CountryCode", "CurrencyIsoCode", "CurrentStatus", "DefaultCurrencyIsoCode", "DefaultDivision",
    "DefaultGroupNotificationFrequency", "DelegatedApproverId", "Department", "DigestFrequency", "Division", "Email",
    "EmailEncodingKey", "EmployeeNumber", "EndDay", "Extension", "Fax", "FederationIdentifier", "FirstName",
    "ForecastEnabled", "GeocodeAccuracy", "IndividualId", "IsActive", "IsPortalEnabled", "IsPrmSuperUser",
    "JigsawImportLimitOverride", "LanguageLocaleKey", "LastName", "Latitude", "LocaleSidKey", "Longitude", "ManagerId",
    "MiddleName", "MobilePhone", "Phone", "PortalRole", "PostalCode", "ProfileId", "ReceivesAdminInfoEmails",
    "ReceivesInfoEmails", "SenderEmail", "SenderName", "Signature", "StartDay", "State", "StateCode",
    "StayInTouchNote", "StayInTouchSignature", "StayInTouchSubject", "Street", "Suffix", "TimeZoneSidKey", "Title",
    "Username", "UserRoleId", "WirelessEmail",
];
#[rustfmt::skip]
const USER_SYSTEM_FIELDS: &[&str] = &[
    "AccountId", "BadgeText", "BannerPhotoUrl", "FullPhotoUrl", "HasUserVerifiedEmail", "HasUserVerifiedPhone",
    "IsExtIndicatorVisible", "IsPartner", "IsPortalSelfRegistered", "IsProfilePhotoActive", "LastLoginDate",
    "LastPasswordChangeDate", "LastReferencedDate", "LastViewedDate", "MediumBannerPhotoUrl", "MediumPhotoUrl",
    "NumberOfFailedLogins", "OfflinePdaTrialExpirationDate", "OfflineTrialExpirationDate", "OutOfOfficeMessage",
    "PasswordExpirationDate", "SmallBannerPhotoUrl", "SmallPhotoUrl", "SuAccessExpirationDate", "UserType",
];
const USER_FIELD_FAMILIES: &[&str] = &["UserPreferences", "UserPermissions", "EmailPreferences"];

/// Lookups that every object can have.
const COMMON_LOOKUPS: &[&str] = &["OwnerId", "RecordTypeId", "CreatedById", "LastModifiedById"];
#[rustfmt::skip]
const STANDARD_LOOKUPS: &[&str] = &[
    "AccountId", "ActivatedById", "AssetId", "AssetProvidedById", "AssetServicedById", "BasedOnId", "BillToContactId",
    "BusinessHoursId", "CampaignId", "CampaignMemberRecordTypeId", "CaseId", "CompanyAuthorizedById",
    "CompanySignedId", "ContactId", "ContractId", "ContractLineItemId", "CurrentQuantityUnitId",
    "CustomerAuthorizedById", "CustomerSignedId", "DandbCompanyId", "EntitlementId", "ExternalDataSourceId",
    "IndividualId", "LeadId", "LocationId", "ManagerId", "OperatingHoursId", "OpportunityId", "OrderId",
    "OriginalOrderId", "ParentId", "ParentServiceContractId", "ParentWorkOrderId", "ParentWorkOrderLineItemId",
    "Pricebook2Id", "PricebookEntryId", "Product2Id", "ProductId", "ProfileId", "QuoteActionId", "QuoteId",
    "QuoteLineItemId", "ReportsToId", "RootAssetId", "RootServiceContractId", "RootWorkOrderId",
    "RootWorkOrderLineItemId", "ServiceContractId", "ServiceTerritoryId", "ShipToContactId", "SlaProcessId",
    "SourceId", "SyncedQuoteId", "Territory2Id", "UnitOfMeasureId", "UserRoleId", "WhatId", "WhoId", "WorkOrderId",
    "WorkTypeId",
];

/// Fields that are called as a standard lookup is, but are none: the object, the field and that lookup.
#[rustfmt::skip]
const NOT_LOOKUPS: &[(&str, &str, &str)] = &[
    ("ConsumptionSchedule", "UnitOfMeasure", "UnitOfMeasureId"),
    ("DataUseLegalBasis", "Source", "SourceId"),
    ("EmploymentOffer", "Location", "LocationId"),
    ("Event", "Location", "LocationId"),
    ("LiveChatTranscript", "Location", "LocationId"),
    ("Location", "Location", "LocationId"),
    ("OmniDataPack", "Source", "SourceId"),
    ("ReceivedDocument", "Source", "SourceId"),
    ("RecordAction", "Order", "OrderId"),
    ("SurveyResponse", "Location", "LocationId"),
];

/// A field of [`NOT_LOOKUPS`], asked for in either spelling: its own, and the lookup's.
fn not_a_lookup(object: &str, field: &str) -> Option<(&'static str, &'static str)> {
    let (_, own, lookup) = NOT_LOOKUPS.iter().find(|(listed, own, lookup)| {
        listed.eq_ignore_ascii_case(object) && among(&[own, lookup], field)
    })?;
    Some((own, lookup))
}

/// The spelling under which a field is stored: `AccountId` for the standard lookup `Account`.
pub fn canonical_field<'a>(object: &str, field: &'a str) -> &'a str {
    if let Some((own, _)) = not_a_lookup(object, field) {
        return own;
    }
    let standard = if is_custom(object) {
        &[]
    } else {
        STANDARD_LOOKUPS
    };
    let mut lookups = COMMON_LOOKUPS.iter().chain(standard).copied();
    lookups
        .find(|id| id.len() == field.len() + 2 && name::strip_prefix(id, field).is_some())
        .unwrap_or(field)
}

/// The other spelling under which a store may hold a field. The first release took `Event.Location`
/// for a lookup, and stored it as `Event.LocationId`.
pub fn former_spelling(object: &str, field: &str) -> Option<&'static str> {
    not_a_lookup(object, field).map(|(_, lookup)| lookup)
}

/// The built-in facts about a field, in its canonical spelling.
pub fn field_facts(object: &str, field: &str) -> Option<FieldFacts> {
    let is_person_link =
        field.eq_ignore_ascii_case("PersonContactId") && object.eq_ignore_ascii_case("Account");
    if among(SYSTEM_FIELDS, field) || is_person_link {
        return Some(FieldFacts::SYSTEM);
    }
    if among(OPEN_FIELDS, field) {
        let permissionable =
            field.eq_ignore_ascii_case("Name") && among(PERMISSIONABLE_NAME, object);
        return Some(FieldFacts {
            permissionable,
            ..FieldFacts::OPEN
        });
    }
    let (object, open, system) = OBJECT_FIELDS
        .iter()
        .find(|(name, ..)| name.eq_ignore_ascii_case(object))?;
    let in_family =
        |family: &&str| name::strip_prefix(field, family).is_some_and(|rest| !rest.is_empty());
    if among(open, field)
        || (*object == "User" && !is_custom(field) && USER_FIELD_FAMILIES.iter().any(in_family))
    {
        return Some(FieldFacts::OPEN);
    }
    among(system, field).then_some(FieldFacts::SYSTEM)
}

/// The fields of an object that [`field_facts`] knows by name.
pub fn listed_fields(object: &str) -> impl Iterator<Item = &'static str> {
    let own = OBJECT_FIELDS
        .iter()
        .filter(move |(name, ..)| name.eq_ignore_ascii_case(object));
    SYSTEM_FIELDS
        .iter()
        .chain(OPEN_FIELDS)
        .chain(own.flat_map(|(_, open, system)| open.iter().chain(*system)))
        .copied()
}
