//! Decides for each group whether its aggregate stands, and whether it needs activation.

use foldhash::HashMap;

use super::Resolver;
use super::grants::Grants;
use super::mutes::Member;
use crate::format::rows::{Assignment, InputValue};
use crate::format::warnings::Topic;
use crate::model::schema::{component, group, permission_set};
use crate::model::{Kind, name};
use crate::tables::Handle;

const ABSENT_GROUPS: Topic = Topic::warning(
    "the table of groups is not in the input, so a group counts only when it is activated",
    "export PermissionSetGroup too, with HasActivationRequired",
);

impl Resolver<'_> {
    /// Without the Type and PermissionSetGroupId of sets, only a group's assignments show which is its aggregate.
    pub(super) fn link_untyped_aggregates(&mut self, assignments: &[Vec<Assignment>]) {
        for (file_index, rows) in (0..).zip(assignments) {
            for row in rows {
                let resolved = |number| self.resolved(file_index, number);
                let Some(set) = row.set.and_then(resolved) else {
                    continue;
                };
                let Some(group) = row.group.and_then(resolved) else {
                    continue;
                };
                let record = &self.records[set];
                let is_untyped =
                    record.get(permission_set::TYPE).is_none() && record.contents().whole.is_none();
                let is_free =
                    self.records.owner_of(set).is_none() && self.records.set_of(group).is_none();
                if is_untyped
                    && is_free
                    && record.is_claimed
                    && name::same(record.name(), self.records[group].name())
                {
                    self.give_to(group, set);
                }
            }
        }
    }

    pub(super) fn settle_groups(&mut self, grants: &Grants) {
        let mut members: HashMap<Handle, Vec<Member>> = HashMap::default();
        for (_, record) in self.records.live(Kind::PermissionSetGroupComponent) {
            if let Some(group) = record.link(component::GROUP)
                && let Some(set) = record.link(component::SET)
            {
                let is_imported = record.is_touched;
                members
                    .entry(group)
                    .or_default()
                    .push(Member { set, is_imported });
            }
        }
        for group in self.records.handles(Kind::PermissionSetGroup) {
            let members = members.get(&group).map_or(&[][..], Vec::as_slice);
            let is_touched = self.records[group].is_touched
                || members
                    .iter()
                    .any(|member| self.records[member.set].is_touched);
            if is_touched {
                self.check_muting(group, members, grants);
            }
            self.keep_group_closed(group, members, grants);
            self.settle_aggregate(group, !members.is_empty(), is_touched, grants);
            if !members.is_empty() {
                self.settle_activation(group);
            }
        }
        self.check_spelling_of_mutes(&members, grants);
    }

    /// A group that only its aggregate and its components name may be session-based.
    fn settle_activation(&mut self, group: Handle) {
        let record = &self.records[group];
        let is_known = self.has_filled_table(Kind::PermissionSetGroup)
            || self.file(record.place.file_index).is_base
            || record.contents().whole.is_some()
            || record.get(group::HAS_ACTIVATION_REQUIRED).is_some();
        if !is_known {
            self.warn(ABSENT_GROUPS, record.place, |records| records.label(group));
            self.records[group].set(group::HAS_ACTIVATION_REQUIRED, InputValue::Bool(true));
        }
    }

    /// Drops an aggregate that is older than its group, or that has no rows while the group has members.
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
        let set = &self.records[aggregate];
        let owner = &self.records[group];
        let is_outdated =
            !set.is_touched && is_touched && (has_members || owner.contents().whole.is_some());
        let is_redefined = owner
            .contents()
            .whole
            .is_some_and(|(file_index, _)| file_index > set.place.file_index);
        let yields = has_members && (set.is_touched || is_touched) && !grants.has_rows(aggregate);
        let needs_activation = set.flag(permission_set::HAS_ACTIVATION_REQUIRED);
        self.records[aggregate].is_dropped =
            owner.is_dropped || is_outdated || is_redefined || yields;
        if needs_activation {
            self.records[group].fill(group::HAS_ACTIVATION_REQUIRED, InputValue::Bool(true));
        }
    }
}
