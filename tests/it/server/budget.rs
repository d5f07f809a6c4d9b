//! What one caller may cost the others: memory, time, calls and descriptors.

use std::io::Write;
use std::net::TcpStream;
use std::process::Command;

use futures_util::future::join_all;
use prost::Message;
use serde_json::json;
use tonic::Code;

use super::lists::crowd;
use super::raw::{Raw, framed, outcome};
use super::*;
use crate::support::{Server, eventually, grantd, replace, send};

const JSON: (&str, &str) = ("content-type", "application/json");
const RESERVED: &str = "grantd_memory_reserved_bytes";

fn may_edit(server: &Server, user: &str) -> bool {
    let question = json!({"user": user, "object": "Account", "access": "OBJECT_ACCESS_EDIT"});
    let path = "/grantd.v1.AuthorizationService/CheckObject";
    let reply = server.request("POST", path, &[JSON], &question.to_string());
    reply.json()["allowed"].as_bool().unwrap()
}

/// Sends a request whose response is never read. On a Unix socket the kernel takes little of that.
fn unread(socket: &std::path::Path, path: &str, body: &str) -> std::os::unix::net::UnixStream {
    let mut stream = std::os::unix::net::UnixStream::connect(socket).unwrap();
    let length = body.len();
    let head =
        format!("Host: localhost\r\nContent-Type: application/json\r\nContent-Length: {length}");
    write!(stream, "POST {path} HTTP/1.1\r\n{head}\r\n\r\n{body}").unwrap();
    stream
}

#[test]
fn an_unread_response_counts_until_its_client_goes() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("http.sock");
    let server = Server::from_yaml_with(ORG, [format!("--http=unix:{}", socket.display())]);
    let body = json!({"evaluations": vec![json!({}); 20_000]}).to_string();
    let client = unread(&socket, "/access/v1/evaluations", &body);
    let answered = "grantd_http_requests_total{route=\"/access/v1/evaluation\",status=\"200\"";
    eventually("the answer", || server.metric(answered) == 1.0);
    assert!(server.metric(RESERVED) > 1e6);
    drop(client);
    eventually("the memory", || server.metric(RESERVED) == 0.0);
}

#[tokio::test]
async fn what_would_not_fit_is_refused_and_checks_go_on() {
    let server = Server::from_yaml_with(&crowd(3_000, 400), ["--memory-limit", "32Mi"]);
    let budget = || server.metric("grantd_memory_budget_bytes");
    eventually("the budget to allow for the org", || {
        budget() < f64::from(10 << 20)
    });

    let tiny_names = v1::CheckObjectRequest {
        activated: vec![String::new(); 99_000],
        ..edit_account("ana")
    };
    let refusal = server
        .authz()
        .await
        .check_object(tiny_names)
        .await
        .unwrap_err();
    assert_eq!(refusal.code(), Code::ResourceExhausted);
    assert!(refusal.message().contains("--memory-limit"), "{refusal}");

    let tiny_values = json!({"evaluations": vec![json!({}); 40_000]}).to_string();
    for path in [
        "/access/v1/evaluations",
        "/services/data/v66.0/composite/sobjects",
    ] {
        assert_eq!(
            server.request("POST", path, &[JSON], &tiny_values).status,
            429
        );
    }
    assert!(may_edit(&server, &format!("u{:0400}", 1)));
    assert!(server.metric("grantd_memory_refusals_total") >= 3.0);
    eventually("the memory", || server.metric(RESERVED) == 0.0);
}

#[tokio::test]
async fn the_server_itself_ends_a_call_at_its_deadline() {
    let server = Server::from_yaml_with(ORG, ["--client-timeout", "10m"]);
    let mut client = Raw::connect(&server.address).await;
    client.headers.push(("grpc-timeout", "50m".into()));
    let future_revision = v1::CheckObjectRequest {
        scope: Some(v1::Scope {
            min_revision: 99,
            ..Default::default()
        }),
        ..edit_account("ana")
    };
    let check = format!("{AUTHORIZATION}/CheckObject");
    let waiting = client
        .send(&check, framed(&future_revision.encode_to_vec()))
        .await
        .unwrap();
    let (unsent, _request) = client.open(&check).await.unwrap();
    let (stream, _requests) = client
        .open(&format!("{AUTHORIZATION}/StreamCheck"))
        .await
        .unwrap();
    for response in [waiting, unsent, stream] {
        let (status, _) = outcome(response).await.unwrap();
        assert_eq!(status.code(), Code::DeadlineExceeded, "{status}");
    }
}

#[tokio::test]
async fn a_rate_limit_holds_for_its_own_caller_alone() {
    let callers = tempfile::NamedTempFile::new().unwrap();
    let entries = "callers:
      - { name: other, local: true, roles: [check], orgs: ['*'] }
      - { name: eager, token: token-of-the-eager, roles: [check], orgs: ['*'], rate_limit: 2 }";
    std::fs::write(&callers, entries).unwrap();
    let server = Server::from_yaml_with(ORG, ["--callers".as_ref(), callers.path()]);
    let mut client = server.authz().await;
    let mut codes = Vec::new();
    for _ in 0..100 {
        let request = with_token(Some("token-of-the-eager"), edit_account("ana"));
        codes.push(
            client
                .check_object(request)
                .await
                .err()
                .map(|status| status.code()),
        );
        client.check_object(edit_account("ana")).await.unwrap();
    }
    assert_eq!(codes[..2], [None, None]);
    assert!(codes.contains(&Some(Code::ResourceExhausted)));
}

