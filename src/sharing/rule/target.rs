//! Resolves a rule's `sharedTo` and `sharedFrom`, whose items are written as `role:East`.

use crate::model::schema::{public_group, user};
use crate::model::{Kind, name};
use crate::sharing::directory::{Audience, AudienceBuilder, Directory, GroupType, UserType};
use crate::tables::Row;

#[derive(Clone, Copy)]
enum Element {
    Group(GroupType),
    Guest,
    /// One user. Only YAML has it.
    User,
}

/// The elements of metadata, with the plurals that older versions wrote.
const GROUP_ELEMENTS: [(GroupType, &str); 12] = [
    (GroupType::Regular, "group groups"),
    (GroupType::Queue, "queue"),
    (GroupType::Role, "role roles portalRole"),
    (
        GroupType::RoleAndSubordinates,
        "roleAndSubordinates rolesAndSubordinates portalRoleAndSubordinates",
    ),
    (
        GroupType::RoleAndSubordinatesInternal,
        "roleAndSubordinatesInternal",
    ),
    (GroupType::AllOfType(UserType::Internal), "allInternalUsers"),
    (GroupType::AllOfType(UserType::Partner), "allPartnerUsers"),
    (
        GroupType::AllOfType(UserType::Customer),
        "allCustomerPortalUsers",
    ),
    (GroupType::Managers, "managers"),
    (GroupType::ManagerAndSubordinates, "managerSubordinates"),
    (GroupType::Territory, "territory territories"),
    (
        GroupType::TerritoryAndSubordinates,
        "territoryAndSubordinates territoriesAndSubordinates",
    ),
];

impl Element {
    fn parse(text: &str) -> Option<Self> {
        if name::same(text, "guestUser") {
            return Some(Self::Guest);
        }
        if name::same(text, "user") {
            return Some(Self::User);
        }
        GROUP_ELEMENTS
            .iter()
            .find(|(_, words)| words.split(' ').any(|word| name::same(word, text)))
            .map(|(group_type, _)| Self::Group(*group_type))
    }
}

/// Whom one side of a rule names.
#[derive(Debug)]
pub struct Targets {
    pub audience: Audience,
    /// The slots of the queues in a source. It matches what they own, and not what their members do.
    pub queues: Vec<u32>,
    pub has_guests: bool,
    pub has_others: bool,
    pub description: String,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Side {
    SharedTo,
    SharedFrom,
}

impl Targets {
    /// The error says why the rule grants nothing.
    pub fn resolve(directory: Directory<'_>, list: &str, side: Side) -> Result<Self, String> {
        let mut builder = AudienceBuilder::new(directory);
        let mut queues = Vec::new();
        let mut guests = 0;
        let mut descriptions = Vec::new();
        for item in list.split(';').filter(|item| !item.trim().is_empty()) {
            let (element, name) = item.split_once(':').unwrap_or((item, ""));
            let name = name.trim();
            let element = Element::parse(element.trim())
                .ok_or_else(|| format!("sharing with {element:?} is not modelled"))?;
            let description = match element {
                Element::Group(group_type) => group_type.describe(name),
                Element::Guest => format!("guest {name}"),
                Element::User => format!("user {name}"),
            };
            let find = || only(find(directory, element, name), &description);
            match element {
                Element::User => builder.add_user(find()?),
                Element::Guest => {
                    builder.add_guest(find()?);
                    guests += 1;
                }
                Element::Group(GroupType::Queue) if side == Side::SharedFrom => {
                    queues.push(find()?.handle().slot);
                }
                Element::Group(GroupType::Regular | GroupType::Queue) => builder.add_group(find()?),
                Element::Group(all @ GroupType::AllOfType(_)) => builder.add_computed(all, None),
                Element::Group(computed) => builder.add_computed(computed, Some(find()?.handle())),
            }
            descriptions.push(description);
        }
        if descriptions.is_empty() {
            return Err(match side {
                Side::SharedTo => "it does not say whom it shares with".to_owned(),
                Side::SharedFrom => "it does not say whose records it shares".to_owned(),
            });
        }
        Ok(Self {
            audience: builder.finish(true),
            queues,
            has_guests: guests > 0,
            has_others: guests < descriptions.len(),
            description: descriptions.join(", "),
        })
    }
}

fn find<'a>(directory: Directory<'a>, element: Element, name: &str) -> Vec<Row<'a>> {
    let tables = directory.tables;
    match element {
        Element::User => tables.named(Kind::User, name),
        Element::Guest => directory
            .users_of_type(UserType::Guest)
            .iter()
            .filter_map(|slot| directory.row(Kind::User, slot))
            .filter(|guest| !name.is_empty() && name::same(guest.text(user::NICKNAME), name))
            .collect(),
        Element::Group(group_type) => match group_type.related_kind() {
            Some(kind) => tables.named(kind, name),
            None => tables
                .with_text(public_group::NAME, name)
                .filter(|group| GroupType::of(*group) == Some(group_type))
                .collect(),
        },
    }
}

fn only<'a>(rows: Vec<Row<'a>>, description: &str) -> Result<Row<'a>, String> {
    match rows.as_slice() {
        [row] => Ok(*row),
        [] => Err(format!("it names {description}, which the org lacks")),
        _ => Err(format!(
            "it names {description}, and several have that name"
        )),
    }
}
