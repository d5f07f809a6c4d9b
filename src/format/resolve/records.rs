//! The records of every type but the bulk types, held unpacked while rows are merged into them.

use std::borrow::Cow;
use std::ops::{Index, IndexMut};

use foldhash::HashMap;
use hashbrown::HashTable;

use crate::format::error::quoted;
use crate::format::rows::{InputValue, Place, Role, RowNumber, RowRef};
use crate::model::schema::permission_set;
use crate::model::{Column, Id, Kind, name};
use crate::tables::Handle;

/// What only sets, groups and licences need, kept apart so that users stay small.
#[derive(Default)]
pub struct Contents {
    /// By the slot of the user permission.
    pub switches: Vec<Option<bool>>,
    /// The file and row of the metadata or YAML definition that is in force.
    pub whole: Option<(u32, RowNumber)>,
    /// Whether an imported table states the record together with what it holds.
    pub is_exported: bool,
    /// Whether a definition has replaced the permission rows that the base holds for it.
    pub voids_base_rows: bool,
    /// Whether a definition has replaced the permission rows that tables hold for it.
    pub voids_table_rows: bool,
}

struct StatedColumn<'a> {
    index: u16,
    /// Whether a file of this import defines it, as opposed to the base or a mention.
    is_imported: bool,
    /// The file that an [`InputValue::Row`] is in.
    file_index: u32,
    value: InputValue<'a>,
}

pub struct Record<'a> {
    pub id: Option<Id>,
    pub namespace: &'a str,
    name: Cow<'a, str>,
    columns: Vec<StatedColumn<'a>>,
    contents: Option<Box<Contents>>,
    /// Where it was last defined, or else first named.
    pub place: Place,
    /// Whether the import has given it an id, so that another id means another record.
    pub is_claimed: bool,
    /// Whether the import defines it, or gives it a row.
    pub is_touched: bool,
    pub is_dropped: bool,
}

impl<'a> Record<'a> {
    pub fn name(&self) -> &str {
        &self.name
    }

    /// What people call it, in quotes.
    pub fn label(&self) -> String {
        match (self.name(), &self.id) {
            ("", Some(id)) => id.with_text(quoted),
            (bare, _) => quoted(&name::with_namespace(self.namespace, bare)),
        }
    }

