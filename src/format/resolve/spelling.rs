//! Finds the muted names that were meant to be others, and so leave those unmuted.

use foldhash::{HashMap, HashSet};

use super::Resolver;
use super::grants::Grants;
use super::mutes::Member;
use crate::format::error::quoted;
use crate::format::rows::Place;
use crate::format::warnings::Topic;
use crate::model::{Kind, name};
use crate::tables::Handle;

const UNKNOWN: Topic = Topic::warning(
    "a muted name is in no set, and is close to one that is, so it may mute nothing",
    "correct the name, or remove it",
);
const MISSPELT: Topic = Topic::warning(
    "a muted name is one slip from what a group's members give, so they give nothing through it",
    "correct the name or remove it; if it is right, declare it under `objects` or `fields`",
);

impl Resolver<'_> {
    /// Checks the muting sets of metadata and YAML, which may be written by hand. A likely typo
    /// closes a group only in YAML. Metadata may come from an org, where a muting set can outlive
    /// the grants that it was made for.
    pub(super) fn check_spelling_of_mutes(
        &mut self,
        groups: &HashMap<Handle, Vec<Member>>,
        grants: &Grants,
    ) {
        let mut by_hand = Vec::new();
        for (set, record) in self.records.live(Kind::MutingPermissionSet) {
            if let Some((file_index, _)) = record.contents().whole {
                by_hand.push((set, self.file(file_index).is_yaml));
            }
        }
        if by_hand.is_empty() {
            return;
        }
        let mut granted = HashSet::default();
        for (set, _) in self.records.live(Kind::PermissionSet) {
            granted.extend(self.names_in(set, grants).iter().map(|(target, _)| *target));
        }
        // In YAML a muting set belongs to one group.
        let mut group_of = HashMap::default();
        for (group, members) in groups {
            for member in members {
                group_of.insert(member.set, (*group, members));
            }
        }
        for (set, is_yaml) in by_hand {
            let mutes = self.names_in(set, grants);
            for &(muted, place) in mutes.iter().filter(|(muted, _)| !granted.contains(muted)) {
                let is_declared = self.records[muted].is_touched;
                if is_yaml
                    && !is_declared
                    && let Some(&(group, members)) = group_of.get(&set)
                    && let Some(meant) = self.meant_name(muted, &mutes, members, grants)
                {
                    let muted = self.records.label(muted);
                    let meant = self.records.label(meant);
                    let why = format!("mutes {muted} (did you mean {meant}?)");
                    self.lose_muting(MISSPELT, group, place, &why);
                } else {
                    self.warn_if_close(muted, place, &granted);
                }
            }
        }
    }

    /// A name that the members give, that is not among `mutes`, and of which `muted` may be a typo.
    fn meant_name(
        &self,
        muted: Handle,
        mutes: &[(Handle, Place)],
        members: &[Member],
        grants: &Grants,
    ) -> Option<Handle> {
        for member in members {
            for (given, _) in self.names_in(member.set, grants) {
                if self.is_typo(muted, given) && mutes.iter().all(|(other, _)| *other != given) {
                    return Some(given);
                }
            }
        }
        None
    }

    /// One letter apart, or without the `__c`. Names that differ in their digits are usually a series.
    fn is_typo(&self, muted: Handle, given: Handle) -> bool {
        if muted.kind != given.kind {
            return false;
        }
        let letters = |target: Handle| {
            name::folded(self.records[target].name()).replace(char::is_numeric, "")
        };
        let muted = letters(muted);
        let given = letters(given);
        given.strip_suffix("__c") == Some(&muted) || strsim::osa_distance(&muted, &given) == 1
    }

    fn warn_if_close(&mut self, muted: Handle, place: Place, granted: &HashSet<Handle>) {
        let others = self
            .records
            .live(muted.kind)
            .filter(|(other, _)| granted.contains(other));
        let near = name::nearest(
            self.records[muted].name(),
            others.map(|(_, other)| other.name()),
        )
        .map(quoted);
        if let Some(near) = near {
            self.warn(UNKNOWN, place, |records| {
                format!("{} (did you mean {near}?)", records.label(muted))
            });
        }
    }

    /// The user permissions, objects, fields and setup entities that a set has a flag on for.
    fn names_in(&self, set: Handle, grants: &Grants) -> Vec<(Handle, Place)> {
        let record = &self.records[set];
        record
            .switched_on()
            .map(|permission| (permission, record.place))
            .chain(grants.targets(self, set))
            .collect()
    }
}
