//! Hubs and followers, through the built binary and links that can be cut.

mod cache;
mod chaos;
mod failover;
mod following;
mod in_process;
mod link;
mod restores;
mod revokes;
mod staleness;
mod tenants;
mod watch;
mod wrong_hubs;

use std::path::Path;
use std::sync::LazyLock;

use grantd::proto::v1::authorization_service_client::AuthorizationServiceClient;
use grantd::proto::v1::org_service_client::OrgServiceClient;
use grantd::proto::v1::record_service_client::RecordServiceClient;
use grantd::proto::v1::{self, operation, permission};
use link::Link;
use serde_json::{Value as Json, json};
use tempfile::TempDir;
use tokio::runtime::Runtime;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Response, Status};

use crate::store::fields;
use crate::support::{PATIENCE, Server, Signal, eventually, grantd};

const ORG: &str =
    "users: {ana: {sets: [Sales]}, ben: {}}\nsets: {Sales: {permissions: [ApiEnabled]}}\n";
const SNAPSHOTS: &str = "grantd_follow_snapshots_total";
const CONTACT_AGE: &str = "grantd_source_contact_age_seconds";

/// The tests block, since they mostly wait for processes.
static RUNTIME: LazyLock<Runtime> = LazyLock::new(|| Runtime::new().unwrap());

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

/// A hub on the store in this folder, which [`ORG`] seeds if it is new.
fn hub_in(folder: &TempDir) -> Server {
    Server::from_yaml_with(ORG, ["--store", text(&folder.path().join("orgs.store"))])
}

fn hub() -> (Server, TempDir) {
    let folder = TempDir::new().unwrap();
    (hub_in(&folder), folder)
}

/// A hub on a store that has never been written.
fn empty_hub() -> (Server, TempDir) {
    let folder = TempDir::new().unwrap();
    (
        Server::start(["--store", text(&folder.path().join("orgs.store"))]),
        folder,
    )
}

/// Another folder with the store of this one, whose hub is stopped.
fn copy_of(folder: &TempDir) -> TempDir {
    let copy = TempDir::new().unwrap();
    std::fs::copy(
        folder.path().join("orgs.store"),
        copy.path().join("orgs.store"),
    )
    .unwrap();
    copy
}

fn terminate(mut server: Server) {
    server.signal(Signal::TERM);
    assert_eq!(server.wait_for_exit().code(), Some(0));
}

/// Two links, of which the follower is made to take the first.
fn on_first_of_two(first: &str, second: &str) -> (Server, [Link; 2]) {
    let links = [Link::to(first), Link::to(second)];
    links[1].cut();
    let follower = follower(&format!("{},{}", links[0].address, links[1].address), &[]);
    links[1].point_at(second);
    (follower, links)
}

/// Not yet ready.
fn spawn_follower(hubs: &str, arguments: &[&str]) -> Server {
    Server::spawn(Server::command(["--follow", hubs]).args(arguments))
}

fn follower(hubs: &str, arguments: &[&str]) -> Server {
    spawn_follower(hubs, arguments).ready()
}

fn channel(address: &str) -> Channel {
    let _runtime = RUNTIME.enter();
    Endpoint::from_shared(format!("http://{address}"))
        .unwrap()
        .timeout(PATIENCE)
        .connect_lazy()
}

fn call<T>(call: impl Future<Output = Result<Response<T>, Status>>) -> Result<T, Status> {
    RUNTIME.block_on(call).map(Response::into_inner)
}

fn record(kind: &str, json: Json) -> v1::Record {
    v1::Record {
        r#type: kind.into(),
        fields: Some(fields(&json)),
    }
}

fn upsert(kind: &str, json: Json) -> v1::Operation {
    v1::Operation {
        kind: Some(operation::Kind::Upsert(record(kind, json))),
    }
}

fn assignment(user: &str, set: &str, is_held: bool) -> v1::Operation {
    let record = record(
        "PermissionSetAssignment",
        json!({"Assignee": {"Username": user}, "PermissionSet": {"Name": set}}),
    );
    v1::Operation {
        kind: Some(if is_held {
            operation::Kind::Create(record)
        } else {
            operation::Kind::Delete(record)
        }),
    }
}

