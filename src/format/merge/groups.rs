//! Decides for each group whether its aggregate stands, and whether its muting can be trusted.

use foldhash::HashMap;

use super::grants::Grants;
use super::registry::Held;
use super::{At, Org, Place};
use crate::format::stage::Assignment;
use crate::format::warnings::Topic;
use crate::model::schema::{component, group, permission_set};
use crate::model::{Kind, name};
use crate::tables::Handle;

const MUTING_LOST: Topic = Topic {
    message: "a group's muting may have been lost, so its members give nothing through it",
    help: "add its one muting set with what that mutes, and export components with PermissionSetId",
};

const ABSENT_GROUPS: Topic = Topic {
    message: "the table of groups is not in the input, so a group counts without being activated",
    help: "export PermissionSetGroup too, with HasActivationRequired",
};

/// One of a group's members, and whether the import lists it.
type Member = (Handle, bool);

impl Org<'_> {
    pub(super) fn lose_muting(&mut self, group: Handle, place: Place, why: &str) {
        self.warn(MUTING_LOST, place, |records| format!("{} {why}", records.label(group)));
        let entry = &mut self.records[group];
        entry.set(group::IS_MUTING_LOST, Held::Bool(true));
        entry.imported |= 1 << group::IS_MUTING_LOST.index;
    }

    /// Without the Type and PermissionSetGroupId of sets, only a group's assignments show which is its aggregate.
    pub(super) fn link_untyped_aggregates(&mut self, assignments: &[Vec<Assignment>]) {
        for (order, rows) in (0..).zip(assignments) {
            for (set, group) in rows.iter().filter_map(|row| row.set.zip(row.group)) {
                let Some((set, group)) = self.found(order, set).zip(self.found(order, group)) else { continue };
                let entry = &self.records[set];
                let is_untyped = entry.get(permission_set::TYPE).is_none() && entry.contents().whole.is_none();
                let is_free = self.records.owner_of(set).is_none() && self.records.set_of(group).is_none();
                if is_untyped && is_free && entry.is_claimed && name::same(entry.name(), self.records[group].name()) {
                    self.give_to(group, set);
                }
            }
        }
    }

    pub(super) fn settle_groups(&mut self, grants: &Grants) {
        let mut members: HashMap<Handle, Vec<Member>> = HashMap::default();
        for (_, entry) in self.records.live(Kind::PermissionSetGroupComponent) {
            if let Some((group, set)) = entry.link(component::GROUP).zip(entry.link(component::SET)) {
                members.entry(group).or_default().push((set, entry.is_touched));
            }
        }
        for group in self.records.handles(Kind::PermissionSetGroup) {
            let members = members.get(&group).map_or(&[][..], Vec::as_slice);
            let is_touched =
                self.records[group].is_touched || members.iter().any(|(set, _)| self.records[*set].is_touched);
            if is_touched {
                self.check_muting(group, members, grants);
            }
            self.settle_aggregate(group, !members.is_empty(), is_touched, grants);
            let entry = &self.records[group];
            let is_defined = self.tables.contains(&Kind::PermissionSetGroup) || entry.contents().whole.is_some();
            if !is_defined && !members.is_empty() && !entry.flag(group::HAS_ACTIVATION_REQUIRED) {
                self.warn(ABSENT_GROUPS, entry.place, |records| records.label(group));
            }
        }
    }

    fn check_muting(&mut self, group: Handle, members: &[Member], grants: &Grants) {
        let entry = &mut self.records[group];
        let is_stated = entry.is_imported(group::IS_MUTING_LOST);
        let muting: Vec<&Member> = members.iter().filter(|(set, _)| set.kind == Kind::MutingPermissionSet).collect();
        if !is_stated && muting.iter().any(|(_, is_imported)| *is_imported) {
            // This import brings the muting set that an earlier one lacked.
            entry.set(group::IS_MUTING_LOST, Held::Bool(false));
        }
        match muting.as_slice() {
            [] => {}
            [(set, _)] => {
                let entry = &self.records[*set];
                let mutes = entry.contents().switches.contains(&Some(true)) || grants.mute_something(self, *set);
                if !mutes && !is_stated {
                    self.lose_muting(group, entry.place, &format!("has {}, which mutes nothing", entry.label()));
                } else if !is_stated && self.lacks_its_rows(*set, members, grants) {
                    let why = format!(
                        "has {}, whose rows need tables of ObjectPermissions and FieldPermissions",
                        entry.label()
                    );
                    self.lose_muting(group, entry.place, &why);
                } else if !is_stated {
                    self.warn_of_unstated_mutes(*set, members.iter().map(|(member, _)| *member));
                }
            }
            [.., (set, _)] => self.lose_muting(group, self.records[*set].place, "has more than one muting set"),
        }
    }

    /// A query of sets with their rows nested leaves out the rows of muting sets, which are not sets.
    fn lacks_its_rows(&self, muting_set: Handle, members: &[Member], grants: &Grants) -> bool {
        let is_stored = |at: At<'_>| at.stage.is_base && self.record_of(at) == Some(muting_set);
        let has_table =
            |kind| self.stages.iter().any(|file| file.tables.contains(&kind) && !file.nested.contains(&kind));
        let is_missing = |kind| !has_table(kind) && members.iter().any(|(set, _)| grants.has_rows_of(kind, *set));
        self.records[muting_set].contents().whole.is_none()
            && [Kind::ObjectPermissions, Kind::FieldPermissions].into_iter().any(is_missing)
            && !self.records.handles(Kind::MutingPermissionSet).any(|set| grants.has_rows(set))
            && !self.drafts(Kind::MutingPermissionSet).any(is_stored)
    }

    fn settle_aggregate(&mut self, group: Handle, has_members: bool, is_touched: bool, grants: &Grants) {
        let Some(aggregate) = self.records.set_of(group) else { return };
        let (set, owner) = (&self.records[aggregate], &self.records[group]);
        let is_outdated = !set.is_touched && is_touched && (has_members || owner.contents().whole.is_some());
        let is_redefined = owner.contents().whole.is_some_and(|(order, _)| order > set.place.order);
        let yields = has_members && (set.is_touched || is_touched) && !grants.has_rows(aggregate);
        let needs_activation = set.flag(permission_set::HAS_ACTIVATION_REQUIRED);
        self.records[aggregate].is_dropped = owner.is_dropped || is_outdated || is_redefined || yields;
        if needs_activation {
            self.records[group].fill(group::HAS_ACTIVATION_REQUIRED, Held::Bool(true));
        }
    }
}