    fn stated(&self, column: &Column) -> Option<&StatedColumn<'a>> {
        self.columns
            .iter()
            .find(|stated| usize::from(stated.index) == column.index)
    }

    /// `None` where nothing has stated the column.
    pub fn get(&self, column: &Column) -> Option<InputValue<'a>> {
        self.stated(column).map(|stated| stated.value)
    }

    pub fn link(&self, column: &Column) -> Option<Handle> {
        match self.get(column) {
            Some(InputValue::Record(handle)) => Some(handle),
            _ => None,
        }
    }

    /// The file and row that a reference points at, unless it has been resolved to a record.
    pub fn unresolved(&self, column: &Column) -> Option<(u32, RowNumber)> {
        let stated = self.stated(column)?;
        match stated.value {
            InputValue::Row(number) => Some((stated.file_index, number)),
            _ => None,
        }
    }

    pub fn text(&self, column: &Column) -> &'a str {
        match self.get(column) {
            Some(InputValue::Text(text)) => text,
            _ => "",
        }
    }

    pub fn flag(&self, column: &Column) -> bool {
        self.get(column) == Some(InputValue::Bool(true))
    }

    /// The state of a user permission, if it is stated.
    pub fn switch(&self, permission: Handle) -> Option<bool> {
        *self.contents().switches.get(permission.slot as usize)?
    }

    pub fn set_switch(&mut self, permission: Handle, is_on: bool) {
        let slot = permission.slot as usize;
        let switches = &mut self.contents_mut().switches;
        switches.resize(switches.len().max(slot + 1), None);
        if let Some(state) = switches.get_mut(slot) {
            *state = Some(is_on);
        }
    }

    /// The user permissions that are on.
    pub fn switched_on(&self) -> impl Iterator<Item = Handle> {
        (0..)
            .zip(&self.contents().switches)
            .filter(|(_, state)| **state == Some(true))
            .map(|(slot, _)| Handle {
                kind: Kind::UserPermission,
                slot,
            })
    }

    fn put(&mut self, column: &Column, value: InputValue<'a>, file_index: u32, is_imported: bool) {
        let index = column.index as u16;
        match self.columns.iter_mut().find(|stated| stated.index == index) {
            Some(stated) => {
                stated.value = value;
                stated.file_index = file_index;
                stated.is_imported |= is_imported;
            }
            None => {
                // There may be a million users, so a record keeps no spare room.
                self.columns.reserve_exact(1);
                self.columns.push(StatedColumn {
                    index,
                    is_imported,
                    file_index,
                    value,
                });
            }
        }
    }

    /// Makes room for the columns of a row in one step.
    pub fn reserve_for(&mut self, row: RowRef<'_>) {
        let missing = row.values().count().saturating_sub(self.columns.len());
        self.columns.reserve_exact(missing);
    }

    /// Sets a column to a value that no row holds.
    pub fn set(&mut self, column: &Column, value: InputValue<'a>) {
        self.put(column, value, 0, false);
    }

    /// Like [`Self::set`], and counts the column as imported.
    pub fn set_imported(&mut self, column: &Column, value: InputValue<'a>) {
        self.put(column, value, 0, true);
    }

    /// Sets a column to one of the values of `row`.
    pub fn set_from(&mut self, row: RowRef<'a>, column: &Column, value: InputValue<'a>) {
        let is_mention = matches!(row.role(), Role::Mention | Role::OpenMention(..));
        self.put(
            column,
            value,
            row.file_index,
            !row.file.is_base && !is_mention,
        );
    }

    /// Sets a column that nothing has stated.
    pub fn fill(&mut self, column: &Column, value: InputValue<'a>) {
        if self.get(column).is_none() {
            self.set(column, value);
        }
    }

    pub fn is_imported(&self, column: &Column) -> bool {
        self.stated(column).is_some_and(|stated| stated.is_imported)
    }

    pub fn forget_values(&mut self) {
        self.columns.clear();
        self.contents_mut().switches.clear();
    }

    pub fn contents(&self) -> &Contents {
        static NONE: Contents = Contents {
            switches: Vec::new(),
            whole: None,
            is_exported: false,
            voids_base_rows: false,
            voids_table_rows: false,
        };
        self.contents.as_deref().unwrap_or(&NONE)
    }

    pub fn contents_mut(&mut self) -> &mut Contents {
        self.contents.get_or_insert_default()
    }
}

#[derive(Default)]
struct RecordsOfKind<'a> {
    records: Vec<Record<'a>>,
    by_id: HashMap<Id, u32>,
    /// Each slot with the hash of its bare name. A renamed record leaves a stale entry behind.
    by_name: HashTable<(u64, u32)>,
}

/// Handles here count dropped records too, so they differ from those of the finished tables.
pub struct Records<'a> {
    by_kind: [RecordsOfKind<'a>; Kind::ALL.len()],
    /// The records that links identify: a profile's set, a group's aggregate, a login, a component.
    pub by_links: HashMap<(Kind, Handle, Option<Handle>), Handle>,
}

#[expect(clippy::indexing_slicing, reason = "there is an entry for each kind")]
impl<'a> Records<'a> {
    fn of(&self, kind: Kind) -> &RecordsOfKind<'a> {
        &self.by_kind[kind as usize]
    }

    fn of_mut(&mut self, kind: Kind) -> &mut RecordsOfKind<'a> {
        &mut self.by_kind[kind as usize]
    }
}

impl<'a> Records<'a> {
    pub fn new() -> Self {
        Self {
            by_kind: std::array::from_fn(|_| RecordsOfKind::default()),
            by_links: HashMap::default(),
        }
    }

    pub fn create(&mut self, kind: Kind, place: Place) -> Handle {
        let records = &mut self.of_mut(kind).records;
        let slot = records.len() as u32;
        records.push(Record {
            id: None,
            namespace: "",
            name: Cow::Borrowed(""),
            columns: Vec::new(),
            contents: None,
            place,
            is_claimed: false,
            is_touched: false,
            is_dropped: false,
        });
        Handle { kind, slot }
    }

