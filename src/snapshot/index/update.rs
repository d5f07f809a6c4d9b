//! Builds the index from records, and brings it up to date when some of them change.
//! Both go through the same steps; an update runs them on the changed records alone.

use std::collections::{BTreeMap, BTreeSet};

use super::{GrantorId, Grantors, Index, Objects, Users, group_parts};
use crate::model::Kind;
use crate::model::schema::{
    assignment, component, entity_access, field_permissions, group, object_permissions,
    permission_set, user_login,
};
use crate::tables::{Handle, Row, Tables};

/// Past this many changed records, and a twentieth of all, building afresh is quicker.
const MANY_CHANGES: usize = 10_000;

/// How much of a group must be worked out again.
#[derive(Default)]
struct StaleGroup {
    everything: bool,
    /// Its user permissions and setup entities.
    names: bool,
    objects: BTreeSet<u32>,
}

impl Index {
    pub fn build(tables: &Tables) -> Self {
        let grants = || {
            let mut index = Self {
                objects: Objects::new(),
                grantors: Grantors::new(),
                users: Users::default(),
            };
            let about_users = [Kind::User, Kind::UserLogin, Kind::PermissionSetAssignment];
            for kind in Kind::ALL.iter().filter(|kind| !about_users.contains(kind)) {
                tables.rows(*kind).for_each(|row| _ = index.add(row));
            }
            tables
                .rows(Kind::PermissionSetGroup)
                .for_each(|group| index.flatten(group, true));
            index.objects.shrink();
            index
        };
        std::thread::scope(|scope| {
            let helper = std::thread::Builder::new().spawn_scoped(scope, || Users::build(tables));
            let index = grants();
            let users = helper
                .ok()
                .and_then(|helper| helper.join().ok())
                .unwrap_or_else(|| Users::build(tables));
            Self { users, ..index }
        })
    }

    /// The index of `new`, given that this is the index of `old` and that only `touched` differ.
    pub fn updated(&self, old: &Tables, new: &Tables, mut touched: Vec<Handle>) -> Self {
        // In order of kind, so that a name is defined before the rows that use it.
        touched.sort_unstable();
        touched.dedup();
        let loses_a_name = |handle: &Handle| {
            matches!(
                handle.kind,
                Kind::UserPermission | Kind::EntityDefinition | Kind::EntityParticle
            ) && old.row(*handle).is_some_and(|before| {
                new.row(*handle)
                    .is_none_or(|after| after.name() != before.name())
            })
        };
        if touched.len() > MANY_CHANGES.max(new.total() / 20) || touched.iter().any(loses_a_name) {
            return Self::build(new);
        }

        let (mut index, mut users, mut groups) = (self.clone(), BTreeSet::new(), BTreeMap::new());
        for (tables, present) in [(old, false), (new, true)] {
            for row in touched.iter().filter_map(|handle| tables.row(*handle)) {
                let object = if present {
                    index.add(row)
                } else {
                    index.remove(row)
                };
                users.extend(user_of(row));
                mark_groups(row, object, new, &mut groups);
            }
        }
        for (handle, stale) in groups {
            index.refresh(new, handle, &stale);
        }
        index.users.update(old, new, &Vec::from_iter(users));
        index
    }

    /// Gives the slot of the object that the row is about, if any.
    #[inline]
    fn add(&mut self, row: Row<'_>) -> Option<u32> {
        match row.kind() {
            Kind::ObjectPermissions | Kind::FieldPermissions => {
                return self.objects.set_grant(row, true);
            }
            Kind::UserPermission => self.grantors.define_permission(row),
            Kind::EntityDefinition => self.objects.define_object(row),
            Kind::EntityParticle => self.objects.define_field(row),
            Kind::PermissionSet | Kind::MutingPermissionSet => self.grantors.define_set(row),
            Kind::SetupEntityAccess => self.grantors.set_entity_access(row, true),
            kind if entity_access::ENTITY.targets().contains(&kind) => {
                self.grantors.set_entity_name(row, true)
            }
            _ => {}
        }
        None
    }

    /// A deleted set needs no step: its rows went first, and nothing leads to it until it is defined again.
    fn remove(&mut self, row: Row<'_>) -> Option<u32> {
        match row.kind() {
            Kind::ObjectPermissions | Kind::FieldPermissions => {
                return self.objects.set_grant(row, false);
            }
            Kind::SetupEntityAccess => self.grantors.set_entity_access(row, false),
            kind if entity_access::ENTITY.targets().contains(&kind) => {
                self.grantors.set_entity_name(row, false)
            }
            _ => {}
        }
        None
    }

    /// Works a group out from its parts.
    pub fn flatten(&mut self, group: Row<'_>, heed_aggregate: bool) {
        let Some(id) = GrantorId::of(group.handle()) else {
            return;
        };
        let parts = group_parts(group, heed_aggregate);
        self.grantors
            .define_group(id, group.flag(group::HAS_ACTIVATION_REQUIRED), &parts);
        self.objects.merge_all(id, &parts);
    }

    fn refresh(&mut self, tables: &Tables, handle: Handle, stale: &StaleGroup) {
        let Some((group, id)) = tables.row(handle).zip(GrantorId::of(handle)) else {
            return;
        };
        if stale.everything {
            return self.flatten(group, true);
        }
        let parts = group_parts(group, true);
        if stale.names {
            self.grantors
                .define_group(id, group.flag(group::HAS_ACTIVATION_REQUIRED), &parts);
        }
        stale
            .objects
            .iter()
            .for_each(|slot| self.objects.merge(*slot, id, &parts));
    }
}

fn user_of(row: Row<'_>) -> Option<Handle> {
    match row.kind() {
        Kind::User => Some(row.handle()),
        Kind::UserLogin => row.link(user_login::USER),
        Kind::PermissionSetAssignment => row.link(assignment::ASSIGNEE),
        _ => None,
    }
}

/// Notes the groups that a change to `row` reaches.
fn mark_groups(
    row: Row<'_>,
    object: Option<u32>,
    tables: &Tables,
    groups: &mut BTreeMap<Handle, StaleGroup>,
) {
    let (reshaped, set) = match row.kind() {
        Kind::PermissionSetGroup => (Some(row.handle()), None),
        Kind::PermissionSetGroupComponent => (row.link(component::GROUP), None),
        Kind::PermissionSet => (row.link(permission_set::GROUP), Some(row.handle())),
        Kind::MutingPermissionSet => (None, Some(row.handle())),
        Kind::ObjectPermissions => (None, row.link(object_permissions::PARENT)),
        Kind::FieldPermissions => (None, row.link(field_permissions::PARENT)),
        Kind::SetupEntityAccess => (None, row.link(entity_access::PARENT)),
        _ => (None, None),
    };
    reshaped
        .into_iter()
        .for_each(|group| groups.entry(group).or_default().everything = true);

    let Some(set) = set.and_then(|set| tables.row(set)) else {
        return;
    };
    let aggregated = Some(set)
        .filter(|set| set.kind() == Kind::PermissionSet)
        .and_then(|set| set.link(permission_set::GROUP));
    for group in set
        .children(component::SET)
        .filter_map(|part| part.link(component::GROUP))
        .chain(aggregated)
    {
        let stale = groups.entry(group).or_default();
        stale.names |= object.is_none();
        stale.objects.extend(object);
    }
}
