//! Fields that go by the field permissions of another: the parts of a compound field, a person
//! account's copies of Contact fields, and the fields that tasks and events share.

use super::{among, is_custom};
use crate::model::name;

#[rustfmt::skip]
const ADDRESS_PARTS: &[&str] = &[
    "Street", "City", "State", "StateCode", "PostalCode", "Country", "CountryCode", "Latitude",
    "Longitude", "GeocodeAccuracy",
];
/// On any standard object, `<stem>City` is a part of `<stem>Address` for these stems.
#[rustfmt::skip]
const COMMON_ADDRESSES: &[&str] = &[
    "Billing", "Shipping", "Mailing", "Other", "QuoteTo", "Additional", "PersonMailing", "PersonOther",
];
/// The other stems, each with the objects that have it in the Object Reference or in a describe.
#[rustfmt::skip]
const ADDRESSES: &[(&str, &[&str])] = &[
    ("", &[
        "AccountBrand", "AccountCleanInfo", "Address", "AppraisalItem", "Asset", "AssetMilestone",
        "ContactCleanInfo", "ContactPointAddress", "ContactSuggestionInsight", "CreditMemoAddressGroup",
        "CustomerProperty", "DandBCompany", "DebitMemoAddress", "EducInstSearchableProfile",
        "FinancialAccountAddress", "FinancialAccountMilestone", "FinancialDealAsset",
        "GroupCensusMember", "InvoiceAddressGroup", "Lead", "LeadCleanInfo", "PartyProfileAddress",
        "Prospect", "ResourceAbsence", "RetailStore", "ScheduleBroadcastAppointment",
        "ServiceAppointment", "ServiceTerritory", "ServiceTerritoryMember", "WorkOrder",
        "WorkOrderLineItem",
    ]),
    ("BankBranch", &["PaymentMandate"]),
    ("Current", &["ClaimItem"]),
    ("DeliverTo", &["CartDeliveryGroup", "OrderDeliveryGroup", "OrderDeliveryGroupSummary"]),
    ("Disbursement", &["PaymentMandate"]),
    ("Dispenser", &["CareRequestDrug"]),
    ("Employer", &["LoanApplicantEmployment", "PersonEmployment"]),
    ("Facility", &["CareProviderSearchableField"]),
    ("FulfilledTo", &["FulfillmentOrder"]),
    ("Home", &["Employee"]),
    ("LegalEntity", &["LegalEntity"]),
    ("Merchant", &["DisputeItem"]),
    ("PaymentMethod", &["AlternativePaymentMethod", "CardPaymentMethod", "DigitalWallet", "PaymentMethod"]),
    ("Primary", &["PartyRelationshipGroup"]),
    ("Property", &["ApplicationFormSellerItem", "LoanApplicationProperty"]),
    ("RealEstate", &["LoanApplicationAsset"]),
    ("Residence", &["LoanApplicantAddress"]),
    ("Service", &["OrderItemRecipient", "QuoteLineItemRecipient"]),
    ("ShipFrom", &["BillingScheduleGroup", "ReturnOrder", "Shipment"]),
    ("ShipTo", &["ProductRequest", "ProductRequestLineItem", "Shipment"]),
    ("Site", &["BusinessLicenseApplication"]),
    ("TaxEngine", &["TaxEngine"]),
];
/// Likewise for geolocations: `<stem>Latitude` is a part of `<stem>Location`.
const LOCATIONS: &[(&str, &[&str])] = &[
    ("", &["EmploymentOffer", "Location", "SurveyResponse"]),
    ("End", &["Shift"]),
    ("LastKnown", &["ServiceResource"]),
    ("Start", &["Shift"]),
];
/// The fields of Contact that a person account has as `Person<field>`.
#[rustfmt::skip]
const PERSON_FIELDS: &[&str] = &[
    "ActionCadenceAssigneeId", "ActionCadenceId", "ActionCadenceState", "AssistantName",
    "AssistantPhone", "Birthdate", "Department", "DoNotCall", "Email", "EmailBouncedDate",
    "EmailBouncedReason", "FirstNameLocal", "GenderIdentity", "HasOptedOutOfEmail", "HasOptedOutOfFax",
    "HomePhone", "IndividualId", "LastCURequestDate", "LastCUUpdateDate", "LastNameLocal", "LeadSource",
    "MailingAddress", "MobilePhone", "OtherAddress", "OtherPhone", "Pronouns", "ReportsToId",
    "ScheduledResumeDateTime", "Title",
];

/// The field whose permissions another field follows. Its name is `stem` and `suffix` joined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Leader<'a> {
    /// `None` for the follower's own object.
    pub object: Option<&'static str>,
    pub stem: &'a str,
    pub suffix: &'static str,
}

/// What `field` follows: an address or other compound, a person account's Contact field, or Activity's.
pub fn leader<'a>(object: &str, field: &'a str) -> Option<Leader<'a>> {
    let leader = |object, stem, suffix| Leader {
        object,
        stem,
        suffix,
    };
    let is_account = object.eq_ignore_ascii_case("Account");
    if let Some(component) = name::strip_suffix(field, "__s") {
        let (stem, part) = component.rsplit_once("__")?;
        return among(ADDRESS_PARTS, part).then_some(leader(None, stem, "__c"));
    }
    if let Some(stem) = name::strip_suffix(field, "__pc") {
        return is_account.then_some(leader(Some("Contact"), stem, "__c"));
    }
    if let Some(stem) = name::strip_suffix(field, "__c") {
        return among(&["Task", "Event"], object).then_some(leader(Some("Activity"), stem, "__c"));
    }
    if is_custom(object) {
        return None;
    }
    if let Some(stem) = name::strip_prefix(field, "Person")
        && is_account
        && among(PERSON_FIELDS, stem)
    {
        return Some(leader(Some("Contact"), stem, ""));
    }
    for part in ADDRESS_PARTS {
        let Some(stem) = name::strip_suffix(field, part) else {
            continue;
        };
        if among(COMMON_ADDRESSES, stem) || is_listed(ADDRESSES, stem, object) {
            return Some(leader(None, stem, "Address"));
        }
        if matches!(*part, "Latitude" | "Longitude") && is_listed(LOCATIONS, stem, object) {
            return Some(leader(None, stem, "Location"));
        }
    }
    None
}

fn is_listed(table: &[(&str, &[&str])], stem: &str, object: &str) -> bool {
    table
        .iter()
        .any(|(listed, objects)| listed.eq_ignore_ascii_case(stem) && among(objects, object))
}
