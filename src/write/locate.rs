//! Finds the records that an operation means: its own, and those that it refers to.

use super::error::{Result, excerpt, title};
use super::given::{Given, require};
use super::names::same;
use super::{Action, WriteError};
use crate::model::schema::{entity_particle, user};
use crate::model::{Column, Kind, Record, Type, Value, name, standard};
use crate::tables::{Row, Tables};

/// A suggestion reads every name of a type, so a refusal among more than these goes without one.
const MAX_SUGGESTED_AMONG: usize = 20_000;

/// The stored record that an operation acts on. `None` where it is to be created.
pub fn subject<'t>(
    tables: &'t Tables,
    action: Action,
    given: &mut Given<'_>,
) -> Result<Option<Row<'t>>> {
    if action == Action::Create {
        return Ok(None);
    }
    let kind = given.kind;
    let by_id = given.get(kind.id_column()).and_then(Value::id).cloned();
    let found = match &by_id {
        Some(id) => tables.by_id(kind, id),
        None => by_key(tables, given)?,
    };
    match found {
        None if action == Action::Upsert => Ok(None),
        // An id and a name that disagree leave in doubt which record is to go.
        Some(row)
            if action != Action::Delete
                || kind.natural_key().all(|column| agrees(given, row, column)) =>
        {
            Ok(found)
        }
        _ => Err(suggest(
            WriteError::not_found(format!(
                "there is no {kind} with {}",
                describe(tables, given)
            )),
            tables,
            given,
        )),
    }
}

fn by_key<'t>(tables: &'t Tables, given: &mut Given<'_>) -> Result<Option<Row<'t>>> {
    let kind = given.kind;
    let text = |column| given.get(column).map_or("", Value::text);
    if kind == Kind::User
        && text(user::USERNAME).is_empty()
        && !text(user::FEDERATION_IDENTIFIER).is_empty()
    {
        let column = user::FEDERATION_IDENTIFIER;
        let users = tables
            .with_text(column, text(column))
            .filter(|row| agrees(given, *row, column));
        return only(users.collect(), tables, given);
    }
    let mut key = Record::new(kind);
    for column in kind.natural_key() {
        key.set(column, given.get(column).cloned());
    }
    require(
        kind,
        kind.natural_key()
            .filter(|column| column.required && *key.get(column) == Value::Null),
    )
    .map_err(|error| WriteError {
        message: format!("{}, or an Id", error.message),
        ..error
    })?;
    let Some(name_column) = kind.name_column() else {
        return Ok(tables.by_natural_key(&key));
    };

    let has_key = |key: &Record| -> Vec<Row<'t>> {
        let named = tables
            .with_text(name_column, key.get(name_column).text())
            .map(|row| row.handle());
        let rows = named.filter_map(|handle| tables.row(handle));
        rows.filter(|row| {
            kind.natural_key()
                .all(|column| same(column, &row.get(column), key.get(column)))
        })
        .collect()
    };
    let mut rows = has_key(&key);
    if let Some(namespace_column) = kind
        .namespace_column()
        .filter(|column| rows.is_empty() && text(column).is_empty())
    {
        let (namespace, bare) = name::split_namespace(text(name_column));
        rows = has_key(
            &key.with(namespace_column, namespace)
                .with(name_column, bare),
        );
    }
    let found = only(rows, tables, given)?;
    if found.is_some() {
        // The key only found the record. Keeping it would change the stored name to the caller's letter case.
        for column in kind.natural_key() {
            given.forget(column);
        }
    }
    Ok(found)
}

fn agrees(given: &Given<'_>, row: Row<'_>, column: &Column) -> bool {
    let is_full_name = |value: &Value| column.is_name && name::same(value.text(), &row.full_name());
    given
        .get(column)
        .is_none_or(|value| same(column, value, &row.get(column)) || is_full_name(value))
}

pub fn only<'t>(rows: Vec<Row<'t>>, tables: &Tables, given: &Given<'_>) -> Result<Option<Row<'t>>> {
    let [first, second, ..] = rows.as_slice() else {
        return Ok(rows.first().copied());
    };
    let [first, second] = [first, second].map(|row| format!("{} ({})", title(*row), row.id()));
    Err(WriteError::ambiguous(format!(
        "both {first} and {second} have {}; give an Id",
        describe(tables, given)
    )))
}

