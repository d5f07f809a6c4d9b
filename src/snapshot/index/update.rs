//! Builds the index from records, and brings it up to date when some of them change.
//! Both go through the same steps; an update runs them on the changed records alone.

use std::collections::{BTreeMap, BTreeSet};

use super::grantors::Parts;
use super::licenses::{PACKAGE_SEAT, SET_LICENSE_SEAT, SeatType};
use super::users::class_of_profile;
use super::{GrantorId, Grantors, Index, Licenses, Objects, Users};
use crate::model::schema::{
    GRANT_TYPES, GrantType, Granted, assignment, component, group, permission_set, user_login,
};
use crate::model::{Column, Kind};
use crate::tables::{Cell, Handle, Row, Tables};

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
    /// A permission set licence or a package's.
    License,
    Seat(&'static SeatType),
    /// A profile gives access through its set, and itself tells only whether its users are external.
    Profile,
    UserLicense,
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
            Kind::ObjectPermissions
            | Kind::FieldPermissions
            | Kind::SetupEntityAccess
            | Kind::PermissionSetTabSetting => kind.grant_type().map_or(Self::Unused, Self::Grant),
            Kind::User => Self::User,
            Kind::UserLogin => Self::OfUser(user_login::USER),
            Kind::PermissionSetAssignment => Self::OfUser(assignment::ASSIGNEE),
            Kind::PermissionSetLicense | Kind::PackageLicense => Self::License,
            Kind::PermissionSetLicenseAssign => Self::Seat(&SET_LICENSE_SEAT),
            Kind::UserPackageLicense => Self::Seat(&PACKAGE_SEAT),
            Kind::Profile => Self::Profile,
            Kind::UserLicense => Self::UserLicense,
            Kind::RecordType
            | Kind::UserRole
            | Kind::Organization
            | Kind::Territory2
            | Kind::UserTerritory2Association
            | Kind::Group
            | Kind::GroupMember
            | Kind::QueueSobject
            | Kind::SharingRule
            | Kind::RestrictionRule
            | Kind::SharingFault
            | Kind::AppliedDefinition
            | Kind::KeptColumns
            | Kind::InputTable => Self::Unused,
        }
    }

    /// Whether a change to such a record can alter what depends on a licence.
    fn may_reshape_licenses(self) -> bool {
        match self {
            Self::License | Self::Set | Self::Group | Self::Component | Self::EntityName => true,
            Self::Grant(grant) => grant.granted == Granted::Entity,
            Self::PermissionName | Self::Object | Self::Field | Self::Unused => false,
            Self::User | Self::OfUser(_) | Self::Seat(_) | Self::Profile | Self::UserLicense => {
                false
            }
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
        let licenses = Licenses::build(tables);
        let users = || Users::build(tables, &licenses);
        std::thread::scope(|scope| {
            let builder = std::thread::Builder::new();
            let thread = builder.spawn_scoped(scope, users);
            let mut index = Self::without_users(tables, licenses.clone());
            index.users = match thread.map(|thread| thread.join()) {
                Ok(Ok(users)) => users,
                _ => users(),
            };
            index
        })
    }

    fn without_users(tables: &Tables, licenses: Licenses) -> Self {
        let mut index = Self {
            objects: Objects::new(tables.has_built_ins()),
            grantors: Grantors::new(),
            licenses,
            users: Users::default(),
        };
        for kind in Kind::ALL {
            let role = Role::of(*kind);
            if matches!(
                role,
                Role::User | Role::OfUser(_) | Role::Seat(_) | Role::Unused
            ) {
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
        if self.must_rebuild(old, new, &touched) {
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
        index.restore_entities(old, new, &touched);
        for (group, how) in &stale.groups {
            if let Some(group) = new.row(*group) {
                index.refresh(group, how);
            }
        }
        let users = Vec::from_iter(stale.users);
        let before = (old, &self.licenses);
        index.users.update(before, (new, &index.licenses), &users);
        index
    }

    /// A set can hold a tab through a tab setting and through SetupEntityAccess at once.
    /// When one of the two rows goes, the other still counts.
    fn restore_entities(&mut self, old: &Tables, new: &Tables, touched: &[Handle]) {
        let of_entities = || {
            GRANT_TYPES
                .iter()
                .filter(|grant| grant.granted == Granted::Entity)
        };
        for row in touched.iter().filter_map(|handle| old.row(*handle)) {
            let Some(own) = of_entities().find(|grant| grant.kind() == row.kind()) else {
                continue;
            };
            let key = [own.parent, own.target]
                .map(|column| row.link(column).map_or(Cell::Null, Cell::Link));
            for other in of_entities().filter(|grant| grant.kind() != own.kind()) {
                if let Some(twin) = new.by_key(other.kind(), &key) {
                    self.record_grant(other, twin, true);
                }
            }
        }
    }

    fn must_rebuild(&self, old: &Tables, new: &Tables, touched: &[Handle]) -> bool {
        let may_reshape = |handle: &Handle| Role::of(handle.kind).may_reshape_licenses();
        touched.len() > MANY_CHANGES.max(new.total() / 20)
            || self.objects.has_built_ins != new.has_built_ins()
            || touched.iter().any(|handle| reaches_far(old, new, *handle))
            || (touched.iter().any(may_reshape) && !self.licenses.has_layout_of(new))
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
            Role::Seat(seat_type) => self.licenses.set_seat(seat_type, row, present),
            // Deleting one of these rebuilds the index.
            Role::PermissionName | Role::Object | Role::Field => {}
            // So does any change to one of these that matters.
            Role::License | Role::Profile | Role::UserLicense => {}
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
        let session_based = group.flag(group::HAS_ACTIVATION_REQUIRED);
        for (id, parts) in self.parts_of(group, heed_aggregate) {
            self.grantors.define_group(id, session_based, &parts);
            self.objects.merge_all(id, &parts);
        }
    }

    fn refresh(&mut self, group: Row<'_>, stale: &StaleGroup) {
        if stale.everything {
            return self.flatten(group, true);
        }
        let session_based = group.flag(group::HAS_ACTIVATION_REQUIRED);
        for (id, parts) in self.parts_of(group, true) {
            if stale.names {
                self.grantors.define_group(id, session_based, &parts);
            }
            for slot in &stale.objects {
                self.objects.merge(*slot, id, &parts);
            }
        }
    }

    /// The group and each of its slices, with what each is made of.
    fn parts_of(&self, group: Row<'_>, heed_aggregate: bool) -> Vec<(GrantorId, Parts)> {
        let Some(id) = GrantorId::of(group.handle()) else {
            return Vec::new();
        };
        let mut components = Vec::new();
        // If the muting set may be missing, the members grant nothing, because granting could be too much.
        if !group.flag(group::IS_MUTING_LOST) {
            let links = group.children(component::GROUP);
            components.extend(links.filter_map(|link| GrantorId::of(link.link(component::SET)?)));
        }
        let aggregate = group
            .children(permission_set::GROUP)
            .next()
            .filter(|_| heed_aggregate)
            .and_then(|set| GrantorId::of(set.handle()));

        let mut all = Vec::new();
        for slice in self.licenses.slices_of(id) {
            let mut sets = components.clone();
            sets.retain(|set| set.mutes() || self.licenses.of_set(*set) == slice.license);
            let within = aggregate;
            all.push((slice.id, Parts { sets, within }));
        }
        // Salesforce's own aggregate stands for all the components.
        let sets = aggregate.map_or(components, |set| vec![set]);
        all.push((id, Parts { sets, within: None }));
        all
    }
}

/// Whether a record changed in a way that only a new index can take in.
fn reaches_far(old: &Tables, new: &Tables, handle: Handle) -> bool {
    let Some(before) = old.row(handle) else {
        return false;
    };
    let after = new.row(handle);
    let is_renamed = || after.is_some_and(|after| after.name() != before.name());
    let role = Role::of(handle.kind);
    if let Role::PermissionName | Role::Object | Role::Field = role {
        // The index cannot forget the number of one of these.
        return after.is_none() || is_renamed();
    }
    // The others can change whether many users are external.
    if let Role::Profile = role {
        return after.is_some_and(|after| class_of_profile(after) != class_of_profile(before));
    }
    matches!(role, Role::UserLicense) && is_renamed()
}

impl Stale {
    /// Notes the users and groups that a change to `row` reaches. `object` is what a grant row is about.
    fn mark(&mut self, role: Role, row: Row<'_>, object: Option<u32>, tables: &Tables) {
        match role {
            Role::User => self.users.extend([row.handle()]),
            Role::OfUser(column) => self.users.extend(row.link(column)),
            Role::Seat(seat_type) => self.users.extend(row.link(seat_type.user)),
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
            Role::License | Role::Profile | Role::UserLicense | Role::Unused => {}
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
    use crate::model::schema::entity_access;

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
