//! `--max-staleness`.

mod envoy;

use std::time::{Duration, Instant};

use super::*;
use crate::support::replace;

const LIMIT: [&str; 2] = ["--max-staleness", "3s"];

/// For each way of asking, whether it was answered. A refusal must say that the server is unavailable.
fn answers(server: &Server) -> Vec<(&'static str, bool)> {
    fn answered<T>(answer: Result<T, Status>) -> bool {
        answer
            .inspect_err(|status| assert_eq!(status.code(), Code::Unavailable, "{status}"))
            .is_ok()
    }
    let http = |method, path, body| {
        let reply = server.request(method, path, &[("content-type", "application/json")], body);
        assert!(matches!(reply.status, 200 | 503), "{path}: {reply:?}");
        reply.status == 200
    };
    let channel = channel(&server.address);
    let (mut checks, permission) = (
        AuthorizationServiceClient::new(channel.clone()),
        user_permission("ApiEnabled"),
    );
    let check = v1::Check {
        user: "ana".into(),
        permission: permission.clone(),
        ..Default::default()
    };
    let batch = |size| v1::BatchCheckRequest {
        checks: vec![check.clone(); size],
        scope: None,
    };
    let in_stream = tokio_stream::once(v1::StreamCheckRequest {
        check: Some(check.clone()),
        scope: None,
    });
    let streamed = call(checks.stream_check(in_stream))
        .and_then(|mut answers| RUNTIME.block_on(answers.message()));
    let list = v1::ListUsersWithPermissionRequest {
        permission,
        ..Default::default()
    };
    let query = v1::QueryRequest {
        soql: "SELECT Id FROM User".into(),
        ..Default::default()
    };
    let question = r#"{"subject": {"type": "user", "id": "ana"}, "action": {"name": "read"},
        "resource": {"type": "object", "id": "Account"}}"#;
    vec![
        (
            "a check",
            answered(ask(server, "ana", v1::Scope::default())),
        ),
        (
            "a small batch",
            answered(call(checks.batch_check(batch(1)))),
        ),
        (
            "a large batch",
            answered(call(checks.batch_check(batch(1_000)))),
        ),
        ("a stream", answered(streamed)),
        (
            "a list",
            answered(call(checks.list_users_with_permission(list))),
        ),
        (
            "a query",
            answered(call(RecordServiceClient::new(channel.clone()).query(query))),
        ),
        (
            "a download",
            answered(call(
                OrgServiceClient::new(channel.clone()).download(v1::DownloadRequest::default()),
            )),
        ),
        ("Envoy", answered(envoy::ask(channel))),
        ("AuthZEN", http("POST", "/access/v1/evaluation", question)),
        (
            "AuthZEN's search",
            http("POST", "/access/v1/search/subject", question),
        ),
        ("the explorer", http("GET", "/explorer/api/overview", "")),
        (
            "REST",
            http(
                "GET",
                "/services/data/v66.0/query?q=SELECT+Id+FROM+User",
                "",
            ),
        ),
        ("readiness", http("GET", "/readyz", "")),
    ]
}

#[track_caller]
fn wait_until_answering(server: &Server) {
    eventually("every way of asking to work", || {
        answers(server).iter().all(|(_, is_answered)| *is_answered)
    });
}

#[test]
fn nothing_is_answered_once_the_first_source_has_been_out_of_reach_for_too_long() {
    let (hub, _store) = hub();
    let link = Link::to(&hub.address);
    let relay = follower(&link.address, &[]);
    let strict = follower(&relay.address, &LIMIT);
    wait_until_answering(&strict);

    // The link from the relay stays up, and heartbeats go on coming over it.
    link.cut();
    let cut = Instant::now();
    eventually("the limit", || {
        let asked = Instant::now();
        let is_answered = ask(&strict, "ana", v1::Scope::default()).is_ok();
        assert!(
            !is_answered || asked < cut + Duration::from_millis(3_100),
            "it answered past the limit"
        );
        !is_answered
    });
    eventually("the last heartbeat to pass", || {
        strict.metric(CONTACT_AGE) > 3.1
    });
    assert_eq!(
        answers(&strict)
            .into_iter()
            .find(|(_, is_answered)| *is_answered),
        None
    );
    assert_eq!(
        (strict.metric("grantd_stale"), strict.metric("grantd_ready")),
        (1.0, 0.0)
    );
    let (code, rows) = status(&strict);
    assert_eq!(
        (code, &rows[0]["stale"], strict.get("/healthz").status),
        (1, &json!(true), 200)
    );
    assert!(allows(&relay, "ana"), "without the flag a replica goes on");

    // Nothing has changed for longer than the limit, which counts from the last contact.
    link.point_at(&hub.address);
    wait_until_answering(&strict);
}

#[test]
fn files_that_fail_to_load_are_a_source_out_of_reach() {
    let hub = Server::from_yaml_with(ORG, [LIMIT[0], LIMIT[1], "--from=acme=examples/org"]);
    replace(&hub.path("org.yaml"), "users: [");
    eventually("the limit", || {
        ask(&hub, "ana", v1::Scope::default()).is_err()
    });
    let acme = v1::Scope {
        org: "acme".into(),
        ..Default::default()
    };
    assert!(ask(&hub, "ana@example.com", acme).unwrap() && hub.get("/readyz").status == 200);
    replace(&hub.path("org.yaml"), ORG);
    wait_until_answering(&hub);
}
