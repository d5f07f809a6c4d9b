//! Salesforce's standard columns that the schema leaves out, since no decision turns on them.

use super::KeptType::{self, Bool, Date, DateTime, Integer, Text};
use crate::model::{Kind, name};

/// A user's columns that change at every login. A change to these alone makes no revision.
pub const VOLATILE: [&str; 5] = [
    "LastLoginDate",
    "SystemModstamp",
    "NumberOfFailedLogins",
    "LastViewedDate",
    "LastReferencedDate",
];

/// The relationships whose kept column, which is the same name with `Id`, holds the id of a user.
pub const USER_REFERENCES: [&str; 3] = ["CreatedBy", "LastModifiedBy", "DelegatedApprover"];

/// Names separated by spaces, with their type.
type Columns = &'static [(KeptType, &'static str)];

const AUDIT: Columns = &[
    (DateTime, "CreatedDate LastModifiedDate SystemModstamp"),
    (Text, "CreatedById LastModifiedById"),
    (Bool, "IsDeleted"),
];

const USER: Columns = &[
    (
        Text,
        "AboutMe AccountId Alias BadgeText BannerPhotoUrl CallCenterId City CompanyName ContactId Country \
         CountryCode CurrencyIsoCode DefaultCurrencyIsoCode DefaultGroupNotificationFrequency DelegatedApproverId \
         Department DigestFrequency Division EmailEncodingKey EmployeeNumber Extension Fax FirstName FullPhotoUrl \
         IndividualId LanguageLocaleKey LastName Latitude LocaleSidKey Longitude MediumPhotoUrl MiddleName \
         MobilePhone OutOfOfficeMessage Phone PortalRole PostalCode SenderEmail SenderName Signature SmallPhotoUrl \
         State StateCode Street Suffix TimeZoneSidKey Title",
    ),
    (
        DateTime,
        "LastLoginDate LastPasswordChangeDate LastReferencedDate LastViewedDate OfflineTrialExpirationDate \
         PasswordExpirationDate",
    ),
    (Integer, "NumberOfFailedLogins"),
    (
        Bool,
        "EmailPreferencesAutoBcc ForecastEnabled HasUserVerifiedEmail HasUserVerifiedPhone IsPortalEnabled \
         IsProfilePhotoActive ReceivesAdminInfoEmails ReceivesInfoEmails UserPermissionsCallCenterAutoLogin \
         UserPermissionsInteractionUser UserPermissionsKnowledgeUser UserPermissionsLiveAgentUser \
         UserPermissionsMarketingUser UserPermissionsOfflineUser UserPermissionsSFContentUser \
         UserPermissionsSupportUser UserPreferencesLightningExperiencePreferred",
    ),
];

fn of_kind(kind: Kind) -> Columns {
    match kind {
        Kind::User => USER,
        Kind::UserLogin => &[(Bool, "IsPasswordLocked")],
        Kind::UserLicense => &[
            (Integer, "TotalLicenses UsedLicenses"),
            (DateTime, "UsedLicensesLastUpdated"),
        ],
        Kind::PermissionSetLicense => &[
            (Integer, "TotalLicenses UsedLicenses"),
            (Date, "ExpirationDate"),
            (Text, "Language"),
        ],
        Kind::PermissionSetGroup | Kind::MutingPermissionSet | Kind::CustomPermission => {
            &[(Text, "Language")]
        }
        Kind::Profile => &[(DateTime, "LastReferencedDate LastViewedDate")],
        Kind::ApexClass => &[
            (Text, "ApiVersion Body Status"),
            (Bool, "IsValid"),
            (Integer, "LengthWithoutComments"),
        ],
        Kind::ApexPage => &[(
            Text,
            "ApiVersion ControllerKey ControllerType Description Markup",
        )],
        _ => &[],
    }
}

/// Salesforce's spelling and type for a standard column that can be kept.
pub fn standard_column(kind: Kind, wanted: &str) -> Option<(&'static str, KeptType)> {
    for (ty, names) in of_kind(kind).iter().chain(AUDIT) {
        if let Some(name) = names.split(' ').find(|name| name::same(name, wanted)) {
            return Some((name, *ty));
        }
    }
    None
}
