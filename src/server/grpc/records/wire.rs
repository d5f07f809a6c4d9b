//! Between RecordService's messages and the types of writes and queries.

use prost_types::value::Kind as Wire;
use prost_types::{ListValue, NullValue, Struct, Value};
use serde_json::Value as Json;

use crate::proto::v1;
use crate::query::{Description, FieldDescription, JsonRecord};
use crate::write::{Action, Fields, Operation, Write, WriteError};

impl v1::Record {
    pub(crate) fn from_json(type_name: &str, fields: JsonRecord) -> Self {
        Self {
            r#type: type_name.to_owned(),
            fields: Some(to_struct(fields)),
        }
    }

    /// The fields. `None` if one holds what JSON cannot: read as null, it would clear a field such as ExpirationDate.
    pub(crate) fn into_json(self) -> Option<JsonRecord> {
        from_struct(self.fields.unwrap_or_default())
    }
}

pub fn write(request: v1::WriteRequest) -> Result<Write, WriteError> {
    let operations = request
        .operations
        .into_iter()
        .enumerate()
        .map(|(index, given)| {
            operation(given).map_err(|message| WriteError {
                operation: Some(index),
                ..WriteError::invalid_input(message)
            })
        });
    Ok(Write {
        // The service sets it from the caller.
        assigner: None,
        operations: operations.collect::<Result<_, _>>()?,
        if_revision: request.if_revision,
        request_id: request.request_id,
        validate_only: request.validate_only,
    })
}

fn operation(operation: v1::Operation) -> Result<Operation, &'static str> {
    use v1::operation::Kind;
    let (action, record) = match operation
        .kind
        .ok_or("an operation needs one of create, update, upsert and delete")?
    {
        Kind::Create(record) => (Action::Create, record),
        Kind::Update(record) => (Action::Update, record),
        Kind::Upsert(record) => (Action::Upsert, record),
        Kind::Delete(record) => (Action::Delete, record),
    };
    let type_name = record.r#type.clone();
    Ok(Operation {
        action,
        type_name,
        fields: record
            .into_json()
            .ok_or("a field's value is unset, NaN or infinite")?,
    })
}

fn from_struct(fields: Struct) -> Option<Fields> {
    fields
        .fields
        .into_iter()
        .map(|(name, value)| Some((name, from_value(value)?)))
        .collect()
}

fn from_value(value: Value) -> Option<Json> {
    Some(match value.kind? {
        Wire::NullValue(_) => Json::Null,
        Wire::BoolValue(flag) => flag.into(),
        Wire::StringValue(text) => text.into(),
        Wire::NumberValue(number) if number == number as i64 as f64 => (number as i64).into(),
        Wire::NumberValue(number) => serde_json::Number::from_f64(number)?.into(),
        Wire::StructValue(fields) => from_struct(fields)?.into(),
        Wire::ListValue(list) => list
            .values
            .into_iter()
            .map(from_value)
            .collect::<Option<Vec<_>>>()?
            .into(),
    })
}

/// The message has its own place for the type, so only nested records keep their `attributes`.
pub fn record(mut record: JsonRecord) -> v1::Record {
    let attributes = record.remove("attributes").unwrap_or_default();
    let type_name = attributes
        .get("type")
        .and_then(Json::as_str)
        .unwrap_or_default();
    v1::Record::from_json(type_name, record)
}

fn to_struct(fields: JsonRecord) -> Struct {
    Struct {
        fields: fields
            .into_iter()
            .map(|(name, value)| (name, to_value(value)))
            .collect(),
    }
}

fn to_value(json: Json) -> Value {
    let kind = match json {
        Json::Null => Wire::NullValue(NullValue::NullValue.into()),
        Json::Bool(flag) => Wire::BoolValue(flag),
        Json::String(text) => Wire::StringValue(text),
        Json::Number(number) => Wire::NumberValue(number.as_f64().unwrap_or_default()),
        Json::Object(fields) => Wire::StructValue(to_struct(fields)),
        Json::Array(items) => Wire::ListValue(ListValue {
            values: items.into_iter().map(to_value).collect(),
        }),
    };
    Value { kind: Some(kind) }
}

pub fn description(description: Description) -> v1::SObjectDescription {
    let children = description
        .children
        .iter()
        .map(|(name, column)| v1::ChildRelationship {
            relationship_name: (*name).to_owned(),
            child_type: column.kind.name().to_owned(),
            field: column.name.to_owned(),
        });
    v1::SObjectDescription {
        name: description.kind.name().to_owned(),
        key_prefix: description.kind.prefix().to_owned(),
        child_relationships: children.collect(),
        fields: description.fields.into_iter().map(field).collect(),
        natural_key: description
            .kind
            .natural_key()
            .map(|column| column.name.to_owned())
            .collect(),
    }
}

fn field(field: FieldDescription) -> v1::FieldDescription {
    v1::FieldDescription {
        name: field.name,
        r#type: field.ty.to_owned(),
        nillable: field.nillable,
        createable: field.createable,
        updateable: field.updateable,
        reference_to: field
            .reference_to
            .iter()
            .map(|kind| kind.name().to_owned())
            .collect(),
        relationship_name: field.relationship_name.unwrap_or_default().to_owned(),
    }
}
