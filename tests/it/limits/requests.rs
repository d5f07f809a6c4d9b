//! The size of one request.

use grantd::proto::v1;
use grantd::proto::v1::record_service_client::RecordServiceClient;
use tonic::Code;

use super::{ORG, batch};
use crate::support::Server;

#[tokio::test]
async fn a_flood_of_empty_entries_is_refused_before_it_is_decoded() {
    let server = Server::from_yaml(ORG);
    let mut client = server.authz().await;
    assert_eq!(
        client
            .batch_check(batch("ana", 50_000))
            .await
            .unwrap()
            .into_inner()
            .decisions
            .len(),
        50_000
    );

    for (count, cause) in [
        (100_000, "checks: holds more than 50000"),
        (100_001, "more than 100000 entries"),
    ] {
        let empty = v1::BatchCheckRequest {
            checks: vec![v1::Check::default(); count],
            scope: None,
        };
        let refusal = client.batch_check(empty).await.unwrap_err();
        assert_eq!(refusal.code(), Code::InvalidArgument);
        assert!(refusal.message().contains(cause), "{refusal}");
    }
    let write = v1::WriteRequest {
        operations: vec![v1::Operation::default(); 100_001],
        ..Default::default()
    };
    let refusal = RecordServiceClient::new(server.channel().await)
        .write(write)
        .await
        .unwrap_err();
    assert!(
        refusal.message().contains("more than 100000 entries"),
        "{refusal}"
    );
}

#[tokio::test]
async fn one_call_describes_100_types() {
    let server = Server::from_yaml(ORG);
    let mut client = RecordServiceClient::new(server.channel().await);
    let users = |count| v1::DescribeSObjectsRequest {
        types: vec!["User".into(); count],
        scope: None,
    };
    assert_eq!(
        client
            .describe_s_objects(users(100))
            .await
            .unwrap()
            .into_inner()
            .sobjects
            .len(),
        100
    );
    let refusal = client.describe_s_objects(users(101)).await.unwrap_err();
    assert_eq!(
        (refusal.code(), refusal.message()),
        (Code::InvalidArgument, "one call may describe 100 types")
    );
}

#[test]
fn an_http_request_has_a_bounded_head() {
    let server = Server::from_yaml(ORG);
    let with_headers = |count| {
        server
            .request("GET", "/services/data", &vec![("x-note", "a"); count], "")
            .status
    };
    assert_eq!((with_headers(90), with_headers(101)), (200, 431));
}

#[test]
fn a_rest_body_nests_127_deep() {
    let server = Server::from_yaml(ORG);
    let is_too_deep = |depth: usize| {
        let body = format!(
            r#"{{"attributes": {}{}}}"#,
            "[".repeat(depth - 1),
            "]".repeat(depth - 1)
        );
        let json = [("content-type", "application/json")];
        let reply = server.request("POST", "/services/data/v66.0/sobjects/User", &json, &body);
        reply.status == 400 && reply.body.contains("nested more than 127 deep")
    };
    assert_eq!([127, 128, 100_000].map(is_too_deep), [false, true, true]);
}
