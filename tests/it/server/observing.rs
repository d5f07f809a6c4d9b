//! Metrics and logs.

use std::fs;

use serde_json::{Value, json};

use super::guard::CALLERS;
use super::raw::{Raw, framed, outcome};
use super::*;
use crate::support::{Server, Signal, eventually};

fn lines_of_json(text: &str) -> Vec<Value> {
    text.lines()
        .map(|line| serde_json::from_str(line).unwrap())
        .collect()
}

#[tokio::test]
async fn metrics_count_calls_and_decisions_and_never_repeat_input() {
    let server = Server::from_yaml(ORG);
    let mut client = server.authz().await;
    for user in ["ana", "ana", "ben", "made-up", ""] {
        let _ = client.check_object(edit_account(user)).await;
    }
    let scope = Some(v1::Scope {
        org: "made-up".into(),
        ..Default::default()
    });
    client
        .batch_check(v1::BatchCheckRequest {
            checks: Vec::new(),
            scope,
        })
        .await
        .unwrap_err();
    outcome(
        Raw::connect(&server.address)
            .await
            .send("/made-up/Call", framed(&[]))
            .await
            .unwrap(),
    )
    .await
    .unwrap();
    server.get("/made-up");

    let calls =
        "grantd_grpc_calls_total{method=\"CheckObject\",service=\"grantd.v1.AuthorizationService\"";
    let expected = [
        (format!("{calls},code=\"OK\"}}"), 4.0),
        (format!("{calls},code=\"INVALID_ARGUMENT\"}}"), 1.0),
        (
            "grantd_decisions_total{allowed=\"true\",reason=\"granted\"}".into(),
            2.0,
        ),
        ("grantd_decisions_total{allowed=\"false\"".into(), 2.0),
        (
            "grantd_grpc_call_duration_seconds_count{method=\"CheckObject\"".into(),
            1.0,
        ),
        (
            "grantd_http_requests_total{route=\"other\",status=\"404\"}".into(),
            1.0,
        ),
        ("grantd_snapshot_revision{org=\"default\"}".into(), 1.0),
        ("grantd_ready".into(), 1.0),
    ];
    for (series, value) in expected {
        assert_eq!(server.metric(&series), value, "{series}");
    }
    assert!(
        server.metric("grantd_snapshot_records") > 10.0
            && server.metric("grantd_snapshot_age_seconds") > 0.0
    );
    assert!(!server.get("/metrics").body.contains("made-up"));
}

#[tokio::test]
async fn the_decision_log_holds_what_was_asked_for_by_the_time_of_the_exit() {
    const SLY: &str = "x\"}\n{\"allowed\":true";
    for (which, sample, expected) in [
        ("all", "1", &["ana", SLY][..]),
        ("denials", "1", &[SLY]),
        ("all", "0", &[]),
    ] {
        let mut server = Server::from_yaml_with(
            ORG,
            [
                "--decision-log",
                which,
                "--decision-sample",
                sample,
                "--shutdown-grace",
                "0",
            ],
        );
        let batch = v1::BatchCheckRequest {
            checks: vec![check("ana"), check(SLY)],
            scope: None,
        };
        server.authz().await.batch_check(batch).await.unwrap();
        server.signal(Signal::TERM);
        server.wait_for_exit();
        let lines = lines_of_json(&fs::read_to_string(server.path("stdout")).unwrap());
        assert_eq!(
            lines
                .iter()
                .map(|line| line["user"].as_str().unwrap())
                .collect::<Vec<_>>(),
            expected
        );
        if let Some(last) = lines.last() {
            let told =
                ["org", "revision", "permission", "allowed", "reason"].map(|key| last[key].clone());
            assert_eq!(
                json!(told),
                json!(["default", 1, "Edit on Account", false, "unknown_user"])
            );
        }
    }
}

#[tokio::test]
async fn a_decision_log_that_nobody_reads_drops_lines_and_delays_no_check() {
    let (_unread, pipe) = std::io::pipe().unwrap();
    let org = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/org");
    let server = Server::spawn_writing_to(
        &mut Server::command(["--from", org, "--decision-log", "all"]),
        pipe,
    )
    .ready();
    let batch = v1::BatchCheckRequest {
        checks: vec![check("ana"); 30_000],
        scope: None,
    };
    assert_eq!(
        server
            .authz()
            .await
            .batch_check(batch)
            .await
            .unwrap()
            .into_inner()
            .decisions
            .len(),
        30_000
    );
    assert!(server.metric("grantd_decision_log_dropped_total") > 10_000.0);
}

#[test]
fn a_write_is_audited_with_its_caller_in_a_log_of_json() {
    let folder = tempfile::tempdir().unwrap();
    let [callers, store] =
        ["callers.yaml", "store"].map(|name| folder.path().join(name).display().to_string());
    fs::write(&callers, CALLERS).unwrap();
    let server = Server::start([
        "--store",
        &store,
        "--callers",
        &callers,
        "--log-format",
        "json",
        "--log-level",
        "trace",
    ]);
    let create = |token| {
        let headers = [
            ("authorization", token),
            ("content-type", "application/json"),
        ];
        server
            .request(
                "POST",
                "/services/data/v62.0/sobjects/PermissionSet",
                &headers,
                r#"{"Name": "Sales"}"#,
            )
            .status
    };
    assert_eq!(
        [
            "Bearer token-of-the-write",
            "Bearer token-of-the-read",
            "Bearer token-of-the-none"
        ]
        .map(create),
        [201, 403, 401]
    );

    eventually("the audit lines", || {
        server.log().matches("\"audit\"").count() == 2
    });
    let log = lines_of_json(server.log().rsplit_once('\n').unwrap().0);
    let [written, refused] = log
        .iter()
        .filter(|line| line["target"] == "audit")
        .collect::<Vec<_>>()[..]
    else {
        panic!()
    };
    assert_eq!(
        json!([written["caller"], written["org"], written["outcome"]]),
        json!(["writer", "default", "201"])
    );
    assert!(
        written["revision"].is_u64()
            && written["summary"]
                .as_str()
                .unwrap()
                .contains("PermissionSet")
    );
    assert!(refused["refusal"].as_str().unwrap().contains("reader"));
    assert!(!server.log().contains("token-of-the"));
}
