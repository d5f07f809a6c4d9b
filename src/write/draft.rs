//! A private copy of the tables that a write changes, and the edits made to it.

use std::hash::{BuildHasher, RandomState};

use super::error::Result;
use super::relations::depends_through;
use super::sharing_checks::check_sharing;
use super::{Effect, names, rules};
use crate::model::schema::{entity_definition, object_permissions};
use crate::model::{Id, Kind, Millis, Record, Value, standard};
use crate::tables::{Edit, Handle, Tables};

pub struct Draft {
    pub tables: Tables,
    pub edits: Vec<Edit>,
    pub now: Millis,
}

impl Draft {
    pub fn new(tables: Tables, now: Millis) -> Self {
        Self {
            tables,
            edits: Vec::new(),
            now,
        }
    }

    /// Holds a new or changed record to the rules of its type, gives it an id, and stores it.
    pub fn store(&mut self, old: Option<&Record>, record: &mut Record) -> Result<Effect> {
        if old == Some(record) {
            return Ok(Effect::Unchanged);
        }
        names::check(&self.tables, old, record)?;
        check_sharing(&self.tables, old, record)?;
        rules::check_and_complete(&self.tables, old, record)?;
        if record.id().is_none() {
            record.set(record.kind().id_column(), new_id(record.kind()));
        }
        self.put(record.clone())?;
        Ok(if old.is_some() {
            Effect::Updated
        } else {
            Effect::Created
        })
    }

    pub fn put(&mut self, record: Record) -> Result<()> {
        self.edit(Edit::Put(record))
    }

    pub fn remove(&mut self, record: &Record) -> Result<()> {
        record.id().map_or(Ok(()), |id| {
            self.edit(Edit::Delete(record.kind(), id.clone()))
        })
    }

    /// Removes a record, after the records that depend on it. Those that only refer to it, as a user
    /// does to a manager, lose the reference.
    pub fn remove_with_children(&mut self, handle: Handle) -> Result<()> {
        for column in handle.kind.referrers() {
            let children = self.tables.referrers(column, handle);
            let children: Vec<_> = children.map(|row| row.handle()).collect();
            for child in children {
                if depends_through(column) {
                    self.remove_with_children(child)?;
                } else if let Some(record) = self.tables.row(child).map(|row| row.record()) {
                    self.put(record.with(column, Value::Null))?;
                }
            }
        }
        let id = self.tables.row(handle).map(|row| row.id());
        id.map_or(Ok(()), |id| self.edit(Edit::Delete(handle.kind, id)))
    }

    pub fn edit(&mut self, edit: Edit) -> Result<()> {
        if let Edit::Delete(Kind::ObjectPermissions, id) = &edit {
            self.keep_object_ordinary(id)?;
        }
        self.tables.apply(&edit, &mut Vec::new())?;
        self.edits.push(edit);
        Ok(())
    }

    /// A product's own `Note` is kept from the built-in rule for Salesforce's by its rows alone.
    /// Without this, deleting the last row would open the object to everyone.
    fn keep_object_ordinary(&mut self, row_id: &Id) -> Result<()> {
        let row = self.tables.by_id(Kind::ObjectPermissions, row_id);
        let Some(object) = row.and_then(|row| row.parent(object_permissions::OBJECT)) else {
            return Ok(());
        };
        let column = entity_definition::HAS_OBJECT_PERMISSIONS;
        if object.fact(column).is_some() || !standard::yields_to_rows(object.name()) {
            return Ok(());
        }
        self.put(object.record().with(column, true))
    }
}

/// Over 70 random bits, so that no id comes back after a deletion, a restore, or on another hub.
pub fn new_id(kind: Kind) -> Id {
    let random = || u128::from(RandomState::new().hash_one(kind));
    Id::from_entropy(kind, random() << 64 | random())
}
