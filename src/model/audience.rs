//! The kinds of people that a sharing rule or a group can name.

use super::{Kind, name};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// One user. Salesforce's rules cannot name one, but ours can.
    User,
    /// One guest, by CommunityNickname.
    Guest,
    Group,
    Queue,
    Role,
    RoleAndSubordinates,
    RoleAndSubordinatesInternal,
    AllInternal,
    AllPartners,
    AllCustomers,
    Managers,
    ManagerAndSubordinates,
    Territory,
    TerritoryAndSubordinates,
}

/// Each audience, the `Type` of its Group record, and its elements in metadata's `sharedTo`.
/// The first element is the one that is stored. The others are older spellings, or a portal's.
#[rustfmt::skip]
const SPELLINGS: [(Audience, &str, &[&str]); 14] = [
    (Audience::User, "", &["user"]),
    (Audience::Guest, "", &["guestUser"]),
    (Audience::Group, "Regular", &["group", "groups"]),
    (Audience::Queue, "Queue", &["queue"]),
    (Audience::Role, "Role", &["role", "roles", "portalRole"]),
    (Audience::RoleAndSubordinates, "RoleAndSubordinates",
        &["roleAndSubordinates", "rolesAndSubordinates", "portalRoleAndSubordinates"]),
    (Audience::RoleAndSubordinatesInternal, "RoleAndSubordinatesInternal", &["roleAndSubordinatesInternal"]),
    (Audience::AllInternal, "Organization", &["allInternalUsers"]),
    (Audience::AllPartners, "PRMOrganization", &["allPartnerUsers"]),
    (Audience::AllCustomers, "AllCustomerPortal", &["allCustomerPortalUsers"]),
    (Audience::Managers, "Manager", &["managers"]),
    (Audience::ManagerAndSubordinates, "ManagerAndSubordinatesInternal", &["managerSubordinates"]),
    (Audience::Territory, "Territory", &["territory", "territories"]),
    (Audience::TerritoryAndSubordinates, "TerritoryAndSubordinates",
        &["territoryAndSubordinates", "territoriesAndSubordinates"]),
];

impl Audience {
    /// Reads an element of `sharedTo`.
    pub fn parse(element: &str) -> Option<Self> {
        let (audience, ..) = SPELLINGS
            .iter()
            .find(|(_, _, elements)| elements.iter().any(|known| name::same(known, element)))?;
        Some(*audience)
    }

    /// Reads the `Type` of a Group record.
    pub fn of_group_type(text: &str) -> Option<Self> {
        let (audience, ..) = SPELLINGS
            .iter()
            .find(|(_, known, _)| !known.is_empty() && name::same(known, text))?;
        Some(*audience)
    }

    /// For a person to read, given the name of the record that it is named by.
    pub fn describe(self, name: &str) -> String {
        match self {
            Self::User => format!("user {name}"),
            Self::Guest => format!("guest {name}"),
            Self::Group => format!("group {name}"),
            Self::Queue => format!("queue {name}"),
            Self::Role => format!("role {name}"),
            Self::RoleAndSubordinates => format!("role {name} and below"),
            Self::RoleAndSubordinatesInternal => format!("role {name} and internal roles below"),
            Self::AllInternal => "all internal users".to_owned(),
            Self::AllPartners => "all partner users".to_owned(),
            Self::AllCustomers => "all customer users".to_owned(),
            Self::Managers => format!("the managers of {name}"),
            Self::ManagerAndSubordinates => format!("{name} and their reports"),
            Self::Territory => format!("territory {name}"),
            Self::TerritoryAndSubordinates => format!("territory {name} and below"),
        }
    }

    pub fn element(self) -> &'static str {
        let (_, elements) = self.spellings();
        elements.first().copied().unwrap_or_default()
    }

    /// The `Type` of the Group record that stands for it. Empty for a user or a guest.
    pub fn group_type(self) -> &'static str {
        let (group_type, _) = self.spellings();
        group_type
    }

    fn spellings(self) -> (&'static str, &'static [&'static str]) {
        match SPELLINGS.iter().find(|(audience, ..)| *audience == self) {
            Some((_, group_type, elements)) => (group_type, elements),
            None => ("", &[]),
        }
    }

    /// The type of the record that it is named by. `None` where it is all users of a type.
    pub fn named_kind(self) -> Option<Kind> {
        match self {
            Self::Group | Self::Queue => Some(Kind::Group),
            Self::Role | Self::RoleAndSubordinates | Self::RoleAndSubordinatesInternal => {
                Some(Kind::UserRole)
            }
            Self::User | Self::Guest | Self::Managers | Self::ManagerAndSubordinates => {
                Some(Kind::User)
            }
            Self::Territory | Self::TerritoryAndSubordinates => Some(Kind::Territory2),
            Self::AllInternal | Self::AllPartners | Self::AllCustomers => None,
        }
    }

    /// One item of a rule's SharedTo or SharedFrom, such as `role:East`.
    pub fn item(self, name: &str) -> String {
        match name {
            "" => self.element().to_owned(),
            name => format!("{}:{name}", self.element()),
        }
    }
}
