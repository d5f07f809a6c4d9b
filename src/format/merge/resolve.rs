//! Finds the record that a reference means, and creates those that being named is enough for.

use super::define::{limits, plain};
use super::registry::Held;
use super::{At, Org, Place};
use crate::format::stage::{Role, Said};
use crate::format::warnings::Topic;
use crate::model::schema::{entity_access, entity_particle, permission_set, setup_entity};
use crate::model::{Id, Kind, name};
use crate::tables::Handle;

const AMBIGUOUS: Topic = Topic {
    message: "a name fits several records, so it refers to none of them",
    help: "export the id beside the name, or write the name with its namespace",
};
const ABSENT_PROFILE: Topic = Topic {
    message: "a user's profile is not in the input, so it gives nothing",
    help: "add the profile and its set; to match a metadata file, export Profile.Name",
};

impl<'a> Org<'a> {
    pub(super) fn resolve(&mut self, at: At<'a>) -> Option<Handle> {
        if let Some(handle) = self.found(at.order, at.number) {
            return Some(handle);
        }
        let handle = match self.candidates(at).as_slice() {
            [handle] => *handle,
            [] => self.records.create(self.kind_to_create(at)?, at.place()),
            _ => return None,
        };
        self.learn(at, handle);
        Some(handle)
    }

    pub(super) fn resolve_the_rest(&mut self, kind: Kind) {
        for at in self.drafts(kind) {
            if self.resolve(at).is_none() && self.candidates(at).len() > 1 {
                self.warn(AMBIGUOUS, at.place(), |_| at.label());
            }
        }
    }

    /// Replaces each column that points at a draft by the record that the draft means.
    pub(super) fn resolve_pending(&mut self, kind: Kind) {
        for column in kind
            .columns()
            .iter()
            .filter(|column| column.reference().is_some())
        {
            for handle in self.records.handles(kind) {
                let Some(Held::Pending(order, number)) = self.records[handle].get(column) else {
                    continue;
                };
                let at = self.at(order, number);
                let target = self.record_of(at);
                self.records[handle].set(column, target.map_or(Held::Absent, Held::Link));
                if target.is_none() && at.draft().kind == Kind::Profile {
                    self.warn_absent(ABSENT_PROFILE, self.records[handle].place, Some(at));
                }
            }
        }
    }

    /// Every record that a reference could mean.
    pub(super) fn candidates(&mut self, at: At<'a>) -> Vec<Handle> {
        let draft = at.draft();
        let kinds = match (draft.kind, draft.role) {
            (Kind::PermissionSet, Role::OpenMention) => {
                &[Kind::PermissionSet, Kind::MutingPermissionSet]
            }
            (Kind::UserLicense, Role::OpenMention) => {
                &[Kind::UserLicense, Kind::PermissionSetLicense]
            }
            (Kind::SetupEntity, _) => entity_access::ENTITY.targets(),
            _ => std::slice::from_ref(&draft.kind),
        };
        let id = Some(at.id()).filter(|id| !id.is_empty()).map(Id::new);
        let with_id = |kind: &Kind| self.records.by_id(*kind, id.as_ref()?);
        let mut handles: Vec<Handle> = kinds
            .iter()
            .filter_map(with_id)
            .filter(|h| self.fits(at, *h))
            .collect();
        if draft.kind == Kind::SetupEntity {
            // A base may know an entity by its id alone, which a later import names.
            handles.truncate(1);
        }
        if !handles.is_empty() {
            return handles;
        }
        if let Some(owner) = at
            .link(permission_set::PROFILE)
            .or_else(|| at.link(permission_set::GROUP))
        {
            handles.extend(
                self.resolve(owner)
                    .and_then(|owner| self.records.set_of(owner)),
            );
        } else if at.name().is_empty() && matches!(id, Some(Id::Other(_))) {
            // People put names in id columns.
            return self.by_name(at, kinds, name::split_namespace(at.id()));
        } else {
            handles = self.by_name(at, kinds, (at.namespace(), at.name()));
        }
        handles.retain(|handle| id.is_none() || !self.records[*handle].is_claimed);
        handles
    }

