//! `composite/sobjects`: many records in one request, with a result for each.

use std::sync::Arc;

use axum::Json;
use axum::response::{IntoResponse, Response};
use futures_util::future::join_all;
use serde::Deserialize;
use serde_json::{Value, json};

use super::call::{Call, items};
use super::errors::{Refusal, Result};
use super::writes::{deletion, external_id, saved, upsert_by};
use crate::model::{Id, Kind, name};
use crate::org::{Action, Fields, Operation, Org, Write, WriteError, Written};
use crate::server::Role;

/// As in Salesforce.
const MAX_RECORDS: usize = 200;

type Attempt<T> = std::result::Result<T, WriteError>;

/// A misspelt `allOrNone` must not pass for false.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "camelCase")]
struct Body {
    #[serde(default)]
    all_or_none: bool,
    records: Vec<Fields>,
}

fn type_of(record: &Fields) -> Option<&str> {
    record.get("attributes")?.get("type")?.as_str()
}

pub async fn save(call: &Call, action: Action) -> Result<Response> {
    let Body {
        all_or_none,
        records,
    } = call.json()?;
    let operation = |fields: Fields| {
        let type_name = type_of(&fields)
            .ok_or_else(|| WriteError::invalid_type("a record needs attributes.type"))?;
        Ok(Operation {
            action,
            type_name: type_name.to_owned(),
            fields,
        })
    };
    run(call, records.into_iter().map(operation), all_or_none, false).await
}

pub async fn upsert(call: &Call, kind: Kind, column: &str) -> Result<Response> {
    let (
        column,
        Body {
            all_or_none,
            records,
        },
    ) = (external_id(kind, column)?, call.json()?);
    let update_only = call.switch("updateOnly")?;
    let snapshot = call.snapshot(Role::Write).await?;
    let operation = |fields: Fields| {
        if type_of(&fields).is_some_and(|stated| !name::same(stated, kind.name())) {
            return Err(WriteError::invalid_type(format!(
                "the path says that every record is a {kind}"
            )));
        }
        upsert_by(snapshot.tables(), column, fields, update_only)
    };
    run(call, records.into_iter().map(operation), all_or_none, true).await
}

pub async fn delete(call: &Call) -> Result<Response> {
    let (ids, all_or_none) = (
        items(&call.required("ids", "MISSING_ARGUMENT")?),
        call.switch("allOrNone")?,
    );
    let snapshot = call.snapshot(Role::Write).await?;
    // Any text may be a user's id, so a prefix only says where to look first.
    let operation = |text: String| {
        let id = Id::new(&text);
        let mut kinds = id.kind().into_iter().chain(Kind::ALL.iter().copied());
        let kind = kinds.find(|kind| snapshot.tables().by_id(*kind, &id).is_some());
        kind.map(|kind| deletion(kind, &text))
            .ok_or_else(|| WriteError::not_found(format!("no record has the id {text:?}")))
    };
    run(call, ids.into_iter().map(operation), all_or_none, false).await
}

async fn run(
    call: &Call,
    operations: impl ExactSizeIterator<Item = Attempt<Operation>>,
    all_or_none: bool,
    is_upsert: bool,
) -> Result<Response> {
    let (org, count) = (call.writable_org()?, operations.len());
    if count > MAX_RECORDS {
        return Err(Refusal::bad_request(
            "EXCEEDED_ID_LIMIT",
            format!("one request may hold {MAX_RECORDS} records"),
        ));
    }
    let operations: Vec<_> = operations.collect();
    let attempts = match all_or_none {
        _ if operations.is_empty() => Vec::new(),
        true => vec![write(&org, operations).await],
        // They join the org's queue in order, and share its syncs.
        false => {
            join_all(
                operations
                    .into_iter()
                    .map(|operation| write(&org, vec![operation])),
            )
            .await
        }
    };
    call.caller.wrote_records(attempts.iter().flatten());
    let mut results = Vec::with_capacity(count);
    for attempt in attempts {
        match attempt {
            Ok(written) => results.extend(
                written
                    .outcomes
                    .iter()
                    .map(|outcome| saved(outcome, is_upsert)),
            ),
            Err(error) if !all_or_none => results.push(failed(&error)),
            Err(error) if error.operation.is_none() => return Err(error.into()),
            Err(error) => {
                let message =
                    "not written, because another record was refused and allOrNone is true";
                let other = WriteError {
                    code: "ALL_OR_NONE_OPERATION_ROLLED_BACK",
                    ..WriteError::not_allowed(message)
                };
                results.extend((0..count).map(|index| {
                    failed(if error.operation == Some(index) {
                        &error
                    } else {
                        &other
                    })
                }));
            }
        }
    }
    Ok(Json(results).into_response())
}

async fn write(org: &Arc<Org>, operations: Vec<Attempt<Operation>>) -> Attempt<Written> {
    let numbered = operations.into_iter().enumerate();
    let operations = numbered.map(|(index, operation)| {
        operation.map_err(|error| WriteError {
            operation: Some(index),
            ..error
        })
    });
    let operations = operations.collect::<Attempt<_>>()?;
    org.write(Write {
        operations,
        ..Write::default()
    })
    .await
}

fn failed(error: &WriteError) -> Value {
    json!({ "success": false, "errors": [{ "statusCode": error.code, "message": error.message, "fields": error.fields }] })
}
