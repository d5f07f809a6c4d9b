//! Compares rows and records by their natural keys.

use super::Resolver;
use crate::format::rows::{InputValue, RowRef};
use crate::model::{Column, Kind, Millis, name};
use crate::tables::Handle;

/// One column of a natural key, in a form that is equal exactly when the values mean the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum KeyPart {
    Null,
    Bool(bool),
    Time(Millis),
    Text(String),
    Record(Handle),
    /// A reference to a record that is not in the input.
    Absent,
}

/// The columns of a natural key other than the name and its namespace. A setup entity's type is
/// one: entities of different types may share a name.
pub fn key_columns(kind: Kind) -> impl Iterator<Item = &'static Column> {
    kind.natural_key()
        .filter(|column| !column.is_name && column.name != "NamespacePrefix")
}

impl Resolver<'_> {
    /// The [`key_columns`] of a row. The references among them must have been resolved.
    pub(super) fn row_key(&self, row: RowRef<'_>) -> Vec<KeyPart> {
        key_columns(row.kind())
            .map(|column| self.key_part(row.file_index, row.get(column)))
            .collect()
    }

    /// The [`key_columns`] of a record.
    pub(super) fn record_key(&self, handle: Handle) -> Vec<KeyPart> {
        let record = &self.records[handle];
        let part = |column| {
            let file_index = record.unresolved(column).map_or(0, |(index, _)| index);
            self.key_part(file_index, record.get(column))
        };
        key_columns(handle.kind).map(part).collect()
    }

    fn key_part(&self, file_index: u32, value: Option<InputValue<'_>>) -> KeyPart {
        match value {
            None | Some(InputValue::Null | InputValue::Switches(_)) => KeyPart::Null,
            Some(InputValue::Bool(flag)) => KeyPart::Bool(flag),
            Some(InputValue::Time(time)) => KeyPart::Time(time),
            Some(InputValue::Text(text)) => KeyPart::Text(name::folded(text)),
            Some(InputValue::Record(handle)) => KeyPart::Record(handle),
            Some(InputValue::Row(number)) => self
                .record_of(self.row(file_index, number))
                .map_or(KeyPart::Absent, KeyPart::Record),
        }
    }
}
