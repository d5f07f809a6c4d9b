//! Decides for each group whether its aggregate stands, and whether it needs activation.

use foldhash::HashMap;

use super::Org;
use super::grants::Grants;
use super::registry::Held;
use crate::format::stage::Assignment;
use crate::format::warnings::Topic;
use crate::model::schema::{component, group, permission_set};
use crate::model::{Kind, name};
use crate::tables::Handle;

const ABSENT_GROUPS: Topic = Topic {
    message: "the table of groups is not in the input, so a group counts only when it is activated",
    help: "export PermissionSetGroup too, with HasActivationRequired",
};

/// One of a group's members, and whether the import lists it.
pub type Member = (Handle, bool);

impl Org<'_> {
    /// Without the Type and PermissionSetGroupId of sets, only a group's assignments show which is its aggregate.
    pub(super) fn link_untyped_aggregates(&mut self, assignments: &[Vec<Assignment>]) {
        for (order, rows) in (0..).zip(assignments) {
            for (set, group) in rows.iter().filter_map(|row| row.set.zip(row.group)) {
                let Some((set, group)) = self.found(order, set).zip(self.found(order, group))
                else {
                    continue;
                };
                let entry = &self.records[set];
                let is_untyped =
                    entry.get(permission_set::TYPE).is_none() && entry.contents().whole.is_none();
                let is_free =
                    self.records.owner_of(set).is_none() && self.records.set_of(group).is_none();
                if is_untyped
                    && is_free
                    && entry.is_claimed
                    && name::same(entry.name(), self.records[group].name())
                {
                    self.give_to(group, set);
                }
            }
        }
    }

    pub(super) fn settle_groups(&mut self, grants: &Grants) {
        let mut members: HashMap<Handle, Vec<Member>> = HashMap::default();
        for (_, entry) in self.records.live(Kind::PermissionSetGroupComponent) {
            if let Some((group, set)) = entry.link(component::GROUP).zip(entry.link(component::SET))
            {
                members
                    .entry(group)
                    .or_default()
                    .push((set, entry.is_touched));
            }
        }
        for group in self.records.handles(Kind::PermissionSetGroup) {
            let members = members.get(&group).map_or(&[][..], Vec::as_slice);
            let is_touched = self.records[group].is_touched
                || members.iter().any(|(set, _)| self.records[*set].is_touched);
            if is_touched {
                self.check_muting(group, members, grants);
            }
            self.settle_aggregate(group, !members.is_empty(), is_touched, grants);
            if !members.is_empty() {
                self.settle_activation(group);
            }
        }
        self.check_spelling_of_mutes(&members, grants);
    }

    /// A group that only its aggregate and its components name may be session-based.
    fn settle_activation(&mut self, group: Handle) {
        let entry = &self.records[group];
        let is_known = self.tables.contains(&Kind::PermissionSetGroup)
            || self.stage(entry.place.order).is_base
            || entry.contents().whole.is_some()
            || entry.get(group::HAS_ACTIVATION_REQUIRED).is_some();
        if !is_known {
            self.warn(ABSENT_GROUPS, entry.place, |records| records.label(group));
            self.records[group].set(group::HAS_ACTIVATION_REQUIRED, Held::Bool(true));
        }
    }

    fn settle_aggregate(
        &mut self,
        group: Handle,
        has_members: bool,
        is_touched: bool,
        grants: &Grants,
    ) {
        let Some(aggregate) = self.records.set_of(group) else {
            return;
        };
        let (set, owner) = (&self.records[aggregate], &self.records[group]);
        let is_outdated =
            !set.is_touched && is_touched && (has_members || owner.contents().whole.is_some());
        let is_redefined = owner
            .contents()
            .whole
            .is_some_and(|(order, _)| order > set.place.order);
        let yields = has_members && (set.is_touched || is_touched) && !grants.has_rows(aggregate);
        let needs_activation = set.flag(permission_set::HAS_ACTIVATION_REQUIRED);
        self.records[aggregate].is_dropped =
            owner.is_dropped || is_outdated || is_redefined || yields;
        if needs_activation {
            self.records[group].fill(group::HAS_ACTIVATION_REQUIRED, Held::Bool(true));
        }
    }
}
