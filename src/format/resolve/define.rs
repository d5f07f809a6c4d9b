//! Defines the records that have a name, merging the rows that mean the same one.

mod sharing;

use foldhash::HashSet;

use super::Resolver;
use super::keys::KeyPart;
use crate::format::error::{Result, place};
use crate::format::rows::{InputValue, Role, RowRef};
use crate::format::warnings::Topic;
use crate::model::{Id, Kind, name};
use crate::tables::Handle;

const REPLACED: Topic = Topic::warning(
    "a definition replaces an earlier one with the same name",
    "remove one of the two, or rename it",
);

/// The tables that hold what a record of this type contains.
fn content_tables(kind: Kind) -> &'static [Kind] {
    match kind {
        Kind::PermissionSet | Kind::MutingPermissionSet => &[
            Kind::ObjectPermissions,
            Kind::FieldPermissions,
            Kind::SetupEntityAccess,
            Kind::PermissionSetTabSetting,
        ],
        Kind::PermissionSetGroup => &[Kind::PermissionSetGroupComponent],
        _ => &[],
    }
}

/// A name, as one file uses it, that several records with different ids share. A further row with
/// an id can neither join nor replace them, so it skips the search. This keeps a table of
/// namesakes from taking quadratic time.
#[derive(PartialEq, Eq, Hash)]
struct SharedName {
    file_index: u32,
    namespace: String,
    name: String,
    key: Vec<KeyPart>,
}

impl<'a> Resolver<'a> {
    /// Defines every record that has a name, and resolves every reference to one.
    pub(super) fn define_named_records(&mut self) -> Result<()> {
        let mut kinds = Kind::ALL.to_vec();
        kinds.retain(|kind| kind.name_column().is_some());
        for &kind in &kinds {
            self.define_all(kind)?;
        }
        for &kind in &kinds {
            self.resolve_ids_with_names(kind, true);
        }
        for &kind in &kinds {
            self.resolve_mentions(kind);
        }
        for column in kinds.iter().flat_map(|kind| kind.columns()) {
            if column.targets().iter().all(|to| kinds.contains(to)) {
                self.resolve_column(column);
            }
        }
        Ok(())
    }

    fn define_all(&mut self, kind: Kind) -> Result<()> {
        for row in self.rows(kind).take_while(|row| row.file.is_base) {
            self.restore(row);
        }
        self.claim_base_records(kind);
        let mut shared_names = HashSet::default();
        for row in self.rows(kind) {
            if row.role().defines() && !row.file.is_base {
                match self.define(row, &mut shared_names) {
                    Err(error) if kind.is_for_sharing() => self.add_sharing_fault(row, &error),
                    result => result?,
                }
            }
        }
        if kind == Kind::PermissionSet {
            self.give_profiles_their_sets();
        }
        self.resolve_ids_with_names(kind, false);
        Ok(())
    }

    /// Resolves the mentions that tie an id to a name, since other mentions rely on those. One that
    /// may mean another type waits until `all_are_defined`.
    fn resolve_ids_with_names(&mut self, kind: Kind, all_are_defined: bool) {
        for row in self.rows(kind) {
            let says_more = !row.name().is_empty() || row.values().next().is_some();
            let is_open = row.role().open_targets().is_some() && kind != Kind::SetupEntity;
            if !row.id().is_empty() && says_more && is_open == all_are_defined {
                self.resolve(row);
            }
        }
    }

    /// Makes a record of a row of the base.
    fn restore(&mut self, row: RowRef<'a>) {
        let handle = self.records.create(row.kind(), row.place());
        self.records.add_id(handle, Id::new(row.id()));
        self.records.rename(handle, row.namespace(), row.name());
        self.apply(row, handle);
        if let Some(owner) = self.owner(row) {
            self.give_to(owner, handle);
        }
    }

    /// A base record that the import names by id must not be taken over by a namesake.
    fn claim_base_records(&mut self, kind: Kind) {
        if !self.records.has_any(kind) {
            return;
        }
        for row in self.rows(kind).filter(|row| !row.file.is_base) {
            if let Some(id) = row.parsed_id()
                && let Some(handle) = self.records.by_id(kind, &id)
            {
                self.records[handle].is_claimed = true;
            }
        }
    }

    fn define(&mut self, row: RowRef<'a>, shared_names: &mut HashSet<SharedName>) -> Result<()> {
        self.resolve_key(row);
        let owner = self.owner(row);
        let namesakes = match owner {
            None if !row.id().is_empty() => self.namesakes_of_id(row, shared_names),
            None => {
                shared_names.clear();
                self.namesakes(row)
            }
            Some(owner) => {
                shared_names.clear();
                Vec::from_iter(self.records.set_of(owner))
            }
        };
        let handle = self.find_or_create(row, &namesakes)?;
        for other in namesakes {
            if other == handle || content_tables(row.kind()).is_empty() {
                continue;
            }
            // Namesakes in one table are different records, whose namespaces were not exported.
            let record = &self.records[other];
            let is_in_other_file = record.is_touched && record.place.file_index != row.file_index;
            if owner.is_some() || is_in_other_file {
                self.warn_replaced(row, other);
                self.records[other].is_dropped = true;
            }
        }
        self.replace_contents(row, handle);
        if let Some(id) = row.parsed_id() {
            self.records.add_id(handle, id);
            self.records[handle].is_claimed = true;
        }
        if !row.name().is_empty() {
            let namespace = if row.states_namespace() {
                row.namespace()
            } else {
                self.records[handle].namespace
            };
            self.records.rename(handle, namespace, row.name());
        }
        let record = &mut self.records[handle];
        record.place = row.place();
        record.is_touched = true;
        record.is_dropped = false;
        self.apply(row, handle);
        if let Some(owner) = owner {
            self.give_to(owner, handle);
        }
        Ok(())
    }