    fn by_name(&self, at: At<'a>, kinds: &[Kind], (namespace, bare): (&str, &str)) -> Vec<Handle> {
        let full = name::with_namespace(namespace, bare);
        let lookup = |is_exact: bool| -> Vec<Handle> {
            let of_kind = |kind: &Kind| match kind.namespace_column() {
                Some(_) if namespace.is_empty() => {
                    let (namespace, bare) = name::split_namespace(bare);
                    self.records
                        .named(*kind, Some(namespace).filter(|_| is_exact), bare)
                }
                Some(_) => self.records.named(*kind, Some(namespace), bare),
                None => self.records.named(*kind, None, &full),
            };
            kinds
                .iter()
                .flat_map(of_kind)
                .filter(|handle| self.fits(at, *handle))
                .collect()
        };
        let mut handles = lookup(true);
        let may_omit_namespace =
            !at.draft().states_namespace && at.draft().role != Role::Part && !bare.contains("__");
        if handles.is_empty() && may_omit_namespace && at.draft().kind != Kind::SetupEntity {
            handles = lookup(false);
        }
        // A group's aggregate shares the group's name, and so perhaps a set's. Only rows can mean either.
        let is_plain = |handle: &Handle| self.records.owner_of(*handle).is_none();
        let means_aggregate = name::same(at.text(permission_set::TYPE), "Group");
        let says_which = at.draft().role != Role::OpenMention
            || at
                .said(permission_set::TYPE)
                .or(at.said(permission_set::GROUP))
                .is_some();
        if means_aggregate || (says_which && handles.iter().any(is_plain)) {
            handles.retain(|handle| is_plain(handle) != means_aggregate);
        }
        handles
    }

    /// Setup entities of different types may share a name.
    fn fits(&self, at: At<'a>, handle: Handle) -> bool {
        match (at.text(setup_entity::TYPE), handle.kind) {
            ("", _) => true,
            (wanted, Kind::SetupEntity) => {
                name::same(self.records[handle].text(setup_entity::TYPE), wanted)
            }
            (wanted, kind) => name::same(kind.name(), wanted),
        }
    }

    fn kind_to_create(&self, at: At<'a>) -> Option<Kind> {
        let by_prefix = Id::salesforce(at.id()).and_then(|id| id.kind());
        match at.draft().kind {
            Kind::SetupEntity if at.name().is_empty() => Some(Kind::SetupEntity),
            Kind::SetupEntity => Some(Kind::of_setup_entity(entity_type(at))),
            Kind::UserLicense if by_prefix == Some(Kind::PermissionSetLicense) => by_prefix,
            Kind::User if self.tables.contains(&Kind::User) => None,
            Kind::Profile
            | Kind::PermissionSet
            | Kind::MutingPermissionSet
            | Kind::PermissionSetGroup => None,
            kind => Some(kind),
        }
    }

    /// Takes from a reference what its record does not say itself, and whatever limits access.
    fn learn(&mut self, at: At<'a>, handle: Handle) {
        self.remember(at, handle);
        if !at.id().is_empty() {
            let (id, entry) = (Id::new(at.id()), &self.records[handle]);
            let is_known = entry.id.as_ref() == Some(&id);
            if is_known
                || !name::same(
                    at.id(),
                    &name::with_namespace(entry.namespace, entry.name()),
                )
            {
                self.records[handle].is_claimed = true;
                if !is_known {
                    self.records.add_id(handle, id);
                }
            }
        }
        if self.records[handle].name().is_empty() && !at.name().is_empty() {
            match (handle.kind.namespace_column(), at.namespace()) {
                (Some(_), "") => {
                    let (namespace, bare) = name::split_namespace(at.name());
                    self.records.rename(handle, namespace, bare);
                }
                (Some(_), namespace) => self.records.rename(handle, namespace, at.name()),
                (None, "") => self.records.rename(handle, "", at.name()),
                (None, namespace) => {
                    self.records
                        .rename(handle, "", name::with_namespace(namespace, at.name()))
                }
            }
        }
        if at.draft().role == Role::Part {
            if self.rows_count(at, handle) {
                self.apply(at, handle);
            }
            return;
        }
        let entry = &mut self.records[handle];
        for (column, said) in at.facts().filter(|(column, _)| column.kind == handle.kind) {
            if limits(column, plain(at, said)) {
                entry.set(column, plain(at, said));
            } else if column.createable && !matches!(said, Said::Switches(_) | Said::Null) {
                entry.fill(column, plain(at, said));
            }
        }
        match handle.kind {
            Kind::SetupEntity => entry.fill(setup_entity::TYPE, Held::Text(entity_type(at))),
            // Only rows refer to fields.
            Kind::EntityParticle if !at.stage.is_export => {
                entry.set(entity_particle::IS_PERMISSIONABLE, Held::Bool(true))
            }
            _ => {}
        }
    }

