//! The records of the types that are few enough to be held unpacked while they are merged.

use std::borrow::Cow;
use std::ops::{Index, IndexMut};

use foldhash::HashMap;
use hashbrown::HashTable;

use super::Place;
use crate::format::error::quoted;
use crate::format::stage::Number;
use crate::model::schema::permission_set;
use crate::model::{Column, Id, Kind, name};
use crate::tables::Handle;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held<'a> {
    Null,
    Bool(bool),
    Text(&'a str),
    Link(Handle),
    /// A reference to a draft of a stage, until every record is known.
    Pending(u32, Number),
    /// A reference that led nowhere.
    Absent,
}

/// What only sets, groups and licences need, kept apart so that users stay small.
#[derive(Default)]
pub struct Contents {
    /// By the slot of the user permission.
    pub switches: Vec<Option<bool>>,
    /// The metadata or YAML definition that is in force.
    pub whole: Option<(u32, Number)>,
    /// Whether an imported table states the record together with what it holds.
    pub is_exported: bool,
    pub voids_base_rows: bool,
    pub voids_table_rows: bool,
}

pub struct Entry<'a> {
    pub id: Option<Id>,
    pub namespace: &'a str,
    name: Cow<'a, str>,
    /// The columns that have been stated, by index.
    values: Vec<(u8, Held<'a>)>,
    contents: Option<Box<Contents>>,
    /// Where it was last defined, or else first named.
    pub place: Place,
    /// One bit for each column that an imported file states.
    pub imported: u16,
    /// Whether the import has given it an id, so that another id means another record.
    pub is_claimed: bool,
    /// Whether the import defines it, or gives it a row.
    pub is_touched: bool,
    pub is_dropped: bool,
}

impl<'a> Entry<'a> {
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

    pub fn get(&self, column: &Column) -> Option<Held<'a>> {
        self.values
            .iter()
            .find(|(index, _)| usize::from(*index) == column.index)
            .map(|(_, held)| *held)
    }

    pub fn link(&self, column: &Column) -> Option<Handle> {
        if let Some(Held::Link(handle)) = self.get(column) {
            Some(handle)
        } else {
            None
        }
    }

    pub fn text(&self, column: &Column) -> &'a str {
        if let Some(Held::Text(text)) = self.get(column) {
            text
        } else {
            ""
        }
    }

    pub fn flag(&self, column: &Column) -> bool {
        self.get(column) == Some(Held::Bool(true))
    }

    /// The state of a user permission, if it is stated.
    pub fn switch(&self, permission: Handle) -> Option<bool> {
        *self.contents().switches.get(permission.slot as usize)?
    }

    /// The user permissions that are on.
    pub fn switched_on(&self) -> impl Iterator<Item = Handle> {
        let switches = (0..).zip(&self.contents().switches);
        switches
            .filter(|(_, state)| **state == Some(true))
            .map(|(slot, _)| Handle {
                kind: Kind::UserPermission,
                slot,
            })
    }

    pub fn set(&mut self, column: &Column, held: Held<'a>) {
        match self
            .values
            .iter_mut()
            .find(|(index, _)| usize::from(*index) == column.index)
        {
            Some((_, slot)) => *slot = held,
            None => {
                self.values.reserve_exact(1);
                self.values.push((column.index as u8, held));
            }
        }
    }

    /// Sets a column that nothing has stated.
    pub fn fill(&mut self, column: &Column, held: Held<'a>) {
        if self.get(column).is_none() {
            self.set(column, held);
        }
    }

    pub fn is_imported(&self, column: &Column) -> bool {
        self.imported & 1 << column.index != 0
    }

    pub fn forget_values(&mut self) {
        self.values.clear();
        self.imported = 0;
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
struct Registry<'a> {
    entries: Vec<Entry<'a>>,
    by_id: HashMap<Id, u32>,
    /// Each slot with the hash of its bare name. A renamed record leaves a stale one behind.
    by_name: HashTable<(u64, u32)>,
}

/// Handles here count dropped records too, so they differ from those of the finished tables.
#[derive(Default)]
pub struct Records<'a> {
    registries: [Registry<'a>; Kind::ALL.len()],
    /// The records that links identify: a profile's set, a group's aggregate, a login, a component.
    pub by_links: HashMap<(Kind, Handle, Option<Handle>), Handle>,
}

#[expect(clippy::indexing_slicing, reason = "there is a registry for each kind")]
impl<'a> Records<'a> {
    fn of(&self, kind: Kind) -> &Registry<'a> {
        &self.registries[kind as usize]
    }

    fn of_mut(&mut self, kind: Kind) -> &mut Registry<'a> {
        &mut self.registries[kind as usize]
    }
}