fn try_write(
    server: &Server,
    org: &str,
    operations: Vec<v1::Operation>,
) -> Result<v1::Scope, Status> {
    let scope = v1::Scope {
        org: org.into(),
        ..Default::default()
    };
    let request = v1::WriteRequest {
        operations,
        scope: Some(scope.clone()),
        ..Default::default()
    };
    let written = call(RecordServiceClient::new(channel(&server.address)).write(request))?;
    Ok(v1::Scope {
        min_revision: written.revision,
        epoch: written.epoch,
        ..scope
    })
}

/// Gives or takes Sales, and returns the scope that reads this write.
fn set_sales(hub: &Server, user: &str, is_held: bool) -> v1::Scope {
    try_write(hub, "", vec![assignment(user, "Sales", is_held)]).unwrap()
}

/// In one change, which differs from round to round.
fn write_240_kilobytes(hub: &Server, round: u8) {
    let description = round.to_string().repeat(4_000);
    let set = |number| {
        upsert(
            "PermissionSet",
            json!({"Name": format!("Wordy{number}"), "Label": "Wordy", "Description": description}),
        )
    };
    try_write(hub, "", (0..60).map(set).collect()).unwrap();
}

/// Makes more changes than a hub keeps for so small an org.
fn outrun_the_history(hub: &Server) {
    (0..3).for_each(|round| write_240_kilobytes(hub, round));
}

fn create_org(server: &Server, name: &str) -> Result<v1::CreateOrgResponse, Status> {
    call(
        OrgServiceClient::new(channel(&server.address))
            .create_org(v1::CreateOrgRequest { name: name.into() }),
    )
}

fn delete_org(server: &Server, name: &str) {
    call(
        OrgServiceClient::new(channel(&server.address))
            .delete_org(v1::DeleteOrgRequest { name: name.into() }),
    )
    .unwrap();
}

fn user_permission(name: &str) -> Option<v1::Permission> {
    Some(v1::Permission {
        kind: Some(permission::Kind::UserPermission(name.into())),
    })
}

/// Whether the user has what Sales gives.
fn ask(server: &Server, user: &str, scope: v1::Scope) -> Result<bool, Status> {
    let (user, permission, scope) = (user.into(), user_permission("ApiEnabled"), Some(scope));
    let request = v1::CheckPermissionRequest {
        user,
        permission,
        scope,
        ..Default::default()
    };
    Ok(
        call(AuthorizationServiceClient::new(channel(&server.address)).check_permission(request))?
            .allowed,
    )
}

#[track_caller]
fn allows(server: &Server, user: &str) -> bool {
    ask(server, user, v1::Scope::default()).unwrap()
}

fn orgs(server: &Server) -> Vec<v1::Org> {
    call(OrgServiceClient::new(channel(&server.address)).list_orgs(v1::ListOrgsRequest::default()))
        .unwrap()
        .orgs
}

/// Each org's name, epoch, revision and digest.
fn state(server: &Server) -> Vec<(String, u64, u64, u64)> {
    orgs(server)
        .into_iter()
        .map(|org| (org.name, org.epoch, org.revision, org.digest))
        .collect()
}

#[track_caller]
fn wait_until_equal(replica: &Server, hub: &Server) {
    eventually("the replica to agree with its hub", || {
        state(replica) == state(hub)
    });
}

/// The exit code of `grantd status`, and its rows.
fn status(server: &Server) -> (i32, Json) {
    let output = grantd()
        .args(["status", "--format", "json", "--server", &server.address])
        .output()
        .unwrap();
    (
        output.status.code().unwrap(),
        serde_json::from_slice(&output.stdout).unwrap(),
    )
}

/// The rows of `grantd status --followers`.
fn followers(hub: &Server) -> Vec<Json> {
    let arguments = [
        "status",
        "--followers",
        "--format",
        "json",
        "--server",
        &hub.address,
    ];
    serde_json::from_slice(&grantd().args(arguments).output().unwrap().stdout).unwrap()
}

/// The log of a start that fails.
#[track_caller]
fn refusal(arguments: &[&str]) -> String {
    let mut server = Server::spawn(&mut Server::command(arguments));
    assert_eq!(server.wait_for_exit().code(), Some(2));
    server.log()
}
