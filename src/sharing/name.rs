//! The names of objects and fields, and the ones that Salesforce's model gives a meaning.

use std::fmt;
use std::sync::Arc;

use crate::model::schema::{role, sharing_rule};
use crate::model::{Column, name};

pub const ID: &str = "Id";
pub const OWNER: &str = "OwnerId";
pub const ACCOUNT_ID: &str = "AccountId";
pub const GRANTEE: &str = "UserOrGroupId";
pub const ROW_CAUSE: &str = "RowCause";
pub const IS_DELETED: &str = "IsDeleted";

/// An object's or a field's name, with its hash, since checks look each one up in many rows.
#[derive(Clone, Debug)]
pub struct Name {
    text: Arc<str>,
    hash: u64,
}

impl Name {
    pub fn new(text: &str) -> Self {
        Self {
            text: text.into(),
            hash: name::hash(text),
        }
    }

    pub fn as_str(&self) -> &str {
        &self.text
    }

    pub fn hash(&self) -> u64 {
        self.hash
    }

    pub fn is(&self, other: &str) -> bool {
        *self.text == *other || name::same(&self.text, other)
    }
}

impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.hash == other.hash && self.is(other.as_str())
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.text)
    }
}

/// The objects that share access with their account, in both directions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Child {
    Contact,
    Case,
    Opportunity,
}

impl Child {
    pub const ALL: [Self; 3] = [Self::Contact, Self::Case, Self::Opportunity];

    pub fn of(object: &Name) -> Option<Self> {
        Self::ALL
            .into_iter()
            .find(|child| object.is(child.object()))
    }

    pub fn object(self) -> &'static str {
        match self {
            Self::Contact => "Contact",
            Self::Case => "Case",
            Self::Opportunity => "Opportunity",
        }
    }

    /// The field of AccountShare that holds the level on this kind of child.
    pub fn share_field(self) -> &'static str {
        ShareFields::of(self.object()).level
    }

    pub fn role_column(self) -> &'static Column {
        match self {
            Self::Contact => role::CONTACT_ACCESS,
            Self::Case => role::CASE_ACCESS,
            Self::Opportunity => role::OPPORTUNITY_ACCESS,
        }
    }

    pub fn rule_column(self) -> &'static Column {
        match self {
            Self::Contact => sharing_rule::CONTACT_ACCESS,
            Self::Case => sharing_rule::CASE_ACCESS,
            Self::Opportunity => sharing_rule::OPPORTUNITY_ACCESS,
        }
    }
}

/// The fields of an object's share rows that name the record and the level.
pub struct ShareFields {
    pub record: &'static str,
    pub level: &'static str,
}

/// Salesforce's older share tables name these fields after their object.
const OLDER_SHARE_FIELDS: [(&str, &str, &str); 9] = [
    ("Account", "AccountId", "AccountAccessLevel"),
    ("Asset", "AssetId", "AssetAccessLevel"),
    ("Campaign", "CampaignId", "CampaignAccessLevel"),
    ("Case", "CaseId", "CaseAccessLevel"),
    ("Contact", "ContactId", "ContactAccessLevel"),
    ("Individual", "IndividualId", "IndividualAccessLevel"),
    ("Lead", "LeadId", "LeadAccessLevel"),
    ("Opportunity", "OpportunityId", "OpportunityAccessLevel"),
    ("Order", "OrderId", "OrderAccessLevel"),
];

impl ShareFields {
    pub fn of(object: &str) -> Self {
        for (older, record, level) in OLDER_SHARE_FIELDS {
            if name::same(older, object) {
                return Self { record, level };
            }
        }
        Self {
            record: "ParentId",
            level: "AccessLevel",
        }
    }
}

/// `CaseShare` for `Case`, and `Loan__Share` for `Loan__c`.
pub fn share_object(object: &str) -> String {
    match name::strip_suffix(object, "__c") {
        Some(stem) => format!("{stem}__Share"),
        None => format!("{object}Share"),
    }
}
