//! An operation's JSON fields, read by the schema.

use serde_json::Value as Json;

use super::error::{Result, excerpt};
use super::given::{Given, switch_holder};
use super::locate::{self, describe, either, matching, only, suggest};
use super::{Fields, WriteError, values};
use crate::model::schema::{GRANT_TYPES, assignment, entity_access};
use crate::model::{Column, Kind, Type, Value, name};
use crate::tables::Tables;

pub fn parse<'a>(tables: &Tables, kind: Kind, fields: &'a Fields) -> Result<Given<'a>> {
    let mut given = Given {
        kind,
        values: Vec::new(),
        switches: Vec::new(),
        kept: None,
        lists: Vec::new(),
    };
    for (key, json) in fields.iter().filter(|(key, _)| *key != "attributes") {
        if let Some(column) = kind.column(key) {
            let value = values::parse(column, json)?;
            given.add(column, locate::by_id(tables, column, value)?)?;
        } else if let Some(column) = kind.parent(key) {
            given.add(
                column,
                by_fields(tables, column, json, entity_kind(column, fields))?,
            )?;
        } else if let Some(parent) = nested_lists(kind).find(|(list, _)| name::same(list, key)) {
            // Lists come before flags, since `PermissionSetTabSettings` starts as a flag's name does.
            given.lists.push((parent.1, json));
        } else if let Some((_, permission)) = switch_holder(kind).switch(key) {
            given.add_switch(key, permission, json)?;
        } else {
            return Err(unknown_field(tables, kind, key));
        }
    }
    given.name_group_for_aggregate(tables)?;
    Ok(given)
}

/// The id of the one record that a nested object such as `{"Name": "Sales"}` describes.
fn by_fields(
    tables: &Tables,
    column: &Column,
    json: &Json,
    only_kind: Option<Kind>,
) -> Result<Value> {
    let relationship = column
        .reference()
        .map_or(column.name, |reference| reference.parent);
    let fields = match json {
        Json::Null => return Ok(Value::Null),
        Json::Object(fields) => fields,
        _ => {
            return Err(values::wrong_type(
                relationship,
                "an object that holds a unique field",
                json,
            ));
        }
    };
    let stated = json
        .pointer("/attributes/type")
        .and_then(Json::as_str)
        .and_then(Kind::parse)
        .or(only_kind);
    let allowed = column
        .targets()
        .iter()
        .copied()
        .filter(|kind| stated.is_none_or(|stated| stated == *kind));
    let (mut kinds, others): (Vec<_>, Vec<_>) = allowed.partition(|kind| has_fields(*kind, fields));
    if kinds.is_empty() {
        // Reading the fields as this type says which of them is unknown.
        kinds.extend(others.first());
    }
    let descriptions = kinds
        .iter()
        .map(|kind| parse(tables, *kind, fields))
        .collect::<Result<Vec<_>>>()?;
    let Some(first) = descriptions.first() else {
        return Err(WriteError::no_target(format!(
            "{relationship} must be a {}",
            either(column.targets())
        ))
        .on(column));
    };
    let rows = descriptions
        .iter()
        .filter_map(|given| matching(tables, given))
        .reduce(|a, b| [a, b].concat());
    let rows = rows.ok_or_else(|| {
        let example = first
            .kind
            .name_column()
            .unwrap_or(first.kind.id_column())
            .name;
        WriteError::invalid_field(format!(
            "{relationship} needs a unique field, such as {example}"
        ))
        .on(column)
    })?;
    let row = only(rows, tables, first)
        .map_err(|error| error.on(column))?
        .ok_or_else(|| {
            let message = format!(
                "there is no {} with {}",
                either(&kinds),
                describe(tables, first)
            );
            suggest(WriteError::no_target(message).on(column), tables, first)
        })?;
    Ok(row.id().into())
}

fn has_fields(kind: Kind, fields: &Fields) -> bool {
    fields
        .keys()
        .all(|key| key == "attributes" || kind.column(key).or(kind.parent(key)).is_some())
}

fn nested_lists(kind: Kind) -> impl Iterator<Item = (&'static str, &'static Column)> {
    let parents = match kind {
        Kind::Profile => GRANT_TYPES.iter().map(|grant| grant.parent).collect(),
        Kind::User => vec![assignment::ASSIGNEE],
        _ => Vec::new(),
    };
    parents
        .into_iter()
        .filter_map(|column| Some((column.reference()?.children, column)))
}

/// A row's SetupEntityType tells where to look for its entity's name.
fn entity_kind(column: &Column, fields: &Fields) -> Option<Kind> {
    let (_, entity_type) = fields
        .iter()
        .find(|(key, _)| name::same(key, entity_access::ENTITY_TYPE.name))?;
    entity_type
        .as_str()
        .filter(|_| column == entity_access::ENTITY)
        .map(Kind::of_setup_entity)
}

fn unknown_field(tables: &Tables, kind: Kind, key: &str) -> WriteError {
    let (switches, columns): (Vec<_>, Vec<_>) = kind
        .columns()
        .iter()
        .partition(|column| column.ty == Type::Switches);
    let prefix = switches
        .first()
        .map(|column| column.name)
        .or((kind == Kind::Profile).then_some("Permissions"));
    let error =
        WriteError::invalid_field(format!("{kind} has no field {:?}", excerpt(key))).on_field(key);
    if let (Some(prefix), [known]) = (prefix, tables.named(Kind::UserPermission, key).as_slice()) {
        return WriteError {
            message: format!(
                "{}; did you mean \"{prefix}{}\"?",
                error.message,
                known.name()
            ),
            ..error
        };
    }
    let parents = columns
        .iter()
        .filter_map(|column| column.reference())
        .map(|reference| reference.parent);
    let names = columns
        .iter()
        .map(|column| column.name)
        .chain(parents)
        .chain(nested_lists(kind).map(|(list, _)| list));
    let flags = prefix.into_iter().flat_map(|prefix| {
        tables
            .rows(Kind::UserPermission)
            .map(move |permission| format!("{prefix}{}", permission.name()))
    });
    error.suggest(key, names.map(str::to_owned).chain(flags))
}