    /// The record with the row's id, or else its one namesake that has no other id, or a new one.
    fn find_or_create(&mut self, row: RowRef<'a>, namesakes: &[Handle]) -> Result<Handle> {
        let kind = row.kind();
        let id = row.parsed_id();
        if let Some(handle) = id.as_ref().and_then(|id| self.records.by_id(kind, id)) {
            self.check_one_name(row, handle)?;
            return Ok(handle);
        }
        let mut free = namesakes.to_vec();
        free.retain(|other| id.is_none() || !self.records[*other].is_claimed);
        match free.as_slice() {
            [] => Ok(self.records.create(kind, row.place())),
            [handle] => Ok(*handle),
            _ => {
                let cause = format!("two {kind} records are called {}", row.label());
                Err(row.error(cause, "give this one its Id"))
            }
        }
    }

    fn namesakes(&self, row: RowRef<'a>) -> Vec<Handle> {
        let mut handles = self
            .records
            .named(row.kind(), Some(row.namespace()), row.name());
        handles.retain(|handle| {
            self.records.owner_of(*handle).is_none()
                && self.record_key(*handle) == self.row_key(row)
        });
        if handles.is_empty() && row.kind() == Kind::Profile {
            return self.stored_under_file_name(row);
        }
        handles
    }

    /// The namesakes of a row that has an id, or none where they are known not to matter.
    fn namesakes_of_id(&self, row: RowRef<'a>, shared: &mut HashSet<SharedName>) -> Vec<Handle> {
        let shared_name = || SharedName {
            file_index: row.file_index,
            namespace: name::folded(row.namespace()),
            name: name::folded(row.name()),
            key: self.row_key(row),
        };
        if !shared.is_empty() && shared.contains(&shared_name()) {
            return Vec::new();
        }
        let namesakes = self.namesakes(row);
        if namesakes.len() > 1
            && namesakes
                .iter()
                .all(|other| self.records[*other].is_claimed)
        {
            shared.insert(shared_name());
        }
        namesakes
    }

    /// Merging two records that only share an id would give each what the other holds.
    fn check_one_name(&self, row: RowRef<'a>, handle: Handle) -> Result<()> {
        let record = &self.records[handle];
        if !record.is_touched
            || row.name().is_empty()
            || record.name().is_empty()
            || name::same(record.name(), row.name())
        {
            return Ok(());
        }
        let cause = format!(
            "the id {} belongs to both {} and {}",
            row.id(),
            record.label(),
            row.label()
        );
        Err(row.error(
            cause,
            "give each record its own id, or remove the older export",
        ))
    }

    fn warn_replaced(&mut self, row: RowRef<'a>, earlier: Handle) {
        let before = self.records[earlier].place;
        let before = place(&self.file(before.file_index).name, before.line);
        self.warn(REPLACED, row.place(), |_| {
            format!("{}, also in {before}", row.label())
        });
    }

    /// A whole definition and an exported one do not add up: the later decides what the record
    /// holds. A table that lists the record and none of its contents only gives it an id.
    fn replace_contents(&mut self, row: RowRef<'a>, handle: Handle) {
        let is_whole = row.role() == Role::Whole;
        if is_whole && self.continues_profile(row, handle) {
            return;
        }
        let tables = content_tables(handle.kind);
        if tables.is_empty() {
            if is_whole {
                self.records[handle].forget_values();
            }
            if is_whole && matches!(handle.kind, Kind::Group | Kind::Profile) {
                self.records[handle].contents_mut().whole = Some((row.file_index, row.number));
            }
            return;
        }
        let has_switches = row
            .values()
            .any(|(_, value)| matches!(value, InputValue::Switches(_)));
        let has_contents = has_switches || tables.iter().any(|kind| self.tables.contains(kind));
        let was_whole = self.records[handle].contents().whole.is_some();
        let was_exported = self.records[handle].contents().is_exported;
        if (was_whole && (is_whole || has_contents)) || (is_whole && was_exported) {
            self.warn_replaced(row, handle);
        }
        let record = &mut self.records[handle];
        if is_whole || (was_whole && has_contents) {
            record.forget_values();
            let contents = record.contents_mut();
            contents.whole = is_whole.then_some((row.file_index, row.number));
            contents.voids_base_rows = true;
            contents.voids_table_rows = is_whole && (was_exported || contents.voids_table_rows);
            contents.is_exported = !is_whole;
        } else {
            record.contents_mut().is_exported |= has_contents;
        }
    }
}
