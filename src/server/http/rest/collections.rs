//! `composite/sobjects`: many records in one request, with a result for each.

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde::Deserialize;
use serde_json::{Value, json};

use super::call::{Call, items};
use super::errors::{Refusal, Result};
use super::writes::{deletion, external_id, position, saved, upsert_by};
use crate::model::{Id, Kind, name};
use crate::service::Writer;
use crate::write::{Action, Fields, Operation, Write, WriteError};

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
    let writer = call.writer().await?;
    run(
        &writer,
        records.into_iter().map(operation),
        all_or_none,
        false,
    )
    .await
}

pub async fn upsert(call: &Call, kind: Kind, column: &str) -> Result<Response> {
    let column = external_id(kind, column)?;
    let Body {
        all_or_none,
        records,
    } = call.json()?;
    let update_only = call.switch("updateOnly")?;
    let writer = call.writer().await?;
    let snapshot = writer.snapshot()?;
    let operation = |fields: Fields| {
        if type_of(&fields).is_some_and(|stated| !name::same(stated, kind.name())) {
            return Err(WriteError::invalid_type(format!(
                "the path says that every record is a {kind}"
            )));
        }
        upsert_by(snapshot.tables(), column, fields, update_only)
    };
    run(
        &writer,
        records.into_iter().map(operation),
        all_or_none,
        true,
    )
    .await
}

pub async fn delete(call: &Call) -> Result<Response> {
    let ids = items(&call.required("ids", "MISSING_ARGUMENT")?);
    let all_or_none = call.switch("allOrNone")?;
    let writer = call.writer().await?;
    let snapshot = writer.snapshot()?;
    // Any text may be a user's id, so a prefix only says where to look first.
    let operation = |text: String| {
        let id = Id::new(&text);
        let mut kinds = id.kind().into_iter().chain(Kind::ALL.iter().copied());
        let kind = kinds.find(|kind| snapshot.tables().by_id(*kind, &id).is_some());
        kind.map(|kind| deletion(kind, &text))
            .ok_or_else(|| WriteError::not_found(format!("no record has the id {text:?}")))
    };
    run(&writer, ids.into_iter().map(operation), all_or_none, false).await
}

async fn run(
    writer: &Writer<'_>,
    operations: impl ExactSizeIterator<Item = Attempt<Operation>>,
    all_or_none: bool,
    is_upsert: bool,
) -> Result<Response> {
    let count = operations.len();
    if count > MAX_RECORDS {
        return Err(Refusal::bad_request(
            "EXCEEDED_ID_LIMIT",
            format!("one request may hold {MAX_RECORDS} records"),
        ));
    }
    let operations: Vec<_> = operations.collect();
    let writes = if all_or_none && count > 0 {
        vec![as_write(operations)]
    } else {
        let singly = operations.into_iter().map(|operation| vec![operation]);
        singly.map(as_write).collect()
    };
    let attempts = writer.write_each(writes).await;
    let latest = attempts
        .iter()
        .flatten()
        .max_by_key(|written| written.revision);
    let position = latest.map(position);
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
    Ok((position, Json(results)).into_response())
}

fn as_write(operations: Vec<Attempt<Operation>>) -> Attempt<Write> {
    let mut write = Write::default();
    for (index, operation) in operations.into_iter().enumerate() {
        let placed = |error| WriteError {
            operation: Some(index),
            ..error
        };
        write.operations.push(operation.map_err(placed)?);
    }
    Ok(write)
}

fn failed(error: &WriteError) -> Value {
    json!({ "success": false, "errors": [{ "statusCode": error.code, "message": error.message, "fields": error.fields }] })
}
