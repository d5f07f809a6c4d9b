//! What roles, public groups and their faults need beyond the schema.

use super::Resolver;
use crate::format::error::LoadError;
use crate::format::rows::{InputValue, Role, RowRef};
use crate::format::warnings::Topic;
use crate::model::schema::{entity_definition, group_member, role, sharing_fault, user};
use crate::model::{Kind, name};

const CONFLICT: Topic = Topic::sharing_fault(
    "sharing configuration contradicts itself, so every call about records fails",
    "remove the older export, or give each record its own id",
);
const NAMELESS_ROLE: Topic = Topic::note(
    "a role is known only by its id, so it has no place in the hierarchy",
    "export the UserRole table with Id, DeveloperName and ParentRoleId",
);
const NO_TYPE: Topic = Topic::note(
    "a table does not say who is external, so for access to records all of it counts as internal",
    "export UserType with the users, and PortalType with the roles",
);

impl<'a> Resolver<'a> {
    /// Records that a row of sharing configuration could not be merged with the others.
    pub fn add_sharing_fault(&mut self, row: RowRef<'a>, error: &LoadError) {
        let message = error.to_string();
        let cause = message.lines().next().unwrap_or_default();
        self.warn(CONFLICT, row.place(), |_| cause.to_owned());
        let table = row.kind().name();
        if self
            .records
            .named(Kind::SharingFault, None, table)
            .is_empty()
        {
            let fault = self.records.create(Kind::SharingFault, row.place());
            self.records.rename(fault, "", table);
            self.records[fault].set(sharing_fault::MESSAGE, InputValue::Text(CONFLICT.message));
            self.records[fault].is_touched = true;
        }
    }

    /// Whether a member's row still counts. A whole definition of a group lists all of its members,
    /// so one that was left out of a later definition is no member any more.
    pub fn member_counts(&self, row: RowRef<'a>) -> bool {
        let Some(group_row) = row.link(group_member::GROUP) else {
            return true;
        };
        let Some(group) = self.record_of(group_row) else {
            return true;
        };
        match self.records[group].contents().whole {
            None => true,
            Some(_) if row.file.is_base => false,
            Some(latest) if group_row.role() == Role::Whole => {
                latest == (group_row.file_index, group_row.number)
            }
            Some(_) => true,
        }
    }

    pub fn settle_sharing(&mut self) {
        self.drop_mended_faults();
        self.note_nameless_roles();
        self.note_missing_types();
    }

    /// A fault ends when an import brings a readable file or table of its name.
    fn drop_mended_faults(&mut self) {
        for fault in self.records.handles(Kind::SharingFault) {
            let record = &self.records[fault];
            let is_read_again = self.files.iter().any(|file| {
                let is_table = file.tables.iter().any(|kind| kind.name() == record.name());
                let own_name = file.name.rsplit('/').next().unwrap_or_default();
                !file.is_base && (is_table || name::same(own_name, record.name()))
            });
            if is_read_again && !record.is_touched {
                self.records[fault].is_dropped = true;
            }
        }
    }

    fn note_nameless_roles(&mut self) {
        let roles: Vec<_> = self.records.handles(Kind::UserRole).collect();
        if roles.iter().any(|role| self.records[*role].is_touched) {
            for role in roles {
                let record = &self.records[role];
                if !record.is_touched && record.name().is_empty() {
                    self.warn(NAMELESS_ROLE, record.place, |records| records.label(role));
                }
            }
        }
    }

    fn note_missing_types(&mut self) {
        let mut objects = self.records.live(Kind::EntityDefinition);
        let has_default = objects.any(|(_, object)| {
            !object
                .text(entity_definition::INTERNAL_SHARING_MODEL)
                .is_empty()
        });
        drop(objects);
        let others = [Kind::SharingRule, Kind::Group, Kind::Organization];
        if !has_default && !others.iter().any(|kind| self.records.has_any(*kind)) {
            return;
        }
        for (file_index, file) in (0..).zip(self.files) {
            for column in [user::USER_TYPE, role::PORTAL_TYPE] {
                if file.is_yaml || !file.tables.contains(&column.kind) {
                    continue;
                }
                let mut rows = file.rows(file_index, column.kind);
                if let Some(row) = rows.find(|row| row.role().defines())
                    && row.get(column).is_none()
                {
                    self.warn(NO_TYPE, row.place(), |_| {
                        format!("it has no {}", column.name)
                    });
                }
            }
        }
    }
}
