//! Who is where: the trees of roles, managers and territories, and what each group holds.

mod census;
mod grantees;
mod membership;
mod person;
mod span;
mod tree;

use std::sync::OnceLock;

use roaring::RoaringBitmap;

use census::Census;
pub use census::Population;
pub use grantees::{Grantees, GranteesBuilder, audience_of};
pub use membership::Membership;
pub use person::{Person, UserType};
pub use span::{Axis, Span, SpanSet};
pub use tree::Tree;

use super::action::Level;
use super::name::Child;
use crate::model::audience::Audience;
use crate::model::schema::{public_group, role, sharing_rule, territory, user};
use crate::model::{Id, Kind, name};
use crate::tables::{Handle, Row, Tables};

struct RoleFacts {
    is_internal: bool,
    /// What an account's owner in this role gets on each kind of child.
    child_levels: [Level; Child::ALL.len()],
}

/// What is worked out from the tables. Its larger parts are built when they are first needed.
pub struct DirectoryIndex {
    roles: Tree,
    /// By position.
    role_facts: Vec<RoleFacts>,
    territories: Tree,
    /// Empty unless a group or a rule names managers.
    managers: Tree,
    /// By slot.
    groups: Box<[OnceLock<Grantees>]>,
    all_groups: OnceLock<Membership>,
    census: OnceLock<Census>,
}

impl DirectoryIndex {
    pub fn new(tables: &Tables) -> Self {
        let roles = Tree::new(tables, role::PARENT);
        let role_facts = (0..roles.len() as u32)
            .filter_map(|position| row_at(tables, Kind::UserRole, roles.slot(position)?))
            .map(role_facts)
            .collect();
        let managers = if names_managers(tables) {
            Tree::new(tables, user::MANAGER)
        } else {
            Tree::default()
        };
        let last_group = tables.rows(Kind::Group).last();
        let group_slots = last_group.map_or(0, |group| group.handle().slot + 1);
        Self {
            roles,
            role_facts,
            territories: Tree::new(tables, territory::PARENT),
            managers,
            groups: (0..group_slots).map(|_| OnceLock::new()).collect(),
            all_groups: OnceLock::new(),
            census: OnceLock::new(),
        }
    }

    /// What makes it impossible to tell whom a grant reaches.
    pub fn fault(&self, tables: &Tables) -> Option<String> {
        if let Some(role) = self.roles.cycle(tables, role::PARENT) {
            let name = role.full_name();
            return Some(format!(
                "the role {name} is above itself: roles form a cycle"
            ));
        }
        if let Some(territory) = self.territories.cycle(tables, territory::PARENT) {
            let name = territory.full_name();
            return Some(format!(
                "the territory {name} is above itself: territories form a cycle"
            ));
        }
        let mut ids = tables.rows(Kind::Group).map(|group| group.id());
        let shared = ids.find(|id| tables.by_id(Kind::User, id).is_some())?;
        Some(format!(
            "a user and a group both have the id {shared}, so an owner or a share could mean either"
        ))
    }
}

fn role_facts(role: Row<'_>) -> RoleFacts {
    let portal_type = role.text(role::PORTAL_TYPE);
    let level = |child: Child| Level::parse(role.text(child.role_column())).unwrap_or_default();
    RoleFacts {
        is_internal: portal_type.is_empty() || name::same(portal_type, "None"),
        child_levels: Child::ALL.map(level),
    }
}

pub fn names_managers(tables: &Tables) -> bool {
    let in_rule = |rule: Row<'_>| {
        [sharing_rule::SHARED_TO, sharing_rule::SHARED_FROM]
            .iter()
            .any(|column| name::folded(rule.text(column)).contains("manager"))
    };
    let in_group = |group: Row<'_>| {
        let related = group.link(public_group::RELATED);
        related.is_some_and(|related| related.kind == Kind::User)
    };
    tables.rows(Kind::SharingRule).any(in_rule) || tables.rows(Kind::Group).any(in_group)
}

fn row_at(tables: &Tables, kind: Kind, slot: u32) -> Option<Row<'_>> {
    tables.row(Handle { kind, slot })
}

