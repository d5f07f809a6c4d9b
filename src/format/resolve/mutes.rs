//! Decides whether a group's muting can be trusted. Where it cannot, the members give nothing through the group.

use super::Resolver;
use super::grants::Grants;
use crate::format::rows::{InputValue, Place, RowRef};
use crate::format::warnings::Topic;
use crate::model::schema::{component, group};
use crate::model::{Kind, standard};
use crate::tables::Handle;

pub const MUTING_LOST: Topic = Topic::warning(
    "a group's muting may have been lost, so its members give nothing through it",
    "add its one muting set with what that mutes, and export components with PermissionSetId",
);
pub const MUTES_LOST: Topic = Topic::warning(
    "a table that may hold a group's mutes is missing or blank, so its members give nothing through it",
    LOST_TABLE_HELP,
);
pub const LOST_TABLE_HELP: &str = "put the table back, or leave only its header if it has no records; or pass --accept-lost-tables";
const UNSTATED: Topic = Topic::warning(
    "a table of muting sets lacks a permission that a group's members give, so they give nothing through it",
    "export the same Permissions columns for MutingPermissionSet as for PermissionSet",
);

/// The user permissions that give access without a row of each type.
const ROWLESS_ACCESS: [(Kind, &[&str]); 2] = [
    (
        Kind::ObjectPermissions,
        &[standard::MODIFY_ALL_DATA, standard::VIEW_ALL_DATA],
    ),
    (Kind::FieldPermissions, &["EditReadonlyFields"]),
];

/// One of a group's sets, or its muting set.
#[derive(Clone, Copy)]
pub struct Member {
    pub set: Handle,
    /// Whether the import lists it, as opposed to the base alone.
    pub is_imported: bool,
}

impl Resolver<'_> {
    pub(super) fn lose_muting(&mut self, topic: Topic, group: Handle, place: Place, why: &str) {
        self.warn(topic, place, |records| {
            format!("{} {why}", records.label(group))
        });
        self.records[group].set_imported(group::IS_MUTING_LOST, InputValue::Bool(true));
    }

    pub(super) fn check_muting(&mut self, group: Handle, members: &[Member], grants: &Grants) {
        let mut muting_sets = members.to_vec();
        muting_sets.retain(|member| member.set.kind == Kind::MutingPermissionSet);
        let Some(Member { set, is_imported }) = muting_sets.pop() else {
            return;
        };
        let place = self.records[set].place;
        if !muting_sets.is_empty() {
            self.lose_muting(MUTING_LOST, group, place, "has more than one muting set");
            return;
        }
        if self.records[group].is_imported(group::IS_MUTING_LOST) {
            return;
        }
        if let Some((topic, why)) = self.muting_gap(group, set, members, grants) {
            let why = format!("has {}, {why}", self.records[set].label());
            self.lose_muting(topic, group, place, &why);
        } else if is_imported && (self.records[set].is_touched || self.was_trusted(set)) {
            // This import brings the muting set that an earlier one may have lacked. A stored one
            // that was not trusted stays so until an import states it again.
            self.records[group].set(group::IS_MUTING_LOST, InputValue::Bool(false));
        }
    }

    /// Why a group's one muting set may mute less here than it does in Salesforce.
    fn muting_gap(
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
        if contents.whole.is_some() {
            return None;
        }
        let gap = if self.lacks_rows_of_mutes(members, grants) {
            let why = "whose rows need tables of ObjectPermissions and FieldPermissions";
            (MUTING_LOST, why.into())
        } else if let Some(kind) = self.missing_table_of_mutes(members, grants) {
            (MUTES_LOST, format!("whose rows may be in {kind}"))
        } else {
            let permission = self.records.label(self.unstated_mute(group, set, members)?);
            (UNSTATED, format!("which says nothing of {permission}"))
        };
        (!self.was_trusted(set)).then_some(gap)
    }

    /// A query of sets with their rows nested leaves out the rows of muting sets, which are not sets.
    fn lacks_rows_of_mutes(&self, members: &[Member], grants: &Grants) -> bool {
        let has_table = |kind| {
            self.files
                .iter()
                .any(|file| file.tables.contains(&kind) && !file.nested.contains(&kind))
        };
        let is_missing = |kind| {
            !has_table(kind)
                && members
                    .iter()
                    .any(|member| grants.has_rows_of(kind, member.set))
        };
        let mut muting_sets = self.records.handles(Kind::MutingPermissionSet);
        (is_missing(Kind::ObjectPermissions) || is_missing(Kind::FieldPermissions))
            && !muting_sets.any(|set| grants.has_rows(set))
    }

    /// A table of permission rows that is blank, or that is missing although a member gives access
    /// that needs no row, and that a row of the muting set could take away.
    fn missing_table_of_mutes(&self, members: &[Member], grants: &Grants) -> Option<Kind> {
        if self.lost.is_accepted {
            return None;
        }
        let any_member_has = |name: &str| {
            let permissions = self.records.named(Kind::UserPermission, None, name);
            members.iter().any(|member| {
                let is_on = |permission: &Handle| {
                    self.records[member.set].switch(*permission) == Some(true)
                };
                member.set.kind == Kind::PermissionSet && permissions.iter().any(is_on)
            })
        };
        for (kind, permissions) in ROWLESS_ACCESS {
            let is_blank = self.tables.contains(&kind);
            let views_all_fields = kind == Kind::FieldPermissions
                && members
                    .iter()
                    .any(|member| grants.views_all_fields(member.set));
            let may_matter =
                is_blank || views_all_fields || permissions.iter().any(|name| any_member_has(name));
            if may_matter && !self.has_filled_table(kind) {
                return Some(kind);
            }
        }
        None
    }

    /// Whether some file holds a table of this type, and has at least its header.
    pub(super) fn has_filled_table(&self, kind: Kind) -> bool {
        self.files
            .iter()
            .any(|file| file.tables.contains(&kind) && !file.is_blank)
    }

    /// A member's flag that the muting set has no column for. If the group's aggregate holds the
    /// flag, it is known not to be muted.
    fn unstated_mute(
        &self,
        group: Handle,
        muting_set: Handle,
        members: &[Member],
    ) -> Option<Handle> {
        let aggregate = self
            .records
            .set_of(group)
            .filter(|aggregate| self.records[*aggregate].is_touched);
        for member in members {
            for permission in self.records[member.set].switched_on() {
                let in_aggregate = aggregate.and_then(|set| self.records[set].switch(permission));
                if self.records[muting_set].switch(permission).is_none()
                    && in_aggregate != Some(true)
                {
                    return Some(permission);
                }
            }
        }
        None
    }

    /// Whether the base holds the muting set, and none of its groups had lost its muting. The set
    /// is complete then, although the base keeps no flag that is off.
    fn was_trusted(&self, muting_set: Handle) -> bool {
        let base_rows = |kind| self.rows(kind).take_while(|row| row.file.is_base);
        let is_it = |row: RowRef<'_>| self.record_of(row) == Some(muting_set);
        for row in base_rows(Kind::PermissionSetGroupComponent) {
            if row.link(component::SET).is_some_and(is_it)
                && let Some(group) = row.link(component::GROUP)
                && group.get(group::IS_MUTING_LOST) == Some(InputValue::Bool(true))
            {
                return false;
            }
        }
        base_rows(Kind::MutingPermissionSet).any(is_it)
    }
}
