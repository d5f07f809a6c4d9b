//! A call gets the same answer by the express route and through tonic's decoder, which takes gzip.

use std::io::Write;

use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use prost::Message;
use tonic::Code;
use tonic::codec::CompressionEncoding;

use super::raw::{Raw, framed, outcome};
use super::*;
use crate::support::Server;

/// A field that no request has. It makes a message too large to be answered on the spot.
const PADDING_KEY_AND_LENGTH: [u8; 5] = [0xfa, 0x7f, 0x80, 0x80, 0x01];
const PADDING: usize = 16 << 10;

fn gzipped(message: &[u8]) -> Bytes {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(message).unwrap();
    let mut body = framed(&encoder.finish().unwrap()).to_vec();
    body[0] = 1;
    body.into()
}

/// Valid requests of every method that has an express route.
fn seeds() -> Vec<(&'static str, Vec<u8>)> {
    let mut seeds = Vec::new();
    for user in ["ana", "ben", "cy", "finn", "nobody"] {
        let activated = vec!["Urgent".to_owned(); usize::from(user == "cy")];
        let object = v1::CheckObjectRequest {
            activated: activated.clone(),
            ..edit_account(user)
        };
        let field = v1::CheckFieldRequest {
            user: user.into(),
            object: "Account".into(),
            field: "Phone".into(),
            access: v1::FieldAccess::Edit.into(),
            ..Default::default()
        };
        let permission = v1::CheckPermissionRequest {
            user: user.into(),
            permission: check(user).permission,
            activated,
            scope: None,
        };
        let batch = v1::BatchCheckRequest {
            checks: vec![check(user), check("ana"), check("ben")],
            scope: None,
        };
        let access = v1::GetObjectAccessRequest {
            user: user.into(),
            object: "Account".into(),
            fields: vec!["Rating".into(), "Unknown".into()],
            ..Default::default()
        };
        seeds.extend([
            ("CheckObject", object.encode_to_vec()),
            ("CheckField", field.encode_to_vec()),
            ("CheckPermission", permission.encode_to_vec()),
            ("BatchCheck", batch.encode_to_vec()),
            ("GetObjectAccess", access.encode_to_vec()),
        ]);
    }
    seeds
}

#[tokio::test]
async fn one_corpus_gets_the_same_answers_by_every_route() {
    let server = Server::from_yaml(ORG);
    let mut client = Raw::connect(&server.address).await;
    client.headers.push(("grpc-encoding", "gzip".into()));
    let call = async |method: &str, body: Bytes| {
        let response = client
            .send(&format!("{AUTHORIZATION}/{method}"), body)
            .await;
        let (status, bytes) = outcome(response.unwrap()).await.unwrap();
        (status.code(), status.message().to_owned(), bytes)
    };
    let mut random = fastrand::Rng::with_seed(1);
    let mut codes = Vec::new();
    for (method, seed) in seeds() {
        for round in 0..16 {
            let mut message = seed.clone();
            let place = random.usize(..message.len());
            match round % 4 {
                _ if round == 0 => {}
                0 => message.truncate(place),
                1 => message[place] = random.u8(..),
                2 => message[place] ^= 0x20,
                _ => message.extend(&seed[..place]),
            }
            let express = call(method, framed(&message)).await;
            let compressed = call(method, gzipped(&message)).await;
            assert_eq!(express, compressed, "{method} {message:?}");
            let padded = [&PADDING_KEY_AND_LENGTH[..], &[0; PADDING], &message].concat();
            let large = call(method, framed(&padded)).await;
            assert_eq!(express, large, "{method} {message:?}");
            codes.push(express.0);
        }
    }
    for code in [Code::Ok, Code::InvalidArgument] {
        assert!(
            codes.iter().filter(|seen| **seen == code).count() > 50,
            "{code}"
        );
    }
}

#[tokio::test]
async fn a_client_may_compress_every_call() {
    let server = Server::from_yaml(ORG);
    let mut client = server
        .authz()
        .await
        .send_compressed(CompressionEncoding::Gzip);
    assert!(
        client
            .check_object(edit_account("ana"))
            .await
            .unwrap()
            .get_ref()
            .allowed
    );

    let requests = ["ana", "ben"].map(|user| v1::StreamCheckRequest {
        check: Some(check(user)),
        scope: None,
    });
    let stream = client.stream_check(tokio_stream::iter(requests)).await;
    let mut answers = stream.unwrap().into_inner();
    for allowed in [true, false] {
        assert_eq!(answers.message().await.unwrap().unwrap().allowed, allowed);
    }

    let mut watcher = v1::watch_service_client::WatchServiceClient::new(server.channel().await)
        .send_compressed(CompressionEncoding::Gzip);
    let events = watcher.watch(v1::WatchRequest::default()).await;
    assert!(
        events
            .unwrap()
            .into_inner()
            .message()
            .await
            .unwrap()
            .is_some()
    );
}

#[tokio::test]
async fn a_compressed_request_is_held_to_the_same_limit() {
    let server = Server::from_yaml(ORG);
    let path = format!("{AUTHORIZATION}/BatchCheck");
    let mut truncated = gzipped(b"some bytes").to_vec();
    truncated.truncate(15);
    truncated[4] = 10;
    for (encoding, body, code) in [
        (
            "gzip",
            gzipped(&vec![0; (4 << 20) + 1]),
            Code::ResourceExhausted,
        ),
        ("gzip", truncated.into(), Code::InvalidArgument),
        ("snappy", gzipped(b""), Code::Unimplemented),
    ] {
        let mut client = Raw::connect(&server.address).await;
        client.headers.push(("grpc-encoding", encoding.into()));
        let (status, _) = outcome(client.send(&path, body).await.unwrap())
            .await
            .unwrap();
        assert_eq!(status.code(), code, "{status}");
    }
}
