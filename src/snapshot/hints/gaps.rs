//! What an answer needs that the org was never given. A check still denies, but a report must not call that "no".

use crate::model::schema::{
    OBJECT_ACCESS_COLUMNS, TAB, component, field_permissions, permission_set,
};
use crate::model::standard::{self, MODIFY_ALL_DATA, VIEW_ALL_DATA};
use crate::model::{
    AccessSet, Column, FieldAccess, Gaps, Kind, ObjectAccess, Permission, name, not_assessed,
};
use crate::snapshot::Snapshot;
use crate::snapshot::index::ObjectIndex;
use crate::snapshot::rules::{Grant, Question};
use crate::tables::Row;

/// How many parents of an object are followed. It also ends a loop of parents.
const MAX_PARENTS: usize = 4;

impl Snapshot {
    pub(crate) fn table_gap(&self, table: Kind) -> Gaps {
        self.gap(table, None)
    }

    pub(crate) fn column_gap(&self, column: &Column) -> Gaps {
        self.gap(column.kind, Some(column.name))
    }

    /// A minor gap, where the export of the sets has few of an org's user permissions.
    pub(crate) fn other_permissions_gap(&self) -> Gaps {
        if self.tables.few_user_permissions_given().is_none() {
            return Gaps::default();
        }
        self.user_permission_gap("<most others>").minor()
    }

    fn gap(&self, table: Kind, column: Option<&str>) -> Gaps {
        if !self.tables.was_given_table(table) {
            Gaps::of(table, None)
        } else if column.is_some_and(|column| !self.tables.was_given_column(table, column)) {
            Gaps::of(table, column)
        } else {
            Gaps::default()
        }
    }

    /// What is lacking to say which users have a permission.
    pub(crate) fn gaps_for_users(&self, permission: Permission<&str>) -> Gaps {
        let gaps = self.gaps_for_sets(permission);
        if self.is_free_permission(permission) {
            return gaps;
        }
        gaps.and(self.table_gap(Kind::PermissionSetAssignment))
    }

    /// What is lacking to say which profiles, sets and groups give a permission.
    pub(crate) fn gaps_for_sets(&self, permission: Permission<&str>) -> Gaps {
        let gaps = self.gaps_in_rows(permission);
        let members = self.members_gap();
        if members.is_empty() || self.is_free_permission(permission) {
            return gaps;
        }
        gaps.and(members)
    }

    /// Without the table of components, only its aggregate set says what a group gives.
    fn members_gap(&self) -> Gaps {
        let gap = self.table_gap(Kind::PermissionSetGroupComponent);
        let is_unknown = |group: Row<'_>| {
            group.children(component::GROUP).next().is_none()
                && group.children(permission_set::GROUP).next().is_none()
        };
        if !gap.is_empty() && self.tables.rows(Kind::PermissionSetGroup).any(is_unknown) {
            gap
        } else {
            Gaps::default()
        }
    }

    fn gaps_in_rows(&self, permission: Permission<&str>) -> Gaps {
        match (permission, self.question(permission)) {
            (Permission::User(name), _) => {
                let name = standard::permission_labelled(name).unwrap_or(name);
                self.user_permission_gap(name)
            }
            (Permission::SetupEntity { entity_type, .. }, question) => {
                self.entity_gaps(entity_type, question.is_known())
            }
            (_, Question::Single(Grant::Object(object, access))) => {
                self.object_gaps(object, access, MAX_PARENTS)
            }
            (_, question) if question.is_read_only() => Gaps::default(),
            (_, Question::Field(object, field, access)) => {
                let on_object = self.object_gaps(object, access.on_object(), MAX_PARENTS);
                if !field.facts.permissionable {
                    return on_object;
                }
                let is_read = access == FieldAccess::Read;
                on_object.and(self.column_gap(if is_read {
                    field_permissions::READ
                } else {
                    field_permissions::EDIT
                }))
            }
            _ => Gaps::default(),
        }
    }

    fn is_free_permission(&self, permission: Permission<&str>) -> bool {
        self.question(permission)
            .decide(|grant| self.is_free(grant))
    }

    fn user_permission_gap(&self, name: &str) -> Gaps {
        let column = format!("{}{name}", permission_set::PERMISSIONS.name);
        self.gap(Kind::PermissionSet, Some(&column))
    }

    fn object_gaps(&self, object: &ObjectIndex, access: ObjectAccess, parents_left: usize) -> Gaps {
        let mut gaps = Gaps::default();
        if self.is_free(Grant::Object(object, access)) {
            return gaps;
        }
        let mut all_data_gives = AccessSet::all();
        match &object.derived {
            None => {
                for (_, column) in OBJECT_ACCESS_COLUMNS
                    .iter()
                    .filter(|(own, _)| *own == access)
                {
                    gaps = gaps.and(self.column_gap(column));
                }
            }
            Some(rule) => {
                all_data_gives = rule.data_access;
                for implication in rule.implications.iter().filter(|one| one.gives.has(access)) {
                    match &implication.wider {
                        Permission::User(name) => gaps = gaps.and(self.user_permission_gap(name)),
                        Permission::Object { object, access } if parents_left > 0 => {
                            if let Some(parent) = self.index.objects.get(object) {
                                gaps =
                                    gaps.and(self.object_gaps(parent, *access, parents_left - 1));
                            }
                        }
                        _ => {}
                    }
                }
            }
        }
        for (name, gives) in [
            (MODIFY_ALL_DATA, AccessSet::MODIFY_ALL_DATA),
            (VIEW_ALL_DATA, AccessSet::VIEW_ALL_DATA),
        ] {
            if (gives & all_data_gives).has(access) {
                gaps = gaps.and(self.user_permission_gap(name).minor());
            }
        }
        gaps
    }

    fn entity_gaps(&self, entity_type: &str, is_known: bool) -> Gaps {
        let mut gaps = self.table_gap(if name::same(entity_type, TAB) {
            Kind::PermissionSetTabSetting
        } else {
            Kind::SetupEntityAccess
        });
        // Salesforce shows a set's record types in metadata alone, so no export has them.
        if !is_known && name::same(entity_type, Kind::RecordType.name()) {
            return self.gap(Kind::PermissionSet, Some("recordTypeVisibilities"));
        }
        // The rows of an export name an entity by its id alone.
        let names = Kind::of_setup_entity(entity_type);
        if !is_known
            && self
                .tables
                .rows(names)
                .any(|entity| entity.name().is_empty())
        {
            gaps = gaps.and(self.table_gap(names));
        }
        if let Some(opener) = standard::entity_opener(entity_type) {
            gaps = gaps.and(self.user_permission_gap(opener).minor());
        }
        gaps
    }

    /// A sentence for a denial or a list, where the input lacks something that the answer turns on.
    pub(crate) fn gap_hint(&self, permission: Permission<&str>) -> Option<String> {
        not_assessed(permission, &self.gaps_for_users(permission))
    }
}
