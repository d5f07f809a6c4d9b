//! Ties a set to the profile that owns it, or to the group whose aggregate it is.

use super::Resolver;
use crate::format::rows::{InputValue, RowRef};
use crate::model::schema::permission_set;
use crate::model::{Id, Kind, name};
use crate::tables::Handle;

impl<'a> Resolver<'a> {
    /// The profile or group that a set's definition belongs to. An absent one is created.
    pub(super) fn owner(&mut self, set: RowRef<'a>) -> Option<Handle> {
        let profile = set.link(permission_set::PROFILE);
        let reference = profile.or_else(|| set.link(permission_set::GROUP));
        if reference.is_none() && !name::same(set.text(permission_set::TYPE), "Group") {
            return None;
        }
        if let Some(reference) = reference
            && let Some(owner) = self.resolve(reference)
        {
            return Some(owner);
        }
        let is_group = profile.is_none();
        let mut owner = None;
        if reference.is_none()
            && let Some(known) = self.records.by_id(Kind::PermissionSet, &Id::new(set.id()))
        {
            owner = self.records.owner_of(known);
        }
        if owner.is_none() && is_group {
            // An aggregate has its group's name.
            let groups =
                self.records
                    .named(Kind::PermissionSetGroup, Some(set.namespace()), set.name());
            owner = groups
                .first()
                .copied()
                .filter(|group| reference.is_none() || !self.records[*group].is_claimed);
        }
        let kind = if is_group {
            Kind::PermissionSetGroup
        } else {
            Kind::Profile
        };
        let owner = owner.unwrap_or_else(|| self.records.create(kind, set.place()));
        if let Some(reference) = reference {
            self.apply_mention(reference, owner);
        }
        if is_group && self.records[owner].name().is_empty() {
            self.records.rename(owner, set.namespace(), set.name());
        }
        Some(owner)
    }

    pub(super) fn give_to(&mut self, owner: Handle, set: Handle) {
        let column = if owner.kind == Kind::Profile {
            permission_set::PROFILE
        } else {
            permission_set::GROUP
        };
        self.records[set].set(column, InputValue::Record(owner));
        self.records
            .by_links
            .insert((Kind::PermissionSet, owner, None), set);
    }

    pub(super) fn give_profiles_their_sets(&mut self) {
        for profile in self.records.handles(Kind::Profile) {
            if self.records.set_of(profile).is_none() {
                let place = self.records[profile].place;
                let set = self.records.create(Kind::PermissionSet, place);
                self.give_to(profile, set);
            }
        }
    }
}
