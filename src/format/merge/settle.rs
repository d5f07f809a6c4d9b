//! Gives the merged records what the files left out: ids, unique names and derived columns.

use foldhash::HashSet;

use super::Org;
use super::registry::Held;
use super::runs::joint_id;
use crate::format::warnings::Topic;
use crate::model::schema::{entity_particle, permission_set, setup_entity};
use crate::model::{Id, Kind, name};
use crate::tables::Handle;

const SHARED_USERNAME: Topic = Topic {
    message: "two users have one username, so checks by that name are denied",
    help: "rename one of them, or check by id",
};
const SHARED_NAME: Topic = Topic {
    message: "records with different ids have one name, so each has its id added to it",
    help: "export NamespacePrefix too, or rename one of them",
};

impl Org<'_> {
    pub(super) fn settle_records(&mut self) {
        for field in self.records.handles(Kind::EntityParticle) {
            let entry = &self.records[field];
            let object = entry
                .name()
                .split('.')
                .next()
                .unwrap_or_default()
                .to_owned();
            let object = self.object_named(&object, entry.place);
            self.records[field].set(entity_particle::SOBJECT_TYPE, Held::Link(object));
        }
        self.records
            .handles(Kind::SetupEntity)
            .for_each(|entity| self.yield_to_named_twin(entity));
        for kind in Kind::ALL.iter().copied() {
            for handle in self.records.handles(kind) {
                if kind == Kind::PermissionSet {
                    self.settle_set(handle);
                }
                if self.records[handle].id.is_none() {
                    self.records.add_id(handle, self.stable_id(handle));
                }
            }
            let mut earlier_twins = HashSet::default();
            self.records
                .handles(kind)
                .for_each(|handle| self.make_name_unique(handle, &mut earlier_twins));
        }
    }

    /// An entity that the base knew by its id alone gives way to the record that now names it.
    fn yield_to_named_twin(&mut self, entity: Handle) {
        let entry = &self.records[entity];
        let kind = Kind::of_setup_entity(entry.text(setup_entity::TYPE));
        let twin = entry
            .id
            .as_ref()
            .and_then(|id| self.records.by_id(kind, id));
        if let Some(twin) = twin.filter(|twin| *twin != entity) {
            self.records[entity].is_dropped = true;
            self.found
                .iter_mut()
                .flatten()
                .filter(|found| **found == Some(entity))
                .for_each(|found| *found = Some(twin));
        }
    }

    fn settle_set(&mut self, set: Handle) {
        let owner = self.records.owner_of(set);
        if let Some(id) = owner.and_then(|owner| self.records[owner].id.as_ref())
            && self.records[set].name().is_empty()
        {
            let name = format!("X{id}");
            self.records.rename(set, "", name);
        }
        let entry = &mut self.records[set];
        if name::same(entry.text(permission_set::TYPE), "Session") {
            entry.fill(permission_set::HAS_ACTIVATION_REQUIRED, Held::Bool(true));
        }
        let set_type = match owner.map(|owner| owner.kind) {
            Some(Kind::Profile) => {
                entry.set(permission_set::IS_OWNED_BY_PROFILE, Held::Bool(true));
                "Profile"
            }
            Some(_) => "Group",
            None if entry.flag(permission_set::IS_OWNED_BY_PROFILE) => "Profile",
            None if entry.flag(permission_set::HAS_ACTIVATION_REQUIRED) => "Session",
            None => "Regular",
        };
        entry.fill(permission_set::TYPE, Held::Text(set_type));
    }

    fn stable_id(&self, handle: Handle) -> Id {
        let (kind, entry) = (handle.kind, &self.records[handle]);
        let mut id = match kind.name_column() {
            Some(_) if kind == Kind::SetupEntity => {
                Id::stable(kind, &[entry.text(setup_entity::TYPE), entry.name()])
            }
            Some(_) if kind.namespace_column().is_some() => {
                Id::stable(kind, &[entry.namespace, entry.name()])
            }
            Some(_) => Id::stable(kind, &[entry.name()]),
            None => {
                let mut ids = kind
                    .natural_key()
                    .map(|column| self.records[entry.link(column)?].id.as_ref());
                joint_id(kind, [ids.next().flatten(), ids.next().flatten()])
            }
        };
        // A record that has since been renamed may hold it.
        while self.records.by_id(kind, &id).is_some() {
            id = joint_id(kind, [Some(&id), None]);
        }
        id
    }

    /// Twins are dealt with at the last of them. `earlier_twins` spares the others a look at them all.
    fn make_name_unique(&mut self, handle: Handle, earlier_twins: &mut HashSet<Handle>) {
        if earlier_twins.contains(&handle) {
            return;
        }
        let entry = &self.records[handle];
        let (namespace, place) = (entry.namespace, entry.place);
        let mut twins = self
            .records
            .named(handle.kind, Some(namespace), entry.name());
        if handle.kind == Kind::SetupEntity {
            let entity_type = entry.text(setup_entity::TYPE);
            twins.retain(|twin| {
                name::same(self.records[*twin].text(setup_entity::TYPE), entity_type)
            });
        }
        if twins.len() < 2 || twins.last() != Some(&handle) {
            earlier_twins.extend(twins.iter().rev().skip(1));
            return;
        }
        if handle.kind == Kind::User {
            return self.warn(SHARED_USERNAME, place, |records| records.label(handle));
        }
        // Nobody calls a profile's set or an aggregate by its own name, so those give way in silence.
        let ordinary = twins
            .iter()
            .filter(|twin| self.records.owner_of(**twin).is_none())
            .count();
        if ordinary > 1 {
            self.warn(SHARED_NAME, place, |records| records[handle].label());
        } else {
            twins.retain(|twin| self.records.owner_of(*twin).is_some());
        }
        for twin in twins {
            let entry = &self.records[twin];
            let mut unique = format!(
                "{}_{}",
                entry.name(),
                entry.id.as_ref().map(Id::to_string).unwrap_or_default()
            );
            while !self
                .records
                .named(twin.kind, Some(namespace), &unique)
                .is_empty()
            {
                unique.push('x');
            }
            self.records.rename(twin, namespace, unique);
        }
    }
}
