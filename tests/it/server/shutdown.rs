//! SIGTERM.

use std::sync::Arc;

use prost::Message;
use tonic::Code;

use super::raw::{Raw, answer, framed, outcome};
use super::*;
use crate::support::{Server, Signal, eventually};

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn the_server_turns_unready_serves_through_the_delay_and_then_ends_streams() {
    let mut server =
        Server::from_yaml_with(ORG, ["--shutdown-delay", "1h", "--shutdown-grace", "1h"]);
    let mut stream = OpenStream::new(server.channel().await, None).await.unwrap();
    let mut watch = HealthClient::new(server.channel().await)
        .watch(HealthCheckRequest::default())
        .await
        .unwrap()
        .into_inner();
    assert_eq!(
        watch.message().await.unwrap().unwrap().status(),
        ServingStatus::Serving
    );

    server.signal(Signal::TERM);
    assert_eq!(
        watch.message().await.unwrap().unwrap().status(),
        ServingStatus::NotServing
    );
    assert_eq!(
        (server.get("/readyz").status, server.get("/healthz").status),
        (503, 200)
    );
    assert!(
        server
            .authz()
            .await
            .check_object(edit_account("ana"))
            .await
            .unwrap()
            .into_inner()
            .allowed
    );
    assert!(stream.ask("ana").await.unwrap().allowed);

    server.signal(Signal::TERM);
    assert_eq!(
        stream.answers.message().await.unwrap_err().code(),
        Code::Unavailable
    );
    assert_eq!(watch.message().await.unwrap_err().code(), Code::Unavailable);
    assert!(server.wait_for_exit().success());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn no_call_that_was_sent_is_lost_under_load() {
    let mut server = Server::from_yaml_with(ORG, ["--shutdown-grace", "1h"]);
    let client = Arc::new(Raw::connect(&server.address).await);
    let (path, question) = (
        format!("{AUTHORIZATION}/CheckObject"),
        framed(&edit_account("ana").encode_to_vec()),
    );
    let (half_sent, mut rest) = client.open(&path).await.unwrap();
    rest.send_data(question.slice(..7), false).unwrap();
    let batch = v1::BatchCheckRequest {
        checks: vec![check("ana"); 1_000],
        scope: None,
    }
    .encode_to_vec();
    let calls = [
        (path, question.clone()),
        (format!("{AUTHORIZATION}/BatchCheck"), framed(&batch)),
    ];
    let callers: tokio::task::JoinSet<_> = (0..8)
        .map(|index| {
            let (client, (path, body)) = (client.clone(), calls[index % 2].clone());
            // After the server's GOAWAY, nothing more can be sent.
            async move {
                while let Ok(response) = client.send(&path, body.clone()).await {
                    assert_eq!(outcome(response).await.unwrap().0.code(), Code::Ok);
                }
            }
        })
        .collect();
    eventually("some load", || {
        server.metric("grantd_decisions_total") > 10_000.0
    });

    server.signal(Signal::TERM);
    callers.join_all().await;
    rest.send_data(question.slice(7..), true).unwrap();
    assert!(answer::<v1::CheckObjectResponse>(half_sent).await.allowed);
    assert!(server.wait_for_exit().success());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 1)]
async fn a_call_that_never_ends_holds_the_exit_only_for_the_grace_period() {
    let mut server =
        Server::from_yaml_with(ORG, ["--shutdown-grace", "200ms", "--client-timeout", "1h"]);
    let client = Raw::connect(&server.address).await;
    let _stuck = client
        .open(&format!("{AUTHORIZATION}/CheckObject"))
        .await
        .unwrap();
    outcome(
        client
            .send("/grpc.health.v1.Health/Check", framed(&[]))
            .await
            .unwrap(),
    )
    .await
    .unwrap();
    server.signal(Signal::TERM);
    assert!(server.wait_for_exit().success());
    assert!(server.log().contains("the grace period is over"));
}