impl<'a> Records<'a> {
    pub fn create(&mut self, kind: Kind, place: Place) -> Handle {
        let entries = &mut self.of_mut(kind).entries;
        entries.push(Entry {
            id: None,
            namespace: "",
            name: Cow::Borrowed(""),
            values: Vec::new(),
            contents: None,
            place,
            imported: 0,
            is_claimed: false,
            is_touched: false,
            is_dropped: false,
        });
        Handle {
            kind,
            slot: entries.len() as u32 - 1,
        }
    }

    /// Lets `id` find the record, which keeps the id that it has.
    pub fn add_id(&mut self, handle: Handle, id: Id) {
        self[handle].id.get_or_insert_with(|| id.clone());
        self.of_mut(handle.kind).by_id.insert(id, handle.slot);
    }

    pub fn rename(&mut self, handle: Handle, namespace: &'a str, bare: impl Into<Cow<'a, str>>) {
        let (entry, bare) = (&mut self[handle], bare.into());
        let (filed, is_first_name) = ((name::hash(&bare), handle.slot), entry.name.is_empty());
        (entry.namespace, entry.name) = (namespace, bare);
        let by_name = &mut self.of_mut(handle.kind).by_name;
        // Looking for it passes every namesake, so only a record that has had a name does.
        if is_first_name || by_name.find(filed.0, |other| *other == filed).is_none() {
            by_name.insert_unique(filed.0, filed, |(hash, _)| *hash);
        }
    }

    pub fn by_id(&self, kind: Kind, id: &Id) -> Option<Handle> {
        self.of(kind)
            .by_id
            .get(id)
            .map(|slot| Handle { kind, slot: *slot })
    }

    /// The records with this name, oldest first. No `namespace` means any.
    pub fn named(&self, kind: Kind, namespace: Option<&str>, bare: &str) -> Vec<Handle> {
        let hash = name::hash(bare);
        let filed = self
            .of(kind)
            .by_name
            .iter_hash(hash)
            .filter(|(other, _)| *other == hash && !bare.is_empty());
        let matches = |handle: &Handle| {
            let entry = &self[*handle];
            let in_namespace =
                namespace.is_none_or(|namespace| name::same(entry.namespace, namespace));
            !entry.is_dropped && name::same(entry.name(), bare) && in_namespace
        };
        let mut handles: Vec<Handle> = filed
            .map(|(_, slot)| Handle { kind, slot: *slot })
            .filter(matches)
            .collect();
        handles.sort_unstable();
        handles
    }

    /// The set that a profile owns, or a group's aggregate.
    pub fn set_of(&self, owner: Handle) -> Option<Handle> {
        self.by_links
            .get(&(Kind::PermissionSet, owner, None))
            .copied()
            .filter(|set| !self[*set].is_dropped)
    }

    /// The profile or group that a set belongs to.
    pub fn owner_of(&self, set: Handle) -> Option<Handle> {
        let entry = (set.kind == Kind::PermissionSet).then(|| &self[set])?;
        entry
            .link(permission_set::PROFILE)
            .or_else(|| entry.link(permission_set::GROUP))
    }

    /// What people call a record. A set that belongs to a profile or group goes by that one's name.
    pub fn label(&self, handle: Handle) -> String {
        self[self.owner_of(handle).unwrap_or(handle)].label()
    }

    /// Dropped records included.
    pub fn handles(&self, kind: Kind) -> impl Iterator<Item = Handle> + use<> {
        (0..self.of(kind).entries.len() as u32).map(move |slot| Handle { kind, slot })
    }

    pub fn live(&self, kind: Kind) -> impl Iterator<Item = (Handle, &Entry<'a>)> {
        self.handles(kind)
            .zip(&self.of(kind).entries)
            .filter(|(_, entry)| !entry.is_dropped)
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "only `create` makes these handles, and nothing is removed"
)]
impl<'a> Index<Handle> for Records<'a> {
    type Output = Entry<'a>;

    fn index(&self, handle: Handle) -> &Entry<'a> {
        &self.of(handle.kind).entries[handle.slot as usize]
    }
}

#[expect(
    clippy::indexing_slicing,
    reason = "only `create` makes these handles, and nothing is removed"
)]
impl IndexMut<Handle> for Records<'_> {
    fn index_mut(&mut self, handle: Handle) -> &mut Self::Output {
        &mut self.of_mut(handle.kind).entries[handle.slot as usize]
    }
}
