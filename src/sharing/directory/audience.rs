//! Whom a grant is to: the content of a group, or the targets of a rule.

use foldhash::HashSet;

use super::span::{Axis, Span, SpanSet};
use super::{Directory, Person, UserType};
use crate::model::schema::{group_member, public_group};
use crate::model::{Kind, name};
use crate::tables::{Handle, Row};

/// The types of group that grantd knows the members of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum GroupType {
    Regular,
    Queue,
    Role,
    RoleAndSubordinates,
    RoleAndSubordinatesInternal,
    AllOfType(UserType),
    Managers,
    ManagerAndSubordinates,
    Territory,
    TerritoryAndSubordinates,
}

const GROUP_TYPES: [(&str, GroupType); 12] = [
    ("Regular", GroupType::Regular),
    ("Queue", GroupType::Queue),
    ("Role", GroupType::Role),
    ("RoleAndSubordinates", GroupType::RoleAndSubordinates),
    (
        "RoleAndSubordinatesInternal",
        GroupType::RoleAndSubordinatesInternal,
    ),
    ("Organization", GroupType::AllOfType(UserType::Internal)),
    ("PRMOrganization", GroupType::AllOfType(UserType::Partner)),
    (
        "AllCustomerPortal",
        GroupType::AllOfType(UserType::Customer),
    ),
    ("Manager", GroupType::Managers),
    (
        "ManagerAndSubordinatesInternal",
        GroupType::ManagerAndSubordinates,
    ),
    ("Territory", GroupType::Territory),
    (
        "TerritoryAndSubordinates",
        GroupType::TerritoryAndSubordinates,
    ),
];

impl GroupType {
    pub fn of(group: Row<'_>) -> Option<Self> {
        let text = group.text(public_group::TYPE);
        GROUP_TYPES
            .iter()
            .find(|(known, _)| name::same(known, text))
            .map(|(_, group_type)| *group_type)
    }

    /// The type of the record that such a group stands for.
    pub fn related_kind(self) -> Option<Kind> {
        match self {
            Self::Role | Self::RoleAndSubordinates | Self::RoleAndSubordinatesInternal => {
                Some(Kind::UserRole)
            }
            Self::Managers | Self::ManagerAndSubordinates => Some(Kind::User),
            Self::Territory | Self::TerritoryAndSubordinates => Some(Kind::Territory2),
            Self::Regular | Self::Queue | Self::AllOfType(_) => None,
        }
    }

    /// For a person to read, given the name of the group or of what it stands for.
    pub fn describe(self, name: &str) -> String {
        match self {
            Self::Regular => format!("group {name}"),
            Self::Queue => format!("queue {name}"),
            Self::Role => format!("role {name}"),
            Self::RoleAndSubordinates => format!("role {name} and below"),
            Self::RoleAndSubordinatesInternal => format!("role {name} and internal roles below"),
            Self::AllOfType(UserType::Partner) => "all partner users".to_owned(),
            Self::AllOfType(UserType::Customer) => "all customer users".to_owned(),
            Self::AllOfType(_) => "all internal users".to_owned(),
            Self::Managers => format!("the managers of {name}"),
            Self::ManagerAndSubordinates => format!("{name} and their reports"),
            Self::Territory => format!("territory {name}"),
            Self::TerritoryAndSubordinates => format!("territory {name} and below"),
        }
    }
}

/// Users, directly and through nested groups. It is not flattened, so its size is that of its rows.
#[derive(Debug, Default)]
pub struct Audience {
    pub spans: SpanSet,
    /// The slots of the groups in it.
    pub groups: Box<[u32]>,
    /// Whether the bosses of what is in it are reached through it.
    pub includes_bosses: bool,
}

pub struct AudienceBuilder<'a> {
    directory: Directory<'a>,
    spans: Vec<Span>,
    groups: Vec<u32>,
}

impl<'a> AudienceBuilder<'a> {
    pub fn new(directory: Directory<'a>) -> Self {
        Self {
            directory,
            spans: Vec::new(),
            groups: Vec::new(),
        }
    }

    pub fn add_user(&mut self, user: Row<'_>) {
        self.spans.push(Span::point(Axis::User, user.handle().slot));
        if let Some(role) = self.directory.role_of(user) {
            self.spans.push(Span::point(Axis::AboveRole, role));
        }
    }

    pub fn add_guest(&mut self, guest: Row<'_>) {
        self.spans
            .push(Span::point(Axis::Guest, guest.handle().slot));
    }