/// What the id of an owner or of a share's grantee names.
pub enum Principal<'a> {
    User(Person<'a>),
    Group(Row<'a>),
    /// A blank, or an id that the org does not hold.
    Nobody,
}

impl<'a> Principal<'a> {
    pub fn person(&self) -> Option<&Person<'a>> {
        match self {
            Self::User(person) => Some(person),
            _ => None,
        }
    }

    pub fn describe(&self) -> String {
        match self {
            Self::User(person) => format!("user {}", person.row.full_name()),
            Self::Group(group) => describe_group(*group),
            Self::Nobody => String::new(),
        }
    }
}

fn describe_group(group: Row<'_>) -> String {
    let audience = audience_of(group).unwrap_or(Audience::Group);
    let named = group.parent(public_group::RELATED).unwrap_or(group);
    audience.describe(&named.full_name())
}

/// The index together with the tables that it was built from.
#[derive(Clone, Copy)]
pub struct Directory<'a> {
    pub tables: &'a Tables,
    index: &'a DirectoryIndex,
}

impl<'a> Directory<'a> {
    pub fn new(tables: &'a Tables, index: &'a DirectoryIndex) -> Self {
        Self { tables, index }
    }

    pub fn row(self, kind: Kind, slot: u32) -> Option<Row<'a>> {
        row_at(self.tables, kind, slot)
    }

    pub fn principal(self, id: &str) -> Principal<'a> {
        if id.is_empty() {
            return Principal::Nobody;
        }
        let id = Id::new(id);
        if let Some(user) = self.tables.by_id(Kind::User, &id) {
            return Principal::User(Person::new(self, user));
        }
        match self.tables.by_id(Kind::Group, &id) {
            Some(group) => Principal::Group(group),
            None => Principal::Nobody,
        }
    }

    pub fn group(self, slot: u32) -> Option<&'a Grantees> {
        let build = || match self.row(Kind::Group, slot) {
            Some(group) => Grantees::of_group(self, group),
            None => Grantees::default(),
        };
        Some(self.index.groups.get(slot as usize)?.get_or_init(build))
    }

    /// The slots of the groups whose grants reach the person.
    pub fn groups_reaching(self, person: &Person<'_>, hierarchies: bool) -> Vec<u32> {
        self.index
            .all_groups
            .get_or_init(|| Membership::of_all_groups(self))
            .reaching(person, hierarchies)
    }

    /// The slots of the users whom a grant reaches. Without `hierarchies`, these are the members.
    pub fn users_under(self, grantees: &Grantees, hierarchies: bool) -> RoaringBitmap {
        let mut spans = Vec::new();
        grantees.flatten(self, hierarchies, &mut spans);
        Population::new(self, &SpanSet::new(spans)).into_users(self)
    }

    pub fn users_of_type(self, user_type: UserType) -> RoaringBitmap {
        let users = self.census().of_type(user_type);
        users.cloned().unwrap_or_default()
    }

    fn census(self) -> &'a Census {
        self.index.census.get_or_init(|| Census::new(self))
    }

    /// The position of a user's role.
    pub fn role_of(self, user: Row<'_>) -> Option<u32> {
        self.index.roles.position(user.link(user::ROLE)?.slot)
    }

    pub fn role_at(self, position: u32) -> Option<Row<'a>> {
        self.row(Kind::UserRole, self.index.roles.slot(position)?)
    }

    /// The positions of the roles below the person's own.
    pub fn roles_below(self, person: &Person<'_>) -> std::ops::Range<u32> {
        person
            .role
            .map_or(0..0, |role| self.index.roles.below(role))
    }

    fn is_internal_role(self, position: u32) -> bool {
        let facts = self.index.role_facts.get(position as usize);
        facts.is_some_and(|facts| facts.is_internal)
    }

    pub fn any_role_gives(self, child: Child, level: Level) -> bool {
        let mut roles = 0..self.index.roles.len() as u32;
        roles.any(|role| self.child_level(Some(role), child) >= level)
    }

    /// What an account's owner in this role gets on a kind of child.
    pub fn child_level(self, role: Option<u32>, child: Child) -> Level {
        let facts = role.and_then(|role| self.index.role_facts.get(role as usize));
        let level = facts.and_then(|facts| facts.child_levels.get(child as usize));
        level.copied().unwrap_or_default()
    }
}
