//! The OpenAPI 3.1 document of the JSON routes, generated from the protos and the table of RPCs.

use std::sync::LazyLock;

use axum::{Router, routing};
use http::header::CONTENT_TYPE;
use prost_reflect::{
    EnumDescriptor, FieldDescriptor, FileDescriptor, Kind, MessageDescriptor, MethodDescriptor,
};
use serde_json::{Map, Value, json};

use super::rpc;
use crate::server::guard::Need;

pub const PATH: &str = "/openapi.json";
const ERROR_SCHEMA: &str = "Error";

static DOCUMENT: LazyLock<String> = LazyLock::new(|| format!("{:#}\n", document()));

pub fn router() -> Router {
    let respond = async || ([(CONTENT_TYPE, "application/json")], DOCUMENT.as_str());
    Router::new().route(PATH, routing::get(respond))
}

fn document() -> Value {
    let mut schemas = Schemas::default();
    let mut paths = Map::new();
    for (rpc, _) in rpc::all() {
        if let Some(method) = rpc::descriptor(rpc) {
            let operation = operation(&method, rpc.need, &mut schemas);
            paths.insert(rpc.path.to_owned(), json!({ "post": operation }));
        }
    }
    schemas.0.insert(ERROR_SCHEMA.to_owned(), error_schema());
    json!({
        "openapi": "3.1.0",
        "info": { "title": "grantd", "version": env!("CARGO_PKG_VERSION") },
        "paths": paths,
        // A server without a callers file needs no token.
        "security": [{ "token": [] }, {}],
        "components": {
            "schemas": schemas.0,
            "securitySchemes": { "token": { "type": "http", "scheme": "bearer" } },
        },
    })
}

fn operation(method: &MethodDescriptor, need: Need, schemas: &mut Schemas) -> Value {
    let mut description = comment(&method.parent_file(), method.path());
    if let Need::Role(role) = need {
        description += &format!("\n\nIt needs the role `{}`.", role.name());
    }
    let content = |schema: Value| json!({ "application/json": { "schema": schema } });
    json!({
        "operationId": method.name(),
        "tags": [method.parent_service().name()],
        "description": description,
        "requestBody": { "required": true, "content": content(schemas.message(&method.input())) },
        "responses": {
            "200": { "description": "The answer.", "content": content(schemas.message(&method.output())) },
            "default": { "description": "No answer. Callers should deny.", "content": content(reference(ERROR_SCHEMA)) },
        },
    })
}

/// The named schemas. Each method gives a type's schema, and adds those that it refers to.
#[derive(Default)]
struct Schemas(Map<String, Value>);

impl Schemas {
    fn message(&mut self, message: &MessageDescriptor) -> Value {
        match message.full_name() {
            "google.protobuf.Timestamp" => {
                return json!({ "type": "string", "format": "date-time" });
            }
            "google.protobuf.Duration" => return json!({ "type": "string", "examples": ["1.5s"] }),
            "google.protobuf.Struct" => {
                return json!({ "type": "object", "additionalProperties": true });
            }
            "google.protobuf.Value" => return json!({}),
            _ => {}
        }
        let name = short_name(message.full_name(), message.package_name());
        if !self.0.contains_key(name) {
            // The name goes in first, so that a message that holds itself ends the recursion.
            self.0.insert(name.to_owned(), Value::Null);
            let mut properties = Map::new();
            for field in message.fields() {
                properties.insert(field.json_name().to_owned(), self.field(&field));
            }
            let schema = json!({ "type": "object", "properties": properties });
            let description = comment(&message.parent_file(), message.path());
            self.0
                .insert(name.to_owned(), described(schema, description));
        }
        reference(name)
    }

    fn field(&mut self, field: &FieldDescriptor) -> Value {
        let schema = match field.kind() {
            Kind::Message(entry) if field.is_map() => {
                let values = self.value(&entry.map_entry_value_field().kind());
                json!({ "type": "object", "additionalProperties": values })
            }
            kind if field.is_list() => json!({ "type": "array", "items": self.value(&kind) }),
            kind => self.value(&kind),
        };
        let mut description = comment(&field.parent_file(), field.path());
        if let Some(oneof) = field.containing_oneof()
            && oneof.fields().len() > 1
        {
            let names = Vec::from_iter(oneof.fields().map(|field| field.json_name().to_owned()));
            description += &format!(" Set only one of {}.", names.join(", "));
        }
        described(schema, description)
    }

    fn value(&mut self, kind: &Kind) -> Value {
        let typed = |name: &str, format: &str| json!({ "type": name, "format": format });
        match kind {
            Kind::Message(message) => self.message(message),
            Kind::Enum(values) => self.enumeration(values),
            Kind::Bool => json!({ "type": "boolean" }),
            Kind::String => json!({ "type": "string" }),
            Kind::Bytes => json!({ "type": "string", "contentEncoding": "base64" }),
            Kind::Double | Kind::Float => json!({ "type": "number" }),
            Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => typed("integer", "int32"),
            Kind::Uint32 | Kind::Fixed32 => typed("integer", "uint32"),
            // A JSON number does not hold 64 bits in every language.
            Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => typed("string", "int64"),
            Kind::Uint64 | Kind::Fixed64 => typed("string", "uint64"),
        }
    }

    fn enumeration(&mut self, values: &EnumDescriptor) -> Value {
        let name = short_name(values.full_name(), values.package_name());
        let names = Vec::from_iter(values.values().map(|value| value.name().to_owned()));
        let schema = json!({ "type": "string", "enum": names });
        let description = comment(&values.parent_file(), values.path());
        self.0
            .insert(name.to_owned(), described(schema, description));
        reference(name)
    }
}

fn error_schema() -> Value {
    let text = |description: &str| json!({ "type": "string", "description": description });
    json!({
        "type": "object",
        "required": ["code", "message"],
        "properties": {
            "code": text("The name of the gRPC status code, such as NOT_FOUND."),
            "message": text("A sentence for a person."),
            "reason": text("For a write or a query: Salesforce's code, such as DUPLICATE_VALUE."),
            "metadata": {
                "type": "object",
                "additionalProperties": { "type": "string" },
                "description": "The place of the fault: operation and fields, or line and column.",
            },
        },
    })
}

fn short_name<'a>(full_name: &'a str, package: &str) -> &'a str {
    full_name.get(package.len() + 1..).unwrap_or(full_name)
}

fn reference(name: &str) -> Value {
    json!({ "$ref": format!("#/components/schemas/{name}") })
}

fn described(mut schema: Value, description: String) -> Value {
    if let Some(members) = schema.as_object_mut()
        && !description.is_empty()
    {
        members.insert("description".to_owned(), description.trim().into());
    }
    schema
}

/// The comment above a declaration, as one line.
fn comment(file: &FileDescriptor, path: &[i32]) -> String {
    let Some(source) = &file.file_descriptor_proto().source_code_info else {
        return String::new();
    };
    let location = source
        .location
        .iter()
        .find(|location| location.path == path);
    let text = location.map_or("", |location| location.leading_comments());
    Vec::from_iter(text.split_whitespace()).join(" ")
}
