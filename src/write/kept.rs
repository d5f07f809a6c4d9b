//! Writes to kept columns: those that the org already has, and a user's standard ones, such as LastName.

use std::borrow::Cow;

use serde_json::Value as Json;

use super::draft::Draft;
use super::error::Result;
use super::{Fields, WriteError, values};
use crate::model::kept::{self, KeptColumns, KeptType, KeptValue, MAX_COLUMNS, standard_column};
use crate::model::schema::user;
use crate::model::{Kind, Record, name};
use crate::tables::Tables;

/// The longest text in a kept column, in bytes. It is what a long text area holds in Salesforce.
const MAX_TEXT: usize = 131_072;

/// An operation's fields for kept columns.
pub struct KeptFields {
    /// The type's kept columns, with those that the operation adds.
    columns: KeptColumns,
    /// Each field's position and cell.
    cells: Vec<(usize, String)>,
    /// Whether a user's Name is to follow from a FirstName or LastName, as it does in Salesforce.
    derives_name: bool,
}

/// Takes the fields for kept columns out of `fields`. `None` where there are none.
pub fn take(
    tables: &Tables,
    kind: Kind,
    fields: &mut Cow<'_, Fields>,
) -> Result<Option<KeptFields>> {
    if kind == Kind::KeptColumns {
        return Err(WriteError::not_allowed(
            "KeptColumns is set by imports, and never by a write",
        ));
    }
    let is_other = |key: &&String| kind.column(key).is_none() && kind.parent(key).is_none();
    let others: Vec<String> = fields.keys().filter(is_other).cloned().collect();
    if others.is_empty() {
        return Ok(None);
    }
    let mut kept = KeptFields {
        columns: tables.kept_columns(kind),
        cells: Vec::new(),
        derives_name: false,
    };
    for key in others {
        let standard = standard_column(kind, &key).filter(|_| kind == Kind::User);
        let (name, ty) = match (kept.columns.find(&key), standard) {
            (Some(column), _) => (column.name.clone(), column.ty),
            (None, Some((name, ty))) => (name.to_owned(), ty),
            (None, None) => continue,
        };
        let json = fields.to_mut().shift_remove(&key).unwrap_or_default();
        let (cell, ty) = encode(&key, ty, &json)?;
        let Some(position) = kept.columns.add(&name, ty) else {
            let message = format!("{kind} can have {MAX_COLUMNS} columns beyond grantd's own");
            return Err(WriteError::too_many(message).on_field(&key));
        };
        kept.cells.push((position, cell));
        kept.derives_name |=
            kind == Kind::User && ["FirstName", "LastName"].contains(&name.as_str());
    }
    kept.derives_name &= !fields.keys().any(|key| name::same(key, user::NAME.name));
    Ok((!kept.cells.is_empty()).then_some(kept))
}

/// A value's cell, and the type that its column has with it.
fn encode(key: &str, ty: KeptType, json: &Json) -> Result<(String, KeptType)> {
    let number_text;
    let (value, ty) = match (ty, json) {
        (_, Json::Null) => (KeptValue::Null, ty),
        (KeptType::Bool, _) | (KeptType::Unknown, Json::Bool(_)) => (
            KeptValue::Bool(values::boolean(key, json)? == Some(true)),
            KeptType::Bool,
        ),
        (KeptType::Integer, _) => match json.as_i64() {
            Some(number) => (KeptValue::Integer(number), ty),
            None => return Err(values::wrong_type(key, "a whole number", json)),
        },
        (KeptType::Date | KeptType::DateTime, _) => match json.as_str().and_then(values::time) {
            Some(time) => (KeptValue::DateTime(time), ty),
            None => {
                return Err(values::wrong_type(
                    key,
                    "a date such as 2027-03-04T09:00:00Z",
                    json,
                ));
            }
        },
        (_, Json::String(text)) if text.len() > MAX_TEXT => {
            return Err(
                WriteError::too_long(format!("{key} can hold {MAX_TEXT} bytes")).on_field(key),
            );
        }
        (_, Json::String(text)) => (KeptValue::Text(text), KeptType::Text),
        (_, Json::Number(number)) => {
            number_text = number.to_string();
            (KeptValue::Text(&number_text), KeptType::Text)
        }
        _ => return Err(values::wrong_type(key, "text", json)),
    };
    Ok((value.encode(ty).into_owned(), ty))
}

impl KeptFields {
    /// Sets the fields in a record that is about to be stored, and lists any column that is new.
    pub fn set_in(&self, record: &mut Record, draft: &mut Draft) -> Result<()> {
        let kind = record.kind();
        let mut cells: Vec<_> = kept::cells(record.get(kind.kept_column()).text())
            .take(self.columns.all().len())
            .collect();
        for (position, cell) in &self.cells {
            if let Some(place) = cells.get_mut(*position) {
                *place = cell;
            }
        }
        let packed = kept::pack(cells);
        if self.derives_name {
            let part = |name| self.columns.find(name)?.read(&packed).text();
            let parts: Vec<_> = ["FirstName", "LastName"]
                .into_iter()
                .filter_map(part)
                .collect();
            record.set(user::NAME, parts.join(" "));
        }
        record.set(kind.kept_column(), packed);
        if self.columns != draft.tables.kept_columns(kind) {
            draft.edit(draft.tables.list_kept_columns(kind, &self.columns))?;
        }
        Ok(())
    }
}