#[test]
fn health_and_a_revoke_survive_more_connections_than_descriptors() {
    let folder = tempfile::tempdir().unwrap();
    let org = folder.path().join("org.yaml");
    std::fs::write(&org, ORG).unwrap();
    let serve = Server::command([
        "--client-timeout=10m",
        "--threads=2",
        "--from",
        org.to_str().unwrap(),
    ]);
    let mut limited = Command::new("sh");
    limited.args(["-c", "ulimit -n 200 && exec \"$@\"", "sh"]);
    let server = Server::spawn(limited.arg(serve.get_program()).args(serve.get_args())).ready();
    let revision = || server.metric("grantd_snapshot_revision");
    let before = revision();

    let connect = |address| (0..150).map(move |_| TcpStream::connect(address).unwrap());
    let flood = Vec::from_iter(connect(&server.address).chain(connect(&server.http)));
    assert_eq!(
        send(&server.http, "GET", "/healthz", &[], "")
            .unwrap()
            .status,
        200
    );
    replace(
        &org,
        ORG.replace("ana: { sets: [Sales] }", "ana: { sets: [] }"),
    );
    eventually("the reload", || revision() > before);
    assert!(!server.log().contains("cannot accept"), "{}", server.log());

    drop(flood);
    eventually("a free connection", || {
        server.get("/services/data").status == 200
    });
    assert!(!may_edit(&server, "ana"));
}

#[tokio::test]
async fn queries_whose_callers_gave_up_make_room_for_the_next() {
    let server = Server::from_yaml_with(&crowd(10_000, 400), ["--threads=1"]);
    let query = async |timeout: &str, soql: &str| {
        let mut client = Raw::connect(&server.address).await;
        client.headers.push(("grpc-timeout", timeout.into()));
        let request = v1::QueryRequest {
            soql: soql.into(),
            ..Default::default()
        };
        let response = client.send(
            "/grantd.v1.RecordService/Query",
            framed(&request.encode_to_vec()),
        );
        outcome(response.await.unwrap()).await.unwrap().0.code()
    };
    // A query looks for its caller every few hundred rows, so it is slow by its rows, and each is quick.
    let conditions = Vec::from_iter((0..300).map(|n| format!("Username LIKE '%0_{n}x%'")));
    let slow = format!("SELECT COUNT() FROM User WHERE {}", conditions.join(" OR "));
    let abandoned = join_all((0..4).map(|_| query("500m", &slow))).await;
    assert_eq!(abandoned, [Code::DeadlineExceeded; 4]);
    // Left alone, the four would hold every turn until their own limit of 30 seconds.
    assert_eq!(query("25S", "SELECT COUNT() FROM User").await, Code::Ok);
}

#[tokio::test]
async fn a_slow_download_cannot_keep_an_old_revision_past_the_budget() {
    let folder = tempfile::tempdir().unwrap();
    let store = format!("--store={}", folder.path().join("store").display());
    let flags = [&*store, "--memory-limit=32Mi", "--client-timeout=10m"];
    let server = Server::from_yaml_with(&crowd(10_000, 500), flags);
    let client = Raw::connect(&server.address).await;
    let download = client.send("/grantd.v1.OrgService/Download", framed(b""));
    let mut body = download.await.unwrap().await.unwrap().into_body();

    let smaller = folder.path().join("org.yaml");
    std::fs::write(&smaller, ORG).unwrap();
    let mut import = grantd();
    import.args(["import", "--replace", "--server", &server.address]);
    assert!(import.arg(smaller).output().unwrap().status.success());
    eventually("the refusal", || {
        server.metric("grantd_memory_refusals_total") > 0.0
    });

    while let Some(data) = body.data().await {
        body.flow_control()
            .release_capacity(data.unwrap().len())
            .unwrap();
    }
    let status = Status::from_header_map(&body.trailers().await.unwrap().unwrap()).unwrap();
    assert!(status.message().contains("download again"), "{status}");
}

#[test]
fn a_caller_who_cannot_read_is_suggested_no_username() {
    let folder = tempfile::tempdir().unwrap();
    let callers = folder.path().join("callers.yaml");
    std::fs::write(&callers, super::guard::CALLERS).unwrap();
    let store = folder.path().join("store");
    let flags = ["--store".as_ref(), &*store, "--callers".as_ref(), &*callers];
    let server = Server::from_yaml_with(&ORG.replace("ana:", "annabel:"), flags);

    let refusal = |token: &str, user: &str, set: &str| {
        let body = json!({"Assignee": {"Username": user}, "PermissionSet": {"Name": set}});
        let headers = [
            JSON,
            ("authorization", &format!("Bearer token-of-the-{token}")),
        ];
        let path = "/services/data/v66.0/sobjects/PermissionSetAssignment";
        let reply = server.request("POST", path, &headers, &body.to_string());
        assert_eq!(reply.status, 400);
        reply.body
    };
    assert!(refusal("admin", "anabel", "Urgent").contains("annabel"));
    assert!(!refusal("write", "anabel", "Urgent").contains("annabel"));
    assert!(refusal("write", "cy", "Urgnet").contains("Urgent"));

    let file = folder.path().join("PermissionSetAssignment.csv");
    std::fs::write(
        &file,
        "Assignee.Username,PermissionSet.Name\nanabel,Urgent\n",
    )
    .unwrap();
    let mut import = grantd();
    import
        .args(["import", "--dry-run", "--server", &server.address])
        .arg(file);
    let output = import
        .env("GRANTD_TOKEN", "token-of-the-write")
        .output()
        .unwrap();
    let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert!(
        said.contains("anabel") && !said.contains("annabel"),
        "{said}"
    );
}
