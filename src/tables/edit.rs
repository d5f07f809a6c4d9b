//! Applies edits to tables, keeping every reference whole.

use super::{Cell, Edit, Handle, Row, Tables};
use crate::model::schema::{entity_particle, field_permissions, organization, setup_entity};
use crate::model::{Column, Id, Kind, Record, Switches, Type, Value, name, standard};

/// An edit that does not fit the records. The rules for writes refuse these first, in users' terms.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum EditError {
    #[error("{kind}.{column} has the wrong type or names no record")]
    BadValue { kind: Kind, column: &'static str },
    #[error("there is no {kind} with the id {id}")]
    NotFound { kind: Kind, id: Id },
    #[error("{kind} {id} is still named by a {by} record")]
    InUse { kind: Kind, id: Id, by: Kind },
}

/// How a picklist's record is spelled. `None` where no such record can have the name.
fn picklist_name(kind: Kind, text: &str) -> Option<String> {
    if kind == Kind::SetupEntity {
        return Some(text.to_owned());
    }
    if kind != Kind::EntityParticle {
        return name::is_plain(text).then(|| text.to_owned());
    }
    let (object, field) = standard::split_field(text)?;
    // A stored edit must have the effect that it had when it was made.
    if standard::former_spelling(object, field).is_some() {
        return Some(text.to_owned());
    }
    Some(format!(
        "{object}.{}",
        standard::canonical_field(object, field)
    ))
}

impl Tables {
    /// Whether what is built in about Salesforce's objects and fields holds for this org.
    pub fn has_built_ins(&self) -> bool {
        let mut settings = self.rows(Kind::Organization);
        settings.all(|org| org.fact(organization::HAS_BUILT_INS) != Some(false))
    }

    /// The EntityParticle of a field, in any of the field's spellings.
    pub fn field(&self, object: &str, field: &str) -> Option<Row<'_>> {
        let find = |field: &str| {
            let full_name = format!("{object}.{field}");
            let handle = self
                .with_text(entity_particle::FULL_NAME, &full_name)
                .next()?
                .handle();
            self.row(handle)
        };
        find(standard::canonical_field(object, field))
            .or_else(|| find(standard::former_spelling(object, field)?))
    }

    /// The record of this type that a picklist's value names.
    pub(super) fn picked(&self, column: &Column, kind: Kind, text: &str) -> Option<Row<'_>> {
        if kind == Kind::EntityParticle {
            let (object, field) = standard::split_field(text)?;
            return self.field(object, field);
        }
        let has_its_type = |row: &Row<'_>| {
            column
                .entity_type()
                .is_none_or(|wanted| name::same(row.entity_type(), wanted))
        };
        self.with_text(kind.name_column()?, text).find(has_its_type)
    }

    /// Adds each record that changes to `touched`. After an error the tables may be half edited: edit a clone.
    pub fn apply(&mut self, edit: &Edit, touched: &mut Vec<Handle>) -> Result<(), EditError> {
        match edit {
            Edit::Put(record) => self.put(record, touched),
            Edit::Delete(kind, id) => self.delete(*kind, id, touched),
        }
    }

    /// A record that was put, as it reads back: with its derived values, and names spelled as they are known.
    pub fn as_stored(&self, record: Record) -> Record {
        let mut record = with_derived_values(record);
        for column in record
            .kind()
            .columns()
            .iter()
            .filter(|column| matches!(column.ty, Type::Picklist(_)))
        {
            if let Some(known) = self.target(column, record.get(column)) {
                record.set(column, known.name());
            }
        }
        record
    }

    fn put(&mut self, record: &Record, touched: &mut Vec<Handle>) -> Result<(), EditError> {
        let kind = record.kind();
        let record = &with_derived_values(record.clone());
        for (column, value) in record.values() {
            match (column.ty, value) {
                (Type::Picklist([target]), Value::Text(text)) => {
                    self.learn_name(column, *target, text, touched)?
                }
                (Type::Switches, Value::Text(text)) => {
                    Switches::read(text).try_for_each(|(name, _)| {
                        self.learn_name(column, Kind::UserPermission, name, touched)
                    })?;
                }
                _ => {}
            }
        }
        let cell = |(column, value)| {
            self.cell(column, value).ok_or(EditError::BadValue {
                kind,
                column: column.name,
            })
        };
        let cells: Vec<Cell<'_>> = record.values().map(cell).collect::<Result<_, _>>()?;
        let existing = record
            .id()
            .and_then(|id| self.by_id(kind, id))
            .map(|row| row.handle().slot);
        touched.push(Handle {
            kind,
            slot: self.table_mut(kind).put(existing, &cells),
        });
        Ok(())
    }

    /// Creates the record of an object, field, tab or user permission that `named_in` names for the first time.
    fn learn_name(
        &mut self,
        named_in: &Column,
        kind: Kind,
        text: &str,
        touched: &mut Vec<Handle>,
    ) -> Result<(), EditError> {
        if self.picked(named_in, kind, text).is_some() {
            return Ok(());
        }
        let (Some(column), Some(name)) = (kind.name_column(), picklist_name(kind, text)) else {
            return Err(EditError::BadValue {
                kind,
                column: "Name",
            });
        };
        let mut record = Record::new(kind).with(column, name.as_str());
        let mut key = vec![name.as_str()];
        if let Some(entity_type) = named_in.entity_type() {
            record.set(setup_entity::TYPE, entity_type);
            key.insert(0, entity_type);
        }
        record.set(kind.id_column(), Id::stable(kind, &key));
        self.put(&record, touched)
    }

    fn delete(&mut self, kind: Kind, id: &Id, touched: &mut Vec<Handle>) -> Result<(), EditError> {
        let row = self.by_id(kind, id).ok_or_else(|| EditError::NotFound {
            kind,
            id: id.clone(),
        })?;
        let by_link = kind
            .referrers()
            .find(|column| row.children(column).next().is_some());
        let by_switch = || {
            let mut columns = Kind::ALL
                .iter()
                .flat_map(|kind| kind.columns())
                .filter(|column| column.ty == Type::Switches);
            columns.find(|column| {
                self.rows(column.kind)
                    .any(|set| Switches::state(set.text(column), row.name()).is_some())
            })
        };
        let referrer = if kind == Kind::UserPermission {
            by_switch()
        } else {
            by_link
        };
        if let Some(column) = referrer {
            return Err(EditError::InUse {
                kind,
                id: id.clone(),
                by: column.kind,
            });
        }
        let handle = row.handle();
        self.table_mut(kind).delete(handle.slot);
        touched.push(handle);
        Ok(())
    }
}

/// A field's record and its permission rows take their object from the field's name.
fn with_derived_values(mut record: Record) -> Record {
    let (field, object) = match record.kind() {
        Kind::EntityParticle => (entity_particle::FULL_NAME, entity_particle::SOBJECT_TYPE),
        Kind::FieldPermissions => (field_permissions::FIELD, field_permissions::OBJECT),
        _ => return record,
    };
    if let Some(full_name) = picklist_name(Kind::EntityParticle, record.get(field).text()) {
        record.set(
            object,
            standard::split_field(&full_name).map(|(object, _)| object),
        );
        record.set(field, full_name);
    }
    record
}
