//! The embedded store, and the orgs in it, through the built binary.

mod crashes;
mod faults;
mod fixture;
mod imports;
mod orgs;

use std::path::{Path, PathBuf};
use std::process::Command;

pub use fixture::check_fixture;
use grantd::proto::v1::org_service_client::OrgServiceClient;
use grantd::proto::v1::record_service_client::RecordServiceClient;
use grantd::proto::v1::{self, operation, permission};
use prost_types::value::Kind;
use serde_json::{Value as Json, json};
use tempfile::TempDir;
use tonic::transport::Channel;
use tonic::{Code, Status};

use crate::support::Server;

pub const ORG: &str = "users: {ana: {sets: [Sales]}}\nsets: {Sales: {permissions: [ApiEnabled]}}\n";

/// A folder for a store, which outlives the servers that are started on it.
struct Place(TempDir);

impl Place {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn store(&self) -> PathBuf {
        self.0.path().join("orgs.store")
    }

    fn command(&self) -> Command {
        Server::command([Path::new("--store"), &self.store()])
    }

    fn serve(&self) -> Server {
        Server::spawn(&mut self.command()).ready()
    }

    fn seeded_with(&self, org: &str) -> Server {
        Server::from_yaml_with(org, [Path::new("--store"), &self.store()])
    }

    /// The log of a start that fails.
    fn refusal(&self) -> String {
        let mut server = Server::spawn(&mut self.command());
        assert_eq!(server.wait_for_exit().code(), Some(2));
        server.log()
    }
}

pub fn scope(org: &str) -> Option<v1::Scope> {
    Some(v1::Scope {
        org: org.into(),
        ..Default::default()
    })
}

pub fn fields(json: &Json) -> prost_types::Struct {
    let value = |json: &Json| match json {
        Json::Bool(flag) => Kind::BoolValue(*flag),
        Json::String(text) => Kind::StringValue(text.clone()),
        nested => Kind::StructValue(fields(nested)),
    };
    prost_types::Struct {
        fields: json
            .as_object()
            .unwrap()
            .iter()
            .map(|(key, json)| (key.clone(), value(json).into()))
            .collect(),
    }
}

pub fn create(kind: &str, json: Json) -> v1::Operation {
    v1::Operation {
        kind: Some(operation::Kind::Create(v1::Record {
            r#type: kind.into(),
            fields: Some(fields(&json)),
        })),
    }
}

/// A user, and the assignment of Sales to them. A store that has one without the other has half of a write.
pub fn hire(name: &str) -> v1::WriteRequest {
    let assignment = json!({"Assignee": {"Username": name}, "PermissionSet": {"Name": "Sales"}});
    let operations = vec![
        create("User", json!({"Username": name})),
        create("PermissionSetAssignment", assignment),
    ];
    v1::WriteRequest {
        operations,
        request_id: name.into(),
        ..Default::default()
    }
}

pub async fn write(
    channel: &Channel,
    request: v1::WriteRequest,
) -> Result<v1::WriteResponse, Status> {
    RecordServiceClient::new(channel.clone())
        .write(request)
        .await
        .map(tonic::Response::into_inner)
}

fn api_enabled() -> Option<v1::Permission> {
    Some(v1::Permission {
        kind: Some(permission::Kind::UserPermission("ApiEnabled".into())),
    })
}

pub async fn may_use_api(channel: &Channel, org: &str, user: &str) -> Result<bool, Status> {
    let request = v1::CheckPermissionRequest {
        user: user.into(),
        permission: api_enabled(),
        scope: scope(org),
        ..Default::default()
    };
    let mut client =
        v1::authorization_service_client::AuthorizationServiceClient::new(channel.clone());
    Ok(client.check_permission(request).await?.into_inner().allowed)
}

pub async fn orgs(channel: &Channel) -> Vec<v1::Org> {
    OrgServiceClient::new(channel.clone())
        .list_orgs(v1::ListOrgsRequest::default())
        .await
        .unwrap()
        .into_inner()
        .orgs
}
