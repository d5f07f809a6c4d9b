//! Records which tables and columns the org was given, as InputTable records.

use std::collections::BTreeMap;

use super::Resolver;
use super::lost::{count_files, is_watched};
use crate::format::rows::{FileRows, InputValue, Place};
use crate::format::warnings::Topic;
use crate::model::schema::input_table;
use crate::model::{Kind, name};
use crate::tables::Handle;

const BLANK_LOGINS: Topic = Topic::note(
    "a table of logins is blank, so it counts as empty",
    "if its query failed, export it again",
);

/// What the input holds of one record type.
#[derive(Default)]
pub struct Coverage {
    is_given: bool,
    has_all_columns: bool,
    /// The columns' names, separated by `;`.
    columns: String,
    /// How many files hold it. Empty for a type whose loss is not watched.
    file_count: String,
}

/// A stored org, or a file of our own export, already says what it was given.
fn is_stored(file: &FileRows) -> bool {
    file.is_base || file.is_export || file.tables.contains(&Kind::InputTable)
}

impl<'a> Resolver<'a> {
    /// The coverage of each type that is not simply complete.
    pub(super) fn coverage(&self) -> Vec<(Kind, Coverage)> {
        let has_stored_org = self
            .files
            .iter()
            .any(|file| is_stored(file) && (!file.is_base || file.states(Kind::PermissionSet)));
        // YAML and metadata define a set with all that it holds. Only an export can leave some out.
        let has_exported_sets = self
            .records
            .live(Kind::PermissionSet)
            .any(|(_, set)| set.is_touched && set.contents().whole.is_none());
        let mut all = Vec::new();
        for &kind in Kind::ALL.iter().filter(|kind| **kind != Kind::InputTable) {
            let mut coverage = self.coverage_in_files(kind, has_exported_sets);
            let stored = self.input_table(kind).map(|stored| &self.records[stored]);
            if let Some(stored) = stored {
                coverage.is_given |= stored.flag(input_table::IS_GIVEN);
                coverage.has_all_columns |= stored.flag(input_table::HAS_ALL_COLUMNS);
                coverage.columns += stored.text(input_table::COLUMNS_GIVEN);
            } else if has_stored_org || (!coverage.is_given && !has_exported_sets) {
                coverage.is_given = true;
                coverage.has_all_columns = true;
            }
            coverage.columns = sorted_list(&coverage.columns);
            let awaited = self.lost.files_awaited(kind);
            if let Some(stored) = stored {
                coverage.file_count = stored.text(input_table::FILE_COUNT).to_owned();
            } else if is_watched(kind) {
                let count = awaited.unwrap_or_else(|| count_files(self.files, kind));
                coverage.file_count = count.to_string();
            }
            let is_complete = coverage.has_all_columns && coverage.columns.is_empty();
            // Users in YAML decide who among a table's assignees exists, so their loss matters too.
            let limits_assignees = kind == Kind::User
                && !has_stored_org
                && self.tables.contains(&kind)
                && self.tables.contains(&Kind::PermissionSetAssignment);
            if !is_complete || limits_assignees || stored.is_some() || awaited.is_some() {
                all.push((kind, coverage));
            }
        }
        all
    }

    fn coverage_in_files(&self, kind: Kind, has_exported_sets: bool) -> Coverage {
        let mut coverage = Coverage::default();
        for file in self.files.iter().filter(|file| !is_stored(file)) {
            let is_with_users = matches!(kind, Kind::UserLogin | Kind::PermissionSetAssignment)
                && file.is_yaml
                && file.tables.contains(&Kind::User);
            if !file.states(kind) && !is_with_users {
                continue;
            }
            coverage.is_given = true;
            for (_, column) in file.columns.iter().filter(|(other, _)| *other == kind) {
                coverage.columns.extend([column, ";"]);
            }
            // A definition has every column, and a table without a header lacks none that matters.
            // But a set that is defined whole says nothing about those that were exported.
            let is_whole_set = kind == Kind::PermissionSet && file.row_count() > 0;
            coverage.has_all_columns |=
                !(file.has_header(kind) || (is_whole_set && has_exported_sets));
        }
        // A table that only gives ids to the sets that metadata defines leaves nothing out.
        if !has_exported_sets && (kind == Kind::PermissionSet || kind.grant_type().is_some()) {
            coverage.has_all_columns |= coverage.is_given;
        }
        coverage
    }

    fn input_table(&self, kind: Kind) -> Option<Handle> {
        let named = self.records.named(Kind::InputTable, None, kind.name());
        named.first().copied()
    }

    pub(super) fn record_coverage(&mut self, all: &'a [(Kind, Coverage)]) {
        for (kind, coverage) in all {
            let handle = self.input_table(*kind).unwrap_or_else(|| {
                let handle = self.records.create(Kind::InputTable, Place::default());
                self.records.rename(handle, "", kind.name());
                handle
            });
            let record = &mut self.records[handle];
            record.set(input_table::IS_GIVEN, InputValue::Bool(coverage.is_given));
            record.set(
                input_table::HAS_ALL_COLUMNS,
                InputValue::Bool(coverage.has_all_columns),
            );
            record.set(
                input_table::COLUMNS_GIVEN,
                InputValue::Text(&coverage.columns),
            );
            record.set(
                input_table::FILE_COUNT,
                InputValue::Text(&coverage.file_count),
            );
        }
        for file in self.files {
            if file.is_blank && file.tables.contains(&Kind::UserLogin) {
                self.warnings.add(BLANK_LOGINS, &file.name, 0, String::new);
            }
        }
    }
}

/// Sorts a list and drops its repeats, so that the order of files and columns makes no difference.
/// Our own exports separate the names by spaces.
fn sorted_list(list: &str) -> String {
    let mut by_folded_name = BTreeMap::new();
    for item in list.split([';', ' ']).filter(|item| !item.is_empty()) {
        by_folded_name.insert(name::folded(item), item);
    }
    Vec::from_iter(by_folded_name.into_values()).join(";")
}
