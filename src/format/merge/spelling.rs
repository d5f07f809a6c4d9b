//! Finds the muted names that were meant to be others, and so leave those unmuted.

use foldhash::{HashMap, HashSet};

use super::grants::Grants;
use super::groups::Member;
use super::{Org, Place};
use crate::format::error::quoted;
use crate::format::warnings::Topic;
use crate::model::{Kind, name};
use crate::tables::Handle;

const UNKNOWN: Topic = Topic {
    message: "a muted name is in no set, and is close to one that is, so it may mute nothing",
    help: "correct the name, or remove it",
};
const MISSPELT: Topic = Topic {
    message: "a muted name is one slip from what a group's members give, so they give nothing through it",
    help: "correct the name or remove it; if it is right, declare it under `objects` or `fields`",
};

impl Org<'_> {
    /// Only metadata and YAML are written by hand. Metadata may as well come from an org, where a muting set outlives
    /// the grants that it was made for, so there a doubt takes nothing away.
    pub(super) fn check_spelling_of_mutes(
        &mut self,
        groups: &HashMap<Handle, Vec<Member>>,
        grants: &Grants,
    ) {
        let by_hand = self
            .records
            .live(Kind::MutingPermissionSet)
            .filter_map(|(set, entry)| {
                Some((
                    set,
                    self.stage(entry.contents().whole?.0).is_yaml,
                    self.names_in(set, grants),
                ))
            });
        let by_hand: Vec<_> = by_hand.collect();
        if by_hand.is_empty() {
            return;
        }
        let in_sets = self
            .records
            .live(Kind::PermissionSet)
            .flat_map(|(set, _)| self.names_in(set, grants));
        let granted: HashSet<Handle> = in_sets.map(|(target, _)| target).collect();
        let owners: HashMap<Handle, _> = groups
            .iter()
            .flat_map(|group| group.1.iter().map(move |(set, _)| (*set, group)))
            .collect();
        for (set, is_yaml, mutes) in by_hand {
            for (muted, place) in mutes
                .iter()
                .copied()
                .filter(|(muted, _)| !granted.contains(muted))
            {
                // In YAML a muting set is one group's own.
                let owner = owners
                    .get(&set)
                    .filter(|_| is_yaml && !self.records[muted].is_touched);
                let slip = owner.and_then(|(group, members)| {
                    let given = members
                        .iter()
                        .flat_map(|(member, _)| self.names_in(*member, grants));
                    let mut meant = given
                        .map(|(given, _)| given)
                        .filter(|given| self.is_slip(muted, *given));
                    Some((
                        **group,
                        meant.find(|meant| mutes.iter().all(|(other, _)| other != meant))?,
                    ))
                });
                match slip {
                    Some((group, meant)) => {
                        let [muted, meant] =
                            [muted, meant].map(|target| self.records.label(target));
                        self.lose_muting(
                            MISSPELT,
                            group,
                            place,
                            &format!("mutes {muted} (did you mean {meant}?)"),
                        );
                    }
                    None => self.warn_if_close(muted, place, &granted),
                }
            }
        }
    }

    /// One letter apart, or without the `__c`. Names that differ in their digits are usually a series.
    fn is_slip(&self, muted: Handle, given: Handle) -> bool {
        let letters = |target: Handle| {
            name::folded(self.records[target].name()).replace(char::is_numeric, "")
        };
        muted.kind == given.kind && {
            let [muted, given] = [muted, given].map(letters);
            given.strip_suffix("__c") == Some(&muted) || strsim::osa_distance(&muted, &given) == 1
        }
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
        let entry = &self.records[set];
        entry
            .switched_on()
            .map(|permission| (permission, entry.place))
            .chain(grants.targets(self, set))
            .collect()
    }
}
