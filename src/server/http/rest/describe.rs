//! What clients read to find their way: versions, resources and record types.

use std::ops::RangeInclusive;

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde_json::{Map, Value, json};

use super::call::Call;
use super::errors::Result;
use crate::model::{Kind, Type};
use crate::query::FieldDescription;

/// From Summer '14 on.
const VERSIONS: RangeInclusive<u32> = 31..=67;

pub fn versions() -> Response {
    let version = |number: u32| {
        let season = match number % 3 {
            0 => "Spring",
            1 => "Summer",
            _ => "Winter",
        };
        let label = format!("{season} '{}", (number + 13) / 3);
        json!({ "label": label, "url": format!("/services/data/v{number}.0"), "version": format!("{number}.0") })
    };
    Json(VERSIONS.map(version).collect::<Vec<_>>()).into_response()
}

pub fn resources(call: &Call) -> Response {
    let resource = |name: &str| (name.to_owned(), format!("{}/{name}", call.base).into());
    Json(Map::from_iter(
        ["query", "queryAll", "search", "sobjects"].map(resource),
    ))
    .into_response()
}

pub async fn global(call: &Call) -> Result<Response> {
    let mut kinds = Kind::ALL.to_vec();
    kinds.sort_by_key(|kind| kind.name());
    let sobjects: Vec<_> = kinds
        .into_iter()
        .map(|kind| summary(kind, &call.base))
        .collect();
    call.answer(move |_, _| {
        Ok(json!({ "encoding": "UTF-8", "maxBatchSize": 200, "sobjects": sobjects }))
    })
    .await
}

pub async fn basic(call: &Call, kind: Kind) -> Result<Response> {
    let summary = summary(kind, &call.base);
    call.answer(move |_, _| Ok(json!({ "objectDescribe": summary, "recentItems": [] })))
        .await
}

pub async fn full(call: &Call, kind: Kind) -> Result<Response> {
    let mut summary = summary(kind, &call.base);
    call.answer(move |view, _| {
        let description = view.describe(kind)?;
        let children = description.children.iter().map(|(name, column)| {
            json!({ "childSObject": column.kind.name(), "field": column.name, "relationshipName": name })
        });
        if let Some(summary) = summary.as_object_mut() {
            summary.insert("fields".to_owned(), description.fields.iter().map(field).collect());
            summary.insert("childRelationships".to_owned(), children.collect());
            summary.insert("recordTypeInfos".to_owned(), json!([]));
        }
        Ok(summary)
    })
    .await
}

fn summary(kind: Kind, base: &str) -> Value {
    let url = format!("{base}/sobjects/{kind}");
    json!({
        "name": kind.name(),
        "label": kind.name(),
        "labelPlural": kind.name(),
        "keyPrefix": kind.prefix(),
        "custom": false,
        "customSetting": false,
        "createable": true,
        "updateable": kind.columns().iter().any(|column| column.updateable),
        "deletable": true,
        "undeletable": false,
        "queryable": true,
        "retrieveable": true,
        "searchable": kind.name_column().is_some(),
        "replicateable": false,
        "layoutable": false,
        "triggerable": false,
        "deprecatedAndHidden": false,
        "urls": { "sobject": url, "describe": format!("{url}/describe"), "rowTemplate": format!("{url}/{{ID}}") },
    })
}

fn field(field: &FieldDescription) -> Value {
    let column = field.column;
    json!({
        "name": field.name,
        "label": field.name,
        "type": field.ty,
        "nillable": field.nillable,
        "createable": field.createable,
        "updateable": field.updateable,
        "defaultedOnCreate": field.default.is_some() || column.ty == Type::Id,
        "defaultValue": field.default,
        "idLookup": column.indexed || column.ty == Type::Id,
        "externalId": column.indexed,
        "nameField": column.is_name,
        "filterable": true,
        "sortable": true,
        "groupable": true,
        "custom": field.name.ends_with("__c"),
        "calculated": false,
        "picklistValues": [],
        "referenceTo": field.reference_to.iter().map(|kind| kind.name()).collect::<Vec<_>>(),
        "relationshipName": field.relationship_name,
        "polymorphicForeignKey": field.reference_to.len() > 1,
    })
}