    /// The profile or group that a set's definition belongs to, which is created where it is absent.
    pub(super) fn owner(&mut self, at: At<'a>) -> Option<Handle> {
        let (kind, reference) = match (
            at.link(permission_set::PROFILE),
            at.link(permission_set::GROUP),
        ) {
            (Some(profile), _) => (Kind::Profile, Some(profile)),
            (_, Some(group)) => (Kind::PermissionSetGroup, Some(group)),
            _ if name::same(at.text(permission_set::TYPE), "Group") => {
                (Kind::PermissionSetGroup, None)
            }
            _ => return None,
        };
        if let Some(owner) = reference.and_then(|reference| self.resolve(reference)) {
            return Some(owner);
        }
        let known = self
            .records
            .by_id(Kind::PermissionSet, &Id::new(at.id()))
            .and_then(|set| self.records.owner_of(set));
        let is_group = kind == Kind::PermissionSetGroup;
        let namesake = self
            .records
            .named(kind, Some(at.namespace()), at.name())
            .first()
            .copied();
        let namesake = namesake
            .filter(|group| is_group && (reference.is_none() || !self.records[*group].is_claimed));
        let owner = known.filter(|_| reference.is_none()).or(namesake);
        let owner = owner.unwrap_or_else(|| self.records.create(kind, at.place()));
        if let Some(reference) = reference {
            self.learn(reference, owner);
        }
        if is_group && self.records[owner].name().is_empty() {
            self.records.rename(owner, at.namespace(), at.name());
        }
        Some(owner)
    }

    pub(super) fn give_to(&mut self, owner: Handle, set: Handle) {
        let column = if owner.kind == Kind::Profile {
            permission_set::PROFILE
        } else {
            permission_set::GROUP
        };
        self.records[set].set(column, Held::Link(owner));
        self.records
            .by_links
            .insert((Kind::PermissionSet, owner, None), set);
    }

    pub(super) fn give_profiles_their_sets(&mut self) {
        for profile in self.records.handles(Kind::Profile) {
            if self.records.set_of(profile).is_none() {
                let set = self
                    .records
                    .create(Kind::PermissionSet, self.records[profile].place);
                self.give_to(profile, set);
            }
        }
    }

    /// The object with this name, which a field has named.
    pub(super) fn object_named(&mut self, object: &str, place: Place) -> Handle {
        self.records
            .named(Kind::EntityDefinition, None, object)
            .first()
            .copied()
            .unwrap_or_else(|| {
                let handle = self.records.create(Kind::EntityDefinition, place);
                self.records.rename(handle, "", object.to_owned());
                handle
            })
    }
}

/// The type that a reference states, or that its id's prefix shows.
fn entity_type(at: At<'_>) -> &str {
    match (
        at.text(setup_entity::TYPE),
        Id::salesforce(at.id()).and_then(|id| id.kind()),
    ) {
        ("", Some(kind)) if entity_access::ENTITY.targets().contains(&kind) => kind.name(),
        ("", _) => Kind::SetupEntity.name(),
        (stated, _) => stated,
    }
}
