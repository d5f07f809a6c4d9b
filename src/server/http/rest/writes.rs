//! Create, update, upsert and delete of one record.

use axum::Json;
use axum::response::{IntoResponse, Response};
use http::header::LOCATION;
use http::{HeaderName, StatusCode};
use serde_json::{Value, json};

use super::call::Call;
use super::errors::{Refusal, Result};
use super::reads::{no_record, only};
use crate::model::{Column, Id, Kind, Type, name};
use crate::query;
use crate::server::http::json::{EPOCH, REVISION};
use crate::service::Writer;
use crate::tables::Tables;
use crate::write::{Action, Effect, Fields, Operation, Outcome, Write, WriteError, Written};

pub fn operation(action: Action, kind: Kind, fields: Fields) -> Operation {
    Operation {
        action,
        type_name: kind.name().to_owned(),
        fields,
    }
}

pub fn deletion(kind: Kind, id: &str) -> Operation {
    operation(
        Action::Delete,
        kind,
        Fields::from_iter([("Id".to_owned(), id.into())]),
    )
}

/// Salesforce's SaveResult, or its UpsertResult.
pub fn saved(outcome: &Outcome, is_upsert: bool) -> Value {
    let id = Some(&outcome.id).filter(|id| !id.is_empty());
    if is_upsert {
        return json!({ "id": id, "success": true, "errors": [], "created": outcome.effect == Effect::Created });
    }
    json!({ "id": id, "success": true, "errors": [] })
}

/// Salesforce's bodies have no place for the revision, so it goes into headers.
pub fn position(written: &Written) -> [(HeaderName, u64); 2] {
    [(REVISION, written.revision), (EPOCH, written.epoch)]
}

async fn write(
    writer: &Writer<'_>,
    operation: Operation,
    respond: impl FnOnce(&Outcome) -> Response,
) -> Result<Response> {
    let write = Write {
        operations: vec![operation],
        ..Write::default()
    };
    let written = writer.write(write).await?;
    let outcome = written.outcomes.first();
    let outcome = outcome.ok_or_else(|| WriteError::internal("the write has no outcome"))?;
    Ok((position(&written), respond(outcome)).into_response())
}

fn no_content(_: &Outcome) -> Response {
    StatusCode::NO_CONTENT.into_response()
}

fn reply(call: &Call, outcome: &Outcome, is_upsert: bool) -> Response {
    let body = Json(saved(outcome, is_upsert));
    if outcome.effect != Effect::Created {
        return body.into_response();
    }
    let location = call
        .links()
        .url(outcome.kind, &outcome.id)
        .map(|url| match call.org.as_str() {
            "" => [(LOCATION, url)],
            org => [(LOCATION, format!("/orgs/{org}{url}"))],
        });
    (StatusCode::CREATED, location, body).into_response()
}

/// The body, with the field that the path gives. The body may repeat that field, but not contradict it.
fn body_with(call: &Call, column: &Column, value: &str) -> Result<Fields> {
    let mut fields: Fields = call.json()?;
    let is_same = |given: &str| match column.ty {
        Type::Id | Type::Reference(_) => Id::new(given) == Id::new(value),
        _ => column.same_text(given, value),
    };
    if fields
        .iter()
        .any(|(key, given)| name::same(key, column.name) && !given.as_str().is_some_and(is_same))
    {
        return Err(Refusal::bad_request(
            "INVALID_FIELD",
            format!("the path and the body disagree on {}", column.name),
        ));
    }
    fields.retain(|key, _| !name::same(key, column.name));
    fields.insert(column.name.to_owned(), value.into());
    Ok(fields)
}

pub async fn create(call: &Call, kind: Kind) -> Result<Response> {
    let operation = operation(Action::Create, kind, call.json()?);
    let writer = call.writer().await?;
    write(&writer, operation, |outcome| reply(call, outcome, false)).await
}

pub async fn update(call: &Call, kind: Kind, id: &str) -> Result<Response> {
    let operation = operation(Action::Update, kind, body_with(call, kind.id_column(), id)?);
    write(&call.writer().await?, operation, no_content).await
}

pub async fn delete(call: &Call, kind: Kind, column: &str, value: &str) -> Result<Response> {
    let writer = call.writer().await?;
    let id = only(
        writer.snapshot()?.tables(),
        kind,
        column,
        value,
        &call.links(),
    )?;
    let id = id.ok_or_else(|| no_record(kind, column, value))?;
    write(&writer, deletion(kind, &id.to_string()), no_content).await
}

pub async fn upsert(call: &Call, kind: Kind, column: &str, value: &str) -> Result<Response> {
    let column = external_id(kind, column)?;
    let fields = body_with(call, column, value)?;
    let update_only = call.switch("updateOnly")?;
    let writer = call.writer().await?;
    let operation = upsert_by(writer.snapshot()?.tables(), column, fields, update_only)?;
    write(&writer, operation, |outcome| reply(call, outcome, true)).await
}

/// An upsert may go by the id, by an indexed text, or by any column of the natural key.
pub fn external_id(kind: Kind, wanted: &str) -> Result<&'static Column> {
    let usable = || {
        kind.columns()
            .iter()
            .filter(|column| column.in_key || column.indexed || column.ty == Type::Id)
    };
    usable()
        .find(|column| name::same(column.name, wanted))
        .ok_or_else(|| {
            let names: Vec<_> = usable().map(|column| column.name).collect();
            Refusal::not_found(format!(
                "{wanted:?} is not an external id of {kind}; use {}",
                names.join(" or ")
            ))
        })
}

/// The operation that upserts the record which `column` names, whatever else `fields` could name.
pub fn upsert_by(
    tables: &Tables,
    column: &Column,
    mut fields: Fields,
    update_only: bool,
) -> std::result::Result<Operation, WriteError> {
    let given = |wanted: &str| {
        fields
            .iter()
            .find(|(key, value)| name::same(key, wanted) && !value.is_null())
    };
    let kind = column.kind;
    let has_id = given("Id").is_some();
    let value = given(column.name)
        .and_then(|(_, value)| value.as_str())
        .unwrap_or_default();
    let action = match column.ty {
        Type::Id if has_id => Action::Upsert,
        Type::Id => Action::Create,
        _ if has_id => {
            return Err(WriteError::invalid_field(format!(
                "an upsert by {} takes no Id",
                column.name
            )));
        }
        _ if column.in_key => Action::Upsert,
        _ if value.is_empty() => {
            return Err(WriteError::missing(format!(
                "{kind} needs {}, as text",
                column.name
            )));
        }
        _ => match query::lookup(tables, kind, column.name, value)
            .unwrap_or_default()
            .as_slice()
        {
            [] => Action::Create,
            [id] => {
                fields.retain(|key, _| !name::same(key, "Id"));
                fields.insert("Id".to_owned(), id.to_string().into());
                Action::Update
            }
            _ => {
                return Err(WriteError::ambiguous(format!(
                    "more than one {kind} has this {}",
                    column.name
                )));
            }
        },
    };
    match action {
        Action::Create if update_only => Err(WriteError::not_found(format!(
            "no {kind} has this {}",
            column.name
        ))),
        _ => Ok(operation(
            if update_only { Action::Update } else { action },
            kind,
            fields,
        )),
    }
}
