//! What all of a server's clients share.

use std::io::{Read, Write};
use std::net::TcpStream;

use grantd::proto::v1;
use prost::Message;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use tokio::time::timeout;
use tonic::Code;

use super::{ORG, batch};
use crate::support::{PATIENCE, Server, eventually};

/// The tests' idle connections must outlast a slow machine.
fn patient_server() -> Server {
    Server::from_yaml_with(ORG, ["--client-timeout", "10m"])
}

/// A connection that has been served, and stays open.
fn connect(server: &Server) -> Option<TcpStream> {
    let (mut socket, mut status) = (TcpStream::connect(&server.http).unwrap(), [0; 12]);
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
        .write_all(b"GET /services/data HTTP/1.1\r\nHost: localhost\r\n\r\n")
        .ok()?;
    socket.read_exact(&mut status).ok()?;
    (&status == b"HTTP/1.1 200").then_some(socket)
}

/// Many clients send a frame for each message, and go on while the server is busy with an earlier one.
#[test]
fn thousands_of_small_messages_may_wait_on_a_stream() {
    const PING: u8 = 6;
    const GOAWAY: u8 = 7;
    let frame = |kind, flags, stream, payload: &[u8]| {
        [
            &(payload.len() as u32).to_be_bytes()[1..],
            &[kind, flags, 0, 0, 0, stream],
            payload,
        ]
        .concat()
    };
    let message = |scope| {
        let request = v1::StreamCheckRequest {
            check: Some(v1::Check::default()),
            scope,
        }
        .encode_to_vec();
        frame(
            0,
            0,
            1,
            &[&[0, 0, 0, 0, request.len() as u8], &request[..]].concat(),
        )
    };
    let headers = [
        (":method", "POST"),
        (":scheme", "http"),
        (":path", "/grantd.v1.AuthorizationService/StreamCheck"),
        ("content-type", "application/grpc"),
    ]
    .map(|(name, value)| {
        [
            &[0, name.len() as u8],
            name.as_bytes(),
            &[value.len() as u8],
            value.as_bytes(),
        ]
        .concat()
    });
    let sent = [
        b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n".to_vec(),
        frame(4, 0, 0, &[]),
        frame(1, 4, 1, &headers.concat()),
        message(Some(v1::Scope {
            min_revision: 9,
            ..Default::default()
        })),
        message(None).repeat(9_000),
        frame(PING, 0, 0, &[0; 8]),
    ];

    let server = patient_server();
    let mut socket = TcpStream::connect(&server.address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.write_all(&sent.concat()).unwrap();
    let mut kinds = std::iter::repeat_with(|| {
        let mut head = [0; 9];
        socket.read_exact(&mut head).unwrap();
        socket
            .read_exact(&mut vec![0; u16::from_be_bytes([head[1], head[2]]).into()])
            .unwrap();
        head[3]
    });
    assert_eq!(kinds.find(|kind| [PING, GOAWAY].contains(kind)), Some(PING));
}

#[test]
fn past_1024_http_connections_only_health_and_metrics_answer() {
    let maximum = getrlimit(Resource::Nofile).maximum;
    setrlimit(
        Resource::Nofile,
        Rlimit {
            current: maximum,
            maximum,
        },
    )
    .unwrap();
    let (server, mut connections) = (patient_server(), Vec::new());
    while connections.len() < 1_024 {
        // The connection that asked for readiness may hold its place a moment longer.
        eventually("a place", || {
            connect(&server)
                .map(|socket| connections.push(socket))
                .is_some()
        });
    }

    let refusal = server.get("/services/data");
    assert_eq!(refusal.status, 429);
    assert!(
        refusal.body.contains("too many connections"),
        "{}",
        refusal.body
    );
    assert_eq!(server.get("/readyz").status, 200);
    assert!(server.metric("grantd_connections_refused_total{protocol=\"http\"}") >= 2.0);

    connections.pop();
    eventually("the freed place", || connect(&server).is_some());
}

/// A connection whose request of 4 MiB lacks its last byte.
fn unfinished_request(server: &Server, padding: &[u8]) -> TcpStream {
    let length = padding.len() + 1;
    let head = format!(
        "POST /access/v1/evaluation HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\n\r\n"
    );
    let mut socket = TcpStream::connect(&server.http).unwrap();
    // The server hangs up on one that it has no room for.
    let _ = socket
        .write_all(head.as_bytes())
        .and_then(|()| socket.write_all(padding));
    socket
}

#[tokio::test]
async fn large_requests_share_the_memory_budget_and_small_ones_need_none() {
    let server = Server::from_yaml_with(ORG, ["--client-timeout=10m", "--memory-limit=256Mi"]);
    let padding = vec![b' '; (4 << 20) - 1];
    let (mut client, three_megabytes) = (server.authz().await, batch(&"u".repeat(500), 6_000));
    let mut held: Vec<_> = (0..10)
        .map(|_| unfinished_request(&server, &padding))
        .collect();
    client.batch_check(three_megabytes.clone()).await.unwrap();

    // More fill it, once the server has read all that was sent.
    let refusal = loop {
        assert!(held.len() < 64, "twice the budget is held");
        held.push(unfinished_request(&server, &padding));
        if let Err(refusal) = client.batch_check(three_megabytes.clone()).await {
            break refusal;
        }
    };
    assert_eq!(
        (refusal.code(), refusal.message()),
        (
            Code::ResourceExhausted,
            "too many large calls at once: try again"
        )
    );
    assert!(
        server
            .authz()
            .await
            .batch_check(batch("ana", 1))
            .await
            .unwrap()
            .into_inner()
            .decisions[0]
            .allowed
    );
    assert_eq!(server.get("/services/data").status, 200);

    drop(held);
    timeout(PATIENCE, async {
        while client.batch_check(three_megabytes.clone()).await.is_err() {}
    })
    .await
    .unwrap();
}
