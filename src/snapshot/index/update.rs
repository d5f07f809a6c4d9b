//! Builds the index from records, and brings it up to date when some of them change.
//! Both go through the same steps; an update runs them on the changed records alone.

use std::collections::{BTreeMap, BTreeSet};

use super::{GrantorId, Grantors, Index, Objects, Users, group_parts};
use crate::model::schema::{
    GrantType, Granted, assignment, component, group, permission_set, user_login,
};
use crate::model::{Column, Kind};
use crate::tables::{Handle, Row, Tables};

/// Past this many changed records, and a twentieth of all, building afresh is quicker.
const MANY_CHANGES: usize = 10_000;

/// What the records of one type mean to the index.
#[derive(Clone, Copy)]
enum Role {
    PermissionName,
    Object,
    Field,
    EntityName,
    Set,
    Group,
    Component,
    Grant(&'static GrantType),
    User,
    /// A record that belongs to the user in this column.
    OfUser(&'static Column),
    /// No check reads it.
    Unused,
}

impl Role {
    /// Every type is listed, so that a new one does not compile until someone decides whether checks read it.
    fn of(kind: Kind) -> Self {
        match kind {
            Kind::UserPermission => Self::PermissionName,
            Kind::EntityDefinition => Self::Object,
            Kind::EntityParticle => Self::Field,
            Kind::CustomPermission | Kind::ApexClass | Kind::ApexPage | Kind::SetupEntity => {
                Self::EntityName
            }
            Kind::PermissionSet | Kind::MutingPermissionSet => Self::Set,
            Kind::PermissionSetGroup => Self::Group,
            Kind::PermissionSetGroupComponent => Self::Component,
            Kind::ObjectPermissions | Kind::FieldPermissions | Kind::SetupEntityAccess => {
                kind.grant_type().map_or(Self::Unused, Self::Grant)
            }
            Kind::User => Self::User,
            Kind::UserLogin => Self::OfUser(user_login::USER),
            Kind::PermissionSetAssignment => Self::OfUser(assignment::ASSIGNEE),
            // A profile gives access through its set, which each of its users is assigned.
            Kind::Profile
            | Kind::UserLicense
            | Kind::PermissionSetLicense
            | Kind::PermissionSetLicenseAssign
            | Kind::RecordType
            | Kind::UserRole
            | Kind::Organization
            | Kind::Territory2
            | Kind::UserTerritory2Association
            | Kind::Group
            | Kind::GroupMember
            | Kind::QueueSobject
            | Kind::SharingRule
            | Kind::RestrictionRule
            | Kind::SharingFault => Self::Unused,
        }
    }
}

/// What must be worked out again once the changed records themselves are in the index.
#[derive(Default)]
struct Stale {
    users: BTreeSet<Handle>,
    groups: BTreeMap<Handle, StaleGroup>,
}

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
        std::thread::scope(|scope| {
            let builder = std::thread::Builder::new();
            let thread = builder.spawn_scoped(scope, || Users::build(tables));
            let mut index = Self::without_users(tables);
            index.users = match thread.map(|thread| thread.join()) {
                Ok(Ok(users)) => users,
                _ => Users::build(tables),
            };
            index
        })
    }

    fn without_users(tables: &Tables) -> Self {
        let mut index = Self {
            objects: Objects::new(),
            grantors: Grantors::new(),
            users: Users::default(),
        };
        for kind in Kind::ALL {
            let role = Role::of(*kind);
            if matches!(role, Role::User | Role::OfUser(_) | Role::Unused) {
                continue;
            }
            for row in tables.rows(*kind) {
                index.record(role, row, true);
            }
        }
        for group in tables.rows(Kind::PermissionSetGroup) {
            index.flatten(group, true);
        }
        index.objects.shrink();
        index
    }

    /// The index of `new`, given that this is the index of `old` and that only `touched` differ.
    pub fn updated(&self, old: &Tables, new: &Tables, mut touched: Vec<Handle>) -> Self {
        // In order of kind, so that a name is defined before the rows that use it.
        touched.sort_unstable();
        touched.dedup();
        let is_large = touched.len() > MANY_CHANGES.max(new.total() / 20);
        if is_large || touched.iter().any(|handle| loses_a_name(old, new, *handle)) {
            return Self::build(new);
        }

        let mut index = self.clone();
        let mut stale = Stale::default();
        for (tables, present) in [(old, false), (new, true)] {
            for row in touched.iter().filter_map(|handle| tables.row(*handle)) {
                let role = Role::of(row.kind());
                let object = index.record(role, row, present);
                stale.mark(role, row, object, new);
            }
        }
        for (group, how) in &stale.groups {
            index.refresh(new, *group, how);
        }
        index.users.update(old, new, &Vec::from_iter(stale.users));
        index
    }

