//! One JSON value, as its column's type.

use jiff::Timestamp;
use serde_json::Value as Json;

use super::error::{Result, excerpt};
use super::{Fields, WriteError, names};
use crate::model::criteria::{self, Item};
use crate::model::schema::{entity_particle, sharing_rule};
use crate::model::{Column, Id, Kind, Millis, Type, Value, name, standard};

/// The longest label or description, in bytes. Salesforce stops at 255 characters.
const MAX_TEXT: usize = 4_096;
/// The longest list of names, in bytes.
const MAX_LIST: usize = 256 * 1024;

/// A reference is read as an id, without a look at whether it names anything.
pub fn parse(column: &'static Column, json: &Json) -> Result<Value> {
    let wrong = |wanted: &str| wrong_type(column.name, wanted, json);
    match (column.ty, json) {
        // Null would have to mean the default, and IsActive defaults to true.
        (Type::Bool, Json::Null) if column.default.is_some() => Err(wrong("true or false")),
        (Type::Bool, _) => boolean(column.name, json).map(Value::from),
        (_, Json::Null) => Ok(Value::Null),
        (Type::DateTime, _) => json
            .as_str()
            .and_then(time)
            .map(Value::Time)
            .ok_or_else(|| wrong("a time such as 2027-04-03T17:00:00Z")),
        (Type::Text, Json::Array(_)) if column == sharing_rule::CRITERIA => {
            let items: Vec<Item> = serde_json::from_value(json.clone()).map_err(|_| {
                wrong("a list of objects with field, operation and value, all text")
            })?;
            string(column, &criteria::to_cell(&items))
        }
        (Type::List, Json::Array(items)) => {
            let items = items.iter().map(Json::as_str).collect::<Option<Vec<_>>>();
            list(
                column,
                &items.ok_or_else(|| wrong("a list of names"))?.join(";"),
            )
        }
        (_, Json::String(text)) if text.is_empty() => Ok(Value::Null),
        (Type::List, Json::String(text)) => list(column, text),
        (_, Json::String(text)) => string(column, text),
        (Type::Reference(reference), _) => Err(wrong(&format!(
            "an id (other fields go under {})",
            reference.parent
        ))),
        _ => Err(wrong("text")),
    }
}

pub fn boolean(field: &str, json: &Json) -> Result<Option<bool>> {
    match json {
        Json::Null => Ok(None),
        Json::Bool(flag) => Ok(Some(*flag)),
        Json::String(text) if text.eq_ignore_ascii_case("true") => Ok(Some(true)),
        Json::String(text) if text.eq_ignore_ascii_case("false") => Ok(Some(false)),
        _ => Err(wrong_type(field, "true or false", json)),
    }
}

/// Visits each record of a nested list: a plain one, or a child query's result. `parent` leads from
/// those records to the one that holds the list.
pub fn each_record(
    parent: &Column,
    list: &Json,
    mut visit: impl FnMut(&Fields) -> Result<()>,
) -> Result<()> {
    let name = parent
        .reference()
        .map_or("", |reference| reference.children);
    let items = match list.get("records").unwrap_or(list) {
        Json::Array(items) if list.get("done") != Some(&Json::Bool(false)) => items.as_slice(),
        Json::Null => &[],
        _ => return Err(wrong_type(name, "the whole list of records", list)),
    };
    for (position, item) in items.iter().enumerate() {
        let visited = match item.as_object() {
            Some(fields) => visit(fields),
            None => Err(wrong_type(parent.kind.name(), "a record", item)),
        };
        visited.map_err(|error| WriteError {
            message: format!("{name}[{position}]: {}", error.message),
            ..error
        })?;
    }
    Ok(())
}

pub fn wrong_type(field: &str, wanted: &str, json: &Json) -> WriteError {
    let message = format!(
        "{} must be {wanted}, not {}",
        excerpt(field),
        excerpt(&json.to_string())
    );
    WriteError::invalid_value(message).on_field(field)
}

/// A time with its offset, or a date, which means its start in UTC.
pub fn time(text: &str) -> Option<Millis> {
    let moment = text
        .parse()
        .or_else(|_| format!("{text}T00:00:00Z").parse());
    moment.ok().map(Timestamp::as_millisecond)
}

fn check_length(column: &Column, text: &str, limit: usize) -> Result<()> {
    if text.len() <= limit {
        return Ok(());
    }
    Err(WriteError::too_long(format!(
        "{} has {} bytes, and the limit is {limit}",
        column.name,
        text.len()
    ))
    .on(column))
}

fn list(column: &Column, text: &str) -> Result<Value> {
    check_length(column, text, MAX_LIST)?;
    let items: Vec<_> = standard::list_items(text).collect();
    // A rule's lists hold items such as `role:East`, which are checked with the whole rule.
    let holds_api_names = column.kind != Kind::SharingRule;
    if holds_api_names && let Some(item) = items.iter().find(|item| !names::is_identifier(item)) {
        let message = format!(
            "{:?} in {} is not an API name; separate names with \";\"",
            excerpt(item),
            column.name
        );
        return Err(WriteError::integrity(message).on(column));
    }
    // A list of no objects allows none, where null allows all.
    Ok(if items.is_empty() {
        ";".into()
    } else {
        items.join(";").into()
    })
}

fn string(column: &Column, text: &str) -> Result<Value> {
    let identifies = column.ty != Type::Text || column.in_key || column.indexed;
    check_length(
        column,
        text,
        if identifies {
            name::MAX_LENGTH
        } else if column == sharing_rule::CRITERIA {
            MAX_LIST
        } else {
            MAX_TEXT
        },
    )?;
    if matches!(column.ty, Type::Id | Type::Reference(_)) {
        return Ok(Id::new(text).into());
    }
    if column.targets() != [Kind::EntityParticle] && column != entity_particle::FULL_NAME {
        return Ok(text.into());
    }
    let (object, field) = standard::split_field(text).ok_or_else(|| {
        WriteError::integrity(format!(
            "{} must be written as Object.Field, not {:?}",
            column.name,
            excerpt(text)
        ))
        .on(column)
    })?;
    Ok(format!("{object}.{}", standard::canonical_field(object, field)).into())
}