    pub fn add_group(&mut self, group: Row<'_>) {
        self.groups.push(group.handle().slot);
    }

    /// Adds a group whose members follow from its type and from the record that it stands for.
    pub fn add_computed(&mut self, group_type: GroupType, related: Option<Handle>) {
        if let GroupType::AllOfType(user_type) = group_type {
            self.spans.push(user_type.span());
            return;
        }
        let Some(related) =
            related.filter(|related| Some(related.kind) == group_type.related_kind())
        else {
            return;
        };
        let index = self.directory.index;
        let (tree, bosses) = match related.kind {
            Kind::UserRole => (&index.roles, Some(Axis::AboveRole)),
            Kind::Territory2 => (&index.territories, Some(Axis::AboveTerritory)),
            _ => (&index.managers, None),
        };
        let Some(position) = tree.position(related.slot) else {
            return;
        };
        let subtree = tree.subtree(position);
        self.spans.push(match group_type {
            GroupType::Role => Span::point(Axis::Role, position),
            GroupType::RoleAndSubordinates => Span::new(Axis::Role, subtree),
            GroupType::RoleAndSubordinatesInternal => Span::new(Axis::InternalRole, subtree),
            GroupType::Managers => Span::point(Axis::ManagersOf, position),
            GroupType::ManagerAndSubordinates => Span::new(Axis::Reports, subtree),
            GroupType::Territory => Span::point(Axis::Territory, position),
            GroupType::TerritoryAndSubordinates => Span::new(Axis::Territory, subtree),
            GroupType::Regular | GroupType::Queue | GroupType::AllOfType(_) => return,
        });
        if let Some(axis) = bosses {
            self.spans.push(Span::point(axis, position));
        }
    }

    pub fn finish(self, includes_bosses: bool) -> Audience {
        Audience {
            spans: SpanSet::new(self.spans),
            groups: self.groups.into(),
            includes_bosses,
        }
    }
}

impl Audience {
    pub fn of_group(directory: Directory<'_>, group: Row<'_>) -> Self {
        let mut builder = AudienceBuilder::new(directory);
        match GroupType::of(group) {
            None => Self::default(),
            Some(listed @ (GroupType::Regular | GroupType::Queue)) => {
                let rows = group.children(group_member::GROUP);
                for member in rows.filter_map(|row| row.parent(group_member::MEMBER)) {
                    if member.kind() == Kind::User {
                        builder.add_user(member);
                    } else {
                        builder.add_group(member);
                    }
                }
                let stated = group.fact(public_group::INCLUDES_BOSSES);
                builder.finish(stated.unwrap_or(listed == GroupType::Queue))
            }
            Some(computed) => {
                builder.add_computed(computed, group.link(public_group::RELATED));
                builder.finish(true)
            }
        }
    }

    /// Whether a grant to it reaches the person. Without `hierarchies`, whether they are a member.
    pub fn reaches(
        &self,
        directory: Directory<'_>,
        person: &Person<'_>,
        hierarchies: bool,
    ) -> bool {
        self.any_part(directory, hierarchies, |spans, bosses| {
            let counts = |span: &Span| bosses || !span.is_for_bosses();
            person
                .spans()
                .filter(counts)
                .any(|span| spans.overlaps(span))
        })
    }

    /// Adds the spans of all whom a grant to it reaches.
    pub fn flatten(&self, directory: Directory<'_>, hierarchies: bool, into: &mut Vec<Span>) {
        self.any_part(directory, hierarchies, |spans, bosses| {
            into.extend(spans.iter().filter(|span| bosses || !span.is_for_bosses()));
            false
        });
    }

    /// Visits its own spans and those of each group under it, until `test` holds.
    /// `test` is also told whether every group on the way there includes bosses.
    fn any_part(
        &self,
        directory: Directory<'_>,
        hierarchies: bool,
        mut test: impl FnMut(&SpanSet, bool) -> bool,
    ) -> bool {
        let mut seen = HashSet::default();
        let mut pending = Vec::new();
        let mut next = Some((self, hierarchies));
        while let Some((audience, bosses_so_far)) = next {
            let bosses = bosses_so_far && audience.includes_bosses;
            if test(&audience.spans, bosses) {
                return true;
            }
            for group in &audience.groups {
                if seen.insert((*group, bosses)) {
                    pending.extend(directory.group(*group).map(|inner| (inner, bosses)));
                }
            }
            next = pending.pop();
        }
        false
    }
}
