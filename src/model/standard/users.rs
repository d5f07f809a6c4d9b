//! Guests and other external users, and the fields of User that are hidden from them.

use super::among;

/// Whether a user is a member of the org's own staff.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UserClass {
    Internal,
    /// A customer or partner who signs in to a site.
    External,
    /// A site's visitor who has not signed in.
    Guest,
}

const EXTERNAL_TYPES: &[&str] = &[
    "PowerPartner",
    "PowerCustomerSuccess",
    "CustomerSuccess",
    "CspLitePortal",
    "SelfService",
];
/// How the names of external users' licences start.
const EXTERNAL_LICENSES: &[&str] = &[
    "Customer Community",
    "Partner Community",
    "Customer Portal",
    "High Volume Customer Portal",
    "Authenticated Website",
    "External Apps",
    "External Identity",
    "Gold Partner",
    "Channel Account",
];

/// The fields that Enhanced Personal Information Management conceals unless an org chooses others.
#[rustfmt::skip]
const PERSONAL_FIELDS: &[&str] = &[
    "AboutMe", "Address", "Alias", "BadgeText", "City", "CompanyName", "Country", "CountryCode",
    "Department", "Division", "Email", "EmployeeNumber", "Extension", "Fax", "FederationIdentifier",
    "GeocodeAccuracy", "Latitude", "Longitude", "ManagerId", "MobilePhone", "Phone", "PostalCode",
    "SenderEmail", "SenderName", "Signature", "State", "StateCode", "StayInTouchNote",
    "StayInTouchSignature", "StayInTouchSubject", "Street", "Title", "Username", "WirelessEmail",
];

impl UserClass {
    /// From the UserType of a user or profile. `None` where it is blank.
    pub fn of_user_type(user_type: &str) -> Option<Self> {
        if user_type.is_empty() {
            None
        } else if user_type.eq_ignore_ascii_case("Guest") {
            Some(Self::Guest)
        } else if among(EXTERNAL_TYPES, user_type) {
            Some(Self::External)
        } else {
            Some(Self::Internal)
        }
    }

    /// From the name of a user licence, which is all that a profile's metadata tells.
    pub fn of_license(license: &str) -> Self {
        let starts_with = |start: &&str| crate::model::name::strip_prefix(license, start).is_some();
        if among(&["Guest", "Guest User License"], license) {
            Self::Guest
        } else if EXTERNAL_LICENSES.iter().any(starts_with) {
            Self::External
        } else {
            Self::Internal
        }
    }
}

/// Whether a field of User, in its canonical spelling, is personal information.
pub fn is_personal(field: &str) -> bool {
    among(PERSONAL_FIELDS, field)
}

/// Whether reading a field of User takes ManageUsers.
pub fn is_for_user_managers(field: &str) -> bool {
    field.eq_ignore_ascii_case("NumberOfFailedLogins")
}
