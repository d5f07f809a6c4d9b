//! What a malformed request gets.

use bytes::Bytes;
use prost::Message;
use tonic::Code;

use super::raw::{Raw, framed, outcome};
use super::*;
use crate::support::Server;

async fn refusal(client: &Raw, method: &str, body: Bytes) -> Status {
    outcome(
        client
            .send(&format!("{AUTHORIZATION}/{method}"), body)
            .await
            .unwrap(),
    )
    .await
    .unwrap()
    .0
}

#[tokio::test]
async fn a_malformed_request_names_its_field() {
    let server = Server::from_yaml(ORG);
    let client = Raw::connect(&server.address).await;
    let object = |change: fn(&mut v1::CheckObjectRequest)| {
        let mut request = edit_account("ana");
        change(&mut request);
        ("CheckObject", request.encode_to_vec())
    };
    let batch = |checks| {
        (
            "BatchCheck",
            v1::BatchCheckRequest {
                checks,
                scope: None,
            }
            .encode_to_vec(),
        )
    };
    let list = |page_size, page_token: &str| {
        let request = v1::ListUsersWithPermissionRequest {
            permission: check("").permission,
            page_size,
            page_token: page_token.into(),
            ..Default::default()
        };
        ("ListUsersWithPermission", request.encode_to_vec())
    };
    let no_access = v1::Check {
        permission: on_object("Account", v1::ObjectAccess::Unspecified),
        ..check("ana")
    };
    let cases = [
        (object(|request| request.user.clear()), "user: is required"),
        (
            object(|request| request.user = "a".repeat(513)),
            "user: is longer than 512",
        ),
        (
            object(|request| request.object.clear()),
            "object: is required",
        ),
        (object(|request| request.access = 0), "access: is required"),
        (
            object(|request| request.access = 8),
            "access: is not a known value",
        ),
        (
            object(|request| request.access = -1),
            "access: is not a known value",
        ),
        (
            object(|request| request.activated = vec!["a".into(); 1001]),
            "activated: holds more than 1000",
        ),
        (
            object(|request| {
                request.scope = Some(v1::Scope {
                    org: "a".repeat(513),
                    ..Default::default()
                })
            }),
            "scope.org",
        ),
        (
            ("CheckObject", vec![0x0a, 1, 0xff]),
            "CheckObjectRequest.user",
        ),
        (
            ("CheckField", edit_account("ana").encode_to_vec()),
            "CheckFieldRequest.field",
        ),
        (
            ("CheckPermission", vec![0x0a, 1, b'a']),
            "permission: is required",
        ),
        (
            ("GetObjectAccess", vec![0x0a, 1, b'a']),
            "object: is required",
        ),
        (("Explain", vec![]), "check: is required"),
        (("StreamCheck", vec![0xff]), "failed to decode"),
        (
            batch(vec![check("ana"), no_access]),
            "checks[1].permission.object.access: is required",
        ),
        (
            batch(vec![v1::Check::default(); 50_001]),
            "checks: holds more than 50000",
        ),
        (list(-1, ""), "page_size"),
        (list(0, "?"), "page_token"),
    ];
    for ((method, message), expected) in cases {
        let status = refusal(&client, method, framed(&message)).await;
        assert!(
            status.code() == Code::InvalidArgument && status.message().contains(expected),
            "{expected}: {status}"
        );
    }
    assert_eq!(server.metric("grantd_decisions_total"), 0.0);
}

#[tokio::test]
async fn broken_framing_is_never_answered_and_leaves_the_connection_usable() {
    let server = Server::from_yaml(ORG);
    let client = Raw::connect(&server.address).await;
    let good = framed(&edit_account("ana").encode_to_vec());
    let compressed = [&[1], &good[1..]].concat();
    for (body, code) in [
        (Bytes::new(), Code::Unimplemented),
        (good.slice(..3), Code::InvalidArgument),
        (good.slice(..good.len() - 1), Code::InvalidArgument),
        ([&good[..], &good].concat().into(), Code::Unimplemented),
        (compressed.into(), Code::InvalidArgument),
    ] {
        assert_eq!(
            refusal(&client, "CheckObject", body.clone()).await.code(),
            code,
            "{body:?}"
        );
    }
    assert_eq!(
        refusal(&client, "CheckNothing", good.clone()).await.code(),
        Code::Unimplemented
    );
    assert_eq!(refusal(&client, "CheckObject", good).await.code(), Code::Ok);
}

#[tokio::test]
async fn an_oversized_message_is_refused() {
    let server = Server::from_yaml(ORG);
    let client = Raw::connect(&server.address).await;
    for (method, size) in [
        ("BatchCheck", (4 << 20) + 1),
        ("StreamCheck", (64 << 10) + 1),
    ] {
        assert_eq!(
            refusal(&client, method, framed(&vec![0; size]))
                .await
                .code(),
            Code::ResourceExhausted,
            "{method}"
        );
    }
}
