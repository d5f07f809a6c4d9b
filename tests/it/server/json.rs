//! The RPCs as JSON over HTTP, and what else makes HTTP a full citizen.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use serde_json::{Value, json};
use tempfile::TempDir;

use super::*;
use crate::support::{Reply, Server};

const JSON: (&str, &str) = ("content-type", "application/json");

fn post(server: &Server, method: &str, body: Value) -> Reply {
    server.request(
        "POST",
        &format!("/grantd.v1.{method}"),
        &[JSON],
        &body.to_string(),
    )
}

fn with_store(folder: &TempDir, more: &[&str]) -> Server {
    let store = format!("--store={}", folder.path().join("store").display());
    Server::from_yaml_with(ORG, [&*store].iter().chain(more))
}

#[test]
fn a_revoke_and_the_check_after_it_need_only_json() {
    let folder = TempDir::new().unwrap();
    let server = with_store(&folder, &[]);
    let question = json!({"user": "ana", "object": "Account", "access": "OBJECT_ACCESS_EDIT"});
    let before = post(
        &server,
        "AuthorizationService/CheckObject",
        question.clone(),
    )
    .json();
    assert_eq!(before["allowed"], true);

    let assignment = json!({"Assignee": {"Username": "ana"}, "PermissionSet": {"Name": "Sales"}});
    let record = json!({"type": "PermissionSetAssignment", "fields": assignment});
    let write = json!({"operations": [{"delete": record}]});
    let written = post(&server, "RecordService/Write", write.clone()).json();
    assert_ne!(written["revision"], before["revision"]);
    server.wait_for_log("/grantd.v1.RecordService/Write");

    let mut question = question;
    question["scope"] = json!({"minRevision": written["revision"], "epoch": written["epoch"]});
    let expected =
        json!({"allowed": false, "reason": "REASON_NOT_GRANTED", "revision": written["revision"]});
    assert_eq!(
        post(&server, "AuthorizationService/CheckObject", question).json(),
        expected
    );

    let again = post(&server, "RecordService/Write", write);
    assert_eq!(
        (again.status, &again.json()["code"]),
        (404, &json!("NOT_FOUND"))
    );
    assert_eq!(again.json()["metadata"]["operation"], "0");
}

