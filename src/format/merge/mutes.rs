//! Warns of muting sets that may mute less than their authors meant.

use foldhash::HashSet;

use super::grants::Grants;
use super::{Org, Place};
use crate::format::error::quoted;
use crate::format::warnings::Topic;
use crate::model::{Kind, name};
use crate::tables::Handle;

const MISSPELT: Topic = Topic {
    message: "a muted name is in no set, and is close to one that is, so it may mute nothing",
    help: "correct the name, or remove it",
};
const UNSTATED: Topic = Topic {
    message: "a table of muting sets lacks a permission that the group's members give, so it counts as not muted",
    help: "export the same Permissions columns for MutingPermissionSet as for PermissionSet",
};

impl Org<'_> {
    /// Only metadata and YAML are written by hand.
    pub(super) fn warn_of_misspelt_mutes(&mut self, grants: &Grants) {
        let by_hand = self.records.live(Kind::MutingPermissionSet).filter(|(_, set)| set.contents().whole.is_some());
        let mutes: Vec<_> = by_hand.flat_map(|(set, _)| self.names_in(set, grants)).collect();
        if mutes.is_empty() {
            return;
        }
        let in_sets = self.records.live(Kind::PermissionSet).flat_map(|(set, _)| self.names_in(set, grants));
        let granted: HashSet<Handle> = in_sets.map(|(target, _)| target).collect();
        for (muted, place) in mutes.into_iter().filter(|(muted, _)| !granted.contains(muted)) {
            let others = self.records.live(muted.kind).filter(|(other, _)| granted.contains(other));
            let near = name::nearest(self.records[muted].name(), others.map(|(_, other)| other.name())).map(quoted);
            if let Some(near) = near {
                self.warn(MISSPELT, place, |records| format!("{} (did you mean {near}?)", records.label(muted)));
            }
        }
    }

    /// The user permissions, objects, fields and setup entities that a set has a flag on for.
    fn names_in(&self, set: Handle, grants: &Grants) -> Vec<(Handle, Place)> {
        let place = self.records[set].place;
        self.switched_on(set).map(|permission| (permission, place)).chain(grants.targets(self, set)).collect()
    }

    fn switched_on(&self, set: Handle) -> impl Iterator<Item = Handle> {
        let switches = (0..).zip(&self.records[set].contents().switches);
        switches.filter(|(_, state)| **state == Some(true)).map(|(slot, _)| Handle { kind: Kind::UserPermission, slot })
    }

    /// A table says nothing of the flags that it has no column for.
    pub(super) fn warn_of_unstated_mutes(&mut self, muting_set: Handle, members: impl Iterator<Item = Handle>) {
        let entry = &self.records[muting_set];
        let is_unstated =
            |permission: &Handle| entry.contents().switches.get(permission.slot as usize).is_none_or(Option::is_none);
        let unstated = members.flat_map(|member| self.switched_on(member)).find(is_unstated);
        if let Some(permission) = unstated.filter(|_| entry.contents().whole.is_none()) {
            let place = entry.place;
            self.warn(UNSTATED, place, |records| {
                format!("{} says nothing of {}", records.label(muting_set), records.label(permission))
            });
        }
    }
}
