//! Ports and sockets, health and reflection.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use prost::Message;
use tonic::Code;
use tonic_reflection::pb::{v1 as reflection, v1alpha};

use super::raw::{Raw, answer, framed};
use super::*;
use crate::support::{Server, Signal, grantd};

const SAMPLE: [&str; 2] = [
    "--from",
    concat!(env!("CARGO_MANIFEST_DIR"), "/examples/org"),
];

/// The log of a server that must refuse to start.
fn refused(arguments: &[&str]) -> String {
    let mut server = Server::spawn(Server::command(SAMPLE).args(arguments));
    assert_eq!(server.wait_for_exit().code(), Some(2));
    server.log()
}

#[tokio::test]
async fn a_unix_socket_has_its_mode_outlives_a_crash_and_goes_with_a_clean_exit() {
    let folder = tempfile::tempdir().unwrap();
    let socket = folder.path().join("grantd.sock");
    let arguments = [
        "--listen",
        &format!("unix:{}", socket.display()),
        "--socket-mode",
        "600",
    ];
    drop(Server::from_yaml_with(ORG, arguments));
    assert!(socket.exists());

    let mut server = Server::from_yaml_with(ORG, arguments);
    assert_eq!(
        fs::metadata(&socket).unwrap().permissions().mode() & 0o777,
        0o600
    );
    assert!(refused(&arguments).contains("another process is listening"));
    let channel = tonic::transport::Endpoint::from_shared(arguments[1].to_owned())
        .unwrap()
        .connect()
        .await
        .unwrap();
    assert!(
        AuthorizationServiceClient::new(channel)
            .check_object(edit_account("ana"))
            .await
            .unwrap()
            .into_inner()
            .allowed
    );
    server.signal(Signal::TERM);
    assert!(server.wait_for_exit().success() && !socket.exists());

    fs::write(&socket, "precious").unwrap();
    assert!(refused(&arguments).contains("not a socket"));
    assert_eq!(fs::read_to_string(&socket).unwrap(), "precious");
}

#[test]
fn a_bad_set_up_stops_the_start_and_says_why() {
    let running = Server::from_yaml(ORG);
    assert!(
        refused(&["--listen", &running.address])
            .contains(&format!("cannot listen on {}", running.address))
    );
    assert!(refused(&["--listen", "0.0.0.0:0"]).contains("--insecure"));
    assert!(refused(&["--callers", "absent.yaml"]).contains("absent.yaml"));
    let org = running.path("org.yaml").display().to_string();
    assert!(refused(&["--tls-cert", &org, "--tls-key", &org]).contains("expected a certificate"));
    assert!(refused(&["--log-level", "loud"]).contains("--log-level"));
    assert!(refused(&["--idle-timeout", "5"]).contains("with its unit"));
}

#[tokio::test]
async fn until_the_data_is_loaded_checks_are_unavailable_and_a_signal_still_stops_the_server() {
    // Reading a pipe that nobody writes to is a load that never ends.
    let folder = tempfile::tempdir().unwrap();
    let pipe = folder.path().join("org.yaml");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&pipe)
            .status()
            .unwrap()
            .success()
    );
    let mut server = Server::spawn(Server::command(["--from"]).arg(pipe));
    for org in ["", "other"] {
        let scope = Some(v1::Scope {
            org: org.into(),
            ..Default::default()
        });
        let refusal = server
            .authz()
            .await
            .check_object(v1::CheckObjectRequest {
                scope,
                ..edit_account("ana")
            })
            .await;
        assert_eq!(refusal.unwrap_err().code(), Code::Unavailable);
    }
    assert_eq!(
        health(server.channel().await).await,
        ServingStatus::NotServing
    );
    assert_eq!(
        (server.get("/readyz").status, server.get("/healthz").status),
        (503, 200)
    );
    server.signal(Signal::TERM);
    assert!(server.wait_for_exit().success());
}

#[test]
fn variables_stand_in_for_flags() {
    let variables = [
        ("GRANTD_LISTEN", "127.0.0.1:0,127.0.0.1:0"),
        ("GRANTD_HTTP", "127.0.0.1:0"),
        ("GRANTD_FROM", SAMPLE[1]),
    ];
    let server = Server::spawn(
        grantd()
            .arg("serve")
            .envs(variables)
            .env("GRANTD_INSECURE", "false"),
    )
    .ready();
    assert_eq!(
        server.log().matches("serving gRPC on 127.0.0.1:").count(),
        2
    );
}

#[tokio::test]
async fn health_knows_the_server_and_each_service() {
    let server = Server::from_yaml(ORG);
    let mut client = HealthClient::new(server.channel().await);
    let about = |service: &str| HealthCheckRequest {
        service: service.into(),
    };
    for service in ["", &AUTHORIZATION[1..]] {
        assert_eq!(
            client
                .check(about(service))
                .await
                .unwrap()
                .into_inner()
                .status(),
            ServingStatus::Serving
        );
    }
    assert_eq!(
        client.check(about("other")).await.unwrap_err().code(),
        Code::NotFound
    );
    let first = client
        .watch(about("other"))
        .await
        .unwrap()
        .into_inner()
        .message()
        .await
        .unwrap()
        .unwrap();
    assert_eq!(first.status(), ServingStatus::ServiceUnknown);
    assert_eq!(
        (server.get("/healthz").status, server.get("/nothing").status),
        (200, 404)
    );
}

#[tokio::test]
async fn both_versions_of_reflection_list_the_services() {
    use reflection::server_reflection_request::MessageRequest::ListServices;
    let server = Server::from_yaml(ORG);
    let client = Raw::connect(&server.address).await;
    let request = reflection::ServerReflectionRequest {
        message_request: Some(ListServices(String::new())),
        host: String::new(),
    };
    for version in ["v1", "v1alpha"] {
        let path = format!("/grpc.reflection.{version}.ServerReflection/ServerReflectionInfo");
        let response = client
            .send(&path, framed(&request.encode_to_vec()))
            .await
            .unwrap();
        let listed = format!(
            "{:?}",
            answer::<v1alpha::ServerReflectionResponse>(response)
                .await
                .message_response
        );
        assert!(
            listed.contains(&AUTHORIZATION[1..]) && listed.contains("grpc.health.v1.Health"),
            "{listed}"
        );
    }
}

#[test]
fn a_web_page_cannot_reach_past_the_probes() {
    let server = Server::from_yaml_with(ORG, ["--http-host", "grantd.internal"]);
    let own_origin = format!("http://{}", server.http);
    let cases = [
        (("host", "localhost:9464"), false),
        (("host", "[::1]"), false),
        (("host", "Grantd.Internal:80"), false),
        (("origin", own_origin.as_str()), false),
        (("sec-fetch-site", "none"), false),
        (("host", "localhost.example.com"), true),
        (("origin", "http://example.com"), true),
        (("origin", "http://127.0.0.1:1"), true),
        (("origin", "null"), true),
        (("sec-fetch-site", "cross-site"), true),
    ];
    for (header, is_refused) in cases {
        for path in ["/services/data", "/openapi.json"] {
            assert_eq!(
                server.request("GET", path, &[header], "").status == 403,
                is_refused,
                "{header:?}"
            );
        }
        for path in ["/healthz", "/readyz", "/metrics"] {
            assert_eq!(
                server.request("GET", path, &[header], "").status,
                200,
                "{header:?}"
            );
        }
    }
    let with_a_made_up_token = [
        ("host", "example.com"),
        ("authorization", "Bearer anything"),
    ];
    assert_eq!(
        server
            .request("GET", "/services/data", &with_a_made_up_token, "")
            .status,
        403
    );
}