/// Passes a column's value on, unless it is a reference to nothing.
pub fn by_id(tables: &Tables, column: &Column, value: Value) -> Result<Value> {
    // The record of a field is found under the spelling in which it is stored.
    if column == entity_particle::FULL_NAME
        && let Some((object, field)) = standard::split_field(value.text())
        && standard::former_spelling(object, field).is_some()
        && let Some(stored) = tables.field(object, field)
    {
        return Ok(stored.name().into());
    }
    let (Some(reference), Some(id)) = (column.reference(), value.id()) else {
        return Ok(value);
    };
    if tables.target(column, &value).is_some() {
        return Ok(value);
    }
    let id = id.to_string();
    let mut kinds = reference.to.iter().copied();
    let mut message = format!(
        "there is no {} with the id {:?}",
        either(reference.to),
        excerpt(&id)
    );
    if let Some(column) = kinds
        .find(|kind| !tables.named(*kind, &id).is_empty())
        .and_then(Kind::name_column)
    {
        message += &format!(
            "; did you mean \"{}\": {{\"{}\": {:?}}}?",
            reference.parent,
            column.name,
            excerpt(&id)
        );
    }
    Err(WriteError::no_target(message).on(column))
}

/// The records that have every given value. `None` where no given field could single one out.
pub fn matching<'t>(tables: &'t Tables, given: &Given<'_>) -> Option<Vec<Row<'t>>> {
    let kind = given.kind;
    let has_namespace = kind
        .namespace_column()
        .is_some_and(|column| given.get(column).is_some());
    let is_license = matches!(kind, Kind::UserLicense | Kind::PermissionSetLicense);
    let candidates = |(column, value): &(&'static Column, Value)| -> Option<Vec<Row<'t>>> {
        Some(match (column.ty, value) {
            (Type::Id, Value::Id(id)) => tables.by_id(kind, id).into_iter().collect(),
            (Type::Text, Value::Text(text)) if column.is_name && !has_namespace => {
                tables.named(kind, text)
            }
            (Type::Text, Value::Text(text)) if column.indexed => tables
                .with_text(column, text)
                .filter_map(|row| tables.row(row.handle()))
                .collect(),
            (Type::Text, Value::Text(_)) if is_license => tables.rows(kind).collect(),
            (Type::Reference(_), _)
                if kind == Kind::PermissionSet && column.targets() == [Kind::Profile] =>
            {
                tables.target(column, value)?.children(column).collect()
            }
            _ => return None,
        })
    };
    let mut rows = given
        .values
        .iter()
        .filter(|_| given.switches.is_empty())
        .find_map(candidates)?;
    rows.retain(|row| {
        given
            .values
            .iter()
            .all(|(column, _)| agrees(given, *row, column))
    });
    Some(rows)
}

pub fn either(kinds: &[Kind]) -> String {
    kinds
        .iter()
        .map(|kind| kind.name())
        .collect::<Vec<_>>()
        .join(" or ")
}

/// The given fields that identify a record, as in `Parent "Sales" and SobjectType "Account"`.
pub fn describe(tables: &Tables, given: &Given<'_>) -> String {
    let identifies = |column: &Column| column.in_key || column.indexed || column.ty == Type::Id;
    let has_key = given.values.iter().any(|(column, _)| identifies(column));
    let parts = given
        .values
        .iter()
        .filter(|(column, _)| identifies(column) || !has_key)
        .filter_map(|(column, value)| {
            let (label, text) = match (column.reference(), value) {
                (Some(reference), _) => {
                    (reference.parent, tables.target(column, value)?.full_name())
                }
                (None, Value::Id(id)) => (column.name, id.to_string()),
                (None, Value::Text(text)) => (column.name, text.clone()),
                _ => return None,
            };
            Some(format!("{label} {:?}", excerpt(&text)))
        });
    parts.take(4).collect::<Vec<_>>().join(" and ")
}

pub fn suggest(error: WriteError, tables: &Tables, given: &Given<'_>) -> WriteError {
    let named = given
        .values
        .iter()
        .find_map(|(column, value)| match column.ty {
            Type::Picklist([kind]) if column.in_key => Some((*kind, value.text())),
            _ => column.is_name.then(|| (column.kind, value.text())),
        });
    let Some((kind, wanted)) = named.filter(|(kind, _)| tables.len(*kind) <= MAX_SUGGESTED_AMONG)
    else {
        return error;
    };
    if tables
        .named(kind, wanted)
        .iter()
        .any(|row| name::same(&row.full_name(), wanted))
    {
        return error;
    }
    if kind == Kind::User {
        let usernames = tables.rows(kind).map(|row| row.full_name());
        return WriteError {
            nearest_user: name::nearest(excerpt(wanted), usernames),
            ..error
        };
    }
    match tables.named(kind, wanted).first() {
        Some(row) => WriteError {
            message: format!("{}; did you mean {:?}?", error.message, row.full_name()),
            ..error
        },
        None => error.suggest(wanted, tables.rows(kind).map(|row| row.full_name())),
    }
}
