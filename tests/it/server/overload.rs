//! Too many, idle and slow clients.

use prost::Message;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tonic::Code;

use super::lists::{crowd, editors};
use super::raw::{Raw, framed, outcome};
use super::*;
use crate::support::{PATIENCE, Server};

#[tokio::test]
async fn a_connection_past_the_limit_gets_health_and_a_refusal() {
    let server = Server::from_yaml_with(ORG, ["--max-connections", "1"]);
    let mut seated = server.authz().await;
    seated.check_object(edit_account("ana")).await.unwrap();
    let refusal = server
        .authz()
        .await
        .check_object(edit_account("ana"))
        .await
        .unwrap_err();
    assert_eq!(refusal.code(), Code::ResourceExhausted);
    assert_eq!(health(server.channel().await).await, ServingStatus::Serving);
    assert!(server.metric("grantd_connections_refused_total{protocol=\"grpc\"}") >= 2.0);
    assert!(
        seated
            .check_object(edit_account("ana"))
            .await
            .unwrap()
            .into_inner()
            .allowed
    );

    drop(seated);
    let seat_is_free = async {
        while server
            .authz()
            .await
            .check_object(edit_account("ana"))
            .await
            .is_err()
        {}
    };
    timeout(PATIENCE, seat_is_free).await.unwrap();
}

#[tokio::test]
async fn a_call_past_the_limit_is_refused_while_health_answers() {
    let server = Server::from_yaml_with(ORG, ["--max-calls", "1"]);
    let channel = server.channel().await;
    let mut seated = OpenStream::new(channel.clone(), None).await.unwrap();
    assert_eq!(
        OpenStream::new(channel.clone(), None)
            .await
            .err()
            .unwrap()
            .code(),
        Code::ResourceExhausted
    );
    assert_eq!(server.get("/services/data").status, 429);
    assert_eq!(
        (health(channel.clone()).await, server.get("/readyz").status),
        (ServingStatus::Serving, 200)
    );
    assert!(seated.ask("ana").await.unwrap().allowed);

    drop(seated);
    timeout(PATIENCE, async {
        while OpenStream::new(channel.clone(), None).await.is_err() {}
    })
    .await
    .unwrap();
}

#[tokio::test]
async fn silent_connections_are_closed_and_an_open_stream_is_not() {
    let server = Server::from_yaml_with(ORG, ["--idle-timeout", "500ms", "--client-timeout", "2s"]);
    let mut stream = OpenStream::new(server.channel().await, None).await.unwrap();
    let closed = async |address: &str, start: &[u8]| {
        let mut socket = TcpStream::connect(address).await.unwrap();
        socket.write_all(start).await.unwrap();
        timeout(PATIENCE, socket.read_to_end(&mut Vec::new()))
            .await
            .unwrap()
            .unwrap();
    };
    let greeting = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n\0\0\0\x04\0\0\0\0\0";
    tokio::join!(
        closed(&server.address, b""),
        closed(&server.address, greeting),
        closed(&server.http, b"GET /he")
    );
    assert!(stream.ask("ana").await.unwrap().allowed);
}

#[tokio::test]
async fn a_client_that_stops_sending_or_reading_loses_its_call() {
    let server = Server::from_yaml_with(&crowd(1_000, 500), ["--client-timeout", "2s"]);
    let client = Raw::connect(&server.address).await;
    let list = format!("{AUTHORIZATION}/ListUsersWithPermission");
    let unread = client
        .send(&list, framed(&editors(0).encode_to_vec()))
        .await
        .unwrap();
    let (unsent, _request) = client
        .open(&format!("{AUTHORIZATION}/CheckObject"))
        .await
        .unwrap();
    assert_eq!(
        outcome(unsent).await.unwrap().0.code(),
        Code::DeadlineExceeded
    );

    let is_given_up =
        || server.metric("grantd_grpc_calls_total{method=\"ListUsersWithPermission\"") == 1.0;
    timeout(PATIENCE, async {
        while !is_given_up() {
            tokio::time::sleep(std::time::Duration::from_millis(10)).await;
        }
    })
    .await
    .unwrap();
    assert!(
        !outcome(unread)
            .await
            .is_ok_and(|(status, _)| status.code() == Code::Ok)
    );
    assert!(
        client.open(&list).await.is_err(),
        "the connection is closed"
    );
}

#[tokio::test]
async fn a_body_over_the_limit_is_not_called_busy() {
    let server = Server::from_yaml(ORG);
    // One byte over, so that the server has read all of it before it hangs up.
    let length = (4 << 20) + 1;
    for path in [
        "/services/data/v66.0/sobjects/User",
        "/access/v1/evaluation",
    ] {
        let head =
            format!("POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n");
        let mut socket = TcpStream::connect(&server.http).await.unwrap();
        socket
            .write_all((head + &" ".repeat(length)).as_bytes())
            .await
            .unwrap();
        let mut start = [0; 12];
        timeout(PATIENCE, socket.read_exact(&mut start))
            .await
            .unwrap()
            .unwrap();
        assert_eq!(&start, b"HTTP/1.1 413");
    }
}
