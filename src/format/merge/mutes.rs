//! Decides whether a group's muting can be trusted. Where it cannot, the members give nothing through the group.

use super::grants::Grants;
use super::groups::Member;
use super::registry::Held;
use super::{At, Org, Place};
use crate::format::stage::Said;
use crate::format::warnings::Topic;
use crate::model::Kind;
use crate::model::schema::{component, group};
use crate::tables::Handle;

pub const MUTING_LOST: Topic = Topic {
    message: "a group's muting may have been lost, so its members give nothing through it",
    help: "add its one muting set with what that mutes, and export components with PermissionSetId",
};
const UNSTATED: Topic = Topic {
    message: "a table of muting sets lacks a permission that a group's members give, so they give nothing through it",
    help: "export the same Permissions columns for MutingPermissionSet as for PermissionSet",
};

impl Org<'_> {
    pub(super) fn lose_muting(&mut self, topic: Topic, group: Handle, place: Place, why: &str) {
        self.warn(topic, place, |records| {
            format!("{} {why}", records.label(group))
        });
        let entry = &mut self.records[group];
        entry.set(group::IS_MUTING_LOST, Held::Bool(true));
        entry.imported |= 1 << group::IS_MUTING_LOST.index;
    }

    pub(super) fn check_muting(&mut self, group: Handle, members: &[Member], grants: &Grants) {
        let muting: Vec<&Member> = members
            .iter()
            .filter(|(set, _)| set.kind == Kind::MutingPermissionSet)
            .collect();
        match *muting.as_slice() {
            [] => {}
            [_] if self.records[group].is_imported(group::IS_MUTING_LOST) => {}
            [&(set, is_imported)] => match self.doubt(group, set, members, grants) {
                Some((topic, why)) => {
                    let entry = &self.records[set];
                    self.lose_muting(
                        topic,
                        group,
                        entry.place,
                        &format!("has {}, {why}", entry.label()),
                    );
                }
                // This import may bring the muting set that an earlier one lacked. A stored one that was in doubt
                // stays so until it is stated again.
                None if is_imported && (self.records[set].is_touched || self.was_trusted(set)) => {
                    self.records[group].set(group::IS_MUTING_LOST, Held::Bool(false));
                }
                None => {}
            },
            [.., &(set, _)] => {
                self.lose_muting(
                    MUTING_LOST,
                    group,
                    self.records[set].place,
                    "has more than one muting set",
                );
            }
        }
    }

    /// Why a group's one muting set may mute less here than it does in Salesforce.
    fn doubt(
        &self,
        group: Handle,
        set: Handle,
        members: &[Member],
        grants: &Grants,
    ) -> Option<(Topic, String)> {
        let contents = self.records[set].contents();
        if !contents.switches.contains(&Some(true)) && !grants.mute_something(self, set) {
            return Some((MUTING_LOST, "which mutes nothing".into()));
        }
        let doubt = if contents.whole.is_some() {
            None
        } else if self.lacks_rows_of_mutes(members, grants) {
            Some((
                MUTING_LOST,
                "whose rows need tables of ObjectPermissions and FieldPermissions".into(),
            ))
        } else {
            let unstated = self.unstated_mute(group, set, members);
            unstated.map(|permission| {
                (
                    UNSTATED,
                    format!("which says nothing of {}", self.records.label(permission)),
                )
            })
        };
        doubt.filter(|_| !self.was_trusted(set))
    }

    /// A query of sets with their rows nested leaves out the rows of muting sets, which are not sets.
    fn lacks_rows_of_mutes(&self, members: &[Member], grants: &Grants) -> bool {
        let has_table = |kind| {
            self.stages
                .iter()
                .any(|file| file.tables.contains(&kind) && !file.nested.contains(&kind))
        };
        let is_missing = |kind| {
            !has_table(kind)
                && members
                    .iter()
                    .any(|(set, _)| grants.has_rows_of(kind, *set))
        };
        [Kind::ObjectPermissions, Kind::FieldPermissions]
            .into_iter()
            .any(is_missing)
            && !self
                .records
                .handles(Kind::MutingPermissionSet)
                .any(|set| grants.has_rows(set))
    }

    /// A member's flag that the muting set has no column for. One that the aggregate holds is shown not to be muted.
    fn unstated_mute(
        &self,
        group: Handle,
        muting_set: Handle,
        members: &[Member],
    ) -> Option<Handle> {
        let state = |set: Handle, permission: &Handle| self.records[set].switch(*permission);
        let aggregate = self
            .records
            .set_of(group)
            .filter(|aggregate| self.records[*aggregate].is_touched);
        members
            .iter()
            .flat_map(|(member, _)| self.records[*member].switched_on())
            .find(|permission| {
                state(muting_set, permission).is_none()
                    && aggregate.and_then(|set| state(set, permission)) != Some(true)
            })
    }

    /// Whether the base holds the muting set and had no doubt of it. It is whole then, though it keeps no flag that
    /// is off.
    fn was_trusted(&self, muting_set: Handle) -> bool {
        let is_stored = |at: &At<'_>| at.stage.is_base && self.record_of(*at) == Some(muting_set);
        let parts = self
            .drafts(Kind::PermissionSetGroupComponent)
            .take_while(|part| part.stage.is_base);
        let parts = parts.filter(|part| part.link(component::SET).as_ref().is_some_and(is_stored));
        let mut groups = parts.filter_map(|part| part.link(component::GROUP));
        self.drafts(Kind::MutingPermissionSet)
            .any(|at| is_stored(&at))
            && groups.all(|group| group.said(group::IS_MUTING_LOST) != Some(Said::Bool(true)))
    }
}
