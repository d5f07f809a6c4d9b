//! Query, search and retrieve.

use axum::Json;
use axum::response::Response;
use http::{Method, StatusCode};
use serde::Deserialize;
use serde_json::json;

use super::call::{Call, items};
use super::errors::{Refusal, Result};
use crate::model::{Id, Kind};
use crate::query::{self, ErrorCode, Links};
use crate::service::QueryRequest;
use crate::tables::Tables;

pub async fn query(call: &Call, token: &str) -> Result<Response> {
    let soql = if token.is_empty() {
        call.required("q", ErrorCode::MalformedQuery.name())?
    } else {
        String::new()
    };
    if token.is_empty() && call.switch("columns")? {
        return call
            .answer(move |view, _| Ok(view.column_metadata(&soql)?))
            .await;
    }
    let page_token = token.to_owned();
    let page_size = batch_size(call);
    call.answer(move |view, links| {
        let (page, _) = view.query(&QueryRequest {
            soql: &soql,
            page_token: &page_token,
            page_size,
            links,
        })?;
        Ok(links.result(page.total, page.records, page.next))
    })
    .await
}

/// `Sforce-Query-Options: batchSize=200`. It is a hint, so one that cannot be read is ignored.
fn batch_size(call: &Call) -> Option<usize> {
    let options = call
        .headers
        .get("sforce-query-options")?
        .to_str()
        .ok()?
        .split([',', ';']);
    let (_, size) = options
        .filter_map(|option| option.split_once('='))
        .find(|(name, _)| name.trim().eq_ignore_ascii_case("batchSize"))?;
    size.trim().parse().ok().filter(|size| *size > 0)
}

pub async fn search(call: &Call) -> Result<Response> {
    let sosl = call.required("q", ErrorCode::MalformedSearch.name())?;
    call.answer(move |view, links| Ok(json!({ "searchRecords": view.search(&sosl, links)? })))
        .await
}

/// The one record that an id or an external id names. Several are listed, under status 300.
pub fn only(
    tables: &Tables,
    kind: Kind,
    column: &str,
    value: &str,
    links: &Links,
) -> Result<Option<Id>> {
    let mut ids = query::lookup(tables, kind, column, value)?;
    if ids.len() > 1 {
        let urls: Vec<_> = ids
            .iter()
            .map(|id| links.url(kind, &id.to_string()))
            .collect();
        return Err(Refusal::new((StatusCode::MULTIPLE_CHOICES, Json(urls))));
    }
    Ok(ids.pop())
}

pub fn no_record(kind: Kind, column: &str, value: &str) -> Refusal {
    Refusal::not_found(format!("there is no {kind} with {column} {value:?}"))
}

pub async fn one(call: &Call, kind: Kind, column: &str, value: &str) -> Result<Response> {
    let column = column.to_owned();
    let value = value.to_owned();
    let fields = items(call.parameter("fields").unwrap_or_default());
    call.answer(move |view, links| {
        let id = only(view.snapshot.tables(), kind, &column, &value, links)?;
        let ids = Vec::from_iter(id.map(|id| id.to_string()));
        let record = view.retrieve(kind, &ids, &fields, links)?.pop().flatten();
        record
            .map(Into::into)
            .ok_or_else(|| no_record(kind, &column, &value))
    })
    .await
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Wanted {
    ids: Vec<String>,
    #[serde(default)]
    fields: Vec<String>,
}

pub async fn many(call: &Call, kind: Kind) -> Result<Response> {
    let Wanted { ids, fields } = if call.method == Method::POST {
        call.json()?
    } else {
        let ids = items(&call.required("ids", "MISSING_ARGUMENT")?);
        Wanted {
            ids,
            fields: items(call.parameter("fields").unwrap_or_default()),
        }
    };
    call.answer(move |view, links| Ok(view.retrieve(kind, &ids, &fields, links)?.into()))
        .await
}
