//! Gives the merged records what the files left out: ids, unique names and derived columns.

use foldhash::HashSet;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::Resolver;
use crate::format::rows::InputValue;
use crate::format::warnings::Topic;
use crate::model::schema::{entity_particle, permission_set, setup_entity};
use crate::model::{Column, Id, Kind, Type, name};
use crate::tables::Handle;

const SHARED_USERNAME: Topic = Topic::warning(
    "two users have one username, so checks by that name are denied",
    "rename one of them, or check by id",
);
const SHARED_NAME: Topic = Topic::warning(
    "records with different ids have one name, so each has its id added to it",
    "export NamespacePrefix too, or rename one of them",
);

/// The stable id of a record that ties others together. Stored orgs hold such ids, so the
/// derivation must never change.
fn joint_id<'a>(kind: Kind, ends: impl IntoIterator<Item = &'a Id>) -> Id {
    let mut entropy: u128 = 0;
    for id in ends {
        let seed = (entropy >> 64) as u64 ^ entropy as u64;
        let hash = id.with_text(|text| xxh3_128_with_seed(Id::identity(text).as_bytes(), seed));
        entropy = hash ^ entropy.rotate_left(1);
    }
    Id::from_entropy(kind, entropy)
}

impl Resolver<'_> {
    pub(super) fn complete_records(&mut self) {
        self.settle_sharing();
        for field in self.records.handles(Kind::EntityParticle) {
            self.link_field_to_object(field);
        }
        for entity in self.records.handles(Kind::SetupEntity) {
            self.replace_with_named_entity(entity);
        }
        for &kind in Kind::ALL {
            for handle in self.records.handles(kind) {
                if kind == Kind::PermissionSet {
                    self.complete_set(handle);
                }
                if self.records[handle].id.is_none() {
                    self.records.add_id(handle, self.stable_id(handle));
                }
            }
            let mut already_seen = HashSet::default();
            for handle in self.records.handles(kind) {
                self.make_name_unique(handle, &mut already_seen);
            }
        }
    }

    /// The id of a bulk row that came without one.
    pub(super) fn joint_id(&self, kind: Kind, first: Handle, second: Handle) -> Id {
        let ends = [&self.records[first].id, &self.records[second].id];
        joint_id(kind, ends.into_iter().flatten())
    }

    fn link_field_to_object(&mut self, field: Handle) {
        let record = &self.records[field];
        let name = record.name().split('.').next().unwrap_or_default();
        let object = match self
            .records
            .named(Kind::EntityDefinition, None, name)
            .first()
        {
            Some(object) => *object,
            None => {
                let name = name.to_owned();
                let object = self.records.create(Kind::EntityDefinition, record.place);
                self.records.rename(object, "", name);
                object
            }
        };
        self.records[field].set(entity_particle::SOBJECT_TYPE, InputValue::Record(object));
    }

    /// Replaces an entity that the base knew by its id alone with the record that now names it.
    fn replace_with_named_entity(&mut self, entity: Handle) {
        let record = &self.records[entity];
        let kind = Kind::of_setup_entity(record.text(setup_entity::TYPE));
        let named = record
            .id
            .as_ref()
            .and_then(|id| self.records.by_id(kind, id));
        if named.is_none() || named == Some(entity) {
            return;
        }
        self.records[entity].is_dropped = true;
        for resolved in self.resolved.iter_mut().flatten() {
            if *resolved == Some(entity) {
                *resolved = named;
            }
        }
    }

    fn complete_set(&mut self, set: Handle) {
        let owner = self.records.owner_of(set);
        if let Some(id) = owner.and_then(|owner| self.records[owner].id.as_ref())
            && self.records[set].name().is_empty()
        {
            let name = format!("X{id}");
            self.records.rename(set, "", name);
        }
        let record = &mut self.records[set];
        if name::same(record.text(permission_set::TYPE), "Session") {
            record.fill(
                permission_set::HAS_ACTIVATION_REQUIRED,
                InputValue::Bool(true),
            );
        }
        let set_type = match owner.map(|owner| owner.kind) {
            Some(Kind::Profile) => {
                record.set(permission_set::IS_OWNED_BY_PROFILE, InputValue::Bool(true));
                "Profile"
            }
            Some(_) => "Group",
            None if record.flag(permission_set::IS_OWNED_BY_PROFILE) => "Profile",
            None if record.flag(permission_set::HAS_ACTIVATION_REQUIRED) => "Session",
            None => "Regular",
        };
        record.fill(permission_set::TYPE, InputValue::Text(set_type));
    }

    /// An id that depends only on the record's natural key.
    fn stable_id(&self, handle: Handle) -> Id {
        let kind = handle.kind;
        let parts: Vec<String> = kind
            .natural_key()
            .map(|column| self.key_text(handle, column))
            .collect();
        let mut id = if kind
            .natural_key()
            .all(|column| column.reference().is_some())
        {
            let ends: Vec<Id> = parts.iter().map(|part| Id::new(part)).collect();
            joint_id(kind, &ends)
        } else {
            let parts: Vec<&str> = parts.iter().map(String::as_str).collect();
            Id::stable(kind, &parts)
        };
        // A record that has since been renamed may hold it.
        while self.records.by_id(kind, &id).is_some() {
            id = joint_id(kind, [&id]);
        }
        id
    }

    fn key_text(&self, handle: Handle, column: &Column) -> String {
        let record = &self.records[handle];
        if column.is_name {
            return record.name().to_owned();
        }
        if Some(column) == handle.kind.namespace_column() {
            return record.namespace.to_owned();
        }
        match record.get(column) {
            Some(InputValue::Record(target)) => match (column.ty, &self.records[target].id) {
                (Type::Reference(_), Some(id)) => id.to_string(),
                _ => self.records[target].name().to_owned(),
            },
            Some(InputValue::Bool(flag)) => flag.to_string(),
            Some(InputValue::Time(time)) => time.to_string(),
            _ => record.text(column).to_owned(),
        }
    }

    /// Records that share a name are renamed together, when the last of them is reached.
    /// `already_seen` spares the earlier ones a search each.
    fn make_name_unique(&mut self, handle: Handle, already_seen: &mut HashSet<Handle>) {
        if already_seen.contains(&handle) {
            return;
        }
        let record = &self.records[handle];
        let namespace = record.namespace;
        let place = record.place;
        let mut namesakes = self
            .records
            .named(handle.kind, Some(namespace), record.name());
        if namesakes.len() < 2 {
            return;
        }
        let key = self.record_key(handle);
        namesakes.retain(|other| self.record_key(*other) == key);
        if namesakes.len() < 2 || namesakes.last() != Some(&handle) {
            namesakes.pop();
            already_seen.extend(namesakes);
            return;
        }
        if handle.kind == Kind::User {
            self.warn(SHARED_USERNAME, place, |records| records.label(handle));
            return;
        }
        // Nobody uses the name of a profile's set or an aggregate, so renaming those is no loss.
        let is_owned = |other: &Handle| self.records.owner_of(*other).is_some();
        if namesakes.iter().filter(|other| !is_owned(other)).count() > 1 {
            self.warn(SHARED_NAME.about(handle.kind), place, |records| {
                records[handle].label()
            });
        } else {
            namesakes.retain(is_owned);
        }
        for other in namesakes {
            let record = &self.records[other];
            let id = record.id.as_ref().map(Id::to_string).unwrap_or_default();
            let mut unique = format!("{}_{id}", record.name());
            while !self
                .records
                .named(other.kind, Some(namespace), &unique)
                .is_empty()
            {
                unique.push('x');
            }
            self.records.rename(other, namespace, unique);
        }
    }
}
