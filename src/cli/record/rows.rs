//! Reads the rows that `--record` and `--related` give as JSON.

use std::fs::File;

use anyhow::{Context, Result, bail};
use prost_types::value::Kind;
use serde_json::Value as Json;

use crate::format::{LoadError, read_unicode};
use crate::proto::v1;

/// As much as one request to a server can hold.
const MAX_FILE_BYTES: u64 = 4 << 20;

pub fn record(object: &str, argument: &str) -> Result<v1::Row> {
    parse(argument)
        .and_then(|json| row(object, &json))
        .context("--record")
}

pub fn related(argument: &str) -> Result<Vec<v1::Row>> {
    let read = || {
        let Json::Object(by_object) = parse(argument)? else {
            bail!("must name each row's object, as in {{\"CaseShare\": [{{\"CaseId\": \"1\"}}]}}");
        };
        let mut rows = Vec::new();
        for (object, json) in &by_object {
            let list = json
                .as_array()
                .map_or(std::slice::from_ref(json), Vec::as_slice);
            for fields in list {
                rows.push(row(object, fields).context(object.clone())?);
            }
        }
        Ok(rows)
    };
    read().context("--related")
}

fn parse(argument: &str) -> Result<Json> {
    let Some(path) = argument.strip_prefix('@') else {
        return serde_json::from_str(argument).context("is neither JSON nor @FILE");
    };
    let text = File::open(path).map_err(LoadError::from);
    let text = text.and_then(|file| read_unicode(file, MAX_FILE_BYTES));
    let text = text.map_err(|error| error.in_file(path))?;
    serde_json::from_str(&text).with_context(|| format!("{path} is not JSON"))
}

fn row(object: &str, json: &Json) -> Result<v1::Row> {
    let Json::Object(given) = json else {
        bail!("a record must be a JSON object, as in {{\"OwnerId\": \"17\"}}");
    };
    let mut fields = prost_types::Struct::default();
    for (name, value) in given {
        let kind = match value {
            Json::Null => Kind::NullValue(0),
            Json::Bool(flag) => Kind::BoolValue(*flag),
            // As text, a large integer id keeps all of its digits.
            Json::Number(number) => Kind::StringValue(number.to_string()),
            Json::String(text) => Kind::StringValue(text.clone()),
            // A query's result has `attributes` and nested parents, which no rule reads.
            Json::Array(_) | Json::Object(_) => continue,
        };
        fields
            .fields
            .insert(name.clone(), prost_types::Value { kind: Some(kind) });
    }
    Ok(v1::Row {
        object: object.to_owned(),
        fields: Some(fields),
        ..v1::Row::default()
    })
}
