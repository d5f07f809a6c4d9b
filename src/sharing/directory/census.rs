//! Turns spans back into users, for lists and filters. Checks never need it.

use roaring::RoaringBitmap;

use super::span::{Axis, Span, SpanSet};
use super::tree::Tree;
use super::{Directory, UserType};
use crate::model::Kind;
use crate::model::schema::territory_user;
use crate::tables::Handle;

/// The slots of the users in each role and of each type.
pub struct Census {
    by_role: Vec<Vec<u32>>,
    by_type: [RoaringBitmap; UserType::ALL.len()],
}

impl Census {
    pub fn new(directory: Directory<'_>) -> Self {
        let mut census = Self {
            by_role: vec![Vec::new(); directory.index.roles.len()],
            by_type: Default::default(),
        };
        for user in directory.tables.rows(Kind::User) {
            let slot = user.handle().slot;
            if let Some(role) = directory.role_of(user)
                && let Some(users) = census.by_role.get_mut(role as usize)
            {
                users.push(slot);
            }
            if let Some(users) = census.by_type.get_mut(UserType::of(user) as usize) {
                users.insert(slot);
            }
        }
        census
    }

    pub fn in_role(&self, position: u32) -> &[u32] {
        self.by_role
            .get(position as usize)
            .map_or(&[], Vec::as_slice)
    }

    pub fn of_type(&self, user_type: UserType) -> Option<&RoaringBitmap> {
        self.by_type.get(user_type as usize)
    }
}

/// The users under some spans. Whole roles and types are kept as such, which a filter can use.
#[derive(Default)]
pub struct Population {
    /// Positions.
    pub roles: RoaringBitmap,
    pub types: Vec<UserType>,
    /// The slots of the users who are named in any other way.
    pub users: RoaringBitmap,
}

impl Population {
    pub fn new(directory: Directory<'_>, spans: &SpanSet) -> Self {
        let index = directory.index;
        let mut population = Self::default();
        let mut territories = RoaringBitmap::new();
        let mut reports = Vec::new();
        for span in spans.iter() {
            match span.axis {
                Axis::User | Axis::Guest => _ = population.users.insert_range(span.range()),
                Axis::UserType => {
                    let types = span.range().filter_map(|at| UserType::ALL.get(at as usize));
                    population.types.extend(types);
                }
                Axis::Role => _ = population.roles.insert_range(span.range()),
                Axis::InternalRole => {
                    let is_internal = |role: &u32| directory.is_internal_role(*role);
                    population.roles.extend(span.range().filter(is_internal));
                }
                Axis::AboveRole => population.roles |= ancestors(&index.roles, span),
                Axis::Reports => reports.extend(span.range()),
                Axis::ManagersOf => reports.extend(ancestors(&index.managers, span)),
                Axis::Territory => _ = territories.insert_range(span.range()),
                Axis::AboveTerritory => territories |= ancestors(&index.territories, span),
            }
        }
        let reports = reports.iter().filter_map(|at| index.managers.slot(*at));
        population.users |= bitmap(reports.collect());
        for position in &territories {
            population.add_territory(directory, position);
        }
        population
    }

    fn add_territory(&mut self, directory: Directory<'_>, position: u32) {
        let Some(slot) = directory.index.territories.slot(position) else {
            return;
        };
        let kind = Kind::Territory2;
        let associations = directory
            .tables
            .referrers(territory_user::TERRITORY, Handle { kind, slot });
        let users = associations
            .filter(|association| association.flag(territory_user::IS_ACTIVE))
            .filter_map(|association| association.link(territory_user::USER));
        self.users.extend(users.map(|user| user.slot));
    }

    /// How many users its roles and types stand for. One who is in both counts twice.
    pub fn size_of_roles_and_types(&self, directory: Directory<'_>) -> usize {
        let census = directory.census();
        let in_roles = self.roles.iter().map(|role| census.in_role(role).len());
        let of_types = self.types.iter().filter_map(|kind| census.of_type(*kind));
        in_roles.sum::<usize>() + of_types.map(|users| users.len() as usize).sum::<usize>()
    }

    /// The slots of all of its users.
    pub fn into_users(self, directory: Directory<'_>) -> RoaringBitmap {
        let mut users = self.users;
        let mut in_roles = Vec::new();
        for role in &self.roles {
            in_roles.extend(directory.census().in_role(role));
        }
        users |= bitmap(in_roles);
        for user_type in self.types {
            if let Some(of_type) = directory.census().of_type(user_type) {
                users |= of_type;
            }
        }
        users
    }
}

/// A bitmap takes sorted numbers far quicker than others.
fn bitmap(mut slots: Vec<u32>) -> RoaringBitmap {
    slots.sort_unstable();
    slots.into_iter().collect()
}

/// The positions above any position in the span.
fn ancestors(tree: &Tree, span: Span) -> RoaringBitmap {
    let mut found = RoaringBitmap::new();
    for position in span.range() {
        let mut next = tree.parent(position);
        // All above a position that was found before have been found too.
        while let Some(above) = next
            && found.insert(above)
        {
            next = tree.parent(above);
        }
    }
    found
}