#[test]
fn large_json_is_answered_and_bad_json_names_its_fault() {
    let server = Server::from_yaml(ORG);
    let check = json!({"user": "ana", "permission": {"user_permission": "ApiEnabled"}});
    let batch = json!({"checks": vec![check; 5_000]});
    let answer = post(&server, "AuthorizationService/BatchCheck", batch).json();
    let granted = json!({"allowed": true, "reason": "REASON_GRANTED"});
    assert_eq!(answer["decisions"], json!(vec![granted; 5_000]));

    let path = "/grantd.v1.AuthorizationService/CheckObject";
    for (body, cause) in [
        (r#"{"usr": "ana"}"#, "usr"),
        (
            r#"{"user": "ana", "object": "Account", "access": "EDIT"}"#,
            "EDIT",
        ),
        (r#"{"user": "ana"} {}"#, "trailing"),
        (r#"{"user": "ana"}"#, "object: is required"),
    ] {
        let reply = server.request("POST", path, &[JSON], body);
        assert!(
            reply.status == 400 && reply.body.contains(cause),
            "{reply:?}"
        );
    }
    assert_eq!(server.request("POST", path, &[], "{}").status, 400);
    assert_eq!(server.get(path).status, 405);
    for unserved in [
        "AuthorizationService/StreamCheck",
        "AuthorizationService/Nothing",
    ] {
        assert_eq!(post(&server, unserved, json!({})).status, 404);
    }
}

#[test]
fn the_openapi_document_describes_routes_that_are_served() {
    let server = Server::from_yaml(ORG);
    let reply = server.get("/openapi.json");
    let document = reply.json();
    let paths = document["paths"].as_object().unwrap();
    assert!(paths.len() >= 16, "{}", paths.len());
    for (path, item) in paths {
        assert!(
            item["post"]["description"]
                .as_str()
                .unwrap()
                .contains("needs the role")
        );
        let answer = server.request("POST", path, &[JSON], "{}");
        // Only a route that is served gives an error in the shape of an RPC's.
        let is_served = answer.status == 200 || answer.json()["code"].is_string();
        assert!(is_served && answer.status < 500, "{path}: {answer:?}");
    }
    let schemas = &document["components"]["schemas"];
    for reference in reply.body.split("#/components/schemas/").skip(1) {
        let (name, _) = reference.split_once('"').unwrap();
        assert!(schemas[name]["type"].is_string(), "{name}");
    }
    let revision = &schemas["Scope"]["properties"]["minRevision"];
    assert_eq!(revision["type"], "string");
    assert!(
        revision["description"]
            .as_str()
            .unwrap()
            .starts_with("Answer from this revision")
    );
}

#[test]
fn rest_writes_and_authzen_decisions_give_their_revision() {
    let folder = TempDir::new().unwrap();
    let server = with_store(&folder, &[]);
    let revision_of = |path: &str, body: Value| {
        let reply = server.request("POST", path, &[JSON], &body.to_string());
        assert!(reply.headers.contains_key("grantd-epoch"), "{reply:?}");
        let revision = reply.headers["grantd-revision"].to_str().unwrap();
        revision.parse::<u64>().unwrap()
    };
    let evaluation = json!({
        "subject": {"type": "user", "id": "ana"},
        "action": {"name": "read"},
        "resource": {"type": "object", "id": "Account"},
    });
    let first = revision_of("/access/v1/evaluation", evaluation.clone());
    let one = revision_of(
        "/services/data/v66.0/sobjects/User",
        json!({"Username": "new"}),
    );
    assert_eq!(one, first + 1);
    let user = |name| json!({"attributes": {"type": "User"}, "Username": name});
    let records = json!({"records": [user("a"), user("b")]});
    let many = revision_of("/services/data/v66.0/composite/sobjects", records);
    assert!(many > one);
    assert_eq!(revision_of("/access/v1/evaluation", evaluation), many);
}

#[test]
fn http_listens_on_a_port_and_a_socket_at_once() {
    let folder = TempDir::new().unwrap();
    let path = folder.path().join("http.sock");
    let _server = Server::from_yaml_with(ORG, [format!("--http=unix:{}", path.display())]);
    let mut socket = UnixStream::connect(path).unwrap();
    let request = "GET /services/data HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n\r\n";
    socket.write_all(request.as_bytes()).unwrap();
    let mut response = String::new();
    socket.read_to_string(&mut response).unwrap();
    assert!(response.starts_with("HTTP/1.1 200"), "{response}");
}

#[test]
fn a_client_that_drops_the_org_from_its_address_still_reaches_its_tenant() {
    let folder = TempDir::new().unwrap();
    let callers = folder.path().join("callers.yaml");
    let entries = "callers:
      - { name: admin, local: true, roles: [read, write], orgs: ['*'] }
      - { name: acme, token: token-of-acme-0123, roles: [read, write], orgs: [acme] }";
    std::fs::write(&callers, entries).unwrap();
    let server = with_store(&folder, &[&format!("--callers={}", callers.display())]);
    assert_eq!(
        post(&server, "OrgService/CreateOrg", json!({"name": "acme"})).status,
        200
    );

    let create = |prefix: &str, header: (&str, &str), name: &str| {
        let path = format!("{prefix}/services/data/v66.0/sobjects/User");
        let body = json!({"Username": name}).to_string();
        server.request("POST", &path, &[JSON, header], &body).status
    };
    assert_eq!(
        create("", ("authorization", "Bearer token-of-acme-0123"), "new1"),
        201
    );
    assert_eq!(create("", ("grantd-org", "acme"), "new2"), 201);
    assert_eq!(create("/orgs/default", ("grantd-org", "acme"), "new3"), 400);
    assert_eq!(create("", ("grantd-org", ""), "new4"), 400);

    for (org, count) in [("acme", "2"), ("default", "0")] {
        let soql = "SELECT COUNT() FROM User WHERE Username LIKE 'new%'";
        let query = json!({"soql": soql, "scope": {"org": org}});
        assert_eq!(
            post(&server, "RecordService/Query", query).json()["totalSize"],
            count
        );
    }
}
