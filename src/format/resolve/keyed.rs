//! Defines the records that have no name, and are told apart by their natural key.

use foldhash::HashMap;

use super::Resolver;
use super::keys::{KeyPart, key_columns};
use super::references::ABSENT_REQUIRED;
use crate::format::rows::{BulkRows, RowRef};
use crate::model::{Column, Kind};
use crate::tables::Handle;

impl<'a> Resolver<'a> {
    pub(super) fn define_keyed_records(&mut self) {
        let mut kinds = Kind::ALL.to_vec();
        kinds.retain(|kind| kind.name_column().is_none() && !BulkRows::holds(*kind));
        for &kind in &kinds {
            // Logins and components limit access, so `links` has stricter rules for them.
            if !matches!(kind, Kind::UserLogin | Kind::PermissionSetGroupComponent) {
                let mut by_key = HashMap::default();
                for row in self.rows(kind).filter(|row| row.role().defines()) {
                    self.define_keyed(row, &mut by_key);
                }
                self.resolve_mentions(kind);
            }
        }
        let points_at_keyed =
            |column: &Column| column.targets().iter().any(|to| kinds.contains(to));
        for kind in Kind::ALL {
            for column in kind.columns() {
                if kinds.contains(kind) || points_at_keyed(column) {
                    self.resolve_column(column);
                }
            }
        }
    }

    fn define_keyed(&mut self, row: RowRef<'a>, by_key: &mut HashMap<Vec<KeyPart>, Handle>) {
        if row.kind() == Kind::GroupMember && !self.member_counts(row) {
            return;
        }
        let key = self.row_key(row);
        for (column, part) in key_columns(row.kind()).zip(&key) {
            if *part == KeyPart::Absent || (*part == KeyPart::Null && column.required) {
                let topic = ABSENT_REQUIRED.about(row.kind());
                self.warn_absent(topic, row.place(), row.link(column));
                return;
            }
        }
        let handle = *by_key
            .entry(key)
            .or_insert_with(|| self.records.create(row.kind(), row.place()));
        self.apply_unnamed(row, handle);
    }

    /// Gives a record without a name the id and the columns of a row.
    pub(super) fn apply_unnamed(&mut self, row: RowRef<'a>, handle: Handle) {
        if let Some(id) = row.parsed_id()
            && self.records.by_id(handle.kind, &id).is_none()
        {
            self.records.add_id(handle, id);
        }
        self.apply(row, handle);
        self.records[handle].is_touched |= !row.file.is_base;
    }
}