    /// Adds a record to the index, or takes it out. Returns the slot of the object that a grant row is about.
    #[inline]
    fn record(&mut self, role: Role, row: Row<'_>, present: bool) -> Option<u32> {
        match role {
            Role::Grant(grant) => return self.record_grant(grant, row, present),
            Role::EntityName => self.grantors.set_entity_name(row, present),
            Role::PermissionName if present => self.grantors.define_permission(row),
            Role::Object if present => self.objects.define_object(row),
            Role::Field if present => self.objects.define_field(row),
            Role::Set if present => self.grantors.define_set(row),
            // Deleting one of these rebuilds the index.
            Role::PermissionName | Role::Object | Role::Field => {}
            // A deleted set's rows went first, and nothing leads to it until it is defined again.
            Role::Set => {}
            // Groups and users are worked out afterwards, from what `Stale` has noted.
            Role::Group | Role::Component | Role::User | Role::OfUser(_) => {}
            Role::Unused => {}
        }
        None
    }

    #[inline]
    fn record_grant(&mut self, grant: &GrantType, row: Row<'_>, present: bool) -> Option<u32> {
        let set = GrantorId::of(row.link(grant.parent)?)?;
        let target = row.link(grant.target)?;
        let bits = if present { row.grant_bits(grant) } else { 0 };
        match grant.granted {
            Granted::Object => {
                self.objects.count_row(target, present);
                self.objects.set_object(set, target, bits)
            }
            Granted::Field => self.objects.set_field(set, target, bits),
            Granted::Entity => {
                self.grantors.set_entity(set, target, bits != 0);
                None
            }
        }
    }

    /// Works a group out from its parts.
    pub fn flatten(&mut self, group: Row<'_>, heed_aggregate: bool) {
        let Some(id) = GrantorId::of(group.handle()) else {
            return;
        };
        let parts = group_parts(group, heed_aggregate);
        let session_based = group.flag(group::HAS_ACTIVATION_REQUIRED);
        self.grantors.define_group(id, session_based, &parts);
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
            let session_based = group.flag(group::HAS_ACTIVATION_REQUIRED);
            self.grantors.define_group(id, session_based, &parts);
        }
        for slot in &stale.objects {
            self.objects.merge(*slot, id, &parts);
        }
    }
}

/// Whether a user permission, an object or a field was deleted or renamed. The index cannot forget their numbers.
fn loses_a_name(old: &Tables, new: &Tables, handle: Handle) -> bool {
    let role = Role::of(handle.kind);
    if !matches!(role, Role::PermissionName | Role::Object | Role::Field) {
        return false;
    }
    match (old.row(handle), new.row(handle)) {
        (Some(before), Some(after)) => before.name() != after.name(),
        (Some(_), None) => true,
        (None, _) => false,
    }
}

impl Stale {
    /// Notes the users and groups that a change to `row` reaches. `object` is what a grant row is about.
    fn mark(&mut self, role: Role, row: Row<'_>, object: Option<u32>, tables: &Tables) {
        match role {
            Role::User => self.users.extend([row.handle()]),
            Role::OfUser(column) => self.users.extend(row.link(column)),
            Role::Group => self.mark_whole_group(Some(row.handle())),
            Role::Component => self.mark_whole_group(row.link(component::GROUP)),
            Role::Set => {
                self.mark_whole_group(aggregated_group(row));
                self.mark_groups_of(tables.row(row.handle()), None);
            }
            Role::Grant(grant) => {
                let set = row.link(grant.parent).and_then(|set| tables.row(set));
                self.mark_groups_of(set, object);
            }
            Role::PermissionName | Role::Object | Role::Field | Role::EntityName => {}
            Role::Unused => {}
        }
    }

    fn mark_whole_group(&mut self, group: Option<Handle>) {
        if let Some(group) = group {
            self.groups.entry(group).or_default().everything = true;
        }
    }

    /// Marks one object, or else the names, in each group that `set` is a part of.
    fn mark_groups_of(&mut self, set: Option<Row<'_>>, object: Option<u32>) {
        let Some(set) = set else {
            return;
        };
        let components = set.children(component::SET);
        let groups = components.filter_map(|part| part.link(component::GROUP));
        for group in groups.chain(aggregated_group(set)) {
            let stale = self.groups.entry(group).or_default();
            stale.names |= object.is_none();
            stale.objects.extend(object);
        }
    }
}

/// The group whose aggregate a set is.
fn aggregated_group(set: Row<'_>) -> Option<Handle> {
    if set.kind() == Kind::PermissionSet {
        set.link(permission_set::GROUP)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::schema::{GRANT_TYPES, entity_access};

    #[test]
    fn the_index_reads_every_grant_row_and_setup_entity_of_the_schema() {
        for grant in GRANT_TYPES {
            assert!(matches!(Role::of(grant.kind()), Role::Grant(_)));
        }
        for kind in entity_access::ENTITY.targets() {
            assert!(matches!(Role::of(*kind), Role::EntityName));
        }
    }
}
