//! Records over gRPC and REST.

mod reads;
mod rest;
mod writes;

use grantd::proto::v1::record_service_client::RecordServiceClient;
use grantd::proto::v1::{self, operation};
use prost_types::value::Kind;
use serde_json::Value as Json;
use tempfile::TempDir;
use tonic::Status;
use tonic::transport::Channel;
use tonic_types::StatusExt;

use crate::support::Server;

const SAMPLE: &str = include_str!("../../examples/org/org.yaml");

/// A server on a new store, seeded with an org.
struct Stored {
    server: Server,
    _folder: TempDir,
}

impl Stored {
    fn new(org: &str) -> Self {
        Self::with(org, &[])
    }

    fn with(org: &str, arguments: &[&str]) -> Self {
        let folder = TempDir::new().unwrap();
        let store = folder.path().join("store");
        let arguments = [&["--store", store.to_str().unwrap()], arguments].concat();
        Self {
            server: Server::from_yaml_with(org, arguments),
            _folder: folder,
        }
    }

    async fn records(&self) -> RecordServiceClient<Channel> {
        RecordServiceClient::new(self.server.channel().await)
    }

    async fn write(
        &self,
        operations: impl IntoIterator<Item = v1::Operation>,
    ) -> Result<v1::WriteResponse, Status> {
        let request = v1::WriteRequest {
            operations: operations.into_iter().collect(),
            ..Default::default()
        };
        self.records()
            .await
            .write(request)
            .await
            .map(tonic::Response::into_inner)
    }

    async fn page(
        &self,
        soql: &str,
        page_size: i32,
        token: &str,
    ) -> Result<v1::QueryResponse, Status> {
        let request = v1::QueryRequest {
            soql: soql.into(),
            page_size,
            page_token: token.into(),
            scope: None,
        };
        self.records()
            .await
            .query(request)
            .await
            .map(tonic::Response::into_inner)
    }

    async fn query(&self, soql: &str) -> Vec<Json> {
        self.page(soql, 0, "")
            .await
            .unwrap()
            .records
            .iter()
            .map(fields)
            .collect()
    }

    async fn id(&self, from: &str) -> String {
        let [record] = self
            .query(&format!("SELECT Id FROM {from}"))
            .await
            .try_into()
            .unwrap();
        record["Id"].as_str().unwrap().to_owned()
    }

    async fn may(&self, user: &str, access: v1::ObjectAccess, object: &str) -> bool {
        let (user, object) = (user.into(), object.into());
        let request = v1::CheckObjectRequest {
            user,
            object,
            access: access.into(),
            ..Default::default()
        };
        self.server
            .authz()
            .await
            .check_object(request)
            .await
            .unwrap()
            .into_inner()
            .allowed
    }
}

fn op(action: fn(v1::Record) -> operation::Kind, type_name: &str, fields: Json) -> v1::Operation {
    let Some(Kind::StructValue(fields)) = value(fields).kind else {
        panic!("not an object")
    };
    v1::Operation {
        kind: Some(action(v1::Record {
            r#type: type_name.into(),
            fields: Some(fields),
        })),
    }
}

fn value(json: Json) -> prost_types::Value {
    match json {
        Json::Null => Kind::NullValue(0).into(),
        Json::Bool(flag) => flag.into(),
        Json::Number(number) => number.as_f64().unwrap().into(),
        Json::String(text) => text.into(),
        Json::Array(items) => Vec::from_iter(items.into_iter().map(value)).into(),
        Json::Object(fields) => std::collections::BTreeMap::from_iter(
            fields.into_iter().map(|(name, json)| (name, value(json))),
        )
        .into(),
    }
}

fn fields(record: &v1::Record) -> Json {
    fn json(kind: &Kind) -> Json {
        let inner = |value: &prost_types::Value| json(value.kind.as_ref().unwrap());
        match kind {
            Kind::NullValue(_) => Json::Null,
            Kind::BoolValue(flag) => (*flag).into(),
            Kind::NumberValue(number) => (*number as i64).into(),
            Kind::StringValue(text) => text.as_str().into(),
            Kind::ListValue(list) => list.values.iter().map(inner).collect(),
            Kind::StructValue(fields) => fields
                .fields
                .iter()
                .map(|(name, value)| (name.clone(), inner(value)))
                .collect(),
        }
    }
    record
        .fields
        .clone()
        .map_or(Json::Null, |fields| json(&Kind::StructValue(fields)))
}

/// Salesforce's code, and one entry of the metadata.
#[track_caller]
fn detail(status: &Status, key: &str) -> (String, String) {
    let mut info = status
        .get_details_error_info()
        .unwrap_or_else(|| panic!("no ErrorInfo in {status:?}"));
    (info.reason, info.metadata.remove(key).unwrap_or_default())
}