    /// Lets `id` find the record. A record that has an id already keeps that one.
    pub fn add_id(&mut self, handle: Handle, id: Id) {
        self[handle].id.get_or_insert_with(|| id.clone());
        self.of_mut(handle.kind).by_id.insert(id, handle.slot);
    }

    pub fn rename(&mut self, handle: Handle, namespace: &'a str, bare: impl Into<Cow<'a, str>>) {
        let record = &mut self[handle];
        let is_first_name = record.name.is_empty();
        record.namespace = namespace;
        record.name = bare.into();
        let hash = name::hash(&record.name);
        let entry = (hash, handle.slot);
        let by_name = &mut self.of_mut(handle.kind).by_name;
        // The search is slow where many records share a name, so it is skipped when it cannot hit.
        if is_first_name || by_name.find(hash, |other| *other == entry).is_none() {
            by_name.insert_unique(hash, entry, |(hash, _)| *hash);
        }
    }

    pub fn by_id(&self, kind: Kind, id: &Id) -> Option<Handle> {
        let slot = *self.of(kind).by_id.get(id)?;
        Some(Handle { kind, slot })
    }

    /// The records with this name, oldest first. No `namespace` means any.
    pub fn named(&self, kind: Kind, namespace: Option<&str>, bare: &str) -> Vec<Handle> {
        let mut handles = Vec::new();
        if bare.is_empty() {
            return handles;
        }
        let hash = name::hash(bare);
        for &(other_hash, slot) in self.of(kind).by_name.iter_hash(hash) {
            if other_hash != hash {
                continue;
            }
            let handle = Handle { kind, slot };
            let record = &self[handle];
            let in_namespace = namespace.is_none_or(|wanted| name::same(record.namespace, wanted));
            if !record.is_dropped && name::same(record.name(), bare) && in_namespace {
                handles.push(handle);
            }
        }
        handles.sort_unstable();
        handles
    }

    /// The set that a profile owns, or a group's aggregate.
    pub fn set_of(&self, owner: Handle) -> Option<Handle> {
        let set = *self.by_links.get(&(Kind::PermissionSet, owner, None))?;
        (!self[set].is_dropped).then_some(set)
    }

    /// The profile or group that a set belongs to.
    pub fn owner_of(&self, set: Handle) -> Option<Handle> {
        if set.kind != Kind::PermissionSet {
            return None;
        }
        self[set]
            .link(permission_set::PROFILE)
            .or_else(|| self[set].link(permission_set::GROUP))
    }

    /// What people call a record. A set that belongs to a profile or group goes by that one's name.
    pub fn label(&self, handle: Handle) -> String {
        self[self.owner_of(handle).unwrap_or(handle)].label()
    }

    /// Dropped records included.
    pub fn handles(&self, kind: Kind) -> impl Iterator<Item = Handle> + use<> {
        (0..self.of(kind).records.len() as u32).map(move |slot| Handle { kind, slot })
    }

    /// Whether there is a record of this type, even a dropped one.
    pub fn has_any(&self, kind: Kind) -> bool {
        !self.of(kind).records.is_empty()
    }

    pub fn live(&self, kind: Kind) -> impl Iterator<Item = (Handle, &Record<'a>)> {
        self.handles(kind)
            .zip(&self.of(kind).records)
            .filter(|(_, record)| !record.is_dropped)
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "only `create` makes these handles, and nothing is removed"
)]
impl<'a> Index<Handle> for Records<'a> {
    type Output = Record<'a>;

    fn index(&self, handle: Handle) -> &Record<'a> {
        &self.of(handle.kind).records[handle.slot as usize]
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "only `create` makes these handles, and nothing is removed"
)]
impl IndexMut<Handle> for Records<'_> {
    fn index_mut(&mut self, handle: Handle) -> &mut Self::Output {
        &mut self.of_mut(handle.kind).records[handle.slot as usize]
    }
}
